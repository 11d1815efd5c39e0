"""Slips in writing a sweep, which Hydra would misread in silence or report in its own terms."""

import difflib
import re
from collections.abc import Iterable
from typing import Any

from ..errors import InputError

GROUPS = {"problem": "_target_", "method": "name"}  # With the key that says which one it is.
KEYS = [
    *("problem", "method", "n", "rank", "tol", "oversampling", "boxes_per_side"),
    *("hermitian", "seed", "solve", "out", "reuse"),
]
# The keys of our own methods and problems. None of them takes a list.
METHOD_KEYS = ("method.family", "method.extra_columns", "method.optimise")
PROBLEM_KEYS = {
    "problem.backend": "laplace2d,helmholtz_slab",
    "problem.noise": "adversarial",
    **dict.fromkeys(("problem.layers", "problem.points_per_wavelength"), "helmholtz_slab"),
    **dict.fromkeys(("problem.matrix", "problem.points", "problem.inverse"), "file"),
}


def refuse_list(key: str, value: Any, place: str = "") -> None:
    if isinstance(value, list):
        values = ",".join("null" if item is None else str(item) for item in value) or "its values"
        raise InputError(
            f"{place}{key} cannot be a list. To sweep, write {values} without brackets: after -m "
            "on the command line, or under hydra.sweeper.params in an experiment file."
        )


def thousands_hint(override: str) -> str:
    if re.fullmatch(r"n=\d{1,3}(,\d{3})+", override):
        return f" For one size, write {override.replace(',', '')}."
    return ""


def nearest(key: str, known: Iterable[str]) -> str | None:
    """The dotted key that was probably meant: one whose last part is most like that of `key`."""
    leaves = {name.rpartition(".")[2]: name for name in reversed(list(known)) if name != key}
    close = difflib.get_close_matches(key.rpartition(".")[2].lower(), leaves, 1, cutoff=0.7)
    return leaves[close[0]] if close else None


def unknown_key(key: str, known: Iterable[str], otherwise: str = "") -> str:
    known = list(known)
    if meant := nearest(key, known):
        return f"unknown key '{key}'. Did you mean '{meant}'?"
    return f"unknown key '{key}'. " + (otherwise or f"The keys are {', '.join(known)}.")

"""Run a sweep and read its results from a script or a notebook."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..hydra_internals import leaving_hydra_as_it_is
from ..plan.compose import Composer
from ..plan.functions import find_modules_in
from ..plan.overrides import is_group, quoted
from ..plan.runs import make_plan, output_folder
from ..plan.slips import METHOD_KEYS, PROBLEM_KEYS
from ..records.folder import Folder
from ..records.tables import runs_table
from .outputs import draw_sweep, publish, read_folder
from .resume import complete
from .summary import print_failures


def load_runs(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """The runs in an output folder: a row for each, with the columns of its `runs.csv`.

    They are read from the records, so a sweep that is under way or was interrupted serves too.
    A damaged record is named on standard error, and left out. Nothing is written.

    Raises
    ------
    ValueError
        If the folder holds no records, or one of a later release's format.
    """
    with _as_value_error():
        return read_folder(Folder(Path(folder).expanduser())).runs


def run_sweep(
    settings: Mapping[str, Any], *, config_dir: str | os.PathLike[str] | None = None
) -> pd.DataFrame:
    """Run or resume a sweep, as `blrtag -m` does, and return the table of its runs.

    Parameters
    ----------
    settings
        The command's keys, such as ``{"method": ["tag", "bn"], "n": 2500, "out": "results/a"}``.
        A list, range or array is swept. To give one list as a value, put it in another.
        A `_target_` may be the function itself, if a module defines it. No key needs a `+`.
    config_dir
        A folder of your own configs and modules, as for `--config-dir`.

    Returns
    -------
    The rows of `load_runs` that belong to this sweep. A run that fails raises nothing: its row
    has the `status` "failed", and a `cause`.

    Raises
    ------
    ValueError
        For bad settings, before any run.
    """
    if not isinstance(settings, Mapping):
        raise TypeError('settings must be a dict, such as {"seed": [0, 1], "out": "results/a"}.')
    own = None if config_dir is None else Path(config_dir).expanduser()
    with _as_value_error(), leaving_hydra_as_it_is():
        find_modules_in(Path.cwd(), own)
        composer = Composer(own)
        master = composer.master([_override(key, value) for key, value in settings.items()])
        plan = make_plan(composer, master, output_folder(master, "sweep"))
        records, folder = complete(plan), plan.folder
        publish(folder, lambda _: draw_sweep(records, plan.runs[0].experiment, folder.path))
    print_failures(records, folder)
    return runs_table(records)


@contextmanager
def _as_value_error() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise ValueError(str(error)) from None


def _override(key: str, value: Any) -> str:
    values = list(value) if _is_list(value) else [value]
    if not values or (key == "out" and len(values) > 1):
        raise InputError(f"{key} must have {'one value' if values else 'a value'}, not {value!r}.")
    if is_group(key):
        if not all(isinstance(name, str) for name in values):
            hint = f' Give a function as "{key}._target_".' if any(map(callable, values)) else ""
            raise InputError(f"{key} takes names, not {value!r}.{hint}")
        return f"{key}={','.join(values)}"
    is_new = key.startswith(("problem.", "method.")) and key not in (*METHOD_KEYS, *PROBLEM_KEYS)
    return f"{'++' * is_new}{key}={', '.join(_spelled(key, item) for item in values)}"


def _is_list(value: Any) -> bool:
    is_single = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_single


def _spelled(key: str, value: Any) -> str:
    """In Hydra's grammar."""
    if _is_list(value):
        return f"[{', '.join(_spelled(key, item) for item in value)}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{k}: {_spelled(key, v)}" for k, v in value.items()) + "}"
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, str | os.PathLike):
        return quoted(str(value))
    if value is None or isinstance(value, int | float):
        return "null" if value is None else repr(value)
    if key.endswith("._target_") and "<" not in getattr(value, "__qualname__", "<"):
        return quoted(f"{value.__module__}.{value.__qualname__}")
    raise InputError(
        f"{key} cannot be {value!r}, which a record cannot hold. Use numbers, text and lists. "
        "A `_target_` is a function that a module defines at its top level."
    )

"""A hash of the code that a run uses, so that an edit elsewhere does not make its record stale.

A file counts unless it is listed here as unused, so a new file can only err towards a rerun.
"""

import hashlib
import inspect
import re
import sys
from fnmatch import translate
from pathlib import Path
from typing import Any

import blrtag

from ..problems.resolve import data_digest
from ..run.methods import FORMAT_OF, is_own
from ..run.target import load_target

LIBRARY = Path(blrtag.__file__).parent
EXPERIMENTS = Path(__file__).parents[1]

# Patterns of paths within blrtag/ and experiments/.
_IN_NO_RUN = ("__init__.py", "formats.py", "storage.py", "*/file.py", "*/plot.py")
_ONLY_IN_FORMAT = {
    "flat": ("flat/*", "tags/*", "run/flat.py", "run/formulas.py"),
    "nested": ("nested/*", "geometry/levels.py", "run/nested.py"),
}
_ONLY_FROM_ENTRIES = ("nested/entries/*", "nested/compress_entries.py")
_ONLY_IN_SOLVER = (
    *("flat/multifrontal/*", "nested/elimination/*", "run/solve.py"),
    # The rest of this folder serves sums of matrices, which a compression also knows of.
    *(f"factorization/{name}.py" for name in ("conditioning", "diagonal", "inverse", "krylov")),
    *(f"factorization/{name}.py" for name in ("refinement", "right_hand_side", "root", "scaling")),
    "factorization/precondition*.py",
)


def code_hash(config: dict[str, Any]) -> str:
    digest = hashlib.sha256()
    for path in hashed_files(config):
        # A checkout with Windows line ends holds the same code.
        digest.update(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest())
    for section in ("problem", "method"):
        if "_target_" in config[section]:
            digest.update(data_digest(config[section]).encode())
    return digest.hexdigest()[:16]


def scope(method: str, solve: bool) -> tuple[str | None, bool]:
    """Runs of our problems that agree in this share one hash."""
    return "entries" if method == "entries" else FORMAT_OF.get(method), solve


def hashed_files(config: dict[str, Any]) -> list[Path]:
    """The run's part of the library, the problems, the run, and the user's own modules."""
    method = config["method"]
    # A user's method may call on any part of the library.
    unused = _IN_NO_RUN if is_own(method) else _unused(*scope(method["name"], config["solve"]))
    is_unused = re.compile("|".join(map(translate, unused))).match
    ours = [
        path
        for root, folder in ((LIBRARY, "."), (EXPERIMENTS, "problems"), (EXPERIMENTS, "run"))
        for path in sorted((root / folder).rglob("[!.]*.py"))
        if not is_unused(path.relative_to(root).as_posix())
    ]
    files = (
        ours + _target_files(config["problem"]) + (_target_files(method) if is_own(method) else [])
    )
    return list(dict.fromkeys(file.resolve() for file in files))  # our own targets count once


def _unused(kind: str | None, solve: bool) -> list[str]:
    matrix_format = "nested" if kind == "entries" else kind
    others = [p for name, own in _ONLY_IN_FORMAT.items() if name != matrix_format for p in own]
    others += ["nested/sketch/*"] if kind == "entries" else _ONLY_FROM_ENTRIES
    return [*_IN_NO_RUN, "run/own.py", *others, *(() if solve else _ONLY_IN_SOLVER)]


def _target_files(section: dict[str, Any]) -> list[Path]:
    """The module that `_target_` names, and the one that defines it."""
    named = section["_target_"].replace(":", ".").rpartition(".")[0]
    modules = (sys.modules.get(named), inspect.getmodule(load_target(section)))
    files = [getattr(module, "__file__", None) for module in modules]
    return [Path(file) for file in files if file and Path(file).is_file()]

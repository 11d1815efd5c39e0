"""Which rows of the table of runs are alike, and what to call the differences between them.

A column is a setting unless it is known to be a result, so a key that a user adds keeps runs apart.
"""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..problems.paper_grid import PAPER_RANK
from ..records.code_hash import scope
from ..records.columns import LABELS, RESULTS
from ..run.methods import FORMAT_OF

Value = None | bool | float | str
Settings = dict[str, Value]

PAPER_METHODS = ("tag", "bn", "basic")
PAPER_PROBLEMS = ("laplace2d", "helmholtz_slab")
PAPER_TAGS: Settings = {"family": "gaussian", "extra_columns": 3}
PAPER_SETTINGS: Settings = {
    "rank": PAPER_RANK,
    "oversampling": 10,
    "tol": None,
    "boxes_per_side": None,
    "hermitian": False,
}
# The paper's values of the keys that only some of its runs have.
PAPER_VALUES: Settings = {
    "problem.layers": 10,
    "problem.points_per_wavelength": 100,
    "method.optimise": True,
}

_NOT_SETTINGS = frozenset({"seed", *LABELS, *RESULTS})
_FIRST = (*PAPER_PROBLEMS, *PAPER_METHODS, "fused", "pooled", "nested", "entries")


def setting_columns(runs: pd.DataFrame) -> list[str]:
    """Every column that defines a run, apart from its seed."""
    return [column for column in runs.columns if column not in _NOT_SETTINGS]


def belongs_to_method(column: str) -> bool:
    return column in ("method", *PAPER_TAGS) or column.startswith("method.")


def shared_columns(runs: pd.DataFrame) -> list[str]:
    """The settings that must agree before methods or sizes are set side by side."""
    return [c for c in setting_columns(runs) if c != "n" and not belongs_to_method(c)]


def method_columns(runs: pd.DataFrame) -> list[str]:
    return [column for column in setting_columns(runs) if belongs_to_method(column)]


def plain(cell: Any) -> Value:
    """A cell as a hashable value that is the same whatever type pandas gave its column."""
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return None
    return float(cell) if isinstance(cell, Real) else str(cell)


def cells(runs: pd.DataFrame, column: str) -> list[Value]:
    """A column's plain values; a column that is absent is unset throughout."""
    return [plain(cell) for cell in runs[column]] if column in runs else [None] * len(runs)


def numbers(runs: pd.DataFrame, column: str) -> np.ndarray:
    return np.array(cells(runs, column), dtype=float)


def distinct(runs: pd.DataFrame, column: str) -> list[Value]:
    return sorted(set(cells(runs, column)), key=_order)


def varying(runs: pd.DataFrame, columns: Iterable[str]) -> list[str]:
    return [column for column in columns if len(distinct(having(runs, column), column)) > 1]


def is_flat(runs: pd.DataFrame) -> np.ndarray:
    return np.array([FORMAT_OF.get(str(name)) == "flat" for name in cells(runs, "method")], bool)


def having(runs: pd.DataFrame, setting: str) -> pd.DataFrame:
    """The runs of the methods that have a setting. To lack another method's is not to differ."""
    pairs = zip(cells(runs, "method"), cells(runs, setting), strict=True)
    methods = {method for method, value in pairs if value is not None}
    return runs[np.array([method in methods for method in cells(runs, "method")], dtype=bool)]


def matches(runs: pd.DataFrame, settings: Mapping[str, Value]) -> np.ndarray:
    mask = np.ones(len(runs), dtype=bool)
    for column, wanted in settings.items():
        mask &= np.array([cell == wanted for cell in cells(runs, column)], dtype=bool)
    return mask


def where(runs: pd.DataFrame, **settings: Value) -> pd.DataFrame:
    return runs[matches(runs, settings)]


def of_methods(runs: pd.DataFrame, methods: Sequence[str]) -> pd.DataFrame:
    return runs[np.array([method in methods for method in cells(runs, "method")], dtype=bool)]


def groups(runs: pd.DataFrame, columns: Sequence[str]) -> list[tuple[Settings, pd.DataFrame]]:
    """The rows that agree in `columns`, in an order that does not depend on the table's."""
    values = [cells(runs, column) for column in columns]
    rows: dict[tuple[Value, ...], list[int]] = {}
    for row in range(len(runs)):
        rows.setdefault(tuple(column[row] for column in values), []).append(row)
    keys = sorted(rows, key=lambda key: [_order(value) for value in key])
    return [(dict(zip(columns, key, strict=True)), runs.iloc[rows[key]]) for key in keys]


def ratios_of(runs: pd.DataFrame, aspect_ratios: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The aspect ratios of these runs' blocks, before and after the optimisation."""
    if aspect_ratios.empty or runs.empty:
        return np.empty(0), np.empty(0)
    blocks = aspect_ratios[aspect_ratios["id"].isin(runs["id"])]
    before, after = numbers(blocks, "initial_aspect_ratio"), numbers(blocks, "aspect_ratio")
    has_ratio = ~(np.isnan(before) & np.isnan(after))  # A block may have no far field.
    return before[has_ratio], after[has_ratio]


def is_built_in(runs: pd.DataFrame) -> np.ndarray:
    """Which runs are of our own problems. A user's may have the name of one."""
    targets = cells(runs, "problem._target_")
    return np.array([t is None or str(t).startswith("blrtag_experiments.") for t in targets], bool)


def code_versions(runs: pd.DataFrame) -> int:
    """The most among runs that should share a hash: one scope, and the same code of a user's."""
    hashes: dict[tuple[Any, ...], set[Value]] = {}
    columns = [cells(runs, name) for name in ("problem._target_", "method", "solve", "code_hash")]
    for ours, target, method, solve, found in zip(is_built_in(runs), *columns, strict=True):
        theirs = None if ours else target, None if method in FORMAT_OF else method
        kind = *theirs, *scope(str(method), bool(solve))
        hashes.setdefault(kind, set()).add(found)
    return max(map(len, hashes.values()), default=0)


def label(value: Value) -> str:
    if value is None:
        return "unset"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if float(value).is_integer() and abs(value) < 1e15 else f"{value:.12g}"


def symbol(column: str) -> str:
    return "N" if column == "n" else column


def describe(settings: Mapping[str, Value]) -> str:
    return ", ".join(f"{symbol(key)} = {label(value)}" for key, value in settings.items())


def _order(value: Value) -> tuple[int, float, str]:
    if isinstance(value, str):
        return 2, _FIRST.index(value) if value in _FIRST else len(_FIRST), value
    return (0, 0, "") if value is None else (1, value, "")

"""Our methods beside the paper's, against N: `fused.png`, and the matvecs alone."""

from dataclasses import replace

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...run.methods import FLAT_KEYS
from ..comparison import distinct, groups, is_flat, matches, of_methods, shared_columns, where
from . import notes, style
from .curves import Curve
from .quantities import ERROR, MATVECS_ON_LOG_AXIS, STORAGE, Quantity
from .rows import Row, figure_of_rows, rows_of, under_n
from .selection import main_series

OURS = ("fused", "nested")
_FLOOR: style.Keywords = {"color": style.GREY, "linewidth": 1.2, "marker": "_"}
_FLOOR_NOTE = (
    "Floor: the stored numbers per row, of the flat run that stores fewest. It is the paper's "
    "yardstick (§7), and near a lower bound for that format when the rank is much less than m."
)


def fused_figure(runs: pd.DataFrame) -> Figure:
    """A row for each problem that has runs of our methods. `runs` are of those and of `tag`."""
    problems = [its for _, its in groups(runs, ["problem"]) if not of_methods(its, OURS).empty]
    rows = [row for its in problems for row in _rows(its, OURS, _FLOOR_NOTE * any(is_flat(its)))]
    ys = (MATVECS_ON_LOG_AXIS, ERROR, STORAGE)
    return figure_of_rows(rows, ys, {MATVECS_ON_LOG_AXIS: _between_bounds})


def matvecs_figure(runs: pd.DataFrame) -> Figure:
    """All matvecs of the paper's methods and of ours, in a panel for each problem."""
    rows = [row for _, its in groups(runs, ["problem"]) for row in _rows(its, ())]
    rows = [replace(row, remarks=[*row.remarks, notes.errors(row.curves)]) for row in rows]
    return figure_of_rows(rows, [MATVECS_ON_LOG_AXIS], {MATVECS_ON_LOG_AXIS: under_n})


def _rows(runs: pd.DataFrame, leaders: tuple[str, ...], remark: str = "") -> list[Row]:
    shown, rows = _comparable(runs, leaders), []
    for row in rows_of(shown, "n"):
        curves = [c if is_flat(c.runs).any() else _as_nested(c) for c in row.curves]
        remarks = [remark, *notes.early_ends(row.x, curves), notes.left_out(runs, shown)]
        rows.append(Row(row.x, curves, remarks))
    return rows


def _as_nested(curve: Curve) -> Curve:
    """It has no rank, so its name says what it was asked for."""
    tol = "" if "tol = " in curve.name else f" (tol = {distinct(curve.runs, 'tol')[0]:g})"
    return replace(curve, name=curve.name + tol, may_have_gaps=True)


def _comparable(runs: pd.DataFrame, leaders: tuple[str, ...]) -> pd.DataFrame:
    """The fullest series of each format on one operator, with and without the use of symmetry.

    The first of `leaders` that was run chooses the settings, or else the flat runs do.
    """
    choices = [*(where(runs, method=method) for method in leaders), runs[is_flat(runs)], runs]
    leading = main_series(next(rows for rows in choices if not rows.empty), free=["hermitian"])
    fixed = {c: distinct(leading, c)[0] for c in shared_columns(runs) if c != "hermitian"}
    operator = {c: value for c, value in fixed.items() if c not in (*FLAT_KEYS, "tol")}
    flat = is_flat(runs) & matches(runs, fixed if is_flat(leading).any() else operator)
    formats = runs[flat], runs[~is_flat(runs) & matches(runs, operator)]
    return pd.concat([main_series(rows, free=["hermitian"]) for rows in formats if not rows.empty])


def _between_bounds(axes: Axes, row: Row, y: Quantity) -> list[Line2D]:
    """With the lines for N and for the floor. One triangle has a lower floor."""
    runs, handles, heights = pd.concat(curve.runs for curve in row.curves), [], []
    for key, rows in groups(runs[is_flat(runs)], ["hermitian"]):
        floor = Curve("floor", rows, _FLOOR).spread(row.x, "matvec_floor")[0]
        name, line = ("floor, hermitian = true", ":") if key["hermitian"] else ("floor", "--")
        handles += axes.plot(row.x.positions, floor, line, label=name, **_FLOOR)
        heights += list(floor)
    return under_n(axes, row, y, heights) + handles

"""One result against another, such as the error that each method buys with its matvecs."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from ..comparison import distinct, groups, label, matches, numbers, setting_columns, where
from . import panel, style
from .axes import SettingAxis, draw_cost_axis, draw_result_axis
from .curves import Curve
from .quantities import ERROR, EXACT_IF_FORMED, Quantity, values
from .rows import Row, lay_out, rows_of

_ALL_MATVECS = Quantity("cost", "", "all matvecs")


def error_vs_matvecs_figure(runs: pd.DataFrame) -> Figure:
    return trade_off_figure(runs, _ALL_MATVECS, ERROR)


def trade_off_figure(runs: pd.DataFrame, x: Quantity, y: Quantity) -> Figure:
    """A panel for each problem, and further ones if its curves are many."""
    rows = []
    for _, its in groups(runs, ["problem"]):
        for row in rows_of(*_along_curves(its), may_have_gaps=True):
            steps = f"A curve joins the runs with {row.x.column} = "
            joined = f"{steps}{', '.join(map(label, row.x.values))}."
            rows.append(replace(row, remarks=[joined] * (row.x.column != "method")))
    return lay_out(rows, [x, y], 1, lambda place, _, row: _draw_panel(place, row, x, y))


def _along_curves(runs: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The column that varies along a curve. It is a new one if the methods sweep different keys."""
    methods = [(matches(runs, key), _knob(rows)) for key, rows in groups(runs, ["method"])]
    knobs = sorted({knob for _, knob in methods if knob})
    if len(knobs) < 2:
        return runs, knobs[0] if knobs else "method"
    columns = {knob: numbers(runs, knob) for knob in knobs}
    steps = np.full(len(runs), np.nan)
    for own, knob in methods:
        if knob:
            steps[own], columns[knob][own] = columns[knob][own], np.nan
    either = " or ".join(knobs)
    return runs.assign(**columns, **{either: steps}), either


def _knob(runs: pd.DataFrame) -> str | None:
    """The number with most values in one method's runs. A problem's keys make other matrices."""
    found = {c: distinct(runs, c) for c in setting_columns(runs) if not c.startswith("problem.")}
    swept = [c for c, v in found.items() if len(v) > 1 and all(isinstance(x, float) for x in v)]
    return max(swept, key=lambda c: (c != "n", len(found[c]), c == "tol"), default=None)


def _draw_panel(place: SubFigure, row: Row, x: Quantity, y: Quantity) -> list[Line2D]:
    axes, finished = place.subplots(), where(pd.concat(c.runs for c in row.curves), status="ok")
    heights = np.concatenate([_draw_curve(axes, row.x, curve, x, y) for curve in row.curves])
    sizes = np.unique(numbers(finished, "n") if x.column in ("cost", "matvecs_total") else [])
    dense: style.Keywords = style.DENSE | {"marker": "", "label": "N (forming A)"}
    marks = [axes.axvline(n, **dense) for n in sizes]
    draw_cost_axis(axes, x.axis_title, np.append(values(finished, x.column), sizes))
    draw_result_axis(axes, y.axis_title, heights, y.log)
    curves = [Line2D([], [], label=curve.name, **curve.style) for curve in row.curves]
    return curves + panel.edge_handles(row.x, row.curves, [y]) + marks[:1]


def _draw_curve(
    axes: Axes, steps: SettingAxis, curve: Curve, x: Quantity, y: Quantity
) -> np.ndarray:
    """Returns the heights drawn. A run that formed the matrix has its error marked at the edge."""
    exact = matches(curve.runs, {"formed": True}) & bool({x.column, y.column} & {*EXACT_IF_FORMED})
    across, up = (replace(curve, runs=curve.runs[~exact]).spread(steps, q.column) for q in (x, y))
    zero, colour = y.log & (up[1] == 0), curve.style["color"]
    shown = np.isfinite(across[1] + up[1]) & ~zero
    axes.plot(across[1, shown], up[1, shown], **curve.style)
    for (left, middle, right), (least, median, greatest) in zip(
        across.T[shown], up.T[shown], strict=True
    ):
        if left < right or least < greatest:
            cross = [left, right, np.nan, middle, middle], [median, median, 1, least, greatest]
            axes.plot(*cross, color=colour, linewidth=0.8)
    if shown.sum() > 1 and (up[0] < up[2]).any():
        axes.fill_between(across[1, shown], up[0, shown], up[2, shown], color=colour, **style.BAND)
    panel.mark_edge(axes, across[1, zero], panel.ZERO, colour)
    panel.mark_edge(axes, np.unique(values(curve.runs[exact], x.column)), panel.FORMED, colour)
    return up.ravel()

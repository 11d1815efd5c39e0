"""The layout of most figures: a row of panels for each problem, with a legend and small print."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from ..comparison import groups
from . import notes, panel, style
from .axes import SettingAxis
from .curves import Curve, split_into_curves
from .quantities import Quantity

_MOST_ROWS = 8
_PANEL_WIDTH, _LONE_WIDTH = 3.4, 6.5


@dataclass(frozen=True)
class Row:
    x: SettingAxis
    curves: list[Curve]
    remarks: Sequence[str] = ()


# Draws a result on a panel, and returns what it adds to the legend.
Draw: TypeAlias = Callable[[Axes, Row, Quantity], list[Line2D]]


def plain(axes: Axes, row: Row, y: Quantity) -> list[Line2D]:
    panel.draw_panel(axes, row.x, row.curves, y)
    return []


def under_n(axes: Axes, row: Row, y: Quantity, also: Sequence[float] = ()) -> list[Line2D]:
    """For matvecs against N, with the line of those that would form the matrix."""
    sizes = np.array(row.x.values, dtype=float)
    handles = axes.plot(row.x.positions, sizes, label="N (forming A)", **style.DENSE)
    panel.draw_panel(axes, row.x, row.curves, y, also=[*sizes, *also])
    return handles


def rows_of(
    runs: pd.DataFrame, along: str | Callable[[pd.DataFrame], str], may_have_gaps: bool = False
) -> list[Row]:
    """`along` is the column along x, or chooses it from the runs of a problem."""
    rows = []
    for _, its in groups(runs, [] if along == "problem" else ["problem"]):
        column = along if isinstance(along, str) else along(its)
        x = SettingAxis.of(its, column, with_grid=not may_have_gaps)
        for batch in split_into_curves(its, column):
            rows.append(Row(x, [replace(curve, may_have_gaps=may_have_gaps) for curve in batch]))
    return rows


def figure_of_rows(
    rows: Sequence[Row], ys: Sequence[Quantity], special: dict[Quantity, Draw] | None = None
) -> Figure:
    """A panel for each of `ys`. Those in `special` are drawn in a way of their own."""

    def draw(place: SubFigure, index: int, row: Row) -> list[Line2D]:
        handles = panel.legend_handles(row.x, row.curves, ys)
        panels = place.subplots(1, len(ys), squeeze=False).ravel()
        for column, (axes, y) in enumerate(zip(panels, ys, strict=True)):
            handles += (special or {}).get(y, plain)(axes, row, y)
            if y.title:
                style.title_panel(axes, len(ys) * index + column, y.title)
        return handles

    stretch = max(row.x.stretch for row in rows) if len(ys) > 1 else 1
    return lay_out(rows, ys, len(ys), draw, stretch)


def lay_out(
    rows: Sequence[Row],
    quantities: Sequence[Quantity],
    panels: int,
    draw: Callable[[SubFigure, int, Row], list[Line2D]],
    stretch: float = 1,
) -> Figure:
    """Rows of a single panel stand two abreast. `draw` returns the entries of a row's legend."""
    rows, beyond = rows[:_MOST_ROWS], sum(len(row.curves) for row in rows[_MOST_ROWS:])
    is_lone, most = panels == 1, max(len(row.curves) for row in rows)
    across = min(2, len(rows)) if is_lone else 1
    down = -(-len(rows) // across)
    width = _LONE_WIDTH * across if is_lone else _PANEL_WIDTH * panels * stretch
    figure = style.new_figure(width, down * (5.2 + 0.15 * most if is_lone else 3.9 + 0.05 * most))
    places = figure.subfigures(down, across, squeeze=False).ravel()
    for index, (place, row) in enumerate(zip(places, rows, strict=False)):
        style.add_legend(place, notes.problem_title(row.curves), draw(place, index, row))
        cut = notes.no_room(beyond) if index == len(rows) - 1 else ""
        small_print = notes.small_print(row.x, row.curves, quantities)
        style.add_notes(place, [notes.credit(row.curves), *small_print, *row.remarks, cut])
    return figure

"""The paper's figure for one problem: six panels against N, for its three methods."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..claims.accuracy import SURROUNDED
from ..comparison import PAPER_METHODS, distinct, label, numbers, where
from . import aspect_boxes, curves, notes, panel, style
from . import quantities as q
from .axes import SettingAxis
from .selection import main_series

_PANELS = {
    0: q.ERROR,
    1: q.STEP_ONE_MATVECS,
    3: q.SKETCH_TIME,
    4: q.STEP_ONE_TIME,
    5: q.TOTAL_TIME,
}
_BOXES = 2


def paper_figure(runs: pd.DataFrame, aspect_ratios: pd.DataFrame) -> Figure:
    """`runs` are those of one problem and of the paper's methods."""
    shown = main_series(runs)
    x = SettingAxis.of(shown, "n")
    [lines] = curves.split_into_curves(shown, "n")
    figure = style.new_figure(10.5 * x.stretch, 7.0)
    panels = figure.subplots(2, 3).ravel()
    for index, y in _PANELS.items():
        panel.draw_panel(panels[index], x, lines, y)
        style.title_panel(panels[index], index, y.title)
    aspect_boxes.draw_aspect_boxes(panels[_BOXES], x, where(shown, method="tag"), aspect_ratios)
    style.title_panel(panels[_BOXES], _BOXES, "Aspect ratios of tag")
    handles = panel.legend_handles(x, lines, list(_PANELS.values()))
    style.add_legend(figure, notes.problem_title(lines), handles)
    remarks = [aspect_boxes.NOTE, _absent_methods(shown), notes.left_out(runs, shown)]
    remarks += _why_the_error_rises(x, lines)
    style.add_notes(figure, notes.small_print(x, lines, list(_PANELS.values())) + remarks)
    return figure


def _why_the_error_rises(x: SettingAxis, lines: list[curves.Curve]) -> list[str]:
    """The paper has the slab's error fall as N grows."""
    runs = where(pd.concat(curve.runs for curve in lines), status="ok")
    errors = np.array([curve.spread(x, q.ERROR.column)[1] for curve in lines])
    if distinct(runs, "problem") != ["helmholtz_slab"] or not (np.diff(errors) > 0).any():
        return []
    widths = (
        "The slab's error falls as the blocks get wider, not with N itself: "
        "it can rise where a step in N adds blocks and hardly widens them."
    )
    few = distinct(runs[numbers(runs, "blocks") < SURROUNDED], "n")
    small = (
        f"At N = {' and '.join(map(label, few))} it is lower because the grid is under 5 × 5, so "
        "that no block has a far field on all sides."
    )
    return [widths, small] if few and len(few) < len(x.values) else [widths]


def _absent_methods(runs: pd.DataFrame) -> str:
    absent = [method for method in PAPER_METHODS if method not in distinct(runs, "method")]
    return f"No runs of {' or '.join(absent)} with these settings." if absent else ""

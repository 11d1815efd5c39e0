"""The direct solver: its times, its residual, and what it does for GMRES as a preconditioner."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..comparison import matches, numbers, setting_columns, varying
from ..settings import follows_the_file
from . import panel
from .axes import SettingAxis
from .curves import Curve
from .quantities import FACTORIZATION_TIME, Quantity
from .rows import Row, figure_of_rows, rows_of
from .style import GREY, INK, Keywords
from .sweep import along_x

_GMRES = Quantity("gmres_preconditioned", "GMRES on the true operator", "iterations")
_RESULTS = (
    FACTORIZATION_TIME,
    Quantity("time_solve", "Solve time", "time (s)"),
    Quantity("residual", "Residual on the true operator", "‖Ax − y‖₂ / ‖y‖₂"),
    _GMRES,
)
_RING: Keywords = {
    "marker": "o",
    "markersize": 11,
    "fillstyle": "none",
    "linestyle": "none",
    "color": INK,
}


def solver_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that solved a system, or failed while meant to."""
    return runs[matches(runs, {"solve": True}) | ~np.isnan(numbers(runs, "time_factorize"))]


def solver_figure(runs: pd.DataFrame) -> Figure:
    def along(its: pd.DataFrame) -> str:
        by_size = varying(its, ["n"]) and "n" not in follows_the_file(its)
        return "n" if by_size else along_x(its, setting_columns(its))

    return figure_of_rows(rows_of(runs, along), _RESULTS, {_GMRES: _draw_gmres})


def _draw_gmres(axes: Axes, row: Row, y: Quantity) -> list[Line2D]:
    x, lines, plain_counts, ringed = row.x, row.curves, [], False
    for index, curve in enumerate(lines):
        offset = panel.shift(x, index, len(lines))
        plain = replace(curve, style=curve.style | {"color": GREY, "marker": "X"})
        counts = panel.draw_curve(axes, x, plain, replace(y, column="gmres_plain"), offset)
        plain_counts += list(counts.ravel())
        for column in ("gmres_plain", y.column):
            ringed |= _ring_unconverged(axes, x, curve, column, offset)
    panel.draw_panel(axes, x, lines, y, also=plain_counts)
    if len(lines) == 1:
        _write_counts(axes, x, lines[0])
    handles = [Line2D([], [], label="GMRES without the factorization", color=GREY, marker="X")]
    return handles + [Line2D([], [], label="stopped before converging", **_RING)] * ringed


def _write_counts(axes: Axes, x: SettingAxis, curve: Curve) -> None:
    """A log axis does not tell three iterations from four."""
    for place, count in zip(x.positions, curve.spread(x, _GMRES.column)[1], strict=True):
        if count > 0:
            above: Keywords = {"xytext": (0, 7), "textcoords": "offset points", "ha": "center"}
            axes.annotate(f"{count:g}", (place, count), fontsize=8, **above)


def _ring_unconverged(axes: Axes, x: SettingAxis, curve: Curve, column: str, offset: float) -> bool:
    stopped = [matches(runs, {f"{column}_converged": False}).any() for runs in curve.finished(x)]
    if any(stopped):
        axes.plot(x.positions[stopped] + offset, curve.spread(x, column)[1][stopped], **_RING)
    return any(stopped)

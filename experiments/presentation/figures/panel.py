"""A panel of curves: one result against one setting, as the median and the range over seeds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .axes import SettingAxis, draw_result_axis
from .curves import Curve
from .quantities import Quantity
from .style import BAND, INK, Keywords


@dataclass(frozen=True)
class Mark:
    """`height` is the share of the panel's at which it stands for a run off the y axis."""

    name: str
    style: Keywords
    height: float = 0.03

    def handle(self) -> Line2D:
        return Line2D([], [], label=self.name, color=INK, linestyle="none", **self.style)


MISSING = Mark("failed or missing", {"marker": "x", "markeredgewidth": 1.4}, 0.97)
ZERO = Mark("exactly zero", {"marker": "v", "fillstyle": "none"})
FORMED = Mark("formed A instead", {"marker": "s", "fillstyle": "none"})
SEAM = Mark("other days or seeds on each side", {"marker": "|", "markersize": 11})


def draw_panel(
    axes: Axes, x: SettingAxis, curves: Sequence[Curve], y: Quantity, also: Sequence[float] = ()
) -> None:
    """`also` has further values that the y axis must reach."""
    shown = [np.asarray(also, dtype=float)]
    for index, curve in enumerate(curves):
        shown.append(draw_curve(axes, x, curve, y, shift(x, index, len(curves))).ravel())
        places = x.positions + (index - (len(curves) - 1) / 2) * min(0.05, x.gap / len(curves))
        mark_edge(axes, places[curve.missing(x, y.column)], MISSING, curve.style["color"])
        mark_edge(axes, places[curve.formed(x, y.column)], FORMED, curve.style["color"])
    x.draw(axes)
    draw_result_axis(axes, y.axis_title, np.concatenate(shown), y.log)


def shift(x: SettingAxis, index: int, count: int) -> float:
    """Curves over categories stand side by side; over numbers, each stays at its own x."""
    if x.ordered or x.column == "method":
        return 0.0
    return (index - (count - 1) / 2) * min(0.06, 0.7 * x.gap / count)


def draw_curve(axes: Axes, x: SettingAxis, curve: Curve, y: Quantity, offset: float) -> np.ndarray:
    """Returns the spread that it drew."""
    spread, places, colour = curve.spread(x, y.column), x.positions + offset, curve.style["color"]
    zero = y.log & (spread[1] == 0)
    mark_edge(axes, places[zero], ZERO, colour)
    least, median, greatest = np.where(zero, np.nan, spread)
    band: Keywords = BAND | {"color": colour}
    if curve.is_level(x):
        if np.isfinite(median[0]):
            axes.axhline(median[0], **curve.look(x))
            axes.axhspan(least[0], greatest[0], **band)
        return spread
    style: Keywords = curve.style if x.ordered else curve.style | {"linestyle": "none"}
    # Ours and the paper's own method lie on top, where curves coincide.
    axes.plot(places, median, zorder=2 + curve.name.startswith(("tag", "fused")), **style)
    if x.ordered and (least < greatest).any():
        axes.fill_between(places, least, greatest, **band)
    for place, low, high in zip(places, least, greatest, strict=True):
        if low < high:
            axes.plot([place] * 2, [low, high], "-_", color=colour, linewidth=0.8)
    if (seams := _seams(x, curve, y)).any():
        middle = np.sqrt(median[1:] * median[:-1]) if y.log else (median[1:] + median[:-1]) / 2
        between = (places[1:] + places[:-1]) / 2
        look: Keywords = SEAM.style | {"color": INK, "linestyle": "none", "zorder": 4}
        axes.plot(between[seams], middle[seams], **look)
    return spread


def _seams(x: SettingAxis, curve: Curve, y: Quantity) -> np.ndarray:
    return curve.seams(x) & (x.ordered and y.is_time)


def mark_edge(axes: Axes, places: np.ndarray, mark: Mark, colour: str) -> None:
    if len(places):
        look: Keywords = mark.style | {"color": colour, "linestyle": "none"}
        axes.plot(places, [mark.height] * len(places), transform=axes.get_xaxis_transform(), **look)


def legend_handles(x: SettingAxis, curves: Sequence[Curve], ys: Sequence[Quantity]) -> list[Line2D]:
    """The curves, and those special marks that the panels use."""
    pairs = [(curve, y) for curve in curves for y in ys]
    missing = any(curve.missing(x, y.column).any() for curve, y in pairs)
    seam = any(_seams(x, curve, y).any() for curve, y in pairs)
    marks = [MISSING.handle()] * missing + [SEAM.handle()] * seam + edge_handles(x, curves, ys)
    return [curve.handle(x) for curve in curves] + marks


def edge_handles(x: SettingAxis, curves: Sequence[Curve], ys: Sequence[Quantity]) -> list[Line2D]:
    """The marks at the bottom edge that the panels use."""
    pairs = [(curve, y) for curve in curves for y in ys]
    zero = any(y.log and (curve.spread(x, y.column)[1] == 0).any() for curve, y in pairs)
    formed = any(curve.formed(x, y.column).any() for curve, y in pairs)
    return [ZERO.handle()] * zero + [FORMED.handle()] * formed

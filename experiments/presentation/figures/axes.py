"""The two axes of a panel: a setting along x, with b and m under each N, and a result along y."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from ..comparison import Value, distinct, having, is_flat, label, matches, numbers, where
from . import lettering

_NAMES = {
    "n": "matrix size",
    "rank": "rank k",
    "oversampling": "oversampling p",
    "tol": "tolerance",
    "boxes_per_side": "boxes per side",
    "extra_columns": "extra tag columns",
    "family": "family of tags",
    "backend": "back end",
    "problem.layers": "thickness of the slab, in layers",
    "problem.points_per_wavelength": "points per wavelength",
}
_CHARACTERS_ACROSS = 40  # Of tick labels, in a panel of the usual width.
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class SettingAxis:
    """The values of one column, placed in [0, 1] so that their labels do not collide."""

    column: str
    values: list[Value]
    positions: np.ndarray
    labels: list[str]
    title: str
    ordered: bool
    shows_grid: bool

    @classmethod
    def of(cls, runs: pd.DataFrame, column: str, with_grid: bool = True) -> "SettingAxis":
        values, flat = distinct(having(runs, column), column) or [None], runs[is_flat(runs)]
        shows_grid = (
            with_grid and not flat.empty and (column == "n" or _sets_the_grid(flat, column))
        )
        labels = [lettering.drawable(label(value)) for value in values]
        if shows_grid:
            labels = [f"{label(v)}\n{_grid_label(where(flat, **{column: v}))}" for v in values]
        ordered = column != "seed" and all(isinstance(value, float) for value in values)
        positions, remark = _evenly(len(values)), ""
        if ordered and len(values) > 2:
            positions, remark = _place(np.array(values), _room_needed(labels))
        title = lettering.drawable(_NAMES.get(column, column)) + remark
        return cls(column, values, positions, labels, title, ordered, shows_grid)

    @property
    def gap(self) -> float:
        return float(np.diff(self.positions).min(initial=0.5))

    @property
    def stretch(self) -> float:
        """How much wider than usual a panel must be to label every value, within reason."""
        return float(np.clip(_room_needed(self.labels) / self.gap, 1, 2)) if self.ordered else 1.0

    def draw(self, axes: Axes) -> None:
        crowding = _room_needed(self.labels) / (self.gap * self.stretch)
        step = math.ceil(crowding - 1e-9) if self.ordered or self.column == "seed" else 1
        rotation = 90 if crowding > step + 1e-9 else 0
        fonts = lettering.families([*self.labels, self.title])
        places, labels = self.positions[::step], self.labels[::step]
        axes.set_xticks(places, labels, rotation=rotation, fontfamily=fonts)
        margin = max(0.1, self.gap / 2)
        axes.set_xlim(-margin, 1 + margin)
        axes.set_xlabel(self.title, fontfamily=fonts)
        if self.shows_grid:
            _name_label_rows(axes, {"n": "N", "rank": "k"}.get(self.column, ""))


def _sets_the_grid(runs: pd.DataFrame, column: str) -> bool:
    finished = where(runs, status="ok")
    return column in ("rank", "boxes_per_side") and len(distinct(finished, "n")) == 1


def _grid_label(runs: pd.DataFrame) -> str:
    """b over m: the range of b, where the runs differ in it, and the largest m."""
    finished = where(runs[~matches(runs, {"formed": True})], status="ok")
    if finished.empty:
        return "–\n–"
    blocks = numbers(finished, "blocks")
    b = "–".join(f"{count:,.0f}" for count in sorted({blocks.min(), blocks.max()}))
    return f"{b}\n{numbers(finished, 'max_block').max():,.0f}"


def _name_label_rows(axes: Axes, symbol: str) -> None:
    axes.annotate(
        f"{symbol}\nb\nm",
        (0, 0),
        xycoords="axes fraction",
        xytext=(-10, -7),
        textcoords="offset points",
        ha="right",
        va="top",
        fontsize=8,
        fontstyle="italic",
    )


def _room_needed(labels: list[str]) -> float:
    lines = [line for text in labels for line in text.splitlines()]
    longest = max(map(lettering.width, lines), default=0)
    return (longest + 2) / _CHARACTERS_ACROSS


def _evenly(count: int) -> np.ndarray:
    return np.linspace(0, 1, count) if count > 1 else np.array([0.5])


def _place(values: np.ndarray, room: float) -> tuple[np.ndarray, str]:
    """A linear or a log scale, whichever spreads the values more, or else equal steps."""
    scales = {"": values, " (log scale)": np.log(values)} if values[0] > 0 else {"": values}
    placed = {remark: (x - x[0]) / (x[-1] - x[0]) for remark, x in scales.items()}
    remark = max(placed, key=lambda remark: np.diff(placed[remark]).min())
    if np.diff(placed[remark]).min() >= 0.8 * min(room, 1 / (len(values) - 1)):
        return placed[remark], remark
    return _evenly(len(values)), " (not to scale)"


def draw_result_axis(axes: Axes, title: str, values: np.ndarray, log: bool) -> None:
    """Fit y to `values`, with room above and below for the marks of missing runs and zeros."""
    values = values[np.isfinite(values) & (values > 0 if log else True)]
    _name_axis(axes.yaxis, title)
    if not len(values):
        axes.set_ylim(0, 1)
        axes.set_yticks([])
    elif log:
        limits, ticks, labels = _log_scale(values, margin=0.15)
        axes.set(yscale="log", ylim=limits)
        axes.set_yticks(ticks, labels)
        axes.minorticks_off()
    else:
        axes.set_ylim(1.18 * min(0, values.min()), 1.18 * max(0, values.max()) or 1)
        axes.locator_params(axis="y", nbins=6, integer=True)
        axes.yaxis.set_major_formatter("{x:,.10g}")


def draw_cost_axis(axes: Axes, title: str, values: np.ndarray) -> None:
    """Fit x to `values`, on a log scale if they are all positive."""
    values = values[np.isfinite(values)]
    _name_axis(axes.xaxis, title)
    axes.grid(axis="x")
    if (values <= 0).any():
        axes.xaxis.set_major_formatter("{x:,.10g}")
        return
    limits, ticks, labels = _log_scale(values if len(values) else np.ones(1), margin=0.05)
    axes.set(xscale="log", xlim=limits)
    axes.set_xticks(ticks, labels)
    axes.minorticks_off()


def _name_axis(axis: Axis, title: str) -> None:
    text = lettering.drawable(title)
    axis.set_label_text(text, fontfamily=lettering.families([text]))


def _log_scale(
    values: np.ndarray, margin: float
) -> tuple[tuple[float, float], list[float], list[str]]:
    """The limits, the ticks and their labels. The limits are at least a decade apart."""
    low, high = math.log10(values.min()), math.log10(values.max())
    spare = max(margin * (high - low), (1.05 - (high - low)) / 2)
    low, high = low - spare, high + spare
    stride = math.ceil((high - low) / 7)
    powers = [p for p in range(math.floor(low), math.ceil(high) + 1) if p % stride == 0]
    leading = (1, 2, 5) if high - low < 3 else (1,)
    ticks = [(a, p) for p in powers for a in leading if low <= p + math.log10(a) <= high]
    write = _decimal if low > -4 and high < 7 else _power_of_ten
    return (10**low, 10**high), [a * 10.0**p for a, p in ticks], [write(a, p) for a, p in ticks]


def _decimal(leading: int, power: int) -> str:
    return f"{leading * 10.0**power:,.{max(0, -power)}f}"


def _power_of_ten(leading: int, power: int) -> str:
    return ("" if leading == 1 else f"{leading}×") + "10" + str(power).translate(_SUPERSCRIPTS)

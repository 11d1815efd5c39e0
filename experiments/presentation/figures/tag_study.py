"""Aspect ratios and errors against the extra columns: a curve per family, a row per problem."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ..comparison import groups, label, matches, numbers, of_methods, shared_columns, where
from . import curves, notes, panel, style
from .axes import SettingAxis
from .quantities import ERROR, WORST_RATIO, Quantity

METHODS = ("tag", "pooled")
_MOST_ROWS = 6
_FAMILY_LOOKS = {
    "gaussian": style.Look("#0072B2", "o"),
    "haar": style.Look("#56B4E9", "v"),
    "sphere": style.Look("#E69F00", "s"),
    "separable": style.Look("#CC79A7", "P"),
    "designed": style.Look("#D55E00", "D"),
}


@style.journal_style()
def draw_tag_study(runs: pd.DataFrame, aspect_ratios: pd.DataFrame, out: Path | str) -> list[Path]:
    """Worst aspect ratio and error of the `tag` and `pooled` runs, by family and extra columns."""
    runs = runs[~matches(runs, {"method.optimise": False})]  # A dotted curve stands for those.
    if of_methods(runs, METHODS).empty:
        return []
    return style.save(tag_study_figure(runs, aspect_ratios), out, "tag_study")


def tag_study_figure(runs: pd.DataFrame, aspect_ratios: pd.DataFrame) -> Figure:
    """Runs of `basic`, which weighs all far blocks alike, become a line to compare with."""
    alike = [rows for _, rows in groups(runs, ["problem", "n", *shared_columns(runs)])]
    rows = [rows for rows in alike if not of_methods(rows, METHODS).empty]
    shown = sorted(rows, key=len, reverse=True)[:_MOST_ROWS]
    left_out = notes.left_out(pd.concat(rows), pd.concat(shown))
    figure = style.new_figure(13.5, 4.3 * len(shown))
    for index, row in enumerate(figure.subfigures(len(shown), 1, squeeze=False).ravel()):
        _draw_row(row, index, shown[index], aspect_ratios, left_out)
    return figure


def _draw_row(
    row: SubFigure, index: int, runs: pd.DataFrame, aspect_ratios: pd.DataFrame, remark: str
) -> None:
    tagged = of_methods(runs, METHODS)
    x = SettingAxis.of(tagged, "extra_columns")
    lines = {method: _family_curves(where(tagged, method=method)) for method in METHODS}
    everything = [curve for method in METHODS for curve in lines[method]]
    unoptimised = _unoptimised(where(tagged, method="tag", family="gaussian"), aspect_ratios)
    basic = numbers(where(runs, method="basic", status="ok"), "rel_error")
    ratio_panels, error_panels = row.subplots(1, 4).reshape(2, 2)
    _draw_pair(ratio_panels, x, [unoptimised + lines["tag"], lines["pooled"]], WORST_RATIO, [])
    _draw_pair(error_panels, x, list(lines.values()), ERROR, list(basic))
    titles = [f"{y.title}, {method}" for y in (WORST_RATIO, ERROR) for method in METHODS]
    for column, axes in enumerate([*ratio_panels, *error_panels]):
        style.title_panel(axes, 4 * index + column, titles[column])
    by_name = {curve.name: curve for curve in everything + unoptimised}
    handles = panel.legend_handles(x, list(by_name.values()), [ERROR])
    style.add_legend(
        row, notes.problem_title(everything), [*handles, *_mark_level(error_panels, basic)]
    )
    style.add_notes(row, [*notes.small_print(x, _named_with_method(lines), [ERROR]), remark])


def _draw_pair(
    panels: Sequence[Axes],
    x: SettingAxis,
    lines: list[list[curves.Curve]],
    y: Quantity,
    also: list[float],
) -> None:
    """One result for both methods, on one scale."""
    values = [v for family in lines for curve in family for v in curve.spread(x, y.column).ravel()]
    for axes, of_method in zip(panels, lines, strict=True):
        panel.draw_panel(axes, x, of_method, y, also + values)


def _family_curves(runs: pd.DataFrame) -> list[curves.Curve]:
    by_family = {label(key["family"]): rows for key, rows in groups(runs, ["family"])}
    return [
        curves.Curve(name, by_family[name], _line_style(look, "-", "full"))
        for name, look in _FAMILY_LOOKS.items()
        if name in by_family
    ]


def _unoptimised(runs: pd.DataFrame, aspect_ratios: pd.DataFrame) -> list[curves.Curve]:
    """The same runs, with the worst ratio of an arbitrary null vector in place of their own."""
    if runs.empty or aspect_ratios.empty:
        return []
    worst = runs["id"].map(aspect_ratios.groupby("id")["initial_aspect_ratio"].max())
    line = _line_style(_FAMILY_LOOKS["gaussian"], ":", "none")
    return [curves.Curve("gaussian, not optimised", runs.assign(aspect_max=worst), line)]


def _named_with_method(lines: dict[str, list[curves.Curve]]) -> list[curves.Curve]:
    return [curves.Curve(f"{m}, {c.name}", c.runs, c.style) for m in lines for c in lines[m]]


def _mark_level(panels: Sequence[Axes], errors: np.ndarray) -> Sequence[Artist]:
    if not len(errors):
        return []
    look: style.Keywords = {"color": style.INK, "linestyle": "--", "linewidth": 0.9}
    name = "basic (equal weights)"
    return [axes.axhline(float(np.median(errors)), label=name, **look) for axes in panels][:1]


def _line_style(look: style.Look, line: str, fill: str) -> style.Keywords:
    return {"color": look.colour, "marker": look.marker, "linestyle": line, "fillstyle": fill}

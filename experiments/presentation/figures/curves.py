"""Runs that differ only along x and in their seeds form a curve, with a name and a style."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import cycle, pairwise

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from ..comparison import belongs_to_method, describe, distinct, groups, label, where
from ..settings import follows_the_file, telling_columns
from .axes import SettingAxis
from .quantities import ERROR, EXACT_IF_FORMED, values
from .style import VARIANT_COLOURS, Keywords, Look, method_looks

_LINES = (("-", "full"), ("--", "none"), (":", "left"), ("-.", "bottom"))
_MOST_IN_A_PANEL = 9


@dataclass(frozen=True)
class Curve:
    """`style` has keywords of `Line2D`."""

    name: str
    runs: pd.DataFrame
    style: Keywords
    may_have_gaps: bool = False  # It need not have a run wherever another curve has one.
    _finished: dict = field(default_factory=dict, repr=False, init=False)

    def is_level(self, x: SettingAxis) -> bool:
        """Its method has no such setting, so its runs stand for every value of it."""
        return None not in x.values and distinct(self.runs, x.column) == [None]

    def tried(self, x: SettingAxis) -> list[pd.DataFrame]:
        """The runs at each value of x."""
        if self.is_level(x):
            return [self.runs] * len(x.values)
        return [where(self.runs, **{x.column: value}) for value in x.values]

    def finished(self, x: SettingAxis) -> list[pd.DataFrame]:
        if x.column not in self._finished:
            self._finished[x.column] = [where(runs, status="ok") for runs in self.tried(x)]
        return self._finished[x.column]

    def spread(self, x: SettingAxis, column: str) -> np.ndarray:
        """Rows of the least, the median and the greatest result at each x; NaN where none."""
        results = [values(runs, column) for runs in self.finished(x)]
        results = [found[np.isfinite(found)] for found in results]
        none = np.full(3, np.nan)
        return np.array([np.quantile(v, (0, 0.5, 1)) if len(v) else none for v in results]).T

    def expected(self, x: SettingAxis) -> np.ndarray:
        """Where there should be a run. A method is not missed at another method's settings."""
        everywhere = not (belongs_to_method(x.column) or x.column == "solve" or self.may_have_gaps)
        own = x.values if everywhere or self.is_level(x) else distinct(self.runs, x.column)
        return np.array([value in own for value in x.values])

    def formed(self, x: SettingAxis, column: str) -> np.ndarray:
        """Where a result is left out, because its run formed the matrix."""
        found = np.array([True in distinct(runs, "formed") for runs in self.finished(x)])
        return found & (column in EXACT_IF_FORMED)

    def missing(self, x: SettingAxis, column: str) -> np.ndarray:
        """A result that the method never has is not missed. Every method has an error."""
        has_runs = np.array([len(runs) > 0 for runs in self.finished(x)])
        unknown = np.isnan(self.spread(x, column)[1])
        is_due = column == ERROR.column or not unknown.all()
        return unknown & (~has_runs | is_due) & self.expected(x) & ~self.formed(x, column)

    def seams(self, x: SettingAxis) -> np.ndarray:
        """Which steps join points that were timed on other days, or over other seeds."""
        origins = [(distinct(r, "date"), distinct(r, "seed")) for r in self.finished(x)]
        return np.array([a != b and bool(a[1] and b[1]) for a, b in pairwise(origins)], bool)

    def handle(self, x: SettingAxis) -> Line2D:
        return Line2D([], [], label=self.name, **self.look(x))

    def look(self, x: SettingAxis) -> Keywords:
        return self.style | {"marker": ""} if self.is_level(x) else self.style


def split_into_curves(runs: pd.DataFrame, x: str) -> list[list[Curve]]:
    """A curve for each method and each combination of settings other than `x`, named by what
    tells it apart, in batches that can be read in one panel.

    Colour tells the methods apart. If that would leave too many curves of one colour, each method
    gets a batch of its own, in which colour tells its settings apart.
    """
    implied = [] if x == "n" else follows_the_file(runs)
    others = [c for c in telling_columns(runs) if c not in (x, "method", *implied)]
    looks = method_looks(list(map(label, distinct(runs, "method"))))
    variants = {label(key["method"]): _variants(r, others) for key, r in groups(runs, ["method"])}
    counts = [len(found) for found in variants.values()]
    if max(counts) <= 2 or (max(counts) <= len(_LINES) and sum(counts) <= _MOST_IN_A_PANEL):
        return [[c for method in variants for c in _styled(variants[method], looks[method])]]
    single = [
        c for m, found in variants.items() if len(found) == 1 for c in _styled(found, looks[m])
    ]
    step = len(VARIANT_COLOURS)
    return [
        [*_styled(found[start : start + step], looks[method], coloured=True), *single]
        for method, found in variants.items()
        for start in range(0, len(found), step)
        if len(found) > 1
    ]


def _variants(runs: pd.DataFrame, columns: list[str]) -> list[tuple[str, pd.DataFrame]]:
    """Those of one method. A setting that it never has goes unnamed."""
    method = label(distinct(runs, "method")[0])
    its = [column for column in columns if distinct(runs, column) != [None]]
    found = sorted(groups(runs, its), key=lambda group: group[0].get("method.optimise") is False)
    return [(f"{method}, {describe(key)}" if key else method, rows) for key, rows in found]


def _styled(
    variants: list[tuple[str, pd.DataFrame]], look: Look, coloured: bool = False
) -> Iterator[Curve]:
    colours = VARIANT_COLOURS if coloured else [look.colour] * len(variants)
    for (name, runs), colour, (line, fill) in zip(variants, colours, cycle(_LINES), strict=False):
        marker = {"marker": look.marker, "markersize": look.size, "fillstyle": fill}
        yield Curve(name, runs, {"color": colour, "linestyle": line, **marker})

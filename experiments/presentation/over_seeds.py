"""A table with a row for each setting: the median and the range of each result over the seeds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from ..records.columns import RESULTS, Use, results_for
from ..records.tables import to_csv
from . import latex, markdown
from .comparison import Value, distinct, groups, label, numbers, symbol, where
from .settings import fixed_settings, telling_columns

_COUNTS = ("seeds", "failed")
_OFF_THE_PAGE = ("matvecs_basis", "aspect_median", "aspect_max", "peak_memory", "gmres_plain")


@dataclass(frozen=True)
class Spread:
    """One result over the finished runs of a setting. `remark` says what the numbers hide."""

    median: float
    least: float
    greatest: float
    remark: str = ""


@dataclass(frozen=True)
class Row:
    settings: list[Value]
    seeds: int
    failed: int
    results: list[Spread]


@dataclass(frozen=True)
class SeedTable:
    keys: list[str]
    results: list[str]
    rows: list[Row]
    fixed: str

    @classmethod
    def of(cls, runs: pd.DataFrame, also: Sequence[str] = ()) -> "SeedTable":
        """It has the results that a sweep prints and those in `also`, unless no run has them."""
        keys, finished = telling_columns(runs), where(runs, status="ok")
        wanted = {*results_for(Use.SWEEP), *also}
        results = [c for c in RESULTS if c in wanted and set(distinct(finished, c)) - {None}]
        if True not in distinct(finished, "formed"):
            results = [column for column in results if column != "formed"]
        rows = []
        for settings, alike in groups(runs, keys):
            done = where(alike, status="ok")
            spreads = [_spread(done, column) for column in results]
            rows.append(Row(list(settings.values()), len(alike), len(alike) - len(done), spreads))
        named = [c for c in ("problem", "method") if c not in keys]
        kind = ", ".join(f"{column} = {label(distinct(runs, column)[0])}" for column in named)
        return cls(keys, results, rows, "; ".join(filter(None, [kind, fixed_settings(runs)])))

    def text(self, width: int | None = None) -> str:
        """Under the names of runs.csv. Results beyond `width` go to another block."""
        header = [*self.keys, *_COUNTS, *(_with_unit(c, c) for c in self.results)]
        cells = self._cells(lambda text: " ".join(text.split()), str, _in_brackets, empty="-")
        columns = [
            [c.rjust(max(map(len, its))) for c in its] for its in zip(header, *cells, strict=True)
        ]
        keys = columns[: len(self.keys)]
        blocks = [list(keys)]
        for column in columns[len(keys) :]:
            needed = sum(len(its[0]) + 2 for its in [*blocks[-1], column])
            if width and needed > width and len(blocks[-1]) > len(keys):
                blocks.append(list(keys))
            blocks[-1].append(column)
        return "\n\n".join("\n".join(map("  ".join, zip(*b, strict=True))) for b in blocks)

    def markdown(self) -> str:
        cells = self._cells(str, str, _in_brackets)
        table = markdown.table(self._titles(), cells, numeric_from=len(self.keys))
        return f"{table}\n\n{markdown.escape(self._caption())}"

    def latex(self) -> str:
        """Only the main results, so that it fits a page."""
        cells = self._cells(latex.escape, latex.number, latex.spread)
        columns = [*self.keys, *_COUNTS, *self.results]
        kept = [column not in _OFF_THE_PAGE for column in columns]
        header = list(map(latex.heading, compress(self._titles(), kept)))
        rows = [list(compress(row, kept)) for row in cells]
        return latex.table(header, rows, len(self.keys), self._caption())

    def csv(self) -> str:
        """For programs: unrounded, in the units of runs.csv, with the range in two more columns."""
        results = [f"{column}{end}" for column in self.results for end in ("", "_min", "_max")]
        rows = [
            [*row.settings, row.seeds, row.failed]
            + [value for s in row.results for value in (s.median, s.least, s.greatest)]
            for row in self.rows
        ]
        return to_csv(pd.DataFrame(rows, columns=[*self.keys, *_COUNTS, *results])).rstrip("\n")

    def _titles(self) -> list[str]:
        return [*map(symbol, self.keys), *_COUNTS, *map(result_title, self.results)]

    def _caption(self) -> str:
        return f"Medians over the finished seeds, with their range. Settings: {self.fixed}."

    def _cells(
        self,
        text: Callable[[str], str],
        number: Callable[[str], str],
        spread: Callable[[str, str, str], str],
        empty: str = "",
    ) -> list[list[str]]:
        def result(column: str, found: Spread) -> str:
            if np.isnan(found.median):
                return found.remark or empty
            median, least, greatest = map(
                RESULTS[column].write, (found.median, found.least, found.greatest)
            )
            if column == "formed":
                return median if least == greatest else "some"
            shown = number(median) if least == greatest else spread(median, least, greatest)
            return f"{shown} ({found.remark})" if found.remark else shown

        return [
            [empty if value is None else text(label(value)) for value in row.settings]
            + [str(row.seeds), str(row.failed), *map(result, self.results, row.results)]
            for row in self.rows
        ]


def result_title(column: str) -> str:
    result = RESULTS[column]
    return _with_unit(column, f"{result.title} time" if result.unit == "s" else result.title)


def _with_unit(column: str, title: str) -> str:
    return f"{title} ({unit})" if (unit := RESULTS[column].unit) else title


def _in_brackets(median: str, least: str, greatest: str) -> str:
    return f"{median} ({least} to {greatest})"


def _spread(finished: pd.DataFrame, column: str) -> Spread:
    values = numbers(finished, column)
    known = values[~np.isnan(values)]
    if not len(known):
        is_lost = column == "rel_error" and len(values)  # Every finished run has an error.
        return Spread(np.nan, np.nan, np.nan, "nan" if is_lost else "")
    remark = f"only {len(known)} of {len(values)} seeds" if len(known) < len(values) else ""
    if False in distinct(finished, f"{column}_converged"):
        remark = "not converged"
    return Spread(float(np.median(known)), known.min(), known.max(), remark)

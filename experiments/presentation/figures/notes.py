"""The small print of a figure: what was held fixed, what was pooled, and what is not there."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...run.methods import FORMAT_OF
from .. import comparison
from ..comparison import PAPER_METHODS, describe, distinct, label, numbers, where
from ..settings import fixed_settings
from .axes import SettingAxis
from .curves import Curve
from .quantities import ERROR, Quantity, values
from .style import PROBLEM_TITLES

_MOST_NAMED = 6


def problem_title(curves: Sequence[Curve]) -> str:
    problems = map(label, distinct(_runs(curves), "problem"))
    return "; ".join(PROBLEM_TITLES.get(problem, problem) for problem in problems)


def small_print(x: SettingAxis, curves: Sequence[Curve], shown: Sequence[Quantity]) -> list[str]:
    runs = _runs(curves)
    sizes = "There are b blocks, the largest of size m." if x.shows_grid else ""
    costs = _costs(runs, {quantity.column for quantity in shown})
    origins = _provenance(runs, any(quantity.is_time for quantity in shown))
    remarks = [_formed(runs, x), *costs, _missing(x, curves), origins]
    return [_fixed(runs, x), sizes, _seeds(x, curves), *remarks]


def credit(curves: Sequence[Curve]) -> str:
    methods = list(map(label, distinct(_runs(curves), "method")))
    owners = {
        "By Pearce et al.": [method for method in methods if method in PAPER_METHODS],
        "From blrtag": [m for m in methods if m in FORMAT_OF and m not in PAPER_METHODS],
    }
    return " ".join(f"{owner}: {', '.join(own)}." for owner, own in owners.items() if own)


def errors(curves: Sequence[Curve]) -> str:
    """For a figure of costs alone, which would not show that they buy different errors."""
    found = {curve.name: values(curve.runs, ERROR.column) for curve in curves}
    spans = [
        f"{name} {' to '.join(dict.fromkeys(f'{e:.1e}' for e in (np.nanmin(v), np.nanmax(v))))}"
        for name, v in found.items()
        if np.isfinite(v).any()
    ]
    return f"Relative errors: {'; '.join(spans)}." if spans else ""


def early_ends(x: SettingAxis, curves: Sequence[Curve]) -> list[str]:
    last = {c.name: distinct(c.runs, "n")[-1] for c in curves if c.may_have_gaps}
    early = {name: n for name, n in last.items() if n != x.values[-1]}
    return [f"{name} was not run beyond N = {label(n)}." for name, n in early.items()]


def no_room(curves: int) -> str:
    return f"Not shown, for want of room: {curves} more curves (see runs.csv)." if curves else ""


def left_out(candidates: pd.DataFrame, shown: pd.DataFrame) -> str:
    count = len(candidates) - len(shown)
    runs = "run" if count == 1 else "runs"
    return f"Not shown: {count} {runs} with other settings (see runs.csv)." if count else ""


def _runs(curves: Sequence[Curve]) -> pd.DataFrame:
    return pd.concat([curve.runs for curve in curves])


def _fixed(runs: pd.DataFrame, x: SettingAxis) -> str:
    fixed = fixed_settings(runs, apart_from=x.column)
    gridded = where(runs[comparison.is_flat(runs)], status="ok")
    b, m = (distinct(gridded, column) for column in ("blocks", "max_block"))
    has_grid = not x.shows_grid and len(b) == len(m) == 1 and None not in b
    grid = (
        f" There are {label(b[0])} blocks, the largest of size {label(m[0])}." if has_grid else ""
    )
    return (f"Settings: {fixed}." if fixed else "") + grid


def _seeds(x: SettingAxis, curves: Sequence[Curve]) -> str:
    counts = [[len(runs) for runs in curve.finished(x)] for curve in curves]
    most, fewer = max(map(max, counts)), []
    for curve, own in zip(curves, counts, strict=True):
        for count in sorted(set(own) - {0, most}):
            at = ", ".join(label(v) for v, c in zip(x.values, own, strict=True) if c == count)
            place = "" if set(own) <= {0, count} else f" at {comparison.symbol(x.column)} = {at}"
            fewer.append(f"{curve.name} has {count}{place}")
    but = f", but {_listed(fewer)}" if fewer else ""
    return f"Medians and ranges are over {most} seeds{but}." if most > 1 else ""


def _formed(runs: pd.DataFrame, x: SettingAxis) -> str:
    """Without this, the matvecs of such a run would pass for those of the method."""
    found = [
        f"{label(key['method'])} at {describe({x.column: key[x.column]})}"
        for key, _ in comparison.groups(where(runs, formed=True), ["method", x.column])
    ]
    return f"Formed A from N products, and so exact: {_listed(found)}." if found else ""


def _costs(runs: pd.DataFrame, columns: set[str]) -> Iterator[str]:
    methods = distinct(runs, "method")
    if "nested" in methods and len(methods) > 1 and columns & {"cost", "matvecs_total"}:
        yield "The matvecs of nested include the check of its result."
    if "cost" in columns and (numbers(runs, "entries_read") > 0).any():
        yield "The method entries takes no matvec, and is drawn at its entries read per row."


def _missing(x: SettingAxis, curves: Sequence[Curve]) -> str:
    gaps = []
    for curve in curves:
        points = zip(x.values, curve.tried(x), curve.finished(x), curve.expected(x), strict=True)
        for value, tried, done, due in points:
            if len(tried) > len(done) or (due and tried.empty):
                what = f"{len(tried) - len(done)} of {len(tried)} failed" if len(done) else "failed"
                has_place = not curve.is_level(x) and x.column != "method"
                at = f" at {describe({x.column: value})}" if has_place else ""
                gaps.append(f"{curve.name}{at} ({'not run' if tried.empty else what})")
    return f"Missing: {_listed(list(dict.fromkeys(gaps)))}." if gaps else ""


def _listed(names: list[str]) -> str:
    more = f"; and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return "; ".join(names[:_MOST_NAMED]) + more


def _provenance(runs: pd.DataFrame, timed: bool) -> str:
    finished = where(runs, status="ok")
    counts = {
        "machines or thread counts": len(distinct(finished, "machine")) * timed,
        "days": len(distinct(finished, "date")) * timed,
        "versions of the code": comparison.code_versions(finished),
    }
    mixed = [f"{count} {kind}" for kind, count in counts.items() if count > 1]
    return f"These runs mix {' and '.join(mixed)}." if mixed else ""

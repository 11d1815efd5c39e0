"""Claims 5 and 7: the errors of the methods, beside each other and as N grows."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from ..comparison import groups, numbers, where
from . import scope
from .verdict import Case, Claim, decide

COMPARABLE = 10
ROUNDING = 1e-13
MIN_BLOCK_PER_RANK = 4
SURROUNDED = 25  # From 5 × 5 blocks on, the far field of one lies all around it.


def _errors(runs: pd.DataFrame, key: str) -> dict:
    return scope.by(runs, key, numbers(runs, "rel_error"))


def _above_rounding(errors: Iterable) -> np.ndarray:
    """The errors, with all that are mere rounding made equal."""
    return np.maximum(list(errors), ROUNDING)


def within_factor(errors: Iterable, factor: float) -> bool:
    """Whether the errors are all finite, and the largest is at most `factor` times the smallest."""
    levels = _above_rounding(errors)
    return bool(np.isfinite(levels).all() and levels.max() <= factor * levels.min())


def _comparable_cases(runs: pd.DataFrame, _: pd.DataFrame) -> Iterator[Case]:
    for name, group in scope.alike(runs, "n"):
        errors = _errors(group, "method")
        measured = "; ".join(f"{method} {error:.1e}" for method, error in errors.items())
        passed = within_factor(errors.values(), COMPARABLE) and max(errors.values()) < 1
        yield decide(name, measured, passed, scope.too_few_blocks(group), scope.absent(errors))


def _tag_is_worst(runs: pd.DataFrame, _: pd.DataFrame) -> str:
    """Where that is so in most cases. A case that lacks one method still compares two."""
    remarks = []
    for key, its in groups(scope.with_far_fields(runs), ["problem"]):
        cases = [_errors(group, "method") for _, group in scope.alike(its, "n")]
        cases = [e for e in cases if "tag" in e and len(e) > 1 and not _only_rounding(e)]
        worst = [errors for errors in cases if errors["tag"] == max(errors.values())]
        if 2 * len(worst) > len(cases):
            factor = max(e["tag"] / _above_rounding(e.values()).min() for e in worst)
            count = f"all {len(cases)}" if worst == cases else f"{len(worst)} of {len(cases)}"
            count = "the one case" if len(cases) == 1 else f"{count} cases"
            remarks.append(f"{count} of `{key['problem']}`, by up to {factor:.1f} times")
    return f"`tag` has the largest error in {', and in '.join(remarks)}." if remarks else ""


def _rises(runs: pd.DataFrame, _: pd.DataFrame) -> str:
    steps, series = Counter[str](), 0
    for _name, group in scope.alike(where(runs, problem="helmholtz_slab"), "method"):
        errors = _errors(group, "n")
        for (n, before), (larger, after) in pairwise(errors.items()):
            steps[f"from N = {n:,.0f} to {larger:,.0f}"] += bool(after > max(before, ROUNDING))
        series += len(errors) > 1
    rises = [f"in {count} {step}" for step, count in steps.items() if count]
    return f"Of {series} cases, the error rises {', and '.join(rises)}." if rises else ""


def _falling_cases(runs: pd.DataFrame, _: pd.DataFrame) -> Iterator[Case]:
    for name, group in scope.alike(where(runs, problem="helmholtz_slab"), "method"):
        fair = _fully_truncated(group)
        errors, counted = _errors(group, "n"), _errors(fair, "n")
        measured = _course(errors, counted)
        all_agree = len(errors) < 2 or _only_rounding(errors) or _falls(errors)
        if not scope.spans_a_doubling(fair):
            unfair = f"N does not double with b ≥ {SURROUNDED} and m ≥ {MIN_BLOCK_PER_RANK}k"
        elif _only_rounding(counted):
            unfair = "only rounding error"
        elif not _falls(counted):
            yield decide(name, measured, False)
            continue
        else:
            unfair = "" if all_agree else "it falls only without the sizes that are not counted"
        yield decide(name, measured, all_agree, unfair)


def _only_rounding(errors: dict) -> bool:
    return bool((_above_rounding(errors.values()) == ROUNDING).all())


def _fully_truncated(runs: pd.DataFrame) -> pd.DataFrame:
    is_large = numbers(runs, "max_block") >= MIN_BLOCK_PER_RANK * numbers(runs, "rank")
    return runs[is_large & (numbers(runs, "blocks") >= SURROUNDED)]


def _course(errors: dict, counted: dict) -> str:
    """Every size is shown, so that the reader sees what the rule leaves out."""
    return " → ".join(
        f"{error:.1e} (N = {n:,.0f}{'' if n in counted else ', not counted'})"
        for n, error in errors.items()
    )


def _falls(errors: dict) -> bool:
    x, y = np.log(list(errors)), np.log(_above_rounding(errors.values()))
    return bool(np.isfinite(y).all() and y[-1] < y[0] and np.cov(x, y)[0, 1] < 0)


COMPARABLE_ACCURACY = Claim(
    5,
    "The three methods are comparably accurate",
    "The accuracy of `tag` is comparable to that of `bn` and `basic` (§7.1). Its text gives no "
    "number.",
    f"At every size, the largest of the three errors is at most {COMPARABLE} times the smallest, "
    f"and below 1, the error of the zero matrix. An error below {ROUNDING:g} is rounding, and "
    f"counts as {ROUNDING:g}.",
    _comparable_cases,
    find_caveat=_tag_is_worst,
)

SLAB_ERROR_FALLS = Claim(
    7,
    "On the slab, the error falls as N grows",
    "The slab keeps its thickness while its face grows, so the singular values of far blocks drop "
    "sooner, and one rank gives a better approximation (§7.2).",
    "For each method, the error is smaller at the largest size than at the smallest, and the "
    "least-squares line of log error against log N slopes down. Sizes with "
    f"m < {MIN_BLOCK_PER_RANK}k are set aside, since a rank near the block size is accurate "
    f"whatever the singular values do. So are grids of fewer than {SURROUNDED} blocks, on which "
    "no far field surrounds its block, and the error is smaller for that reason. "
    f"The others must span a factor of {scope.MIN_SPAN}. The "
    "claim holds only if the error falls both with and without the sizes set aside.",
    _falling_cases,
    find_caveat=_rises,
)

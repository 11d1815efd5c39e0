"""Claims 2, 3 and 8: where the time goes."""

import math
from collections.abc import Iterator

import pandas as pd

from ..comparison import numbers, of_methods
from . import scope
from .verdict import Case, Claim, decide

MIN_SIZE = 5_000
FAR_LESS = 3
TIE_SHARE, TIE_SECONDS = 0.1, 0.1

_FAIR_SIZES = (
    f"Only times from one machine are compared, and only from N = {MIN_SIZE:,}, a quarter of the "
    "paper's smallest size. Below that the methods take similar counts, in times too short to rank."
)


def _sketch_cases(runs: pd.DataFrame, _: pd.DataFrame) -> Iterator[Case]:
    for name, group in scope.alike(runs, "machine", "n"):
        times = scope.by(group, "method", numbers(group, "time_sketch"))
        yield decide(
            name, _seconds(times), _tag_is_least(times), _too_small(group), scope.absent(times)
        )


def _efficiency_cases(runs: pd.DataFrame, _: pd.DataFrame) -> Iterator[Case]:
    for name, group in scope.alike(runs, "machine", "n"):
        times = scope.by(group, "method", numbers(group, "time_total"))
        counts = scope.by(group, "method", numbers(group, "matvecs_total"))
        measured = "; ".join(f"{m} {times[m]:,.2f} s and {counts[m]:,.0f} matvecs" for m in times)
        rivals = [method for method in times if method != "tag" and "tag" in times]
        passed = all(_beats(times["tag"], times[m], counts["tag"], counts[m]) for m in rivals)
        if tied := [method for method in rivals if _is_tie(times["tag"], times[method])]:
            measured += f"; in time, tag ties with {' and '.join(tied)}"
        yield decide(name, measured, passed, _too_small(group), scope.absent(times))


def _is_tie(time: float, other: float) -> bool:
    return math.isclose(time, other, rel_tol=TIE_SHARE, abs_tol=TIE_SECONDS)


def _beats(time: float, other_time: float, count: float, other_count: float) -> bool:
    """A tie in one cost leaves the decision to the other."""
    if _is_tie(time, other_time):
        return count < other_count
    return time < other_time and count <= other_count


def _tag_is_least(costs: dict) -> bool:
    others = [cost for method, cost in costs.items() if method != "tag"]
    return "tag" not in costs or all(costs["tag"] < cost for cost in others)


def _post_processing_cases(runs: pd.DataFrame, _: pd.DataFrame) -> Iterator[Case]:
    pair = ("tag", "bn")
    for name, group in scope.alike(of_methods(runs, pair), "machine", "n"):
        outside = numbers(group, "time_basis") - numbers(group, "time_sketch")
        times = scope.by(group, "method", outside)
        lacking = scope.absent(times, pair)
        passed = bool(lacking) or FAR_LESS * times["tag"] <= times["bn"]
        yield decide(name, _seconds(times), passed, _too_small(group), lacking)


def _seconds(times: dict) -> str:
    return "; ".join(f"{method} {time:,.2f} s" for method, time in times.items())


def _too_small(runs: pd.DataFrame) -> str:
    small = numbers(runs, "n")[0] < MIN_SIZE
    return f"N is below {MIN_SIZE:,}" if small else scope.too_few_blocks(runs)


LEAST_SKETCHING = Claim(
    2,
    "`tag` spends the least time sketching",
    "Because `tag` sends fewer vectors through the operator, its sketches take less time (§7.1).",
    "At every size, `tag` spends less time inside the operator during step I than both `bn` and "
    f"`basic`. {_FAIR_SIZES}",
    _sketch_cases,
    uses_clock=True,
)

LESS_POST_PROCESSING = Claim(
    3,
    "`tag` spends far less on post-processing than `bn`",
    "Turning sketches into bases takes `bn` a large null space for each block, and `tag` only a "
    "tiny one, which saves much time (§4.2, §7.1).",
    "Post-processing is the time of step I outside the operator. At every size, `bn` spends at "
    f"least {FAR_LESS} times as much on it as `tag`. {_FAIR_SIZES}",
    _post_processing_cases,
    uses_clock=True,
)

MOST_EFFICIENT = Claim(
    8,
    "`tag` is the most efficient overall",
    "Of the three methods, `tag` is the most computationally efficient (§7.2). That is said of "
    "the slab. The conclusion (§8) names no problem, so the Laplace kernel is held to it too.",
    "At every size, the whole compression with `tag` takes less time and fewer matvecs than with "
    f"`bn` and with `basic`. Two times within {TIE_SHARE:.0%} or {TIE_SECONDS} s of each other "
    "are a tie, as are equal counts. A tie in one cost leaves the decision to the other, and a tie "
    f"in both goes against the claim. {_FAIR_SIZES}",
    _efficiency_cases,
    uses_clock=True,
)

"""Claim 6: what the optimisation of §5.3 does to the aspect ratios."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..comparison import cells, distinct, groups, label, numbers, ratios_of, where
from . import scope
from .verdict import Case, Claim, decide

MEDIAN_GAIN = 2
WORST_RATIO = 100
MAX_BLOCKS = 200


def _cases(runs: pd.DataFrame, aspect_ratios: pd.DataFrame) -> Iterator[Case]:
    for draw in _draws(where(runs, method="tag"), aspect_ratios):
        before, after = ratios_of(draw.iloc[:1], aspect_ratios)
        measured = (
            f"median {np.median(before):,.1f} → {np.median(after):,.1f}; "
            f"worst {before.max():,.1f} → {after.max():,.1f}"
        )
        yield decide(_name(draw), measured, _controlled(before, after), _unfair(draw))


def _growth(runs: pd.DataFrame, aspect_ratios: pd.DataFrame) -> str:
    medians = []
    for key, rows in groups(scope.with_far_fields(where(runs, method="tag")), ["blocks"]):
        found = [ratios_of(run, aspect_ratios)[1] for _, run in groups(rows, ["id"])]
        if of_runs := [np.median(after) for after in found if len(after)]:
            medians.append((label(key["blocks"]), float(np.median(of_runs))))
    if len(medians) < 2 or medians[-1][1] <= medians[0][1]:
        return ""
    first, last = (
        f"{ratio:,.{int(ratio < 10)}f} at b = {b}" for b, ratio in (medians[0], medians[-1])
    )
    return f"The median ratio after it still climbs with N, from {first} to {last}."


def _draws(runs: pd.DataFrame, aspect_ratios: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The runs that drew the same tags, which shows in their having the same ratios."""
    for _, alike in groups(runs, ["blocks", "seed"]):
        draws: dict[tuple[str, ...], list[pd.DataFrame]] = {}
        for _, run in groups(alike, ["problem", "n", "id"]):
            ratios = np.concatenate(ratios_of(run, aspect_ratios))
            if len(ratios):
                draws.setdefault(tuple(f"{ratio:.4g}" for ratio in ratios), []).append(run)
        yield from map(pd.concat, draws.values())


def _name(draw: pd.DataFrame) -> str:
    b, seed = (label(cells(draw, column)[0]) for column in ("blocks", "seed"))
    used = [
        f"{label(key['problem'])} at N = {' and '.join(map(label, distinct(rows, 'n')))}"
        for key, rows in groups(draw, ["problem"])
    ]
    return f"b = {b}, seed = {seed} ({'; '.join(used)})"


def _controlled(before: np.ndarray, after: np.ndarray) -> bool:
    none_worse = (after <= before * (1 + 1e-9)).all()
    median_falls = MEDIAN_GAIN * np.median(after) <= np.median(before)
    return bool(none_worse and median_falls and after.max() <= WORST_RATIO)


def _unfair(runs: pd.DataFrame) -> str:
    beyond = numbers(runs, "blocks").max() > MAX_BLOCKS
    return f"more than {MAX_BLOCKS} blocks" if beyond else scope.too_few_blocks(runs)


CONTROLLED_RATIOS = Claim(
    6,
    "The optimisation of §5.3 controls the aspect ratios",
    "A search in each block's null space (§5.3) controls the aspect ratios effectively (§7.1, "
    "§7.2). Its text gives no number.",
    "A seed and a grid fix the tags, whatever the matrix. So a case is one *draw* of the tags, "
    "however many runs used it. In every draw, no block's ratio rises, the median falls by a "
    f"factor of at least {MEDIAN_GAIN}, and none is left above {WORST_RATIO}. Uneven weights then "
    f"cost at most two digits. Grids of more than {MAX_BLOCKS} blocks are set aside, since the "
    "paper stops at about 170. Beyond that the control is lost: the worst ratio grows as about "
    f"b / 4, and so passes {WORST_RATIO} near b = {4 * WORST_RATIO}.",
    _cases,
    find_caveat=_growth,
)

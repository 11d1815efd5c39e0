"""On two sets of points: is compressing cheaper than forming A from its short side?

Forming has no use for the other side's products. So none is sent until the forming side's own
sketch has shown the ranks of a few boxes at each depth, the *scouts*, and a dry run of the levels
with such ranks leaves a margin.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ...geometry.levels import Partition, Reach
from ...numerics.arrays import Array, boundaries
from ..build import TRIAL_BOXES, box_threshold, trial_boxes
from .fitter import Accuracy, LevelFitter
from .plan import CLEAR_GAIN, SPARE_SAMPLES, WORTHWHILE_SIZE, SketchPlan, probes_for_level
from .spending import Spending

# Ranks grow towards the top, where no scout is affordable, and most for a box alone.
RANK_MARGIN: dict[Reach, float] = {"touching": 1.25, "alone": 2.0}
# Scouts that all lie away from the other set see it from one side only.
DISTANT_MARGIN = 3.0
# The scouts take at most this share of the probes that their sketch will probably need anyway.
SCOUTING_SHARE, FEWEST_PROBES = 0.85, 24
# A scout needs only so many of its rows for each unit of the rank so far.
ROWS_FOR_RANK, FEWEST_ROWS = 2.5, 8


def compressing_pays(spending: Spending, accuracy: Accuracy, reach: Reach) -> bool:
    """True also where there is no choice to make, or it has been made."""
    plan, side = spending.plan, spending.plan.forming_side
    is_open = plan.first_column and not spending.sketches[1 - side].width
    if not (is_open and spending.affords(plan.size, is_exact=True)):
        return True
    tree, sketch = plan.usual_tree, spending.sketches[side]
    foreseen: Callable[[int], list[int]] = cache(partial(_dry_run, plan, reach))

    def is_cheaper(rank: int) -> bool:
        own, other = max(sketch.width, foreseen(rank)[side]), foreseen(rank)[1 - side]
        return own + other + 2 * SPARE_SAMPLES <= plan.size

    shuffled = np.random.default_rng(0).permutation(len(tree.leaf_of))
    rank, margin = 1, DISTANT_MARGIN
    seen: list[int] = []  # the ranks since the boxes outgrew them
    for depth in range(tree.depth, 0, -1):
        likely = foreseen(math.ceil(rank * _growth(seen, 2)))[side]
        probes = min(max(FEWEST_PROBES, sketch.width, SCOUTING_SHARE * likely), plan.size)
        boxes = tree.partition(depth, shuffled)
        if not (found := _scouted(spending, accuracy, reach, boxes, rank, probes)):
            continue
        highest, rows, has_neighbours = found
        if highest >= rank:
            rank = highest
            margin = RANK_MARGIN[reach] if has_neighbours else DISTANT_MARGIN
        if not is_cheaper(rank):
            return False
        seen = [*seen, rank] if highest <= CLEAR_GAIN * rows else []
    return bool(seen) and is_cheaper(math.ceil(rank * max(margin, _growth(seen, 3))))


def _growth(ranks: list[int], depths: int) -> float:
    """Over the last depths. A rank that is still growing may grow as much again."""
    return ranks[-1] / ranks[-depths - 1 :][0] if ranks else 1


def _scouted(
    spending: Spending, accuracy: Accuracy, reach: Reach, whole: Partition, rank: int, probes: float
) -> tuple[int, int, bool] | None:
    """The scouts' highest rank, their most rows, and whether any has neighbours.

    None if so few probes cannot show a higher rank.
    """
    members, (side,) = spending.plan.groups(whole)[0]
    kept = whole.sizes.copy()
    kept[members] = kept[members].clip(max=max(FEWEST_ROWS, int(ROWS_FOR_RANK * rank)))
    boxes = replace(whole, order=_first_rows(whole, kept), sizes=kept)
    members, sizes = members[kept[members] > rank], kept.tolist()
    near = [sum(sizes[j] for j in each) for each in boxes.neighbours(members, reach)]
    needs = np.zeros_like(kept)
    needs[members] = kept[members] + near + SPARE_SAMPLES
    if not len(members := members[needs[members] <= probes]):
        return None
    # The largest boxes, and those that lie deepest in the other set, have the highest ranks.
    deepest = members[np.argsort(-needs[members], kind="stable")[:TRIAL_BOXES]]
    scouts = np.union1d(trial_boxes(whole, members), deepest)
    spending.grow(int(needs[scouts].max()), [side])
    thinning = np.sqrt(kept / whole.sizes)[scouts].min()
    threshold = thinning * box_threshold(accuracy.threshold, len(boxes))
    sketch = spending.sketches[side]
    fitter = LevelFitter([sketch], [accuracy.noise**2], boxes, threshold, accuracy.norm)
    fits = fitter.fit(scouts, boxes.neighbours(scouts, reach))
    return (
        max(fit.rank for fit in fits),
        int(kept[scouts].max()),
        any(fit.neighbours for fit in fits),
    )


def _dry_run(plan: SketchPlan, reach: Reach, rank: int) -> list[int]:
    """Each sketch's width after the cheapest build, if every box had this rank."""
    tree, widths, endings = plan.usual_tree, [0, 0], []
    live = np.arange(len(tree.leaf_of))
    for depth in range(tree.depth, -1, -1):
        for side, probes in plan.probes_for_tops(live).items():
            endings.append([max(width, probes * (i == side)) for i, width in enumerate(widths)])
        boxes = tree.partition(depth, live)
        kept = np.where(boxes.sizes > WORTHWHILE_SIZE * rank, rank, boxes.sizes)
        for members, (side,) in plan.groups(boxes):
            chosen = np.union1d(members[(kept < boxes.sizes)[members]], trial_boxes(boxes, members))
            probes = probes_for_level(boxes, chosen, boxes.neighbours(chosen, reach))
            widths[side] = max(widths[side], probes)
        live = _first_rows(boxes, kept)
    return min(endings, key=sum)


def _first_rows(boxes: Partition, counts: Array) -> Array:
    place = np.arange(len(boxes.order)) - np.repeat(boundaries(boxes.sizes)[:-1], boxes.sizes)
    return boxes.order[place < np.repeat(counts, boxes.sizes)]

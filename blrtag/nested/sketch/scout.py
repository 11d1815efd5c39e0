"""On two sets of points: is compressing cheaper than forming A from its short side?

Forming has no use for the other side's products. So none is sent before the forming side's own
sketch has shown the ranks, and a dry run of the levels with those ranks leaves a margin.
"""

import math
from functools import cache

import numpy as np

from ...geometry.levels import Partition, Reach
from ...numerics.arrays import Array, boundaries
from ..build import TRIAL_BOXES, box_threshold
from .fitter import Accuracy, LevelFitter
from .plan import (
    CLEAR_GAIN,
    SPARE_SAMPLES,
    WORTHWHILE_SIZE,
    SketchPlan,
    probes_for_level,
    trial_among,
)
from .spending import Spending

# Ranks grow towards the top, where they cannot be seen in advance, and most for a box alone.
RANK_MARGIN: dict[Reach, float] = {"touching": 1.25, "alone": 2.0}
# The scouts take at most this share of the probes that their sketch will probably need anyway.
SCOUTING_SHARE = 0.85
FEWEST_PROBES = 20


def compressing_pays(spending: Spending, accuracy: Accuracy, reach: Reach) -> bool:
    """True also where there is no choice to make, or it has been made."""
    plan, side = spending.plan, spending.plan.forming_side
    is_open = plan.first_column and not spending.sketches[1 - side].width
    if not (is_open and spending.affords(plan.size, is_exact=True)):
        return True
    tree, sketch, rank, has_gained = plan.usual_tree, spending.sketches[side], 0, False
    foreseen = cache(lambda rank: _dry_run(plan, reach, rank))
    for depth in range(tree.depth, 0, -1):
        boxes = tree.partition(depth, np.arange(len(tree.leaf_of)))
        probes = max(FEWEST_PROBES, sketch.width, SCOUTING_SHARE * foreseen(max(1, rank))[side])
        scouts = _scouts(boxes, plan.groups(boxes)[0].boxes, reach, rank, min(probes, plan.size))
        if not len(scouts):
            continue
        near = boxes.neighbours(scouts, reach)
        spending.grow(min(_needs(boxes, scouts, near).max(), plan.size), [side])
        threshold = box_threshold(accuracy.threshold, len(boxes))
        fitter = LevelFitter([sketch], [accuracy.noise**2], boxes, threshold, accuracy.norm)
        rank = max(rank, *(fit.rank for fit in fitter.fit(scouts, near)))
        has_gained = rank <= CLEAR_GAIN * boxes.sizes[scouts].max()
        if sum(foreseen(max(1, rank))) > plan.size:
            return False
    return has_gained and sum(foreseen(math.ceil(RANK_MARGIN[reach] * max(1, rank)))) <= plan.size


def _scouts(boxes: Partition, among: Array, reach: Reach, rank: int, probes: float) -> Array:
    """Of the boxes that could show a higher rank to so many probes: the largest, and those that are
    deepest in the other set."""
    among = among[boxes.sizes[among] > rank]
    needs = _needs(boxes, among, boxes.neighbours(among, reach))
    among, needs = among[needs <= probes], needs[needs <= probes]
    return np.union1d(
        trial_among(boxes, among), among[np.argsort(-needs, kind="stable")[:TRIAL_BOXES]]
    )


def _needs(boxes: Partition, chosen: Array, neighbourhoods: list[list[int]]) -> Array:
    sizes = boxes.sizes.tolist()
    near = np.array([sum(sizes[j] for j in each) for each in neighbourhoods], np.intp)
    return near + boxes.sizes[chosen] + SPARE_SAMPLES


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
            chosen = np.union1d(members[(kept < boxes.sizes)[members]], trial_among(boxes, members))
            probes = probes_for_level(boxes, chosen, boxes.neighbours(chosen, reach))
            widths[side] = max(widths[side], probes)
        place = np.arange(len(live)) - np.repeat(boundaries(boxes.sizes)[:-1], boxes.sizes)
        live = boxes.order[place < np.repeat(kept, boxes.sizes)]
    return min(endings, key=sum)

"""The level loop: from the leaves upwards, rotate each box's rows, and retire those that can go.

A *source* knows A, by its products or by its entries. The loop asks it for the fits of a level's
boxes, tells it the level that these give, and at the end asks it for the dense top.
"""

import math
from typing import Protocol

import numpy as np

from ..geometry.levels import BoxTree, Partition
from ..geometry.two_sets import row_count, shape_of
from ..numerics.arrays import Array
from .form import NestedForm
from .level import Level
from .panels import BoxFit, PanelMaker
from .symmetry import Symmetry, symmetrised

# From level to level the error grows a little faster than 1 / √boxes. So a level of many boxes,
# with many levels still to come, gets a lower threshold.
MANY_BOXES, HEADROOM_EXPONENT = 512, 0.25
TRIAL_BOXES = 4


class Source(Protocol):
    def fits(self, boxes: Partition) -> list[BoxFit] | None:
        """The fits of those boxes that retire rows; the others wait. None to end with the top."""

    def advance(self, level: Level) -> None:
        """Go on to the matrix that is left by this level, which was made of the last fits."""

    def top(self, live: Array) -> Array:
        """What is left on these rows and columns. Or all of A, which discards the levels."""


def build(tree: BoxTree, symmetry: Symmetry, source: Source) -> NestedForm:
    levels, live = [], np.arange(len(tree.leaf_of))
    for depth in range(tree.depth, 0, -1):
        boxes = tree.partition(depth, live)
        if (fits := source.fits(boxes)) is None:
            break
        if fits:
            levels.append(level := PanelMaker(fits, boxes, symmetry).level(depth, row_count(tree)))
            source.advance(level)
            live = np.setdiff1d(live, np.concatenate(level.retired), assume_unique=True)
    top = symmetrised(source.top(live), symmetry)
    if top.shape == shape_of(tree):
        levels, live = [], np.arange(len(tree.leaf_of))
    return NestedForm.of(tree, symmetry, levels, live, top)


def box_threshold(threshold: float, boxes: int) -> float:
    """What each box of a level may drop, if a level of one box may drop `threshold`."""
    return threshold / (math.sqrt(boxes) * max(1, boxes / MANY_BOXES) ** HEADROOM_EXPONENT)


def trial_boxes(boxes: Partition, among: Array | None = None) -> Array:
    """The largest boxes of a level, whose ranks show which of the others are worth compressing."""
    among = np.arange(len(boxes)) if among is None else among
    return np.sort(among[np.argsort(-boxes.sizes[among], kind="stable")[:TRIAL_BOXES]])

"""Entries as the level loop's source: sample, rotate, choose the next skeleton, and retire."""

from collections.abc import Callable
from statistics import median_low

import numpy as np

from ...geometry.levels import Partition
from ...numerics.arrays import Array
from ...numerics.machine.memory import require_memory
from ...numerics.spectra import flat_level
from ..build import trial_boxes
from ..level import Level
from ..panels import BoxFit
from .fitter import Fitted, Fitter, Sampling
from .matrix import EntryMatrix
from .near_field import NearField
from .remainder import Remainder
from .sampling.space import Space
from .top import read_top

# A box waits until it has this many rows, and this many times the rank of the largest boxes.
FEWEST_ROWS, WORTHWHILE_SIZE = 32, 1.3
# Boxes of nearly full rank. From the first size on, a flat spectrum tells that A does not compress.
# From the second on we then give up, and from the third whatever the spectrum.
TELLING_ROWS, HOPELESS_ROWS, MOST_ROWS = 64, 400, 1500


class EntrySource:
    """For one build. `advance` hears of each share of the rows as it retires."""

    def __init__(
        self, A: EntryMatrix, space: Space, sampling: Sampling, advance: Callable[[float], object]
    ) -> None:
        self._A, self._space, self._sampling = A, space, sampling
        self._size, self._tell = len(A.tree.leaf_of), advance
        self._remainders = [Remainder(self._size, A.read.dtype) for _ in range(A.sides)]
        self._fits: list[BoxFit] = []
        self.floor = 0.0  # the level of the largest far fields, if they had nearly full rank
        self.doubtful = [np.empty(0, np.intp)] * A.sides  # a point of each level's worst box

    def fits(self, boxes: Partition) -> list[BoxFit] | None:
        if boxes.sizes.max(initial=0) < FEWEST_ROWS:
            return []
        for remainder in self._remainders:
            remainder.regroup(boxes)
        fitter = Fitter(self._A, self._space, self._sampling, self._remainders, boxes)
        largest = trial_boxes(boxes)
        if not (trial := fitter.fit(largest[boxes.sizes[largest] >= FEWEST_ROWS])):
            return []
        if self._is_hopeless(trial):
            return None
        rank = np.median([each.fit.rank for each in trial])
        is_chosen = boxes.sizes >= max(FEWEST_ROWS, WORTHWHILE_SIZE * rank)
        others, first_draw = (
            np.setdiff1d(np.flatnonzero(is_chosen), largest),
            min(min(each.draws) for each in trial),
        )
        found = fitter.evened(trial + fitter.fit(others, first_draw))
        retiring = [
            each
            for each in found
            if is_chosen[each.fit.box] and each.fit.rank < boxes.sizes[each.fit.box]
        ]
        self._fits = sorted((each.fit for each in retiring), key=lambda fit: fit.box)
        if retiring:
            self._retire(boxes, retiring)
        return self._fits

    def advance(self, level: Level) -> None:
        self._tell(sum(map(len, level.retired)) / self._size)
        self._fits.clear()  # The level has copied them.

    def top(self, live: Array) -> Array:
        return read_top(self._A, self._remainders, live, bool(self.floor))

    def _is_hopeless(self, trial: list[Fitted]) -> bool:
        pivots = sorted((each.sides[0].pivots for each in trial), key=len)[(len(trial) - 1) // 2]
        if len(pivots) < TELLING_ROWS:
            return False
        share = median_low(each.fit.rank / len(each.fit.rotations[0]) for each in trial)
        level = float(np.median(pivots)) if len(pivots) >= MOST_ROWS else flat_level(pivots)
        self.floor = level if WORTHWHILE_SIZE * share > 1 else 0.0
        return bool(self.floor) and len(pivots) >= HOPELESS_ROWS

    def _retire(self, boxes: Partition, retiring: list[Fitted]) -> None:
        near = NearField(self._A, self._space, self._remainders, boxes, self._fits)
        require_memory(
            2 * near.numbers() * self._A.read.dtype.itemsize,
            f"A level of {len(retiring):,} boxes",
            "Ask for a larger tol, declare A hermitian or symmetric if it is, and see that the "
            "points are in the order of A's rows",
        )
        near.complete()
        for side, remainder in enumerate(self._remainders):
            worst = max(retiring, key=lambda each: each.sides[side].doubt)
            point = remainder.points(worst.fit.box)[worst.sides[side].kept[0]]
            self.doubtful[side] = np.append(self.doubtful[side], point)
            for fit, sides, _ in retiring:
                remainder.replace(fit.box, sides[side].kept, sides[side].factor[: fit.rank])

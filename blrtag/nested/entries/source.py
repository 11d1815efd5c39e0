"""Entries as the level loop's source: sample, rotate, choose the next skeleton, and retire."""

from collections.abc import Callable
from statistics import median_low
from typing import NamedTuple

import numpy as np

from ...geometry.levels import Partition
from ...numerics.arrays import Array
from ...numerics.memory import require_memory
from ...numerics.spectra import flat_level
from ...numerics.threads import for_each
from ..build import box_threshold, trial_boxes
from ..level import Level
from ..panels import BoxFit
from .far_field import FarField, Space, rings
from .matrix import EntryMatrix
from .near_field import NearField
from .remainder import Remainder
from .skeleton import Skeleton, skeleton_of
from .top import read_top

# A box waits until it has this many rows, and this many times the rank of the largest boxes.
FEWEST_ROWS, WORTHWHILE_SIZE = 24, 1.3
# A sample with more doubt than this is drawn again, with this many times the columns.
MOST_DOUBT, DENSER, MOST_DRAWS = 3.0, 3, 5
# From this size on, a flat spectrum tells that A does not compress. From the next, we give up.
TELLING_ROWS, HOPELESS_ROWS = 64, 400


class Sampling(NamedTuple):
    threshold: float  # for a level of one box, in units of `norm`
    norm: float
    effort: float  # a factor on the number of samples
    heavy: list[Array]  # for each side, the rows that every sample from the other side takes


class EntrySource:
    """For one build."""

    def __init__(
        self,
        A: EntryMatrix,
        space: Space,
        sampling: Sampling,
        seed: int,
        advance: Callable[[float], object],
    ) -> None:
        self._A, self._space, self._sampling, self._seed = A, space, sampling, seed
        self._size, self._depth, self._tell = len(A.tree.leaf_of), A.tree.depth + 1, advance
        self._remainders = [Remainder(self._size, A.read.dtype) for _ in range(A.sides)]
        self._fits: list[BoxFit] = []
        self.floor = 0.0  # the level of the largest far fields, if they had nearly full rank
        self.doubtful = [np.empty(0, np.intp)] * A.sides  # a point of each level's worst box
        self.sizes = np.zeros((A.sides, self._size))  # of each row's near field, when first read

    def fits(self, boxes: Partition) -> list[BoxFit] | None:
        self._depth -= 1
        if boxes.sizes.max(initial=0) < FEWEST_ROWS:
            return []
        for remainder in self._remainders:
            remainder.regroup(boxes)
        largest = trial_boxes(boxes)
        found = self._skeletons(boxes, largest[boxes.sizes[largest] >= FEWEST_ROWS])
        if not found:
            return []
        if self._is_hopeless(found):
            return None
        rank = np.median([fit.rank for fit, _ in found])
        is_chosen = boxes.sizes >= max(FEWEST_ROWS, WORTHWHILE_SIZE * rank)
        found = [each for each in found if is_chosen[each[0].box]]
        is_chosen[largest] = False
        found += self._skeletons(boxes, np.flatnonzero(is_chosen))
        found = sorted(
            (each for each in found if each[0].rank < boxes.sizes[each[0].box]),
            key=lambda each: each[0].box,
        )
        self._fits = [fit for fit, _ in found]
        if found:
            self._retire(boxes, found)
        return self._fits

    def advance(self, level: Level) -> None:
        self._tell(sum(map(len, level.retired)) / self._size)
        self._fits.clear()  # The level has copied them.

    def top(self, live: Array) -> Array:
        allowed = self._sampling.threshold * self._sampling.norm
        return read_top(self._A, self._remainders, live, allowed, bool(self.floor))

    def _skeletons(self, boxes: Partition, chosen: Array) -> list[tuple[BoxFit, list[Skeleton]]]:
        """For those of these boxes that have a far field. The fits still lack their `near`."""
        neighbourhoods = boxes.neighbours(chosen) if len(chosen) else []

        def fit(task: tuple[int, list[int], list[int]]) -> tuple[BoxFit, list[Skeleton]]:
            box, neighbours, ring = task
            sides = [self._skeleton(boxes, box, side, ring) for side in range(self._A.sides)]
            rank = max(each.rank for each in sides)
            return BoxFit(box, neighbours, rank, [each.rotation for each in sides], []), sides

        tasks = zip(
            chosen.tolist(), neighbourhoods, rings(boxes, chosen, neighbourhoods), strict=True
        )
        return for_each(fit, [task for task in tasks if len(task[1]) < len(boxes)])

    def _skeleton(self, boxes: Partition, box: int, side: int, ring: list[int]) -> Skeleton:
        threshold, norm, effort, heavy = self._sampling
        own, facing = self._remainders[side], self._remainders[-1 - side]
        points, L = own.points(box), own.factor(box)
        L = np.eye(len(points), dtype=self._A.read.dtype) if L is None else L
        far = FarField(
            self._space,
            self._depth,
            boxes.cells[box],
            points,
            facing.points(*ring),
            facing.weights,
            heavy[-1 - side],
        )
        rng, weights = (
            np.random.default_rng([self._seed, self._depth, side, box]),
            own.weights[points],
        )
        for draw in range(MOST_DRAWS):
            sample = far.sample(effort * DENSER**draw, rng)
            S = self._A.block(side, points, sample.columns) / norm
            S *= sample.weights.astype(weights.dtype)
            S *= weights[:, None]
            found = skeleton_of(L, weights, S, sample.chances, box_threshold(threshold, len(boxes)))
            if found.doubt <= MOST_DOUBT:
                break
        return found

    def _is_hopeless(self, trial: list[tuple[BoxFit, list[Skeleton]]]) -> bool:
        spectra = [sides[0].pivots for _, sides in trial if len(sides[0].pivots) >= TELLING_ROWS]
        if not spectra:
            return False
        floor = median_low(map(flat_level, spectra))
        is_full = (
            median_low(fit.rank / len(fit.rotations[0]) for fit, _ in trial) > 1 / WORTHWHILE_SIZE
        )
        self.floor = floor if is_full else 0.0
        return bool(self.floor) and median_low(map(len, spectra)) >= HOPELESS_ROWS

    def _retire(self, boxes: Partition, found: list[tuple[BoxFit, list[Skeleton]]]) -> None:
        near = NearField(self._A, self._remainders, boxes, self._fits)
        require_memory(
            2 * near.numbers() * self._A.read.dtype.itemsize,
            f"A level of {len(found):,} boxes",
            "Ask for a larger tol, declare A hermitian or symmetric if it is, and see that the "
            "points are in the order of A's rows",
        )
        near.complete(self._sampling.threshold * self._sampling.norm)
        for side, remainder in enumerate(self._remainders):
            worst = max(found, key=lambda each: each[1][side].doubt)
            point = remainder.points(worst[0].box)[worst[1][side].kept[0]]
            self.doubtful[side] = np.append(self.doubtful[side], point)
            for fit, sides in found:
                remainder.replace(fit.box, sides[side].kept, sides[side].factor[: fit.rank])

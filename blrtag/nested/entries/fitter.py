"""Fit the boxes of one level: sample each far field until the sample vouches for itself."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geometry.levels import Partition
from ...numerics.arrays import Array
from ...numerics.machine.threads import for_each
from ..build import box_threshold
from ..panels import BoxFit
from .matrix import EntryMatrix
from .remainder import Remainder
from .sampling.far_field import FarField
from .sampling.space import Space
from .skeleton import Skeleton, skeleton_of

# A sample with more doubt than this is drawn again, with this many times the columns.
MOST_DOUBT, DENSER, MOST_DRAWS = 3.0, 3, 5
# Every box of a level gets a sample as dense as was enough for this share of them.
USUAL_SHARE = 0.8


class Sampling(NamedTuple):
    threshold: float  # for a level of one box, in units of `norm`
    norm: float
    effort: float  # a factor on the number of samples
    heavy: list[Array]  # for each side, the rows that every sample from the other side takes
    seed: int


class Fitted(NamedTuple):
    fit: BoxFit  # which still lacks its `near`
    sides: tuple[Skeleton, ...]
    draws: tuple[int, ...]  # how often each side's sample was made denser


@dataclass(frozen=True, eq=False)
class Fitter:
    A: EntryMatrix
    space: Space
    sampling: Sampling
    remainders: list[Remainder]
    boxes: Partition

    def fit(self, chosen: Array, first_draw: int = 0) -> list[Fitted]:
        """Those of these boxes that have a far field."""
        near = self.space.neighbours(self.boxes, chosen)
        tasks = zip(chosen.tolist(), near, self.space.rings(self.boxes, chosen, near), strict=True)

        def fit_box(task: tuple[int, list[int], list[int]]) -> Fitted:
            box, neighbours, ring = task
            found = [self._skeleton(box, side, ring, first_draw) for side in range(self.A.sides)]
            sides, draws = zip(*found, strict=True)
            rank, rotations = max(each.rank for each in sides), [each.rotation for each in sides]
            return Fitted(BoxFit(box, neighbours, rank, rotations, []), sides, draws)

        return for_each(fit_box, [task for task in tasks if len(task[1]) < len(self.boxes)])

    def evened(self, found: list[Fitted]) -> list[Fitted]:
        """If many boxes needed a dense sample, the others may only have missed what those found."""
        usual = int(np.quantile([max(each.draws) for each in found], USUAL_SHARE, method="lower"))
        thin = np.array([each.fit.box for each in found if min(each.draws) < usual], np.intp)
        return [each for each in found if min(each.draws) >= usual] + self.fit(thin, usual)

    def _skeleton(self, box: int, side: int, ring: list[int], first: int) -> tuple[Skeleton, int]:
        threshold, norm, effort, heavy, seed = self.sampling
        threshold = box_threshold(threshold, len(self.boxes))
        own, facing = self.remainders[side], self.remainders[-1 - side]
        points, L = own.points(box), own.factor(box)
        L = np.eye(len(points), dtype=self.A.read.dtype) if L is None else L
        place, weights = (self.boxes.depth, self.boxes.cells[box]), own.weights[points]
        far = FarField(
            self.space, *place, points, facing.points(*ring), facing.weights, heavy[-1 - side]
        )
        rng = np.random.default_rng([seed, self.boxes.depth, side, box, first])
        for draw in range(first, MOST_DRAWS):
            sample = far.sample(effort * DENSER**draw, rng)
            S = self.A.block(side, points, sample.columns)
            S *= (sample.weights / norm).astype(weights.dtype)
            S *= weights[:, None]
            found = skeleton_of(L, weights, S, sample.chances, threshold)
            if found.doubt <= MOST_DOUBT:
                break
        return found, draw

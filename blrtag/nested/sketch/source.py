"""The sketch as the level loop's source. It grows whenever a step needs more probes."""

import math
from typing import NamedTuple

import numpy as np

from ...geometry.levels import Partition, Reach
from ...geometry.two_sets import parted
from ...numerics.arrays import Array
from ..build import box_threshold, trial_boxes
from ..level import Level
from ..panels import BoxFit
from .fitter import Accuracy, LevelFitter, spread_noise
from .plan import (
    CLEAR_GAIN,
    WORTHWHILE_SIZE,
    Group,
    likely_probes,
    probes_for_level,
    probes_for_top,
)
from .scout import compressing_pays
from .spending import Spending
from .top import fitted_top, formed_matrix

# The far field of a box alone has a long tail, so the same threshold would double the error.
ALONE_THRESHOLD = 0.5
# On two sets of points, a sketch leaves the other this share of its width, in case the cap binds.
OTHER_SHARE = 1 / 3


class OutgrownError(Exception):
    """With this neighbourhood, a step needs more probes than the build was allowed."""


class _Ending(NamedTuple):
    total: int  # of the sketches
    formed: bool
    probes: int
    side: int


class SketchSource:
    """For one build. Raises OverBudgetError if its accuracy takes more matvecs than the cap."""

    def __init__(
        self, spending: Spending, accuracy: Accuracy, reach: Reach, most_probes: float = math.inf
    ) -> None:
        if reach == "alone":
            accuracy = accuracy._replace(threshold=ALONE_THRESHOLD * accuracy.threshold)
        self._reach, self._most_probes = reach, most_probes
        self._plan, self._spending, self._accuracy = spending.plan, spending, accuracy
        self._sketches = spending.sketches
        self._variances = accuracy.variances(self._sketches)
        self._retiring: list[BoxFit] = []
        self.formed = False  # The top is A itself, from N products.
        for sketch in self._sketches:
            sketch.rewind()
        self._must_form = not compressing_pays(spending, accuracy, reach)

    def fits(self, boxes: Partition) -> list[BoxFit] | None:
        counts = [len(each) for each in parted(self._plan.tree, boxes.order)]
        is_small = probes_for_top(max(counts)) <= max(sketch.width for sketch in self._sketches)
        if self._must_form or is_small or not all(counts):
            return None
        found = [self._fits_of(boxes, group) for group in self._plan.groups(boxes)]
        if all(fits is None for fits in found):
            return None
        retiring = [fit for fits in found for fit in fits or [] if fit.rank < boxes.sizes[fit.box]]
        self._retiring = sorted(retiring, key=lambda fit: fit.box)
        return self._retiring

    def advance(self, level: Level) -> None:
        for sketch in self._sketches:
            sketch.advance(level)
        spread_noise(self._variances, level, self._retiring)
        self._retiring.clear()  # The level has copied them.

    def top(self, live: Array) -> Array:
        total, self.formed, probes, side = self._ending(live)
        self._require(probes, total, side)
        self._spending.foresee(total, "forming the matrix" if self.formed else "the top")
        if self.formed:
            self._plan.require_room_for_matrix()
            self._sketches[side].rewind()
            return formed_matrix(self._sketches[side])
        self._spending.grow(probes, [side])
        return fitted_top(self._sketches[side], live)

    def _fits_of(self, boxes: Partition, group: Group) -> list[BoxFit] | None:
        # One sketch serves for the trial, so an A that does not compress needs no adjoint.
        largest = trial_boxes(boxes, group.boxes)
        trial = self._fits(boxes, largest, group.sides, is_trial=True, sides_at_stake=1)
        if trial is None:
            return None
        rank = float(np.median([fit.rank for fit in trial]))
        chosen = group.boxes[boxes.sizes[group.boxes] > WORTHWHILE_SIZE * rank]
        self._foresee(boxes, trial, rank, rank_is_known=len(chosen) > len(group.boxes) / 2)
        # Forming A has no use for the adjoint's sketch, so that is held back until A compresses.
        has_shrunk = len(boxes.order) < len(self._plan.tree.leaf_of)
        compresses = has_shrunk and rank <= CLEAR_GAIN * np.median(boxes.sizes[largest])
        # A box alone is tried where A would otherwise be formed, and must promise more.
        gains = [fit.rank <= CLEAR_GAIN * boxes.sizes[fit.box] for fit in trial]
        if self._reach == "alone" and len(group.sides) == 2 and not (has_shrunk or any(gains)):
            return []
        at_stake = 1 if compresses else len(group.sides)
        return self._fits(boxes, chosen, group.sides, False, at_stake) if len(chosen) else []

    def _fits(
        self,
        boxes: Partition,
        chosen: Array,
        sides: tuple[int, ...],
        is_trial: bool,
        sides_at_stake: int,
    ) -> list[BoxFit] | None:
        """None if the probes that these boxes need would be better spent on the top."""
        neighbourhoods = boxes.neighbours(chosen, self._reach)
        probes = probes_for_level(boxes, chosen, neighbourhoods, is_trial)
        total = self._spending.total(probes, sides)
        is_cheaper = total < self._ending(boxes.order).total or total == self._spending.total()
        if not (is_cheaper and self._plan.is_worth_sketching(probes, sides_at_stake)):
            return None
        self._require(probes, total, sides[0])
        sides = sides[:1] if is_trial else sides
        self._spending.grow(probes, sides)
        threshold, norm = box_threshold(self._accuracy.threshold, len(boxes)), self._accuracy.norm
        sketches, variances = (
            [self._sketches[side] for side in sides],
            self._variances[: len(sides)],
        )
        return LevelFitter(sketches, variances, boxes, threshold, norm).fit(chosen, neighbourhoods)

    def _require(self, probes: int, total: int, side: int) -> None:
        if probes > max(self._most_probes, self._sketches[side].width):
            raise OutgrownError
        if self._plan.first_column and not self.formed:
            total += max(0, math.ceil(OTHER_SHARE * probes) - self._sketches[1 - side].width)
        self._spending.require(total, is_exact=self.formed)

    def _foresee(
        self, boxes: Partition, trial: list[BoxFit], rank: float, rank_is_known: bool
    ) -> None:
        neighbours = max(len(fit.neighbours) for fit in trial)
        probes = likely_probes(
            neighbours, rank, None if rank_is_known else self._accuracy.threshold
        )
        stage = f"{len(boxes):,} boxes, {len(boxes.order):,} rows left"
        self._spending.foresee(self._plan.sides * probes, stage)

    def _ending(self, live: Array) -> _Ending:
        """The cheapest way to end the build with these rows. The top needs one sketch only."""
        plan, total = self._plan, self._spending.total
        endings = [
            _Ending(total(probes, [side]), False, probes, side)
            for side, probes in plan.probes_for_tops(live).items()
            if probes <= plan.most_probes
        ]
        side = plan.forming_side
        return min([*endings, _Ending(total(plan.size, [side]), True, plan.size, side)])

"""The sketch as the level loop's source. It grows whenever a step needs more probes."""

import math

import numpy as np

from ...geometry.levels import Partition, Reach
from ...numerics.arrays import Array
from ..build import box_threshold, trial_boxes
from ..level import Level
from ..panels import BoxFit
from .fitter import Accuracy, LevelFitter, spread_noise
from .plan import likely_probes, probes_for_level, probes_for_top
from .spending import Spending
from .top import fitted_top, formed_matrix

# A box with hardly more rows than its rank waits for a later level, which costs no more.
WORTHWHILE_SIZE = 1.1
# A rank below this share of a box's rows shows that A compresses.
CLEAR_GAIN = 0.7
# The far field of a box alone has a long tail, so the same threshold would double the error.
ALONE_THRESHOLD = 0.5


class OutgrownError(Exception):
    """With this neighbourhood, a step needs more probes than the build was allowed."""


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
        self._variances = [accuracy.noise**2 for _ in self._sketches]
        self._retiring: list[BoxFit] = []
        self.formed = False  # The top is A itself, from N products.
        for sketch in self._sketches:
            sketch.rewind()

    def fits(self, boxes: Partition) -> list[BoxFit] | None:
        if probes_for_top(len(boxes.order)) <= self._sketches[0].width:
            return None
        # A's own sketch serves for the trial, so one that does not compress needs no adjoint.
        largest = trial_boxes(boxes)
        trial = self._fits(boxes, largest, is_trial=True, sides_at_stake=1)
        if trial is None:
            return None
        rank = float(np.median([fit.rank for fit in trial]))
        chosen = np.flatnonzero(boxes.sizes > WORTHWHILE_SIZE * rank)
        self._foresee(boxes, trial, rank, rank_is_known=len(chosen) > len(boxes) / 2)
        # Forming A has no use for the adjoint's sketch, so that is held back until A compresses.
        has_shrunk = len(boxes.order) < self._plan.size
        compresses = has_shrunk and rank <= CLEAR_GAIN * np.median(boxes.sizes[largest])
        # A box alone is tried where A would otherwise be formed, and must promise more.
        gains = [fit.rank <= CLEAR_GAIN * boxes.sizes[fit.box] for fit in trial]
        if self._reach == "alone" and self._plan.sides == 2 and not (has_shrunk or any(gains)):
            return []
        at_stake = 1 if compresses else self._plan.sides
        fits = self._fits(boxes, chosen, False, at_stake) if len(chosen) else []
        if fits is None:
            return None
        self._retiring = [fit for fit in fits if fit.rank < boxes.sizes[fit.box]]
        return self._retiring

    def advance(self, level: Level) -> None:
        for sketch in self._sketches:
            sketch.advance(level)
        spread_noise(self._variances, level, self._retiring)
        self._retiring.clear()  # The level has copied them.

    def top(self, live: Array) -> Array:
        sketch, total = self._sketches[0], self._total_with_top(len(live))
        self.formed = probes_for_top(len(live)) > self._plan.most_probes
        self._require(self._plan.size if self.formed else probes_for_top(len(live)), total)
        self._spending.foresee(total, "forming the matrix" if self.formed else "the top")
        if self.formed:
            self._plan.require_room_for_matrix()
            sketch.rewind()
            return formed_matrix(sketch)
        self._spending.grow(probes_for_top(len(live)), sides=1)
        return fitted_top(sketch, live)

    def _fits(
        self, boxes: Partition, chosen: Array, is_trial: bool, sides_at_stake: int
    ) -> list[BoxFit] | None:
        """None if the probes that these boxes need would be better spent on the top."""
        neighbourhoods = boxes.neighbours(chosen, self._reach)
        probes = probes_for_level(boxes, chosen, neighbourhoods, is_trial)
        total = self._spending.total(probes, self._plan.sides)
        is_cheaper = total < self._total_with_top(len(boxes.order))
        if not (is_cheaper and self._plan.is_worth_sketching(probes, sides_at_stake)):
            return None
        self._require(probes, total)
        sides = 1 if is_trial else self._plan.sides
        self._spending.grow(probes, sides)
        threshold, norm = box_threshold(self._accuracy.threshold, len(boxes)), self._accuracy.norm
        fitter = LevelFitter(
            self._sketches[:sides], self._variances[:sides], boxes, threshold, norm
        )
        return fitter.fit(chosen, neighbourhoods)

    def _require(self, probes: int, total: int) -> None:
        if probes > max(self._most_probes, self._sketches[0].width):
            raise OutgrownError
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

    def _total_with_top(self, rows: int) -> int:
        """The sketches' total if the build ends with so many rows. The top needs no adjoint."""
        is_fitted = probes_for_top(rows) <= self._plan.most_probes
        return self._spending.total(probes_for_top(rows) if is_fitted else self._plan.size, sides=1)

"""The sketches of one compression, which grow only as far as the cap and the memory allow."""

import math
from collections.abc import Collection

from ...checking.diagnosis import LEAST_CHECK_MATVECS
from ...numerics.machine.memory import available_memory
from ...operators.blackbox import BlackBox
from .plan import SketchPlan
from .probes import Sketch


class OverBudgetError(Exception):
    """A step needs more probes than `max_matvecs` leaves. Nothing has been spent on it."""


class Spending:
    """Totals are those of the sketches alone. Under a cap, a check's matvecs are always kept."""

    def __init__(self, plan: SketchPlan, A: BlackBox, seed: int, max_matvecs: int | None) -> None:
        self.plan, self._meter, self._cap = plan, A.meter, max_matvecs
        self.sketches = [
            Sketch(A, adjoint, seed, plan.first_column) for adjoint in (False, True)[: plan.sides]
        ]

    @property
    def left(self) -> int | None:
        """The matvecs that the cap still allows."""
        return None if self._cap is None else self._cap - self._meter.requested

    def total(self, probes: int = 0, sides: Collection[int] = ()) -> int:
        """The total once these sketches have this many probes."""
        return sum(max(each.width, probes * (i in sides)) for i, each in enumerate(self.sketches))

    def affords(self, total: int, is_exact: bool = False) -> bool:
        """A result that is A itself needs no check."""
        return total - LEAST_CHECK_MATVECS * is_exact - self.total() <= self._spare()

    def require(self, total: int, is_exact: bool = False) -> None:
        if not self.affords(total, is_exact):
            raise OverBudgetError

    def grow(self, probes: int, sides: Collection[int]) -> None:
        held, wanted = self.total(), self.total(probes, sides)
        if wanted > held:
            self.require(wanted)
            self.plan.require_room_for_sketch(wanted, held)
        for side in sides:
            self.sketches[side].grow_to(probes)

    def grow_towards(self, probes: int, sides: Collection[int] = ()) -> None:
        """Give these sketches, or all, this many probes, or as many as the cap allows."""
        sides = sides or range(self.plan.sides)
        while probes > 0 and not self.affords(self.total(probes, sides)):
            probes -= 1
        self.grow(probes, sides)

    def grow_by(self, factor: float) -> None:
        """Widen the sketches that fit the levels, short of what would form A."""
        plan = self.plan
        if not plan.first_column:
            probes = math.ceil(factor * self.sketches[-1].width)
            self.grow_towards(min(probes, plan.most_probes // plan.sides))
        elif factor * self.total() <= plan.most_probes:
            for side, sketch in enumerate(self.sketches):
                self.grow_towards(math.ceil(factor * sketch.width), [side])

    def has_room_to_rebuild(self) -> bool:
        """That draws all of Ω again, and adds probes."""
        return available_memory() > 1.5 * sum(sketch.Y.nbytes for sketch in self.sketches)

    def foresee(self, total: int, stage: str) -> None:
        """Tell the progress bar that the sketches will probably come to this total."""
        more = min(max(0, min(total, self.plan.size) - self.total()), self._spare())
        self._meter.foresee(int(more) + LEAST_CHECK_MATVECS, stage)

    def _spare(self) -> float:
        return math.inf if self.left is None else self.left - LEAST_CHECK_MATVECS

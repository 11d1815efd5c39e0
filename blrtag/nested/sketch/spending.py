"""The sketches of one compression, which grow only as far as the cap and the memory allow."""

import math

from ...checking.diagnosis import LEAST_CHECK_MATVECS
from ...numerics.memory import available_memory
from ...operators.blackbox import BlackBox
from .plan import SketchPlan
from .probes import Sketch


class OverBudgetError(Exception):
    """A step needs more probes than `max_matvecs` leaves. Nothing has been spent on it."""


class Spending:
    """Totals are those of the sketches alone. Under a cap, a check's matvecs are always kept."""

    def __init__(self, plan: SketchPlan, A: BlackBox, seed: int, max_matvecs: int | None) -> None:
        self.plan, self._meter, self._cap = plan, A.meter, max_matvecs
        self.sketches = [Sketch(A, adjoint, seed) for adjoint in (False, True)[: plan.sides]]

    @property
    def left(self) -> int | None:
        """The matvecs that the cap still allows."""
        return None if self._cap is None else self._cap - self._meter.requested

    def total(self, probes: int = 0, sides: int = 0) -> int:
        """The total once the first `sides` sketches have this many probes."""
        return sum(max(each.width, probes * (i < sides)) for i, each in enumerate(self.sketches))

    def affords(self, total: int) -> bool:
        return total - self.total() <= self._spare()

    def require(self, total: int, is_exact: bool = False) -> None:
        """A result that is A itself needs no check."""
        if not self.affords(total - LEAST_CHECK_MATVECS * is_exact):
            raise OverBudgetError

    def grow(self, probes: int, sides: int) -> None:
        held, wanted = self.total(), self.total(probes, sides)
        if wanted > held:
            self.require(wanted)
            self.plan.require_room_for_sketch(wanted, held)
        for sketch in self.sketches[:sides]:
            sketch.grow_to(probes)

    def grow_towards(self, probes: int) -> None:
        """Give all sketches this many probes, or as many as the cap allows."""
        sides = self.plan.sides
        while probes > 0 and not self.affords(self.total(probes, sides)):
            probes -= 1
        self.grow(probes, sides)

    def has_room_to_rebuild(self) -> bool:
        """That draws all of Ω again, and adds probes."""
        return available_memory() > 1.5 * sum(sketch.Y.nbytes for sketch in self.sketches)

    def foresee(self, total: int, stage: str) -> None:
        """Tell the progress bar that the sketches will probably come to this total."""
        more = min(max(0, min(total, self.plan.size) - self.total()), self._spare())
        self._meter.foresee(int(more) + LEAST_CHECK_MATVECS, stage)

    def _spare(self) -> float:
        return math.inf if self.left is None else self.left - LEAST_CHECK_MATVECS

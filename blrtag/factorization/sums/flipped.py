"""The factors of a combination, from those that it has before it is transposed or conjugated."""

from dataclasses import dataclass

from ...form import Factors
from ...numerics.arrays import Array
from .combination import Combination


@dataclass(frozen=True, eq=False)
class FlippedFactors:
    M: Combination
    factors: Factors

    @property
    def nbytes(self) -> int:
        return self.factors.nbytes

    @property
    def accuracy(self) -> float:
        return self.factors.accuracy

    @property
    def pivots(self) -> Array:
        return self.M.conjugate(self.factors.pivots)

    @property
    def sign(self) -> complex:
        return self.M.conjugate(self.factors.sign)

    def solve(self, B: Array, adjoint: bool) -> Array:
        return self.M.through(self.factors.solve, B, adjoint)

    def diagonal(self) -> Array:
        return self.M.conjugate(self.factors.diagonal())

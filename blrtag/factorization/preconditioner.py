"""A positive definite operator near the inverse of M, however rough M is.

A rough M + S is indefinite even where A + S is not, and a shift of the diagonal mends that. But
every eigenvalue below the shift is lost to the preconditioner. So the shift is as small as it can
be, and goes to the rows in which M is large, since its error is there too.
"""

from __future__ import annotations

import math

import numpy as np

from ..numerics.arrays import Array
from ..numerics.linear_operator import ColumnOperator
from .combination import Combination
from .definite import ROUNDINGS, ShiftedRoot, require_hermitian, shifted_root
from .inherited import Inheritance
from .scaling import ScaledMatrix

# Shifts, in units of M's absolute error: the least worth trying, and the most that it explains.
LEAST_SHIFT, MOST_SHIFT = 1 / 64, 8
# The least shift that works is found to within this factor.
PRECISION = 1.2
# A row's shift follows this power of M's diagonal entry, down to a share of the largest shift.
# A compression's error is flatter than the matrix, since one threshold serves all boxes.
POWER, LEAST_WEIGHT = 1 / 3, 0.03


class Preconditioner(ColumnOperator):
    """(M + D)⁻¹ for a diagonal D ≥ 0, as a LinearOperator. `M.preconditioner()` makes one.

    Attributes:
        shift: The largest entry of D, in M's units.
    """

    def __init__(self, M: Combination, progress: bool = False) -> None:
        require_hermitian(M, "preconditioner")
        super().__init__(M.dtype, M.shape)
        self._matrix = matrix = ScaledMatrix(M)
        self._root, self._scale = _root_of(matrix, progress), 2.0 ** (matrix.exponent // 2)
        self.shift = self._root.shift / 2.0**matrix.exponent

    @property
    def nbytes(self) -> int:
        """The memory of the factors, without that of M."""
        return self._root.root.nbytes

    def _times(self, X: Array, adjoint: bool) -> Array:
        return self._scale * self._root.solve_twice(self._scale * X)

    def _inheritance(self) -> Inheritance:
        M, root = self._matrix, self._root
        return M.inheritance_of_inverse(root.condition(M), root.shift)

    def __repr__(self) -> str:
        size = self.shape[0]
        return f"<{size}x{size} Preconditioner of {self.dtype}, with a shift of {self.shift:.2g}>"


def _root_of(M: ScaledMatrix, progress: bool) -> ShiftedRoot:
    weights, rounding = _weights(M), ROUNDINGS * M.rounding
    error = (M.whole_error + rounding) * M.norm
    most = M.norm / 2 if M.error is None else MOST_SHIFT * error

    def attempt(shift: float) -> ShiftedRoot | None:
        shifts = np.minimum(shift * weights, most)
        # Dropped fill is one more error, which the least shift of any row must cover.
        accuracy = shifts.min() / 2 or weights.min() * M.accuracy / 2
        return shifted_root(M, shifts, max(accuracy, M.rounding), progress)

    if root := attempt(0):
        return root
    low, high = LEAST_SHIFT * M.accuracy, most / weights.min()
    if not (root := attempt(high)):
        cause = (
            "It was compressed with check=False, so its error is unknown and may be the cause"
            if M.error is None
            else "Its compression error cannot explain that, so A is not either"
        )
        raise np.linalg.LinAlgError(
            f"M is clearly not positive definite. {cause}. For an indefinite A, use gmres with "
            "M.factorize() as its preconditioner, or minres."
        )
    while high > PRECISION * low:
        middle = math.sqrt(low * high)
        if smaller := attempt(middle):
            root, high = smaller, middle
        else:
            low = middle
    return root


def _weights(M: ScaledMatrix) -> Array:
    """Each row's share of the shift. The sparse term is exact, and so has no say."""
    sizes = np.abs(M.M.form.diagonal()).astype(float)
    if not sizes.any():
        return np.ones(len(sizes))
    return np.maximum((sizes / sizes.max()) ** POWER, LEAST_WEIGHT)

"""A positive definite operator near the inverse of M, however rough M is."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array
from ..numerics.linear_operator import ColumnOperator
from .combination import Combination
from .definite import ROUNDINGS, ShiftedRoot, require_hermitian, shifted_root
from .inherited import Inheritance
from .scaling import ScaledMatrix

# Shifts, in units of M's absolute error: the first to try, and the most that the error explains.
FIRST_SHIFT, LAST_SHIFT = 0.25, 8
# What the factors may drop, as a share of the shift.
DROPPED_SHARE = 0.05


class Preconditioner(ColumnOperator):
    """(M + shift · I)⁻¹ as a positive definite LinearOperator. `M.preconditioner()` makes one.

    Attributes:
        shift: What was added to the diagonal, in M's units.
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
    error = (M.whole_error + ROUNDINGS * M.rounding) * M.norm
    shift, last = 0.0, M.norm / 2 if M.error is None else LAST_SHIFT * error
    while shift <= last:
        accuracy = DROPPED_SHARE * max(shift, FIRST_SHIFT * error)
        if root := shifted_root(M, shift, accuracy, progress):
            return root
        shift = 2 * shift or FIRST_SHIFT * error
    raise np.linalg.LinAlgError(
        "M has a negative eigenvalue that its compression error cannot explain, so A is not "
        "positive definite. Use gmres, with M.factorize() as its preconditioner, or minres."
    )

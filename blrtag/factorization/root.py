"""A square root W of a positive definite matrix, with W W* = M, as an operator."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arguments import flag
from ..numerics.arrays import Array
from ..numerics.linear_operator import ColumnOperator
from ..report import warn
from .combination import Combination
from .conditioning import doubt_about, inverse_iteration
from .definite import ROUNDINGS, ShiftedRoot, require_hermitian, shifted_root
from .right_hand_side import checked_right_hand_side
from .scaling import ScaledMatrix

# The estimate of M's error is from below, so a shift by this many of them covers it.
ERROR_MARGIN = 2


class CholeskyFactor(ColumnOperator):
    """W with W W* = M, as a SciPy LinearOperator. `M.cholesky()` makes one.

    For standard normal z, `W @ z` has covariance M, and `W.solve(z, adjoint=True)` has covariance
    M⁻¹. W is a product of rotations and triangular matrices, and is not itself triangular.

    Example:
        >>> import blrtag, numpy as np
        >>> W = blrtag.compress(np.diag([4.0, 9.0]), [0, 1], hermitian=True).cholesky()
        >>> W @ (W.H @ np.array([1.0, 1.0]))
        array([4., 9.])
    """

    def __init__(self, M: Combination, progress: bool = False) -> None:
        require_hermitian(M, "cholesky")
        super().__init__(M.dtype, M.shape)
        self._matrix = ScaledMatrix(M)
        self._root = _root_of(self._matrix, progress)
        self._scale = 2.0 ** (self._matrix.exponent // 2)

    @property
    def nbytes(self) -> int:
        """The memory of W, without that of M."""
        return self._root.root.nbytes

    def solve(self, b: ArrayLike, adjoint: bool = False) -> Array:
        """Solve W x = b, in M's precision.

        Args:
            b: The right-hand side, of shape (N,), or (N, columns) for several.
            adjoint: Solve W* x = b instead.

        Returns:
            x, of the shape of b, and of the type that NumPy would give W @ b.

        Raises:
            TypeError: If b does not hold numbers, or `adjoint` is not True or False.
            ValueError: If b has another shape, or holds NaN or Inf.
            OverflowError: If x is too large for its type.

        Warns:
            AccuracyWarning: If M is within its compression error of a singular matrix.

        Example:
            >>> import blrtag, numpy as np
            >>> W = blrtag.compress(np.diag([4.0, 9.0]), [0, 1], hermitian=True).cholesky()
            >>> W.solve(W.solve([4.0, 9.0]), adjoint=True)
            array([1., 1.])
        """
        b, adjoint = checked_right_hand_side(b, self.shape[0]), flag(adjoint, "adjoint")
        warn(self._doubt)
        with np.errstate(all="ignore"):
            B = b[:, None] if b.ndim == 1 else b
            X = self._scale * self._root.solve(B, adjoint)
        if not np.isfinite(X).all():
            raise OverflowError(f"The solution overflows {self.dtype}. Scale b down.")
        return X.reshape(b.shape)

    def _times(self, X: Array, adjoint: bool) -> Array:
        return self._root.apply(X, adjoint) / self._scale

    @cached_property
    def _doubt(self) -> str | None:
        """Products with W are as good as M, whatever its condition. Only solves are in doubt."""
        trial = inverse_iteration(self._matrix, self._root.solve_twice)
        return doubt_about(self._matrix, trial.condition)


def _root_of(M: ScaledMatrix, progress: bool) -> ShiftedRoot:
    if root := shifted_root(M, 0, M.accuracy, progress):
        return root
    # Only another factorization can tell how negative the lowest eigenvalue is.
    rounding = ROUNDINGS * M.rounding
    shift = (ERROR_MARGIN * (M.error or 0) + rounding) * M.norm
    if not (shifted := shifted_root(M, shift, M.accuracy, progress)):
        raise np.linalg.LinAlgError(_indefinite(M))
    dropped = shifted.root.accuracy > M.rounding
    del shifted
    if dropped and (root := shifted_root(M, 0, M.rounding, progress)):
        return root
    raise np.linalg.LinAlgError(_nearly_definite(M, shift, (M.error or 0) < rounding))


def _indefinite(M: ScaledMatrix) -> str:
    cause = (
        "It was compressed with check=False, so its error is unknown and may be the cause"
        if M.error is None
        else f"It has a negative eigenvalue that its relative error, {M.error:.1e}, cannot explain"
    )
    return f"M is not positive definite. {cause}. To solve with it, use factorize()."


def _nearly_definite(M: ScaledMatrix, shift: float, is_rounding: bool) -> str:
    cause = f"Rounding in {M.M.dtype}" if is_rounding else f"Its compression error, {M.error:.1e},"
    enough = 1.05 * shift / 2.0**M.exponent  # Two digits of it must not fall short.
    return (
        f"M is not positive definite. {cause} is the likely cause, since M + {enough:.1e} * "
        "scipy.sparse.eye_array(N) is positive definite. Use that sum"
        + ("." if is_rounding else ", or compress with a smaller tol.")
        + " To precondition cg, use preconditioner(), which chooses the shift itself."
    )

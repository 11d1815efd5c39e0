"""A square root W of a positive definite matrix, with W W* = M, as an operator."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.algebra.linear_operator import ColumnOperator
from ..numerics.arguments import flag
from ..numerics.arrays import Array
from ..report import warn
from .conditioning import doubt_about, inverse_iteration
from .definite import ROUNDINGS, ShiftedRoot, require_hermitian, shifted_root
from .inherited import Inheritance
from .right_hand_side import checked_right_hand_side
from .scaling import ScaledMatrix
from .sums.combination import Combination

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

    def _inheritance(self) -> Inheritance:
        """Some root of A is this close: ‖√A − √M‖ ≤ min(√‖A − M‖, ‖A − M‖ / √λ_min(M))."""
        M = self._matrix
        error = min(M.whole_error**0.5, M.whole_error * self._root.condition() ** 0.5)
        return Inheritance(error, M.norm**0.5 / self._scale)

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
    # The measured error comes first, since the inherited one may be far too high.
    for error in sorted({M.error or 0, M.whole_error}):
        shift = (ERROR_MARGIN * error + rounding) * M.norm
        if shifted := shifted_root(M, shift, M.accuracy, progress):
            break
    else:
        raise np.linalg.LinAlgError(_indefinite(M))
    dropped = shifted.root.accuracy > M.rounding
    del shifted
    if dropped and (root := shifted_root(M, 0, M.rounding, progress)):
        return root
    raise np.linalg.LinAlgError(_nearly_definite(M, shift, error))


def _indefinite(M: ScaledMatrix) -> str:
    cause = (
        "It was compressed with check=False, so its error is unknown and may be the cause"
        if M.error is None
        else f"It has a negative eigenvalue that its relative error, {M.whole_error:.1e}, "
        "cannot explain"
    )
    return f"M is not positive definite. {cause}. To solve with it, use factorize()."


def _nearly_definite(M: ScaledMatrix, shift: float, error: float) -> str:
    if error < ROUNDINGS * M.rounding:
        cause, remedy = f"Rounding in {M.M.dtype}", ""
    elif error == M.error:
        cause, remedy = f"Its compression error, {error:.1e},", ", or compress with a smaller tol"
    else:
        cause = f"The error that it inherits from compressed matrices, up to {error:.1e},"
        remedy = ", or compress those with a smaller tol"
    enough = 1.05 * shift / 2.0**M.exponent  # Two digits of it must not fall short.
    return (
        f"M is not positive definite. {cause} is the likely cause, since M + {enough:.1e} * "
        f"scipy.sparse.eye_array(N) is positive definite. Use that sum{remedy}. To precondition "
        "cg, use preconditioner(), which chooses the shift itself."
    )

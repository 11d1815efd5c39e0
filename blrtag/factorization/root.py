"""A square root W of a positive definite matrix, with W W* = M, as an operator."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import eye_array

from ..form import Root
from ..numerics.arguments import flag
from ..numerics.arrays import Array, apply_in_type
from ..numerics.linear_operator import ColumnOperator
from ..report import warn
from .combination import Combination
from .conditioning import doubt_about, inverse_iteration
from .progress import work_bar
from .right_hand_side import checked_right_hand_side
from .scaling import ScaledMatrix

# The estimate of M's error is from below, so a shift by this many of them covers it.
ERROR_MARGIN = 2
ROUNDINGS = 100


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
        _require_hermitian(M)
        super().__init__(M.dtype, (M.size, M.size))
        self._matrix = ScaledMatrix(M)
        self._root = _root_of(self._matrix, progress)
        self._scale = 2.0 ** (self._matrix.exponent // 2)

    @property
    def nbytes(self) -> int:
        """The memory of W, without that of M."""
        return self._root.nbytes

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
            X = self._scale * self._through(self._root.solve, B, adjoint)
        if not np.isfinite(X).all():
            raise OverflowError(f"The solution overflows {self.dtype}. Scale b down.")
        return X.reshape(b.shape)

    def _times(self, X: Array, adjoint: bool) -> Array:
        return self._through(self._root.apply, X, adjoint) / self._scale

    def _through(self, product: Callable[[Array, bool], Array], X: Array, adjoint: bool) -> Array:
        """The transpose of a Hermitian matrix is its conjugate, and has the conjugate root."""
        if self._matrix.M.transposed != self._matrix.M.conjugated:
            return apply_in_type(lambda Z: product(Z.conj(), adjoint).conj(), X, self.dtype)
        return apply_in_type(lambda Z: product(Z, adjoint), X, self.dtype)

    @cached_property
    def _doubt(self) -> str | None:
        """Products with W are as good as M, whatever its condition. Only solves are in doubt."""

        def solve(B: Array, _: bool) -> Array:
            half = self._through(self._root.solve, B, adjoint=False)
            return self._through(self._root.solve, half, adjoint=True)

        return doubt_about(self._matrix, inverse_iteration(self._matrix, solve).condition)


def _require_hermitian(M: Combination) -> None:
    if not M.form.hermitian:
        cause = "M was not compressed as one. If A is Hermitian, compress it with hermitian=True"
    elif M.scalar.imag:
        cause = "the scalar a in a * M is not real"
    elif not M.hermitian:
        cause = "the sparse term S is not. If it should be, add (S + S.conj().T) / 2 instead"
    else:
        return
    raise ValueError(f"cholesky() needs a Hermitian matrix, but {cause}.")


def _root_of(M: ScaledMatrix, progress: bool) -> Root:
    if root := _attempt(M, M.accuracy, 0, progress):
        return root
    # Only another factorization can tell how negative the lowest eigenvalue is.
    rounding = ROUNDINGS * M.rounding
    shift = (ERROR_MARGIN * (M.error or 0) + rounding) * M.norm
    if not (shifted := _attempt(M, M.accuracy, shift, progress)):
        raise np.linalg.LinAlgError(_indefinite(M))
    dropped = shifted.accuracy > M.rounding
    del shifted
    if dropped and (root := _attempt(M, M.rounding, 0, progress)):
        return root
    raise np.linalg.LinAlgError(_nearly_definite(M, shift, (M.error or 0) < rounding))


def _attempt(M: ScaledMatrix, accuracy: float, shift: float, progress: bool) -> Root | None:
    """None unless the scaled M + shift · I is positive definite."""
    total = M.M.plus(shift / 2.0**M.exponent * eye_array(M.M.size)) if shift else M.M
    try:
        with work_bar(progress, "cholesky") as advance:
            return total.solver.root(total.form, total.system(2.0**M.exponent, accuracy, advance))
    except np.linalg.LinAlgError:
        return None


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
    )

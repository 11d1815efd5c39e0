"""The inverse of a compressed matrix as an operator, and its determinant."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from ..form import Factors
from ..numerics.algebra.linear_operator import ColumnOperator
from ..numerics.arguments import flag
from ..numerics.arrays import Array
from ..report import warn
from .conditioning import check_conditioning, conclusive_trial
from .inherited import Inheritance
from .progress import work_bar
from .refinement import ACCEPTABLE, refined_solve
from .right_hand_side import checked_right_hand_side
from .scaling import ScaledMatrix, column_exponents, times_power_of_two
from .sums.combination import Combination
from .sums.flipped import FlippedFactors

# Right-hand sides are solved this many at a time, which bounds the work arrays.
BATCH = 256
# Factors that drop too much for an ill-conditioned M are made again, to drop this share of it.
TIGHTENING = 1e-4


class Slogdet(NamedTuple):
    sign: np.inexact
    logabsdet: np.floating


class Factorization(ColumnOperator):
    """M⁻¹ as a SciPy LinearOperator. `M.factorize()` makes one.

    `F @ b` is `F.solve(b)`, and `F.H @ b` solves with M*. F can be the preconditioner of SciPy's
    iterative solvers. It keeps a reference to M's arrays, against which it refines every solution.

    Example:
        >>> import blrtag, numpy as np
        >>> M = blrtag.compress(np.array([[2.0, 1.0], [0.0, 4.0]]), [0, 1])
        >>> F = M.factorize()
        >>> F @ np.array([3.0, 4.0])
        array([1., 1.])
    """

    def __init__(self, M: Combination, progress: bool = False) -> None:
        M.require_one_set("factorize")
        super().__init__(M.dtype, M.shape)
        self._matrix = matrix = ScaledMatrix(M)
        self._factors = _factors_of(matrix, matrix.accuracy, progress)
        while (trial := conclusive_trial(matrix, self._factors)) is None:
            accuracy = max(TIGHTENING * self._factors.accuracy, matrix.rounding)
            del self._factors  # The next ones may need the room.
            self._factors = _factors_of(matrix, accuracy, progress)
        check_conditioning(matrix, self._factors, trial)
        self._condition = trial.condition

    @property
    def nbytes(self) -> int:
        """The memory of the factors, without that of M."""
        return self._factors.nbytes

    def solve(self, b: ArrayLike, adjoint: bool = False) -> Array:
        """Solve M x = b, in M's precision.

        Args:
            b: The right-hand side, of shape (N,), or (N, columns) for several.
            adjoint: Solve M* x = b instead.

        Returns:
            x, of the shape of b, and of the type that NumPy would give M @ b.

        Raises:
            TypeError: If b does not hold numbers, or `adjoint` is not True or False.
            ValueError: If b has another shape, or holds NaN or Inf.
            OverflowError: If x is too large for its type.

        Warns:
            AccuracyWarning: If refinement leaves a backward error above 450 machine epsilons of
                M's type, which is 1e-13 in double precision.

        Example:
            >>> import blrtag, numpy as np
            >>> M = blrtag.compress(np.array([[2.0, 1.0], [0.0, 4.0]]), [0, 1])
            >>> M.factorize().solve([2.0, 5.0], adjoint=True)
            array([1., 1.])
        """
        b, adjoint = checked_right_hand_side(b, self.shape[0]), flag(adjoint, "adjoint")
        B = b[:, None] if b.ndim == 1 else b
        X = np.empty(B.shape, np.result_type(self.dtype, B.dtype))
        errors = np.empty(B.shape[1])
        with np.errstate(all="ignore"):
            for start in range(0, B.shape[1], BATCH):
                batch = slice(start, start + BATCH)
                X[:, batch], errors[batch] = self._solve(B[:, batch].astype(X.dtype), adjoint)
        _check_solution(X, errors, self.dtype)
        return X.reshape(b.shape)

    def dot(self, x: Any) -> Any:
        """As in SciPy, whose own complaint about a wrong shape would not say what was wrong."""
        if not isinstance(x, LinearOperator) and not np.isscalar(x) and np.ndim(x) <= 2:
            checked_right_hand_side(x, self.shape[0])
        return super().dot(x)

    def slogdet(self) -> Slogdet:
        """The determinant of M, in a form that cannot overflow.

        Returns:
            `(sign, logabsdet)` as in `numpy.linalg.slogdet`: det M = sign · exp(logabsdet).

        Example:
            >>> import blrtag, numpy as np
            >>> M = blrtag.compress(np.array([[2.0, 1.0], [0.0, 4.0]]), [0, 1])
            >>> sign, logabsdet = M.factorize().slogdet()
            >>> print(round(sign * np.exp(logabsdet), 10))
            8.0
        """
        pivots = self._factors.pivots.astype(np.result_type(self.dtype, np.float64))
        sign = np.sign(self._factors.sign * np.prod(np.sign(pivots)))
        sign = np.sign(sign.real) if self._matrix.M.hermitian else sign
        fractions, exponents = np.frexp(np.abs(pivots))
        exponent = int(exponents.sum(dtype=np.int64)) - len(pivots) * self._matrix.exponent
        logabsdet = np.log(fractions).sum() + exponent * math.log(2)
        return Slogdet(self.dtype.type(sign), np.finfo(self.dtype).dtype.type(logabsdet))

    def diagonal(self) -> Array:
        """The diagonal of the inverse of M, without forming the inverse.

        In the nested format it costs about one compression, with solves for products, so it is
        linear in N. In the flat format it costs N solves.

        Returns:
            A new array of N numbers of M's type. Each is accurate relative to itself, as far as
            M's own error allows.

        Raises:
            MemoryError: If the work cannot fit.

        Example:
            >>> import blrtag, numpy as np
            >>> M = blrtag.compress(np.array([[2.0, 1.0], [0.0, 4.0]]), [0, 1])
            >>> M.factorize().diagonal()
            array([0.5 , 0.25])
        """
        diagonal = self._factors.diagonal()
        diagonal = diagonal.real.astype(self.dtype) if self._matrix.M.hermitian else diagonal
        return times_power_of_two(diagonal, np.array(self._matrix.exponent))

    def _inheritance(self) -> Inheritance:
        return self._matrix.inheritance_of_inverse(self._condition)

    def _solve(self, B: Array, adjoint: bool) -> tuple[Array, Array]:
        exponents = column_exponents(B)
        B = times_power_of_two(B, -exponents)
        if B.dtype.kind == "c" and self.dtype.kind != "c":
            parts, errors = self._refine(np.hstack([B.real, B.imag]), adjoint)
            real, imaginary = np.hsplit(parts, 2)
            X, errors = real + 1j * imaginary, errors.reshape(2, -1).max(axis=0)
        else:
            X, errors = self._refine(B, adjoint)
        return times_power_of_two(X.astype(B.dtype), exponents + self._matrix.exponent), errors

    def _refine(self, B: Array, adjoint: bool) -> tuple[Array, Array]:
        return refined_solve(self._matrix, self._factors, B.astype(self.dtype, copy=False), adjoint)

    def _times(self, X: Array, adjoint: bool) -> Array:
        return self.solve(X, adjoint)


def _factors_of(M: ScaledMatrix, accuracy: float, progress: bool) -> Factors:
    whole = M.M
    with work_bar(progress, "factorize") as advance:
        factors = whole.solver.factors(whole.form, whole.system(2.0**M.exponent, accuracy, advance))
    return FlippedFactors(whole, factors) if whole.transposed or whole.conjugated else factors


def _check_solution(X: Array, errors: Array, dtype: np.dtype) -> None:
    failed = ~(errors <= ACCEPTABLE * np.finfo(dtype).eps)
    if failed.any():
        warn(
            f"Refinement stopped at a backward error of {errors.max():.1e}, for {failed.sum()} of "
            f"{len(errors)} right-hand sides: the factors are too far from M, even for GMRES. "
            "Compress with another ordering of the unknowns."
        )
    elif not np.isfinite(X).all():
        raise OverflowError(f"The solution overflows {X.dtype}. Scale the right-hand side b down.")

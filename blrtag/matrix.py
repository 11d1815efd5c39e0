"""The compressed matrix as its users see it."""

from __future__ import annotations

import math
import os
from functools import partial
from typing import Any, ClassVar

from .factorization import Factorization
from .factorization.inherited import Inheritance
from .factorization.preconditioner import Preconditioner
from .factorization.root import CholeskyFactor
from .factorization.scaling import inheritance_of
from .factorization.sums.combination import Combination
from .factorization.sums.terms import is_scalar, is_term, reciprocal, refuse_one_entry
from .form import FileFormat, Form, Solver
from .numerics.algebra.composite import Composing
from .numerics.algebra.linear_operator import ColumnOperator
from .numerics.arguments import flag
from .numerics.arrays import Array, apply_in_type
from .numerics.machine.memory import require_memory
from .report import Report
from .storage import write_matrix


class CompressedOperator(Composing, ColumnOperator):
    """A compressed matrix, or what `a * M`, `M + S`, `M.H` and `M.T` make of one.

    a is a number and S a SciPy sparse matrix. The result shares M's arrays, keeps M's precision,
    and remembers M's error, so it can be factorized as M can.
    """

    def __init__(self, M: Combination) -> None:
        super().__init__(M.dtype, M.shape)
        self._combination = M

    @property
    def nbytes(self) -> int:
        """The bytes of the stored numbers."""
        return self._combination.nbytes

    @property
    def hermitian(self) -> bool:
        """Whether M was compressed as Hermitian, and so is exactly that. A sum is if S is too."""
        return self._combination.hermitian

    def toarray(self) -> Array:
        """The dense matrix.

        Returns:
            A new array of M's shape and type.

        Raises:
            MemoryError: If it cannot fit.

        Example:
            >>> import blrtag, numpy as np
            >>> M = blrtag.compress(np.array([[2.0, 1.0], [0.0, 4.0]]), [0, 1])
            >>> M.toarray()
            array([[2., 1.],
                   [0., 4.]])
        """
        nbytes = math.prod(self.shape) * self.dtype.itemsize
        require_memory(nbytes, "The dense matrix", "Multiply by the columns that you need instead")
        return self._combination.toarray()

    def diagonal(self) -> Array:
        """The diagonal, without forming the matrix.

        Returns:
            A new array of N numbers of M's type.

        Raises:
            ValueError: If M was compressed with `columns`.

        Example:
            >>> import blrtag, numpy as np
            >>> M = blrtag.compress(np.array([[2.0, 1.0], [0.0, 4.0]]), [0, 1])
            >>> M.diagonal()
            array([2., 4.])
        """
        return self._combination.diagonal()

    def factorize(self, progress: bool = False) -> Factorization:
        """Factorize M, to solve with it and to take its determinant.

        Args:
            progress: Show a progress bar.

        Returns:
            A `Factorization`: an operator that applies the inverse of M.

        Raises:
            numpy.linalg.LinAlgError: If M is singular in its precision.
            ValueError: If M was compressed with `columns`, or holds NaN or Inf.
            MemoryError: If the factors cannot fit.

        Warns:
            AccuracyWarning: If M is nearly singular, or within its compression error of a
                singular matrix, or if the elimination was unstable.

        Example:
            >>> import blrtag, numpy as np
            >>> M = blrtag.compress(np.array([[2.0, 1.0], [0.0, 4.0]]), [0, 1])
            >>> M.factorize().solve([3.0, 4.0])
            array([1., 1.])
        """
        return Factorization(self._combination, flag(progress, "progress"))

    def cholesky(self, progress: bool = False) -> CholeskyFactor:
        """A square root of a positive definite M, to draw samples with and to whiten data.

        Args:
            progress: Show a progress bar.

        Returns:
            An operator W with W W* = M to within M's error. `W.solve(b, adjoint=False)` applies its
            inverse. It is not triangular.

        Raises:
            ValueError: If M was not compressed as Hermitian, or holds NaN or Inf.
            numpy.linalg.LinAlgError: If M is not positive definite. The message says whether the
                compression's error is the likely cause.
            MemoryError: If W cannot fit.

        Example:
            >>> import blrtag, numpy as np
            >>> W = blrtag.compress(np.diag([4.0, 9.0]), [0, 1], hermitian=True).cholesky()
            >>> W @ (W.H @ np.eye(2))
            array([[4., 0.],
                   [0., 9.]])
        """
        return CholeskyFactor(self._combination, flag(progress, "progress"))

    def preconditioner(self, progress: bool = False) -> Preconditioner:
        """A positive definite operator near the inverse, for `cg` and `minres`, however rough M is.

        A rough M + S can be indefinite although A + S is not. It then gets the least shift that
        makes it positive definite: a multiple of S if that serves, and otherwise a diagonal. The
        search takes about ten factorizations, and no product with A.

        Args:
            progress: Show a progress bar for each factorization that is tried.

        Returns:
            An operator P that applies the inverse of the shifted matrix. `P.shift` is the most
            that was added to its diagonal, and 0 if it is accurate and positive definite.
            `P.multiple` is t if the shift was t S, and otherwise 0.

        Raises:
            ValueError: If M was not compressed as Hermitian, or holds NaN or Inf.
            numpy.linalg.LinAlgError: If M is more indefinite than its error explains.
            MemoryError: If the factors cannot fit.

        Example:
            >>> import blrtag, numpy as np
            >>> P = blrtag.compress(np.diag([4.0, 16.0]), [0, 1], hermitian=True).preconditioner()
            >>> P @ np.array([4.0, 16.0]), P.shift
            (array([1., 1.]), 0.0)
        """
        return Preconditioner(self._combination, flag(progress, "progress"))

    def dot(self, x: Any) -> Any:
        """As in SciPy, but a multiple of M can still be factorized."""
        refuse_one_entry(x, self.shape)
        if not (is_scalar(x) and self._combination.can_hold(x)):
            return super().dot(x)
        multiple = CompressedOperator(self._combination.times(x))
        multiple.args = (self, x)  # as SciPy's multiples have
        return multiple

    def __rmul__(self, x: Any) -> Any:
        refuse_one_entry(x, self.shape)
        return self.dot(x) if is_scalar(x) else super().__rmul__(x)

    def __truediv__(self, x: Any) -> Any:
        return self.dot(reciprocal(x)) if is_scalar(x) else super().__truediv__(x)

    def __neg__(self) -> CompressedOperator:
        return self.dot(-1)

    def __add__(self, x: Any) -> Any:
        return CompressedOperator(self._combination.plus(x)) if is_term(x) else super().__add__(x)

    def __radd__(self, x: Any) -> Any:
        return self + x if is_term(x) else NotImplemented

    def __sub__(self, x: Any) -> Any:
        # S itself is not negated, since its type may be unsigned or Boolean.
        return -(-self + x) if is_term(x) else super().__sub__(x)

    def __rsub__(self, x: Any) -> Any:
        return -self + x if is_term(x) else NotImplemented

    def _times(self, X: Array, adjoint: bool) -> Array:
        return apply_in_type(partial(self._combination.apply, adjoint=adjoint), X, self.dtype)

    def _inheritance(self) -> Inheritance:
        return inheritance_of(self._combination)

    def _adjoint(self) -> CompressedOperator:
        return CompressedOperator(self._combination.flipped(conjugate=True))

    def _transpose(self) -> CompressedOperator:
        return CompressedOperator(self._combination.flipped(conjugate=False))


class CompressedMatrix(CompressedOperator):
    """What a compression returns, in either format: a form, with its solver and its file."""

    _SOLVER: ClassVar[Solver]
    _FILE: ClassVar[FileFormat]

    def __init__(self, form: Form, report: Report) -> None:
        errors = report.error_estimate, report.inherited_error
        super().__init__(Combination(form, self._SOLVER, *errors))
        self._form, self.report = form, report

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write M and its report to one .npz file, which `blrtag.load` reads.

        Args:
            path: The file's exact name; no suffix is added. An earlier file is replaced only
                once the new one is whole.

        Raises:
            OSError: If the folder does not exist, `path` is a folder, or the writing fails.

        Example:
            >>> import blrtag, numpy as np
            >>> M = blrtag.compress(np.array([[2.0, 1.0], [0.0, 4.0]]), [0, 1])
            >>> M.save("matrix.npz")
            >>> blrtag.load("matrix.npz").diagonal()
            array([2., 4.])
        """
        write_matrix(path, self._FILE, self._form, self.report)

    def __repr__(self) -> str:
        share = self.nbytes / (math.prod(self.shape) * self.dtype.itemsize)
        return (
            f"<{self.shape[0]}x{self.shape[1]} {'Hermitian ' * self.hermitian}"
            f"{type(self).__name__} of {self.dtype}: {self._structure()}, "
            f"{self.nbytes / 1e6:.3g} MB ({share:.0%} of dense)>"
        )

    def _structure(self) -> str:
        """A few words on the format's blocks and ranks."""
        raise NotImplementedError

"""What can be factorized: a M + S for a form M, a number a and a sparse S, or its transpose.

A combination knows M's error, and spends no product with the operator that M came from.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...form import Form, Solver, System
from ...numerics.arrays import Array, apply_in_type
from .terms import checked_scalar, checked_term, nearest_symmetric


@dataclass(frozen=True, eq=False)
class Combination:
    """scalar · form + term, then transposed and conjugated as the flags say.

    It keeps the form's precision, and is complex if any of its parts is.
    """

    form: Form
    solver: Solver
    error: float | None = None  # of the form against its operator, relative to the form's norm
    inherited: float = 0.0  # a bound on that operator's own error, relative to the same norm
    scalar: complex = 1.0
    term: csr_array | None = None
    transposed: bool = False
    conjugated: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.form.shape
        return (columns, rows) if self.transposed else (rows, columns)

    @cached_property
    def dtype(self) -> np.dtype:
        # A Python number changes the kind of a type, but not its precision.
        parts = [self.form] if self.term is None else [self.form, self.term]
        return np.result_type(self.scalar, *(part.dtype for part in parts))

    @cached_property
    def hermitian(self) -> bool:
        if not self.form.hermitian or self.scalar.imag:
            return False
        return self.term is None or not (self.term != self.term.conj().T).nnz

    @property
    def nbytes(self) -> int:
        S = self.term
        arrays = () if S is None else (S.data, S.indices, S.indptr)
        return self.form.nbytes + sum(array.nbytes for array in arrays)

    def flipped(self, conjugate: bool) -> Combination:
        """The transpose, or the adjoint."""
        conjugated = self.conjugated != conjugate
        return replace(self, transposed=not self.transposed, conjugated=conjugated)

    def can_hold(self, factor: Any) -> bool:
        """False if this multiple would overflow or vanish in single precision."""
        size, limits = abs(checked_scalar(factor) * self.scalar), np.finfo(self.dtype)
        return limits.bits > 32 or not size or float(limits.tiny) <= size <= float(limits.max)

    def times(self, given: Any) -> Combination:
        factor = checked_scalar(given)
        factor = factor.conjugate() if self.conjugated else factor
        with np.errstate(over="ignore", invalid="ignore"):
            term = None if self.term is None else self._checked(factor * self.term)
        return replace(self, scalar=checked_scalar(factor * self.scalar), term=term)

    def plus(self, given: Any) -> Combination:
        term = self.conjugate(checked_term(given, self.shape, self.form.dtype))
        term = term.T if self.transposed else term
        total = self._checked(term if self.term is None else self.term + term)
        return replace(self, term=nearest_symmetric(total) if self.form.on_one_set else total)

    def require_one_set(self, method: str) -> None:
        if not self.form.on_one_set:
            raise ValueError(
                f"{method}() needs a square matrix on one set of points, but this "
                f"{self.shape[0]} × {self.shape[1]} matrix was compressed with columns=. To solve "
                "with it in the least-squares sense, use scipy.sparse.linalg.lsqr. If its rows and "
                "columns do have the same points, compress it without columns=."
            )

    def system(self, scale: float, accuracy: float, advance: Callable[[float], object]) -> System:
        """What the form must factorize, for `scale` times the combination before its flips."""
        term = csr_array(self.form.shape) if self.term is None else self.term
        term = scale * term.astype(self.dtype)
        return System(scale * self.scalar, term, self.hermitian, accuracy, advance)

    def conjugate(self, values: Any) -> Any:
        """Entries or pivots of the combination, from those that it has before its flips."""
        return values.conjugate() if self.conjugated else values

    def through(self, product: Callable[[Array, bool], Array], X: Array, adjoint: bool) -> Array:
        """Flip `product(X, adjoint)`, which applies the unflipped combination or its inverse."""
        if self.transposed != self.conjugated and self.dtype.kind == "c":
            return product(X.conj(), self.transposed != adjoint).conj()
        return product(X, self.transposed != adjoint)

    def apply(self, X: Array, adjoint: bool = False) -> Array:
        """The product with a 2-D X of this type, by the combination or its adjoint."""
        return self.through(self._apply, X, adjoint)

    def toarray(self) -> Array:
        dense = self.form.toarray().astype(self.dtype, copy=False)
        if self.scalar != 1:
            dense *= self.scalar
        if self.term is not None:
            entries = self.term.tocoo()
            dense[entries.row, entries.col] += entries.data
        if self.conjugated:
            np.conjugate(dense, out=dense)
        return dense.T if self.transposed else dense

    def diagonal(self) -> Array:
        self.require_one_set("diagonal")
        diagonal = self.scalar * self.form.diagonal()
        return self.conjugate(diagonal if self.term is None else diagonal + self.term.diagonal())

    def _apply(self, X: Array, adjoint: bool) -> Array:
        Y = apply_in_type(lambda part: self.form.apply(part, adjoint), X, self.form.dtype)
        if self.scalar != 1:
            Y *= self.scalar.conjugate() if adjoint else self.scalar
        if self.term is not None:
            Y += (self.term.T @ X.conj()).conj() if adjoint else self.term @ X
        return Y

    def _checked(self, term: Any) -> csr_array:
        return checked_term(term, self.form.shape, self.form.dtype)

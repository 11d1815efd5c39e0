"""What a format supplies, so that products, files and solves are written once for all formats.

A *form* holds the numbers of a compressed matrix. Users never see one: they get the operator of
`matrix.py`, which joins it to its format's solver and file.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array

from .numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class System:
    """What a form M is asked to factorize: scale · M + term, whose norm is about 1."""

    scale: complex
    term: csr_array  # in M's precision, and complex if any part of the system is
    hermitian: bool
    accuracy: float  # the norm by which the factors may differ from the system, to save work
    advance: Callable[[float], object]  # hears of each share of the work as it is done

    @property
    def dtype(self) -> np.dtype:
        return self.term.dtype


class Factors(Protocol):
    """A factorization of a form, accurate enough for iterative refinement."""

    @property
    def nbytes(self) -> int: ...

    @property
    def accuracy(self) -> float:
        """The system's, or 0 if the factors drop nothing whatever they are allowed."""

    @property
    def pivots(self) -> Array:
        """The N pivots."""

    @property
    def sign(self) -> complex:
        """The determinant divided by the product of the pivots."""

    def solve(self, B: Array, adjoint: bool) -> Array:
        """One pass through the factors, for a 2-D B of the system's type."""

    def diagonal(self) -> Array:
        """The diagonal of the inverse."""


class Root(Protocol):
    """W with W W* equal to a positive definite system."""

    @property
    def nbytes(self) -> int: ...

    @property
    def accuracy(self) -> float: ...

    def apply(self, X: Array, adjoint: bool) -> Array: ...

    def solve(self, B: Array, adjoint: bool) -> Array: ...


class Form(Protocol):
    """A matrix in the caller's ordering of rows and columns."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def on_one_set(self) -> bool:
        """Whether its rows and columns have the same points. Only then has it a solver."""

    @property
    def dtype(self) -> np.dtype: ...

    @property
    def hermitian(self) -> bool: ...

    @property
    def nbytes(self) -> int: ...

    def apply(self, X: Array, adjoint: bool = False) -> Array:
        """M X or M* X, for a 2-D X of the form's type."""

    def toarray(self) -> Array: ...

    def diagonal(self) -> Array: ...


class Solver(NamedTuple):
    """A format's two factorizations of a form. They raise MemoryError if they cannot fit."""

    factors: Callable[[Any, System], Factors]
    root: Callable[[Any, System], Root]  # Raises LinAlgError unless the system is definite.


class FileFormat(NamedTuple):
    """How a format's forms turn into named arrays, and back."""

    name: str
    version: int  # the newest that it reads
    arrays_of: Callable[[Any], dict[str, Any]]  # An entry that is None is left out.
    form_from: Callable[[Mapping[str, Array]], Form]  # Raises ValueError if they do not fit.

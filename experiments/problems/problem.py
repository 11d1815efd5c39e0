"""What a run needs to know about a matrix, and what a plan can know before it is built."""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from blrtag.geometry.boxes import points_for

Entries = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Problem:
    """An N × N operator, where its rows lie, and the name of the code that applies it.

    `points` has a point for each row, or is a sparse graph on the rows. `entries`, if there is
    one, takes two index arrays and returns that block of the matrix.
    """

    operator: LinearOperator
    points: Any
    backend: str = "custom"
    entries: Entries | None = None


@dataclass(frozen=True)
class Resolved:
    """A problem's checked settings, and what follows from them. None stands for unknown."""

    n: int
    settings: dict[str, Any] = field(default_factory=dict)
    memory: int = 0  # bytes of the operator, with the work space of a product
    dimension: int = 2
    itemsize: int = 8
    has_entries: bool | None = None
    is_hermitian: bool | None = None
    notes: tuple[str, ...] = ()


def as_problem(built: Any, source: str) -> Problem:
    """What the function `source` returned, with a LinearOperator and an N × d array of points."""
    if isinstance(built, tuple) and len(built) == 2:
        built = Problem(*built)
    if not isinstance(built, Problem):
        raise TypeError(f"{source} returned {type(built).__name__}. Return (operator, points).")
    operator = aslinearoperator(built.operator)
    if issparse(built.points):
        points = points_for(built.points, operator.shape[0])
    else:
        points = np.asarray(built.points)
        points = points[:, None] if points.ndim == 1 else points
    return Problem(operator, points, built.backend, built.entries or _stored_entries(operator))


def array_entries(matrix: np.ndarray) -> Entries:
    return lambda rows, columns: matrix[np.ix_(rows, columns)]


def _stored_entries(operator: LinearOperator) -> Entries | None:
    # Only SciPy's own wrapper: the attribute A of another class need not be the whole matrix.
    is_wrapper = type(operator) is type(aslinearoperator(np.eye(1)))
    if is_wrapper and isinstance(operator.A, np.ndarray):
        return array_entries(np.asarray(operator.A))
    return None


def checked_size(n: float) -> int:
    """The matrix size n as an int, so that 2e4 means 20,000."""
    if isinstance(n, bool) or not isinstance(n, Real) or not n >= 1 or n % 1 != 0:
        raise ValueError(f"n is the matrix size and must be a whole number from 1 up, not {n!r}.")
    return int(n)

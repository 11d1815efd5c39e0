"""What a run needs to know about a matrix: how to multiply by it, and where its rows lie."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy.sparse.linalg import LinearOperator


@dataclass(frozen=True)
class Problem:
    """An N × N operator, one point per row of it, and the name of the code that applies it."""

    operator: LinearOperator
    points: np.ndarray
    backend: str = "custom"


def checked_size(n: float) -> int:
    """The matrix size n as an int, so that 2e4 means 20,000."""
    if isinstance(n, bool) or not isinstance(n, Real) or not n >= 1 or n % 1 != 0:
        raise ValueError(f"n is the matrix size and must be a whole number from 1 up, not {n!r}.")
    return int(n)

"""The base of our SciPy operators: one product with columns serves every shape that SciPy sends.

Since SciPy 1.18, `matvec` takes shape (..., N), with a vector in each row, and `matmat` takes
(..., N, columns). Before that they took only (N,) or (N, 1), and (N, columns).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from ..arrays import Array, apply_in_type


class ColumnOperator(LinearOperator):
    """A LinearOperator whose subclass supplies `_times`, and none of SciPy's four products."""

    def _times(self, X: Array, adjoint: bool) -> Array:
        """A X or A* X, for a dense 2-D X of any type and strides. X must be left as it is."""
        raise NotImplementedError

    def _matvec(self, x: Any) -> Array:
        return self._times_vectors(np.asarray(x), adjoint=False)

    def _rmatvec(self, x: Any) -> Array:
        return self._times_vectors(np.asarray(x), adjoint=True)

    def _matmat(self, X: Any) -> Array:
        return self._times_along(X, -2, adjoint=False)

    def _rmatmat(self, X: Any) -> Array:
        return self._times_along(X, -2, adjoint=True)

    def _times_vectors(self, x: Array, adjoint: bool) -> Array:
        is_column = x.shape == (self.shape[0 if adjoint else 1], 1)
        return self._times_along(x, 0 if is_column else -1, adjoint)

    def _times_along(self, given: Any, axis: int, adjoint: bool) -> Array:
        """One product with all the vectors that lie along `axis`."""
        X = np.moveaxis(given.toarray() if issparse(given) else np.asarray(given), axis, 0)
        if len(X) != self.shape[0 if adjoint else 1]:  # SciPy 1.18 does not check an np.matrix.
            raise ValueError(f"Dimension mismatch: {self.shape} and {given.shape}.")
        Y = self._times(X.reshape(len(X), math.prod(X.shape[1:])), adjoint)
        return np.moveaxis(Y.reshape(len(Y), *X.shape[1:]), 0, axis)


class FunctionOperator(ColumnOperator):
    """The operator of a function (X, adjoint) that works in one type."""

    def __init__(self, times: Callable[[Array, bool], Array], dtype: np.dtype, shape: Any) -> None:
        super().__init__(dtype, shape)
        self._function = times

    def _times(self, X: Array, adjoint: bool) -> Array:
        return apply_in_type(lambda part: self._function(part, adjoint), X, self.dtype)

"""The runner's own count of what a method asks of the problem, whatever the method reports."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from blrtag.numerics.algebra.linear_operator import ColumnOperator
from blrtag.operators.adapters import adapted, width_of, wrong_shape


class Tally:
    """How much was asked for, and the seconds that it took. Threads may share one."""

    def __init__(self) -> None:
        self.count, self.seconds, self._lock = 0, 0.0, threading.Lock()

    def call(self, count: int, function: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        result = function(*arguments)
        with self._lock:
            self.count += count
            self.seconds += time.perf_counter() - start
        return result


class Counted(ColumnOperator):
    """A square A, with a tally of the vectors sent through it or its adjoint."""

    def __init__(self, A: LinearOperator) -> None:
        super().__init__(A.dtype, A.shape)
        self.tally, self._products = Tally(), adapted(A)
        self._columns_at_once = width_of(A)  # so that a parallel operator still gets full batches

    def _times(self, X: np.ndarray, adjoint: bool) -> np.ndarray:
        product = self._products.adjoint if adjoint else self._products.forward
        Y = np.asarray(self.tally.call(X.shape[1], product, X))
        if Y.shape != X.shape:
            raise wrong_shape(X.shape, Y.shape)
        return Y

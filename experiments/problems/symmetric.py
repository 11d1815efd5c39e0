"""The frame that every back end shares: a real symmetric operator, applied chunk by chunk."""

from typing import Self

import numpy as np

from blrtag.numerics.algebra.linear_operator import ColumnOperator
from blrtag.numerics.arrays import even_sizes, spans

CHUNK_BYTES = 200_000_000


class SymmetricOperator(ColumnOperator):
    """A real symmetric matrix. A back end supplies `_apply`, for at most `chunk` real columns."""

    def __init__(self, size: int, chunk: int) -> None:
        super().__init__(np.float64, (size, size))
        self._chunk = max(1, chunk)

    def _apply(self, X: np.ndarray, out: np.ndarray) -> None:
        """Write A X to `out` and leave X as it is. Both are float64, with any strides."""
        raise NotImplementedError

    def _times(self, X: np.ndarray, adjoint: bool) -> np.ndarray:
        Y = np.empty(X.shape, np.complex128 if np.iscomplexobj(X) else np.float64)
        self._apply_in_chunks(X.real, Y.real)
        if np.iscomplexobj(X):
            self._apply_in_chunks(X.imag, Y.imag)
        return Y

    def _apply_in_chunks(self, X: np.ndarray, out: np.ndarray) -> None:
        for columns in even_slices(X.shape[1], self._chunk):
            self._apply(X[:, columns].astype(np.float64, copy=False), out[:, columns])

    def _adjoint(self) -> Self:
        return self

    _transpose = _adjoint


def even_slices(length: int, longest: int) -> list[slice]:
    """Cut range(length) into the fewest slices of at most `longest`, all about as long."""
    return spans(even_sizes(length, -(-length // longest)))

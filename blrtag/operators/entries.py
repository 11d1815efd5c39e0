"""The only place that calls the user's `entries` function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import issparse

from ..numerics.arrays import Array

Entries: TypeAlias = Callable[[Array, Array], Any]


@dataclass(frozen=True)
class EntryReader:
    entries: Entries
    dtype: np.dtype

    def __call__(self, rows: Array, columns: Array) -> Array:
        shape = len(rows), len(columns)
        if 0 in shape:
            return np.zeros(shape, self.dtype)
        given = self.entries(rows.copy(), columns.copy())
        block = given.toarray() if issparse(given) else np.asarray(given)
        if block.shape != shape:
            raise ValueError(
                f"entries(rows, cols) must return the submatrix of shape {shape}, but "
                f"returned shape {block.shape}. For an array A, that is A[np.ix_(rows, cols)]."
            )
        if block.dtype.kind == "c" and self.dtype.kind != "c":
            raise TypeError("entries returned complex numbers, but A declares a real dtype.")
        if not np.isfinite(block).all():
            row, column = np.argwhere(~np.isfinite(block))[0]
            raise ValueError(
                f"entries returned NaN or infinity at ({rows[row]}, {columns[column]}). It must "
                "give what A has there, on the diagonal too."
            )
        return block.astype(self.dtype, copy=False)

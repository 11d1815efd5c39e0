"""The only place that calls the user's `entries`: each call is counted, timed and validated."""

import threading
from collections.abc import Callable
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import issparse

from ..numerics.arrays import Array, even_sizes, spans
from .adapters import as_numpy

Entries: TypeAlias = Callable[[Array, Array], Any]

# A larger block is read in pieces, since the user's function may hold several copies of it.
MOST_ENTRIES = 2**20


class EntryReader:
    """Any thread may call it, and one at a time calls `entries`."""

    def __init__(self, entries: Entries, dtype: np.dtype | None = None) -> None:
        """Without a type, it reads the first entry for one."""
        if not callable(entries):
            raise TypeError(
                "entries must be a function: entries(rows, cols) gives that submatrix. For an "
                "array A, pass lambda rows, cols: A[np.ix_(rows, cols)]."
            )
        self._entries, self._lock = entries, threading.Lock()
        self.count, self.seconds = 0, 0.0
        first = np.zeros(1, np.intp)
        self.dtype = dtype or _working_type(self._given(first, first, None).dtype)

    def __call__(self, rows: Array, columns: Array) -> Array:
        shape = len(rows), len(columns)
        if 0 in shape:
            return np.zeros(shape, self.dtype)
        pieces = -(-shape[0] * shape[1] // MOST_ENTRIES)
        if pieces == 1:
            return self._checked(rows, columns)
        block, axis = np.empty(shape, self.dtype), int(shape[1] > shape[0])
        for piece in spans(even_sizes(shape[axis], pieces)):
            at = (slice(None), piece) if axis else (piece, slice(None))
            block[at] = self._checked(rows[at[0]], columns[at[1]])
        return block

    def _given(self, rows: Array, columns: Array, dtype: np.dtype | None) -> Array:
        with self._lock:
            start = perf_counter()
            given = self._entries(rows.copy(), columns.copy())
            block = given.toarray() if issparse(given) else as_numpy(given)
            self.seconds += perf_counter() - start
            self.count += len(rows) * len(columns)
            _require_block(block, rows, columns, dtype)
            # A copy, and under the lock, since the function may use its buffer again.
            with np.errstate(over="ignore"):
                return np.array(block, dtype, order="C")

    def _checked(self, rows: Array, columns: Array) -> Array:
        block = self._given(rows, columns, self.dtype)
        if not np.isfinite(block).all():
            row, column = np.argwhere(~np.isfinite(block))[0]
            raise ValueError(
                f"entries returned NaN or infinity at ({rows[row]}, {columns[column]}). It must "
                "give what A has there, on the diagonal too. A singular kernel needs a finite "
                "value wherever two points coincide, as in np.where(r > 0, kernel(r), 0)."
            )
        return block


def _require_block(block: Array, rows: Array, columns: Array, dtype: np.dtype | None) -> None:
    shape = len(rows), len(columns)
    if block.shape != shape:
        raise ValueError(
            f"entries(rows, cols) must return the submatrix of shape {shape}, but returned shape "
            f"{block.shape} {_place(rows, columns)}. For an array A, that is A[np.ix_(rows, cols)]."
        )
    if block.dtype.kind not in "biufc":
        raise TypeError(
            f"entries returned a block of {block.dtype} {_place(rows, columns)}. Return numbers."
        )
    if block.dtype.kind == "c" and dtype and dtype.kind != "c":
        raise TypeError(
            f"entries returned complex numbers {_place(rows, columns)}, but A has a real dtype. "
            "Give all blocks one type, which must be that of the products if there are any."
        )


def _place(rows: Array, columns: Array) -> str:
    listed = (np.array2string(each, threshold=6, separator=", ") for each in (rows, columns))
    return "for the rows {} and the columns {}".format(*listed)


def _working_type(given: np.dtype) -> np.dtype:
    if given.char in "efF":
        return np.promote_types(given, np.float32)
    return np.dtype(complex if given.kind == "c" else float)

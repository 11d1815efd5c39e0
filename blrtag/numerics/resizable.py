"""A matrix that gains columns and loses rows in place, since a second copy may not fit."""

import numpy as np

from .arrays import Array

MOVED_TOGETHER, GROWTH_BYTES = 256, 2**24


class Resizable:
    """It lies in a bytearray, whose pages the system can move or free without copying them."""

    def __init__(self, height: int, dtype: np.dtype) -> None:
        self._bytes, self._shape, self._dtype = bytearray(), (height, 0), dtype

    @property
    def array(self) -> Array:
        return np.frombuffer(self._bytes, self._dtype).reshape(self._shape)

    def widen(self, width: int) -> None:
        height, old = self._shape
        self._resize(height, width)
        wide = self.array
        narrow = wide.reshape(-1)[: height * old].reshape(height, old)
        for start in reversed(range(0, height, MOVED_TOGETHER)):
            wide[start : start + MOVED_TOGETHER, :old] = narrow[start : start + MOVED_TOGETHER]

    def keep_rows(self, rows: Array) -> None:
        """They must rise."""
        for start in range(0, len(rows), MOVED_TOGETHER):
            moved = self.array[rows[start : start + MOVED_TOGETHER]]
            self.array[start : start + len(moved)] = moved
        self._resize(len(rows), self._shape[1])

    def _resize(self, height: int, width: int) -> None:
        self._shape, wanted = (height, width), height * width * self._dtype.itemsize
        while (held := len(self._bytes)) != wanted:
            more = min(max(0, wanted - held), GROWTH_BYTES)
            try:
                self._bytes[min(held, wanted) :] = bytes(more)
            except BufferError:  # A view is still alive, and keeps the old bytes.
                self._bytes = self._bytes[:wanted]

"""A front: the dense matrix [[F11, F12], [F21, F22]] on some slots, summed from its parts.

F11 belongs to the slots that can be eliminated, since every part that touches them is there.
The four panels are separate column-major arrays, so that BLAS can work on each in place.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ..arrays import Array


class Part(NamedTuple):
    """A term of the rotated matrix, or the Schur complement that a front hands to its parent."""

    rows: Array
    columns: Array
    entries: Array


class Front:
    def __init__(self, pivots: Array, border: Array, dtype: np.dtype) -> None:
        self.pivots, self.border = pivots, border
        sizes = len(pivots), len(border)
        self.panels = [[np.zeros((m, n), dtype, order="F") for n in sizes] for m in sizes]
        slots = np.append(pivots, border)
        self._positions = np.empty(slots.max() + 1, np.intp)
        self._positions[slots] = np.arange(len(slots))

    def add(self, part: Part) -> None:
        row_runs = self._runs(part.rows)
        for column_side, to_columns, from_columns in self._runs(part.columns):
            for row_side, to_rows, from_rows in row_runs:
                target = self.panels[row_side][column_side][to_rows, to_columns]
                target += part.entries[from_rows, from_columns]

    def _runs(self, slots: Array) -> list[tuple[int, slice, slice]]:
        """Stretches of `slots` that lie side by side in a panel: (side, there, in `slots`).

        Adding by slices is many times as fast as adding by index arrays.
        """
        positions, split = self._positions[slots], len(self.pivots)
        jumps = (np.diff(positions, prepend=-2) != 1) | (positions == split)
        runs = []
        for start, stop in itertools.pairwise([*np.flatnonzero(jumps).tolist(), len(slots)]):
            side = int(positions[start] >= split)
            first = int(positions[start]) - side * split
            runs.append((side, slice(first, first + stop - start), slice(start, stop)))
        return runs

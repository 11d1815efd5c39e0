"""A front: the dense matrix [[F11, F12], [F21, F22]] on some slots, summed from its parts.

F11 belongs to the slots that can be eliminated, since every part that touches them is there.
The four panels are separate column-major arrays, so that BLAS can work on each in place.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, even_sizes, spans
from ...numerics.machine.threads import for_each

# Threads share a large array by strips of columns with about this many entries.
STRIP = 500_000

Run = tuple[int, slice, slice]


class Part(NamedTuple):
    """A term of the rotated matrix, or the Schur complement that a front hands to its parent."""

    rows: Array
    columns: Array
    entries: Array


class Front:
    def __init__(self, pivots: Array, border: Array, dtype: np.dtype) -> None:
        self.pivots, self.border = pivots, border
        sizes = len(pivots), len(border)
        self.panels = [[np.empty((m, n), dtype, order="F") for n in sizes] for m in sizes]
        # The pages of np.zeros would each fault twice under +=: once read, once written.
        strips = [F[:, strip] for row in self.panels for F in row for strip in _strips(F)]
        for_each(lambda strip: strip.fill(0), strips)
        slots = np.append(pivots, border)
        self._positions = np.empty(slots.max() + 1, np.intp)
        self._positions[slots] = np.arange(len(slots))

    def add(self, part: Part) -> None:
        """Calls for parts that do not overlap may run at the same time."""
        row_runs = self._runs(part.rows)

        def add_strip(strip: slice) -> None:
            self._add(part.entries[:, strip], row_runs, self._runs(part.columns[strip]))

        if len(strips := _strips(part.entries)) == 1:
            add_strip(strips[0])
        else:
            for_each(add_strip, strips)

    def _add(self, entries: Array, row_runs: list[Run], column_runs: list[Run]) -> None:
        with np.errstate():  # restores the buffer size
            # With its default buffer, NumPy copies short columns to and fro, at half the speed.
            np.setbufsize(16)
            for column_side, to_columns, from_columns in column_runs:
                for row_side, to_rows, from_rows in row_runs:
                    target = self.panels[row_side][column_side][to_rows, to_columns]
                    target += entries[from_rows, from_columns]

    def _runs(self, slots: Array) -> list[Run]:
        """Stretches of `slots` that lie side by side in a panel: (side, there, in `slots`).

        Adding by slices is many times as fast as adding by index arrays.
        """
        positions, split = self._positions[slots], len(self.pivots)
        jumps = positions == split
        jumps[:1] = True
        jumps[1:] |= positions[1:] != positions[:-1] + 1
        runs = []
        for start, stop in itertools.pairwise([*np.flatnonzero(jumps).tolist(), len(slots)]):
            side = int(positions[start] >= split)
            first = int(positions[start]) - side * split
            runs.append((side, slice(first, first + stop - start), slice(start, stop)))
        return runs


def _strips(A: Array) -> list[slice]:
    return spans(even_sizes(A.shape[1], 1 + A.size // STRIP))

"""The part of the matrix that the elimination has met and not yet removed, in blocks by boxes.

Every array here has a first axis of *sides*. Side 0 belongs to the matrix F, and side 1 to Fᵀ. A
Hermitian or symmetric F needs only side 0. So one triangle of blocks holds all of F in each case,
and one formula serves rows and columns.
"""

from collections import defaultdict

import numpy as np

from ...numerics.arrays import Array
from ..symmetry import Symmetry, side_count


class BoxMatrix:
    """A box lists its live rows first, and then its *free* rows: those that M has retired."""

    def __init__(self, symmetry: Symmetry, dtype: np.dtype) -> None:
        self.symmetry, self.dtype = symmetry, dtype
        self.sides = side_count(symmetry)
        self.rows: dict[int, Array] = {}
        self.live: dict[int, int] = {}
        self.blocks: dict[tuple[int, int], Array] = {}  # (i, j) with i ≤ j
        self.partners: defaultdict[int, set[int]] = defaultdict(set)  # of i: the other such j
        self._conjugates = symmetry == "hermitian" and dtype.kind == "c"

    def mirror(self, block: Array) -> Array:
        """Block (j, i) from block (i, j), or the rotation of columns from that of rows."""
        return block.conj().mT if self._conjugates else block[::-1].mT

    def free_rows(self, i: int, boxes: list[int]) -> Array:
        """A copy of box i's free rows, with the columns of these boxes side by side."""
        live, blocks = self.live[i], self.blocks
        parts = [
            blocks[i, j][:, live:] if i <= j else self.mirror(blocks[j, i][:, :, live:])
            for j in boxes
        ]
        return np.concatenate(parts, axis=2)

    def stored(self, i: int, j: int) -> Array:
        """Block (i, j) of the triangle, for writing. It starts as zero."""
        block = self.blocks.get((i, j))
        if block is None:
            block = np.zeros((self.sides, len(self.rows[i]), len(self.rows[j])), self.dtype)
            self.insert(i, j, block)
        return block

    def insert(self, i: int, j: int, block: Array) -> None:
        self.blocks[i, j] = block
        if i != j:
            self.partners[i].add(j)
            self.partners[j].add(i)

    def set_free_rows(self, i: int, boxes: list[int], strip: Array) -> None:
        """Give box i fewer free rows. `strip` holds them, for its own columns and then `boxes`."""
        live, blocks = self.live[i], self.blocks
        if not (start := live + strip.shape[1]):
            self._remove(i)
            return
        self.rows[i], mirrored = self.rows[i][:start], self.mirror(strip)
        upper = np.concatenate([blocks[i, i][:, :live, :live], mirrored[:, :live]], axis=2)
        blocks[i, i] = np.concatenate([upper, strip[:, :, :start]], axis=1)
        for j in boxes:
            own = slice(start, start := start + len(self.rows[j]))
            if i < j:
                blocks[i, j] = _joined(blocks[i, j][:, :live], strip[:, :, own], 1)
            else:
                blocks[j, i] = _joined(blocks[j, i][:, :, :live], mirrored[:, own], 2)

    def add(self, i: int, j: int, rows: slice, columns: slice, values: Array) -> None:
        """Add to part of block (i, j), and add the mirror image to block (j, i)."""
        if i <= j:
            self.stored(i, j)[:, rows, columns] += values
        if j <= i:
            self.stored(j, i)[:, columns, rows] += self.mirror(values)

    def _remove(self, i: int) -> None:
        """Forget a box that has no rows left."""
        for j in self.partners.pop(i, ()):
            self.partners[j].remove(i)
            del self.blocks[min(i, j), max(i, j)]
        del self.blocks[i, i], self.rows[i], self.live[i]

    def move_into(self, dense: Array, place: Array) -> None:
        """Add F to a dense matrix that has row r at `place[r]`, and empty F."""
        while self.blocks:
            (i, j), block = self.blocks.popitem()
            rows, columns = place[self.rows[i]], place[self.rows[j]]
            dense[np.ix_(rows, columns)] += block[0]
            if i != j:
                dense[np.ix_(columns, rows)] += self.mirror(block)[0]


def _joined(first: Array, second: Array, axis: int) -> Array:
    """Always row-major, which `np.concatenate` does not promise."""
    shape = list(first.shape)
    shape[axis] += second.shape[axis]
    return np.concatenate([first, second], axis, out=np.empty(shape, first.dtype))

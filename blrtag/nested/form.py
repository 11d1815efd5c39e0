"""The nested form M = Q S P*: Q and P are products of small rotations, and S is sparse.

A level rotates the live rows of some boxes. In each box the first `rank` rows *stay* live, and the
others *retire*: they touch the box's neighbourhood only. With M' the matrix of the next level,

    M = Q (T + T'* + M') P*,

where Q and P are block diagonal, and the *panels* T and T' hold the retired rows and the retired
columns. The rows that are live after the last level form the dense *top*. Rotations work in place,
so every level numbers its rows as the caller does. Storage and products are linear in N.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.levels import BoxTree
from ..geometry.two_sets import parted, row_count, shape_of
from ..numerics.arrays import Array, star
from ..numerics.machine.threads import for_each
from ..numerics.strips import by_strips, column_strips
from .level import Level, Side
from .symmetry import Symmetry, Triangle, side_count, symmetrised

# A top of fewer than this share of the rows is so small a part of M that it is stored whole.
LARGE_TOP = 0.2


@dataclass(frozen=True, eq=False)
class NestedForm:
    tree: BoxTree
    symmetry: Symmetry
    levels: list[Level]  # from the smallest boxes up
    top_rows: Array  # as the tree numbers them, so with the columns if those have their own points
    stored_top: Array | Triangle

    @classmethod
    def of(
        cls, tree: BoxTree, symmetry: Symmetry, levels: list[Level], top_rows: Array, top: Array
    ) -> "NestedForm":
        is_packed = symmetry != "general" and len(top) > LARGE_TOP * len(tree.leaf_of)
        return cls(tree, symmetry, levels, top_rows, Triangle(top, symmetry) if is_packed else top)

    @property
    def top(self) -> Array:
        return (
            self.stored_top.toarray() if isinstance(self.stored_top, Triangle) else self.stored_top
        )

    @property
    def size(self) -> int:
        """The number of points."""
        return len(self.tree.leaf_of)

    @property
    def shape(self) -> tuple[int, int]:
        return shape_of(self.tree)

    @property
    def on_one_set(self) -> bool:
        return row_count(self.tree) is None

    @property
    def dtype(self) -> np.dtype:
        return self.stored_top.dtype

    @property
    def hermitian(self) -> bool:
        return self.symmetry == "hermitian"

    def stored_sides(self, level: Level) -> tuple[Side, ...]:
        return level.sides()[: side_count(self.symmetry)]

    @property
    def nbytes(self) -> int:
        sides = [side for level in self.levels for side in self.stored_sides(level)]
        return self.stored_top.nbytes + sum(blocks.nbytes for side in sides for blocks in side)

    def apply(self, X: Array, adjoint: bool = False) -> Array:
        """M X or M* X, for a 2-D X of this type."""
        height = self.shape[adjoint]
        return by_strips(lambda strip: self._apply(strip, adjoint), X, self.dtype, height)

    def _apply(self, X: Array, adjoint: bool) -> Array:
        Y = np.zeros((self.shape[adjoint], X.shape[1]), X.dtype)
        # Upwards: rotate X, and compute the rows that retire.
        for level in self.levels:
            left, right = level.sides(adjoint)
            right.rotations.rotate_back(X)
            left.panels.set_product(Y, X)
        Y[self._top_sides[adjoint]] = self._top_times(X[self._top_sides[not adjoint]], adjoint)
        # Downwards: add what the retired columns give, and undo the rotation of Y.
        for level in reversed(self.levels):
            left, right = level.sides(adjoint)
            right.panels.add_adjoint_product(Y, X)
            left.rotations.set_product(Y, Y)
        return Y

    @cached_property
    def _top_sides(self) -> tuple[Array, Array]:
        return parted(self.tree, self.top_rows)

    def _top_times(self, X: Array, adjoint: bool) -> Array:
        if isinstance(self.stored_top, Triangle):
            return self.stored_top.times(X, adjoint)
        return (star(self.stored_top) if adjoint else self.stored_top) @ X

    def toarray(self) -> Array:
        dense, is_wide = np.empty(self.shape, self.dtype), self.shape[0] < self.shape[1]
        tall = dense.T if is_wide else dense

        def fill(strip: slice) -> None:
            identity = np.eye(tall.shape[1], strip.stop - strip.start, -strip.start, self.dtype)
            image = self._apply(identity, adjoint=is_wide)
            tall[:, strip] = image.conj() if is_wide else image

        for_each(fill, column_strips(0, tall.shape[1]))
        return symmetrised(dense, self.symmetry)  # Rounding differs between the two triangles.

    def diagonal(self) -> Array:
        """From the top down, each box gets its diagonal block from the box that it stays in."""
        diagonal, place = np.empty(self.size, self.dtype), np.empty(self.size, np.intp)
        home = np.zeros(self.size, np.intp)
        blocks: list[Array] = []

        def settle(rows: Array, block: Array) -> None:
            diagonal[rows], home[rows] = block.diagonal(), len(blocks)
            place[rows] = np.arange(len(rows))
            blocks.append(block)

        settle(self.top_rows, self.top)
        for level in reversed(self.levels):
            for box, (rows, rank) in enumerate(zip(level.rows, level.ranks.tolist(), strict=True)):
                block = np.zeros((len(rows), len(rows)), self.dtype)
                if rank:
                    staying = place[rows[:rank]]
                    block[:rank, :rank] = blocks[home[rows[0]]][np.ix_(staying, staying)]
                own = np.argmax(level.columns[box] == rows[:, None], axis=1)
                block[rank:] += level.left.panels[box][:, own]
                block[:, rank:] += star(level.right.panels[box][:, own])
                settle(rows, level.left.rotations[box] @ block @ star(level.right.rotations[box]))
        return diagonal.real.astype(self.dtype) if self.hermitian else diagonal

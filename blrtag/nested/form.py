"""The nested form M = Q S P*: Q and P are products of small rotations, and S is sparse.

A level rotates the live rows of some boxes. In each box the first `rank` rows *stay* live, and the
others *retire*: they touch the box's neighbourhood only. With M' the matrix of the next level,

    M = Q (T + T'* + M') P*,

where Q and P are block diagonal, and the *panels* T and T' hold the retired rows and the retired
columns. The rows that are live after the last level form the dense *top*. Rotations work in place,
so every level numbers its rows as the caller does. Storage and products are linear in N.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..geometry.levels import BoxTree
from ..numerics.arrays import Array, even_sizes, spans, star
from ..numerics.threads import for_each
from .blocks import Blocks

Symmetry = Literal["general", "hermitian", "symmetric"]

# Columns are worked on in strips, one to a thread. Their width must not follow the thread count,
# or the rounding would. On narrower strips, threads would only queue for the interpreter.
NARROWEST_STRIP, WIDEST_STRIP = 48, 256


class Side(NamedTuple):
    """(Q, T) for the rows of M, or (P, T') for the rows of M*."""

    rotations: Blocks
    panels: Blocks

    def conj(self) -> Side:
        return Side(self.rotations.conj(), self.panels.conj())


@dataclass(frozen=True, eq=False)
class TwoSided:
    left: Side
    right: Side

    def sides(self, adjoint: bool = False) -> tuple[Side, Side]:
        """The sides of the rows and of the columns, of the matrix or of its adjoint."""
        return (self.right, self.left) if adjoint else (self.left, self.right)


@dataclass(frozen=True, eq=False)
class Level(TwoSided):
    """The boxes of one depth of the tree that retire rows. The other boxes wait.

    A panel's columns are the staying rows of the box's neighbourhood, and the retiring rows of the
    box itself and of the neighbours that come after it. T and T' each hold half of a box's own
    block. A Hermitian M has one side twice, and a symmetric one has a side and its conjugate.
    """

    depth: int
    ranks: Array

    @classmethod
    def assemble(
        cls,
        depth: int,
        ranks: Array,
        rows: list[Array],
        columns: list[Array],
        stored: list[tuple[list[Array], list[Array]]],
        symmetry: Symmetry,
    ) -> Level:
        """From each stored side's rotations and panels."""
        retired = [box[rank:] for box, rank in zip(rows, ranks.tolist(), strict=True)]
        sides = [
            Side(Blocks.stacked(Q, rows, rows), Blocks.stacked(T, retired, columns))
            for Q, T in stored
        ]
        right = sides[0].conj() if symmetry == "symmetric" else sides[-1]
        return cls(sides[0], right, depth, ranks)

    @property
    def rows(self) -> list[Array]:
        """Each box's live rows, the staying ones first."""
        return self.left.rotations.rows

    @property
    def retired(self) -> list[Array]:
        return self.left.panels.rows

    @property
    def columns(self) -> list[Array]:
        """The columns of each box's panels."""
        return self.left.panels.columns


@dataclass(frozen=True, eq=False)
class NestedForm:
    tree: BoxTree
    symmetry: Symmetry
    levels: list[Level]  # from the smallest boxes up
    top_rows: Array
    top: Array

    @property
    def size(self) -> int:
        return len(self.tree.leaf_of)

    @property
    def dtype(self) -> np.dtype:
        return self.top.dtype

    @property
    def hermitian(self) -> bool:
        return self.symmetry == "hermitian"

    def stored_sides(self, level: Level) -> tuple[Side, ...]:
        return level.sides()[: side_count(self.symmetry)]

    @property
    def nbytes(self) -> int:
        sides = [side for level in self.levels for side in self.stored_sides(level)]
        return self.top.nbytes + sum(blocks.nbytes for side in sides for blocks in side)

    def apply(self, X: Array, adjoint: bool = False) -> Array:
        """M X or M* X, for a 2-D X of this type."""
        return by_strips(lambda strip: self._apply(strip, adjoint), X, self.dtype)

    def _apply(self, X: Array, adjoint: bool) -> Array:
        Y = np.empty_like(X)
        # Upwards: rotate X, and compute the rows that retire.
        for level in self.levels:
            left, right = level.sides(adjoint)
            right.rotations.rotate_back(X)
            left.panels.set_product(Y, X)
        Y[self.top_rows] = (star(self.top) if adjoint else self.top) @ X[self.top_rows]
        # Downwards: add what the retired columns give, and undo the rotation of Y.
        for level in reversed(self.levels):
            left, right = level.sides(adjoint)
            right.panels.add_adjoint_product(Y, X)
            left.rotations.set_product(Y, Y)
        return Y

    def toarray(self) -> Array:
        dense = np.empty((self.size, self.size), self.dtype)
        strips = column_strips(0, self.size)

        def fill(strip: slice) -> None:
            identity = np.eye(self.size, strip.stop - strip.start, -strip.start, self.dtype)
            dense[:, strip] = self._apply(identity, adjoint=False)

        for_each(fill, strips)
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


def column_strips(start: int, stop: int) -> list[slice]:
    """Consecutive slices that cover these columns."""
    width = stop - start
    count = 2 * -(-width // (2 * WIDEST_STRIP)) if width >= 2 * NARROWEST_STRIP else min(width, 1)
    return [slice(start + s.start, start + s.stop) for s in spans(even_sizes(width, count))]


def by_strips(function: Callable[[Array], Array], X: Array, dtype: np.dtype) -> Array:
    """The function's values on strips of X, side by side. It gets copies, which it may change."""
    Y = np.empty(X.shape, dtype)

    def fill(strip: slice) -> None:
        Y[:, strip] = function(np.array(X[:, strip], order="C"))

    for_each(fill, column_strips(0, X.shape[1]))
    return Y


def side_count(symmetry: Symmetry) -> int:
    """The rows' and the columns', unless a symmetry gives one from the other."""
    return 2 if symmetry == "general" else 1


def mirrored(block: Array, symmetry: Symmetry) -> Array:
    """The block across the diagonal from this one."""
    return block.T if symmetry == "symmetric" else star(block)


def symmetrised(top: Array, symmetry: Symmetry) -> Array:
    """The mean of the two triangles' estimates, in place."""
    for strip in column_strips(0, len(top)) if symmetry != "general" else ():
        below = slice(strip.stop, None)
        top[strip, strip] = top[strip, strip] / 2 + mirrored(top[strip, strip], symmetry) / 2
        top[strip, below] = top[strip, below] / 2 + mirrored(top[below, strip], symmetry) / 2
        top[below, strip] = mirrored(top[strip, below], symmetry)
    return top

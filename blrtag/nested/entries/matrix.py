"""A as the boxes see it. Side 0 has the rows of A, and side 1 those of A*."""

from dataclasses import dataclass

import numpy as np

from ...geometry.levels import BoxTree
from ...geometry.two_sets import row_count, shape_of
from ...numerics.arrays import Array, star
from ...operators.entries import EntryReader
from ..symmetry import Symmetry, mirrored, side_count

# Two evaluations of one entry may differ by this many roundings.
ROUNDINGS = 100


@dataclass(frozen=True, eq=False)
class EntryMatrix:
    read: EntryReader
    tree: BoxTree
    symmetry: Symmetry

    @property
    def shape(self) -> tuple[int, int]:
        return shape_of(self.tree)

    @property
    def sides(self) -> int:
        """Two sets of points are numbered as one, so they have one side: that of [0 A; A* 0]."""
        return side_count(self.symmetry) if row_count(self.tree) is None else 1

    def block(self, side: int, rows: Array, columns: Array) -> Array:
        """As the tree numbers them. There must be rows."""
        if (count := row_count(self.tree)) is not None:
            side = int(rows[0] >= count)
            rows, columns = rows - count * side, columns - count * (1 - side)
        return star(self.read(columns, rows)) if side else self.read(rows, columns)

    def whole_rows(self, adjoint: bool, rows: Array) -> Array:
        """Of A or of A*, as the matrix numbers them."""
        every = np.arange(self.shape[not adjoint])
        return star(self.read(every, rows)) if adjoint else self.read(rows, every)

    def numbered(self, adjoint: bool, rows: Array) -> tuple[int, Array]:
        """The side of these rows of A or of A*, and their numbers in the tree."""
        return adjoint % self.sides, rows + adjoint * (row_count(self.tree) or 0)

    def require_symmetry(
        self, rows: Array, columns: Array, block: Array, across: Array, allowed: float
    ) -> None:
        """`block` is A[rows, columns], and `across` is A[columns, rows]."""
        gaps = np.abs(block - mirrored(across, self.symmetry))
        i, j = np.unravel_index(gaps.argmax(), gaps.shape)
        if gaps[i, j] <= max(allowed, ROUNDINGS * np.finfo(gaps.dtype).eps * np.abs(block).max()):
            return
        flag, other = ("hermitian", "symmetric")[:: 1 if self.symmetry == "hermitian" else -1]
        remedy = f"Drop {flag}=True, or ask for a larger tol if the two should be the same."
        if np.abs(block - mirrored(across, other)).max() < gaps[i, j] / ROUNDINGS:  # type: ignore[arg-type]
            remedy = f"A seems to be {other}: pass {other}=True instead."
        raise ValueError(
            f"A is declared {flag}, but is not: A[{rows[i]}, {columns[j]}] is {block[i, j]}, and "
            f"A[{columns[j]}, {rows[i]}] is {across[j, i]}. {remedy}"
        )

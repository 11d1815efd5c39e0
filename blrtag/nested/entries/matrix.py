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

    @property
    def flips(self) -> list[bool]:
        """The values of `adjoint` that give different matrices."""
        return [False, True][: side_count(self.symmetry)]

    def block(self, side: int, rows: Array, columns: Array) -> Array:
        """As the tree numbers them. There must be rows."""
        if (count := row_count(self.tree)) is not None:
            side = int(rows[0] >= count)
            rows, columns = rows - count * side, columns - count * (1 - side)
        return star(self.read(columns, rows)) if side else self.read(rows, columns)

    def drawn_rows(self, adjoint: bool, count: int, rng: np.random.Generator) -> Array:
        return rng.choice(self.shape[adjoint], min(self.shape[adjoint], count), replace=False)

    def whole_rows(self, adjoint: bool, rows: Array) -> Array:
        """Of A or of A*, as the matrix numbers them."""
        every = np.arange(self.shape[not adjoint])
        return star(self.read(every, rows)) if adjoint else self.read(rows, every)

    def by_side(self, rows: list[Array]) -> list[Array]:
        """For each side, its share of these rows of A and of A*, as the tree numbers them."""
        rows = [rows[0], rows[1] + (row_count(self.tree) or 0)]
        return [*map(np.unique, rows)] if self.sides == 2 else [np.union1d(*rows)]

    def require_symmetry(
        self, rows: Array, columns: Array, block: Array, across: Array, allowed: float
    ) -> None:
        """`block` is A[rows, columns], and `across` is A[columns, rows]."""
        gaps = np.abs(block - mirrored(across, self.symmetry))
        i, j = np.unravel_index(gaps.argmax(), gaps.shape)
        if gaps[i, j] <= max(allowed, ROUNDINGS * np.finfo(gaps.dtype).eps * np.abs(block).max()):
            return
        other: Symmetry = "symmetric" if self.symmetry == "hermitian" else "hermitian"
        remedy = "Leave the symmetry out, or ask for a larger tol if the two should be the same."
        if np.abs(block - mirrored(across, other)).max() < gaps[i, j] / ROUNDINGS:
            remedy = f"A seems to be {other}: pass {other}=True instead."
        raise ValueError(
            f"A is declared {self.symmetry}, but is not: A[{rows[i]}, {columns[j]}] is "
            f"{block[i, j]}, and A[{columns[j]}, {rows[i]}] is {across[j, i]}. {remedy}"
        )

"""One level of the nested form: the rotations of some boxes, and their panels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array
from .blocks import Blocks
from .symmetry import Symmetry


class Side(NamedTuple):
    """(Q, T) for the rows of M, or (P, T') for the rows of M*."""

    rotations: Blocks
    panels: Blocks

    @classmethod
    def of(
        cls,
        Q: list[Array],
        T: list[Array],
        rows: list[Array],
        retired: list[Array],
        columns: list[Array],
    ) -> Side:
        return cls(Blocks.stacked(Q, rows, rows), Blocks.stacked(T, retired, columns))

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
        row_count: int | None = None,
    ) -> Level:
        """From each stored side's rotations and panels. A `row_count` gives a `SplitLevel`."""
        if row_count is not None:
            return SplitLevel.of(depth, ranks, rows, columns, *stored[0], row_count)
        retired = _retired(rows, ranks)
        sides = [Side.of(Q, T, rows, retired, columns) for Q, T in stored]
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
class SplitLevel(Level):
    """A level on two sets of points. The left side has the boxes of rows, and the right those of
    columns, each with a rank of its own.

    The sides number rows and columns as the matrix does. The rest numbers them as the tree does.
    """

    row_count: int

    @classmethod
    def of(
        cls,
        depth: int,
        ranks: Array,
        rows: list[Array],
        columns: list[Array],
        Q: list[Array],
        T: list[Array],
        row_count: int,
    ) -> SplitLevel:
        first = int(np.count_nonzero([box[0] < row_count for box in rows]))
        rows, columns = (
            rows[:first] + _moved(rows[first:], -row_count),
            [*_moved(columns[:first], -row_count), *columns[first:]],
        )
        parts = Q, T, rows, _retired(rows, ranks), columns
        left, right = (
            Side.of(*(part[own] for part in parts)) for own in (slice(first), slice(first, None))
        )
        return cls(left, right, depth, ranks, row_count)

    @property
    def rows(self) -> list[Array]:
        return self.left.rotations.rows + _moved(self.right.rotations.rows, self.row_count)

    @property
    def retired(self) -> list[Array]:
        return _retired(self.rows, self.ranks)

    @property
    def columns(self) -> list[Array]:
        return _moved(self.left.panels.columns, self.row_count) + self.right.panels.columns


def _retired(rows: list[Array], ranks: Array) -> list[Array]:
    return [box[rank:] for box, rank in zip(rows, ranks.tolist(), strict=True)]


def _moved(boxes: list[Array], shift: int) -> list[Array]:
    return [box + shift for box in boxes]

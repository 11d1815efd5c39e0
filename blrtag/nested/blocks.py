"""Dense blocks at given rows and columns: the rotations of a level, or its panels."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Array
from .stacks import Stacks

# Up to this many columns, a loop over the blocks would take longer than their arithmetic.
FEW_COLUMNS = 4


@dataclass(frozen=True, eq=False)
class Blocks:
    """A matrix B with B[rows[i], columns[i]] = values[i]. No two blocks share a row.

    The products work in place on tall arrays, and touch only the rows that a block names. Y may be
    X if no block writes a row that another one reads.
    """

    stored: list[Array]
    rows: list[Array]
    columns: list[Array]
    conjugated: bool = False  # The blocks are the conjugates of the stored ones.
    stacks: Stacks | None = None  # that hold the stored blocks, for quick products with a vector

    @classmethod
    def stacked(cls, values: list[Array], rows: list[Array], columns: list[Array]) -> Blocks:
        """Copies the blocks. The rows of one without columns may be left as they are."""
        if not any(block.size for block in values):
            return cls(values, rows, columns)
        stacks = Stacks(values, rows, columns)
        return cls(stacks.blocks, rows, columns, stacks=stacks)

    def __len__(self) -> int:
        return len(self.stored)

    def __getitem__(self, index: int) -> Array:
        return self.stored[index].conj() if self.conjugated else self.stored[index]

    @property
    def nbytes(self) -> int:
        return self.stacks.nbytes if self.stacks else sum(block.nbytes for block in self.stored)

    def conj(self) -> Blocks:
        return replace(self, conjugated=not self.conjugated)

    def set_product(self, Y: Array, X: Array) -> None:
        """Y = B X, in the blocks' rows."""
        if self.stacks and X.shape[1] <= FEW_COLUMNS:
            _put(Y, self.stacks.rows, self.stacks.products(X, False, self.conjugated))
            return
        for block, rows, columns in zip(self.stored, self.rows, self.columns, strict=True):
            Y[rows] = _product(block, X[columns], self.conjugated)

    def rotate_back(self, X: Array) -> None:
        """X = B* X, where each block's columns are its rows."""
        if self.stacks and X.shape[1] <= FEW_COLUMNS:
            _put(X, self.stacks.rows, self.stacks.products(X, True, not self.conjugated))
            return
        for block, rows in zip(self.stored, self.rows, strict=True):
            X[rows] = _product(block.T, X[rows], not self.conjugated)

    def add_adjoint_product(self, Y: Array, X: Array, sign: int = 1) -> None:
        """Y += sign · B* X."""
        add = np.add if sign > 0 else np.subtract
        if self.stacks and X.shape[1] <= FEW_COLUMNS:
            terms = self.stacks.products(X, True, not self.conjugated)
            for y, term in zip(Y.T, terms.T, strict=True):
                add.at(y, self.stacks.columns, term)
            return
        for block, rows, columns in zip(self.stored, self.rows, self.columns, strict=True):
            term = _product(block.T, X[rows], not self.conjugated)
            Y[columns] = add(Y[columns], term, out=term)


def _put(Y: Array, rows: Array, values: Array) -> None:
    """Column by column, since NumPy indexes a vector several times as fast as short rows."""
    for y, column in zip(Y.T, values.T, strict=True):
        y[rows] = column


def _product(block: Array, X: Array, conjugated: bool) -> Array:
    if not conjugated or block.dtype.kind != "c":
        return block @ X
    if X.shape[-1] < min(block.shape[-2:]):
        return np.conjugate(block @ X.conj())
    return block.conj() @ X

"""A stage of the factors: rotations and eliminations that do not depend on each other.

It stands for a left factor Q [I, 0; L, I] and a right factor [I, U; 0, I] P*. Its two sides are
(Q, U) and (P, L*), as a level of M has them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array
from ..blocks import Blocks
from ..level import Level, Side, TwoSided
from ..symmetry import Symmetry
from .step import Step


@dataclass(frozen=True, eq=False)
class Stage(TwoSided):
    eliminated: Array
    nbytes: int  # without what it shares with M

    @classmethod
    def rotating(cls, level: Level) -> Stage:
        """M's own rotations."""
        left, right = (Side(side.rotations, Blocks([], [], [])) for side in level.sides())
        return cls(left, right, np.empty(0, np.intp), 0)

    @classmethod
    def of(cls, steps: list[Step], symmetry: Symmetry) -> Stage:
        rows, columns = [step.rows for step in steps], [step.columns for step in steps]
        eliminated = [step.rows[-len(step.pivots) :] for step in steps]

        def side(index: int) -> Side:
            rotations = Blocks([step.rotation[index].T for step in steps], rows, rows).conj()
            return Side(rotations, Blocks([s.panel[index] for s in steps], eliminated, columns))

        right = side(0) if symmetry == "hermitian" else side(-1).conj()
        nbytes = sum(array.nbytes for step in steps for array in step)
        return cls(side(0), right, np.concatenate(eliminated), nbytes)

    def phase(self) -> complex:
        """det Q · det P*."""
        return _determinant(self.left.rotations) * _determinant(self.right.rotations).conjugate()

    def divide_by_left(self, X: Array, adjoint: bool) -> None:
        """Apply the inverse of the left factor of M, or of M*, in place."""
        left, right = self.sides(adjoint)
        left.rotations.rotate_back(X)
        right.panels.add_adjoint_product(X, X, -1)

    def divide_by_right(self, X: Array, adjoint: bool, work: Array) -> None:
        left, right = self.sides(adjoint)
        left.panels.set_product(work, X)
        X[self.eliminated] -= work[self.eliminated]
        right.rotations.set_product(X, X)

    def multiply_by_left(self, X: Array) -> None:
        self.right.panels.add_adjoint_product(X, X)
        self.left.rotations.set_product(X, X)

    def multiply_by_right(self, X: Array, work: Array) -> None:
        self.right.rotations.rotate_back(X)
        self.left.panels.set_product(work, X)
        X[self.eliminated] += work[self.eliminated]


def _determinant(rotations: Blocks) -> complex:
    signs = [np.linalg.slogdet(rotations[index]).sign for index in range(len(rotations))]
    return complex(np.prod(signs, dtype=complex))

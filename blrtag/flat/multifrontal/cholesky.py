"""Multifrontal Cholesky of the rotated matrix, on the same fronts as its LU. It needs no pivoting.

Each front is [L, 0; panel, I] [I, 0; 0, S] [L, 0; panel, I]*, and hands S to its parent.
"""

from typing import NamedTuple

from scipy.linalg import cholesky, get_blas_funcs, solve_triangular

from ...form import System
from ...numerics.arrays import Array, star
from ..form import FlatForm
from .factors import Fronts
from .front import Front, Part
from .kernels import divide_by_upper, subtract_product


class CholeskyStep(NamedTuple):
    pivots: Array
    border: Array
    L: Array
    panel: Array

    def multiply(self, X: Array, adjoint: bool) -> None:
        own = X[self.pivots]
        trmm = get_blas_funcs("trmm", (self.L,))
        X[self.pivots] = trmm(1, self.L, own, lower=True, trans_a=2 * adjoint)
        self._add_panel(X, own, adjoint, 1)

    def divide(self, X: Array, adjoint: bool) -> None:
        if adjoint:
            self._add_panel(X, X[self.pivots], adjoint, -1)
        own = solve_triangular(self.L, X[self.pivots], 2 * adjoint, True, check_finite=False)
        X[self.pivots] = own
        if not adjoint:
            self._add_panel(X, own, adjoint, -1)

    def _add_panel(self, X: Array, own: Array, adjoint: bool, sign: int) -> None:
        if adjoint:
            conjugate, border = X[self.pivots].conj(), X[self.border].conj()
            X[self.pivots] = subtract_product(conjugate, self.panel.T, -sign * border).conj()
        else:
            X[self.border] = subtract_product(X[self.border], self.panel, -sign * own)


class MultifrontalRoot:
    """W = Q L, where L is the product of the steps."""

    accuracy = 0.0

    def __init__(self, M: FlatForm, system: System) -> None:
        fronts = Fronts(M, system)
        self.rotation = fronts.rotation
        self.steps = [step for step in fronts.steps(_eliminate, _factorized) if len(step.pivots)]

    @property
    def nbytes(self) -> int:
        return self.rotation.nbytes + sum(array.nbytes for step in self.steps for array in step)

    def apply(self, X: Array, adjoint: bool) -> Array:
        rotation = self.rotation
        X = rotation.into_slots(X, rotation.Q) if adjoint else X.copy()
        for step in self.steps if adjoint else reversed(self.steps):
            step.multiply(X, adjoint)
        return X if adjoint else rotation.out_of_slots(X, rotation.Q)

    def solve(self, B: Array, adjoint: bool) -> Array:
        rotation = self.rotation
        X = B.copy() if adjoint else rotation.into_slots(B, rotation.Q)
        for step in reversed(self.steps) if adjoint else self.steps:
            step.divide(X, adjoint)
        return rotation.out_of_slots(X, rotation.Q) if adjoint else X


def _factorized(front: Front) -> CholeskyStep:
    (F11, _), (F21, _) = front.panels
    L = cholesky(F11, lower=True, overwrite_a=True, check_finite=False) if F11.size else F11
    panel = divide_by_upper(F21, star(L), unit_diagonal=False) if F21.size else F21
    return CholeskyStep(front.pivots, front.border, L, panel)


def _eliminate(front: Front) -> tuple[CholeskyStep, Part]:
    step = _factorized(front)
    S = subtract_product(front.panels[1][1], step.panel, star(step.panel))
    return step, Part(step.border, step.border, S)

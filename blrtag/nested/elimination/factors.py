"""The factors as stages around a diagonal of pivots and a dense remainder, and what they apply."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, get_lapack_funcs, lu_solve, solve_triangular

from ...form import System
from ...numerics.arrays import Array, star
from ...numerics.strips import by_strips
from ..form import NestedForm
from .diagonal import inverse_diagonal
from .sweep import Sweep


class _Eliminated:
    def __init__(self, M: NestedForm, system: System, definite: bool) -> None:
        sweep = Sweep(M, system)
        self._rows, self._remainder = sweep.run(definite)
        self._stages, self._pivots, self._symmetry = sweep.stages, sweep.pivots, sweep.symmetry
        self.accuracy = system.accuracy if self._stages else 0.0

    @property
    def nbytes(self) -> int:
        arrays = self._rows, self._remainder, self._pivots
        return sum(stage.nbytes for stage in self._stages) + sum(array.nbytes for array in arrays)

    def _forward(self, X: Array, adjoint: bool) -> None:
        for stage in self._stages:
            stage.divide_by_left(X, adjoint)

    def _backward(self, X: Array, adjoint: bool) -> None:
        work = np.empty_like(X)
        for stage in reversed(self._stages):
            stage.divide_by_right(X, adjoint, work)


class NestedFactors(_Eliminated):
    """The remainder is held as its LU factorization."""

    def __init__(self, M: NestedForm, system: System) -> None:
        super().__init__(M, system, definite=False)
        self._tree, self._swaps = M.tree, np.empty(0, np.intc)
        if len(self._rows):
            getrf = get_lapack_funcs("getrf", (self._remainder,))
            self._remainder, self._swaps, _ = getrf(self._remainder, overwrite_a=True)

    @property
    def pivots(self) -> Array:
        pivots = self._pivots.copy()
        pivots[self._rows] = self._remainder.diagonal()
        return pivots

    @cached_property
    def sign(self) -> complex:
        sign = (-1) ** np.count_nonzero(self._swaps != np.arange(len(self._swaps)))
        if self._symmetry == "hermitian":
            return int(sign)
        phase = complex(sign * np.prod([stage.phase() for stage in self._stages]))
        return phase if self._pivots.dtype.kind == "c" else phase.real

    def solve(self, B: Array, adjoint: bool) -> Array:
        def solve_in_place(X: Array) -> None:
            self._forward(X, adjoint)
            X /= (self._pivots.conj() if adjoint else self._pivots)[:, None]
            if len(self._rows):
                # SciPy's getrs renumbers the swaps while it runs, so threads cannot share them.
                lu = self._remainder, self._swaps.copy()
                X[self._rows] = lu_solve(lu, X[self._rows], 2 * adjoint, check_finite=False)
            self._backward(X, adjoint)

        return _changed_copy(solve_in_place, B)

    def diagonal(self) -> Array:
        return inverse_diagonal(self, self._tree, self._symmetry)


class NestedRoot(_Eliminated):
    """W is the left factors times the roots of the pivots and the remainder's Cholesky factor."""

    def __init__(self, M: NestedForm, system: System) -> None:
        super().__init__(M, system, definite=True)
        self._pivots = np.sqrt(self._pivots.real)[:, None]
        if len(self._rows):
            self._remainder = cholesky(self._remainder, True, overwrite_a=True, check_finite=False)

    def apply(self, X: Array, adjoint: bool) -> Array:
        return _changed_copy(self._multiply_by_adjoint if adjoint else self._multiply, X)

    def solve(self, B: Array, adjoint: bool) -> Array:
        def solve_in_place(X: Array) -> None:
            if not adjoint:
                self._forward(X, adjoint)
            X /= self._pivots
            if len(self._rows):
                L, rest = self._remainder, X[self._rows]
                X[self._rows] = solve_triangular(L, rest, 2 * adjoint, True, check_finite=False)
            if adjoint:
                self._backward(X, adjoint)

        return _changed_copy(solve_in_place, B)

    def _multiply(self, X: Array) -> None:
        X[self._rows] = self._remainder @ X[self._rows]
        X *= self._pivots
        for stage in reversed(self._stages):
            stage.multiply_by_left(X)

    def _multiply_by_adjoint(self, X: Array) -> None:
        work = np.empty_like(X)
        for stage in self._stages:
            stage.multiply_by_right(X, work)
        X *= self._pivots
        X[self._rows] = star(star(X[self._rows]) @ self._remainder)


def _changed_copy(change_in_place: Callable[[Array], None], X: Array) -> Array:
    def changed(strip: Array) -> Array:
        with np.errstate(all="ignore"):  # Callers judge the result. Each thread has its own state.
            change_in_place(strip)
        return strip

    return by_strips(changed, X, X.dtype)

"""Square roots of M + diag(shift), which also tell whether that sum is positive definite."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array

from ..form import Root
from ..numerics.arrays import Array, apply_in_type, frobenius
from .progress import work_bar
from .scaling import ScaledMatrix, probe
from .sums.combination import Combination

# Rounding may move an eigenvalue by this many machine epsilons of the norm.
ROUNDINGS = 100
CONDITION_STEPS = 4


class ShiftedRoot(NamedTuple):
    """W with W W* = M + diag(shift), for the scaled M and with its flips."""

    M: ScaledMatrix
    root: Root

    def apply(self, X: Array, adjoint: bool) -> Array:
        return self._through(self.root.apply, X, adjoint)

    def solve(self, B: Array, adjoint: bool) -> Array:
        return self._through(self.root.solve, B, adjoint)

    def solve_twice(self, B: Array, adjoint: bool = False) -> Array:
        """(W W*)⁻¹ B, which is its own adjoint."""
        return self.solve(self.solve(B, False), True)

    def condition(self) -> float:
        """‖M‖ ‖(W W*)⁻¹‖, from below."""
        x = probe(self.M.M)
        for _ in range(CONDITION_STEPS):
            x = self.solve_twice(x)
            x /= (growth := frobenius(x))
        return self.M.norm * growth

    def _through(self, product: Callable[[Array, bool], Array], X: Array, adjoint: bool) -> Array:
        """The transpose of a Hermitian matrix is its conjugate, and has the conjugate root."""
        M = self.M.M
        if M.transposed != M.conjugated:
            return apply_in_type(lambda Z: product(Z.conj(), adjoint).conj(), X, M.dtype)
        return apply_in_type(lambda Z: product(Z, adjoint), X, M.dtype)


def shifted_root(
    M: ScaledMatrix, shift: float | Array, accuracy: float, progress: bool
) -> ShiftedRoot | None:
    """None unless the scaled M + diag(shift) is positive definite, as far as it is kept."""
    added = np.broadcast_to(shift / 2.0**M.exponent, M.M.shape[0])
    total = M.M.plus(diags_array(added)) if added.any() else M.M
    try:
        with work_bar(progress, "cholesky") as advance:
            root = total.solver.root(total.form, total.system(2.0**M.exponent, accuracy, advance))
    except np.linalg.LinAlgError:
        return None
    return ShiftedRoot(M, root)


def require_hermitian(M: Combination, method: str) -> None:
    M.require_one_set(method)
    if not M.form.hermitian:
        cause = "M was not compressed as one. If A is Hermitian, compress it with hermitian=True"
    elif M.scalar.imag:
        cause = "the scalar a in a * M is not real"
    elif not M.hermitian:
        cause = "the sparse term S is not. If it should be, add (S + S.conj().T) / 2 instead"
    else:
        return
    raise ValueError(f"{method}() needs a Hermitian matrix, but {cause}.")

"""A positive definite operator near the inverse of M + S, however rough M is.

A rough M + S is indefinite even where A + S is not. Adding a *shift* mends that, but every
eigenvalue below the shift is lost to the preconditioner. So the least shift that works is taken,
and in the shape that hides the least.

That shape is S itself, if it is positive definite. A prior's precision is large on the rough
vectors, where M errs, and small on the smooth ones. And all vectors that A hardly sees stay in one
cluster of eigenvalues, which costs CG a single step. Otherwise the shift is diagonal, and goes to
the rows in which M is large, since its error is there too.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..numerics.algebra.linear_operator import ColumnOperator
from ..numerics.arrays import Array
from .definite import ROUNDINGS, ShiftedRoot, require_hermitian, shifted_root
from .inherited import Inheritance
from .scaling import ScaledMatrix
from .sums.combination import Combination

# Shifts, in units of M's absolute error: the least worth trying, and the most that it explains.
LEAST_SHIFT, MOST_SHIFT = 1 / 64, 8
# An S that needs a larger multiple is singular, or too small to matter.
MOST_MULTIPLE = 1e4
# The least shift that works is found to within this factor.
PRECISION = 1.2
# A diagonal shift follows this power of M's diagonal, down to a share of its largest entry.
# A compression's error is flatter than the matrix, since one threshold serves all boxes.
POWER, LEAST_WEIGHT = 1 / 3, 0.03
# What the factors may drop, as a share of M's error. It must stay well below the shift of any row.
DROPPED_SHARE = 0.01


class Choice(NamedTuple):
    root: ShiftedRoot
    shift: float = 0.0
    multiple: float = 0.0


class Preconditioner(ColumnOperator):
    """The inverse of a shifted M + S, as a LinearOperator. `preconditioner()` makes one.

    Attributes:
        shift: The most that was added to an entry of the diagonal.
        multiple: t, if the shift was t S, and 0 if it was diagonal or there was none.
    """

    def __init__(self, M: Combination, progress: bool = False) -> None:
        require_hermitian(M, "preconditioner")
        super().__init__(M.dtype, M.shape)
        self._root, self.shift, self.multiple = _choose(ScaledMatrix(M), progress)
        self._scale = 2.0 ** (self._root.M.exponent // 2)

    @property
    def nbytes(self) -> int:
        """The memory of the factors, without that of M."""
        return self._root.root.nbytes

    def _times(self, X: Array, adjoint: bool) -> Array:
        return self._scale * self._root.solve_twice(self._scale * X)

    def _inheritance(self) -> Inheritance:
        M = self._root.M
        return M.inheritance_of_inverse(self._root.condition(), self.shift * 2.0**M.exponent)

    def __repr__(self) -> str:
        size = self.shape[0]
        shift = f"{self.multiple:.2g} times S" if self.multiple else f"{self.shift:.2g}"
        return f"<{size}x{size} Preconditioner of {self.dtype}, with a shift of {shift}>"


def _choose(M: ScaledMatrix, progress: bool) -> Choice:
    S, weights = M.M.term, _weights(M.M)
    error = (M.whole_error + ROUNDINGS * M.rounding) * M.norm
    most = M.norm / 2 if M.error is None else MOST_SHIFT * error

    def root_of(total: ScaledMatrix, shifts: float | Array = 0) -> ShiftedRoot | None:
        accuracy = max(DROPPED_SHARE * total.accuracy, total.rounding)
        return shifted_root(total, shifts, accuracy, progress)

    def on_the_diagonal(shift: float) -> Choice | None:
        root = root_of(M, np.minimum(shift * weights, most))
        return root and Choice(root, min(shift, most) / 2.0**M.exponent)

    def by_the_term(multiple: float) -> Choice | None:
        assert S is not None
        root = root_of(ScaledMatrix(replace(M.M, term=(1 + multiple) * S)))
        return root and Choice(root, multiple * float(S.diagonal().real.max()), multiple)

    if unshifted := on_the_diagonal(0):
        return unshifted
    if not (uniform := on_the_diagonal(most / LEAST_WEIGHT)):
        raise np.linalg.LinAlgError(_indefinite(M))
    least = LEAST_SHIFT * M.accuracy
    if S is not None and _may_serve(S.diagonal().real) and (ample := by_the_term(MOST_MULTIPLE)):
        return _least(by_the_term, least, MOST_MULTIPLE, ample)
    return _least(on_the_diagonal, least, most / LEAST_WEIGHT, uniform)


def _least(
    attempt: Callable[[float], Choice | None], low: float, high: float, best: Choice
) -> Choice:
    """Bisect the logarithm. `best` is the attempt at `high`."""
    while high > PRECISION * low:
        middle = math.sqrt(low * high)
        if smaller := attempt(middle):
            best, high = smaller, middle
        else:
            low = middle
    return best


def _may_serve(diagonal: Array) -> bool:
    """Whether an S with this diagonal can be positive definite, and its multiples finite."""
    return bool(
        diagonal.min() > 0 and diagonal.max() < np.finfo(diagonal.dtype).max / MOST_MULTIPLE**2
    )


def _weights(M: Combination) -> Array:
    """Each row's share of a diagonal shift. The sparse term is exact, and so has no say."""
    sizes = np.abs(M.form.diagonal()).astype(float)
    if not sizes.any():
        return np.ones(len(sizes))
    return np.maximum((sizes / sizes.max()) ** POWER, LEAST_WEIGHT)


def _indefinite(M: ScaledMatrix) -> str:
    cause = (
        "It was compressed with check=False, so its error is unknown and may be the cause"
        if M.error is None
        else "Its compression error cannot explain that, so A is not either"
    )
    return (
        f"M is clearly not positive definite. {cause}. For an indefinite A, use gmres with "
        "M.factorize() as its preconditioner, or minres."
    )

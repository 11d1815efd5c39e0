"""The diagonal of the inverse, in linear time: compress the inverse, and read it off.

The factors apply the inverse in linear time, and its far field has low rank as M's has. A backward
sweep through the factors would need entries of the inverse ever further from the diagonal, since
the fill that the elimination drops has no small counterpart in the inverse.

A compression is accurate in the norm, and each entry must be accurate relative to itself. So the
inverse's rows and columns are scaled to one size first, each row's error is measured afterwards,
and the entries that it leaves in doubt get a solve of their own.
"""

from collections.abc import Callable

import numpy as np

from ...checking.diagnosis import Diagnosis
from ...factorization.diagonal import diagonal_by_solves
from ...form import Factors
from ...geometry.levels import BoxTree
from ...numerics.algebra.linear_operator import FunctionOperator
from ...numerics.arrays import Array, gaussian
from ...operators.blackbox import BlackBox
from ..form import NestedForm
from ..sketch.driver import carry_out
from ..sketch.plan import SketchPlan
from ..sketch.spending import Spending
from ..symmetry import Symmetry

# Up to this many rows, a solve for each takes no longer than a compression.
FEW_ROWS = 3000
# However rough M is, the inverse is compressed to this tolerance or a smaller one.
LOOSEST = 1e-4
# The tolerance stays this far above the rounding errors of a solve.
ABOVE_ROUNDING = 100
# A row's error is spread over many entries, so it may pass what one entry is allowed this far.
MARGIN = 10
# A second compression lowers the tolerance by no more than this.
TIGHTENING = 1e-3
PROBES, SCALINGS, SEED = 8, 4, 2501


class ScaledInverse:
    """diag(left) · M⁻¹ · diag(right), whose rows and columns have norms near 1.

    The scales come from Ruiz's iteration, with the norms estimated from products (Bradley and
    Murray, arXiv:1110.2805).
    """

    def __init__(self, factors: Factors, tree: BoxTree, symmetry: Symmetry) -> None:
        self._factors, self._tree, self._symmetry = factors, tree, symmetry
        self._rng, pivots = np.random.default_rng(SEED), factors.pivots
        self.size, self.dtype = len(pivots), pivots.dtype
        self.left = self.right = np.ones(self.size, np.finfo(self.dtype).dtype)
        rows, columns = self._norms()
        # To first order, a change of norm δ in M changes entry i of the diagonal by δ times this.
        self.sensitivity = rows.astype(float) * columns
        for step in range(SCALINGS):
            rows, columns = self._norms() if step else (rows, columns)
            self.left, self.right = self.left / np.sqrt(rows), self.right / np.sqrt(columns)

    def apply(self, X: Array, adjoint: bool = False) -> Array:
        first, last = (self.left, self.right) if adjoint else (self.right, self.left)
        return last[:, None] * self._factors.solve(first[:, None] * X, adjoint)

    def diagonal(self, tol: float) -> tuple[Array, Array]:
        """That of M⁻¹, and an estimate of a bound on each entry's error."""
        form, scales = self._compressed(tol), self.left * self.right
        errors = self._row_norms(lambda X: self.apply(X) - form.apply(X))
        return form.diagonal() / scales, errors / scales

    def _compressed(self, tol: float) -> NestedForm:
        solves = FunctionOperator(self.apply, self.dtype, (self.size, self.size))
        inverse = BlackBox(solves, self._symmetry == "hermitian", self._symmetry == "symmetric")
        diagnosis = Diagnosis(inverse, self._rng)
        rounding = max(diagnosis.relative_noise, float(np.finfo(self.dtype).eps))
        spending = Spending(SketchPlan(self._tree, self._symmetry, self.dtype), inverse, SEED, None)
        return carry_out(spending, diagnosis, max(tol, ABOVE_ROUNDING * rounding)).built.form

    def _norms(self) -> tuple[Array, Array]:
        rows = self._row_norms(self.apply)
        is_general = self._symmetry == "general"
        return rows, self._row_norms(lambda X: self.apply(X, True)) if is_general else rows

    def _row_norms(self, product: Callable[[Array], Array]) -> Array:
        images = product(gaussian(self._rng, (self.size, PROBES), self.dtype))
        return np.linalg.norm(images, axis=1) / PROBES**0.5


def inverse_diagonal(factors: Factors, tree: BoxTree, symmetry: Symmetry) -> Array:
    """Each entry is to have about M's own relative error."""
    if len(tree.leaf_of) <= FEW_ROWS or not factors.accuracy:
        return diagonal_by_solves(factors)
    inverse = ScaledInverse(factors, tree, symmetry)
    tol = max(min(factors.accuracy, LOOSEST), ABOVE_ROUNDING * float(np.finfo(inverse.dtype).eps))

    def attempt(tighter: float) -> tuple[Array, Array, Array]:
        diagonal, errors = inverse.diagonal(tighter * tol)
        with np.errstate(divide="ignore", invalid="ignore"):
            return diagonal, errors, np.nan_to_num(errors / (MARGIN * tol * np.abs(diagonal)))

    diagonal, errors, excess = attempt(1)
    if np.count_nonzero(excess > 1) > FEW_ROWS:
        diagonal, errors, excess = attempt(max(0.5 / np.sort(excess)[-FEW_ROWS // 4], TIGHTENING))
    doubtful = excess > 1
    if np.count_nonzero(doubtful) > FEW_ROWS:
        # So many entries nearly vanish. A solve gains nothing where M's error moves them as much.
        doubtful &= errors > tol * inverse.sensitivity
    diagonal[doubtful] = diagonal_by_solves(factors, np.flatnonzero(doubtful))
    return diagonal

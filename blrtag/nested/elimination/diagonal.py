"""The diagonal of the inverse, in linear time: compress the inverse, and read it off.

The factors apply the inverse in linear time, and its far field has low rank as M's has. A backward
sweep through the factors would need entries of the inverse ever further from the diagonal, since
the fill that the elimination drops has no small counterpart in the inverse.
"""

import numpy as np

from ...checking.diagnosis import Diagnosis
from ...factorization.diagonal import diagonal_by_solves
from ...form import Factors
from ...geometry.levels import BoxTree
from ...numerics.arrays import Array
from ...numerics.linear_operator import FunctionOperator
from ...operators.blackbox import BlackBox
from ...report import warn
from ..form import Symmetry
from ..sketch.driver import carry_out
from ..sketch.plan import SketchPlan
from ..sketch.spending import Spending

# Up to this many rows, a solve for each takes no longer than a compression.
FEW_ROWS = 3000
# However rough M is, the inverse is compressed to this tolerance or a smaller one.
LOOSEST = 1e-4
# The tolerance stays this far above the rounding errors of a solve.
ABOVE_ROUNDING = 100
SEED = 2501


def inverse_diagonal(factors: Factors, tree: BoxTree, symmetry: Symmetry) -> Array:
    """An error of ε‖M⁻¹‖ here is at most what an error of ε‖M‖ in M causes, so ε is M's own."""
    if len(tree.leaf_of) <= FEW_ROWS or not factors.accuracy:
        return diagonal_by_solves(factors)
    solves = FunctionOperator(factors.solve, factors.pivots.dtype, (len(tree.leaf_of),) * 2)
    inverse = BlackBox(solves, symmetry == "hermitian", symmetry == "symmetric")
    diagnosis = Diagnosis(inverse, np.random.default_rng(SEED))
    rounding = max(diagnosis.relative_noise, float(np.finfo(inverse.dtype).eps))
    tol = max(min(factors.accuracy, LOOSEST), ABOVE_ROUNDING * rounding)
    plan = SketchPlan(tree, symmetry, inverse.dtype)
    outcome = carry_out(Spending(plan, inverse, SEED + 1, None), diagnosis, tol)
    if outcome.error > 10 * tol:
        warn(
            f"The diagonal may be off by {outcome.error:.1e} of the inverse's norm, since the "
            "inverse does not compress any better. Solve for the entries that must be exact."
        )
    return outcome.built.form.diagonal()

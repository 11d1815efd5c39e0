"""Whether the factors can be trusted: is M singular, nearly so, or was the elimination unstable?

Rotations turn an exact zero pivot into rounding noise, so the pivots alone cannot tell. One step
of inverse iteration finds vectors u and v near the last singular pair of M, and |u* M v| estimates
the smallest singular value. It is taken with M itself, so the errors of the factors hardly enter.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..form import Factors
from ..numerics.arrays import Array, frobenius
from ..report import warn
from .refinement import ACCEPTABLE, refined_solve
from .scaling import ScaledMatrix, probe

REMEDY = (
    "Remove the null space, or add a multiple of the identity, as in "
    "(M + a * scipy.sparse.eye_array(N)).factorize()."
)
NEARLY_SINGULAR = -0.75  # as a power of the machine epsilon
# Fewer than a solve may take, so that factors that pass have room to spare.
TRIAL_RESTARTS = 2


class Trial(NamedTuple):
    condition: float
    backward_error: float  # of the solve that gave it


def inverse_iteration(
    M: ScaledMatrix,
    solve: Callable[[Array, bool], Array],
    refining: Factors | None = None,
) -> Trial:
    """With `refining`, the second of the two solves is refined."""
    with np.errstate(all="ignore"):
        u, _ = _normalized(solve(probe(M.M), True))
        if refining:
            solution, _ = refined_solve(M, refining, u, False, TRIAL_RESTARTS)
        else:
            solution = solve(u, False)
        v, growth = _normalized(solution)
        image = M.apply(v, adjoint=False)
        smallest = abs(complex(np.sum(u.conj() * image)))
        condition = M.norm / smallest if smallest > 0 else math.inf
        return Trial(condition, frobenius(image - u / growth) / M.norm)


def conclusive_trial(M: ScaledMatrix, factors: Factors) -> Trial | None:
    """None if the factors have dropped more than this M can bear, so that they must drop less."""
    trial = inverse_iteration(M, factors.solve)
    if factors.accuracy <= M.rounding:
        return trial
    if not trial.condition * trial.backward_error < 0.1:
        trial = inverse_iteration(M, factors.solve, factors)
        if not trial.backward_error <= ACCEPTABLE * M.rounding:
            return None
    return trial if trial.condition < M.rounding**NEARLY_SINGULAR else None


def check_conditioning(M: ScaledMatrix, factors: Factors, trial: Trial) -> None:
    """Raise LinAlgError, or warn, or do nothing."""
    dtype, eps, (condition, backward_error) = M.M.dtype, M.rounding, trial
    if not factors.pivots.all():
        raise np.linalg.LinAlgError(f"M is singular: its LU has a zero pivot. {REMEDY}")
    remedy = REMEDY + (" If M has none, use double precision." if eps > 1e-10 else "")
    if backward_error > max(math.sqrt(eps), factors.accuracy):
        warn(
            f"Entries grew during the elimination, and the factors match M only to "
            f"{backward_error:.1e}. Do not rely on slogdet(); solve() checks each of its results. "
            "Another ordering of the unknowns usually avoids the growth."
        )
    elif not condition < 1 / eps:
        raise np.linalg.LinAlgError(
            f"M is singular in {dtype}: its condition number is about {condition:.1e}. {remedy}"
        )
    elif condition > eps**NEARLY_SINGULAR:
        warn(
            f"M is nearly singular in {dtype}: its condition number is about {condition:.1e}, so "
            f"solutions may have relative errors of {condition * eps:.0e}. {remedy}"
        )
    else:
        warn(doubt_about(M, condition))


def doubt_about(M: ScaledMatrix, condition: float) -> str | None:
    """The warning, if M's inverse may say little about that of the operator."""
    if condition * M.whole_error < 1:
        return None
    if condition * (M.error or 0) >= 1:
        opening = f"M is within its compression error, {M.error:.1e},"
        remedy = "Compress with a smaller tol, or use the factors only as a preconditioner."
    else:
        opening = f"M is within its compression error and the inherited one, {M.whole_error:.1e},"
        remedy = (
            "That is so unless the errors of the compressed matrices in A cancel. If they do not, "
            "compress those with a smaller tol."
        )
    return (
        f"{opening} of a singular matrix: its condition number is about {condition:.1e}. "
        f"Solutions and the determinant may be far from those of A. {remedy}"
    )


def _normalized(x: Array) -> tuple[Array, float]:
    length = frobenius(x)
    return x / length, length

"""Measure M's factorization as a solver for, and a preconditioner of, the true operator A."""

import time
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

import blrtag

from .dense import spectral_norm
from .error import gaussian, length, share

GMRES_TOLERANCE = 1e-12
GMRES_LIMIT = 300


def measure_solver(
    A: LinearOperator, M: blrtag.UniformBLR | blrtag.NestedBLR, rng: np.random.Generator
) -> tuple[blrtag.Factorization, dict[str, Any]]:
    # For a random b, rounding alone leaves a residual of eps·cond(A), which may exceed 1e-12.
    b = A @ rng.standard_normal(A.shape[1]).astype(M.dtype)
    start = time.perf_counter()
    F = M.factorize()
    factorized = time.perf_counter()
    x = F.solve(b)
    solved = time.perf_counter()
    return F, {
        "time_factorize": factorized - start,
        "time_solve": solved - factorized,
        "factor_nbytes": int(F.nbytes),
        "residual": float(np.linalg.norm(b - A @ x) / np.linalg.norm(b)),
        **_gmres("gmres_plain", A, b, None),
        **_gmres("gmres_preconditioned", A, b, F),
    }


def measure_solver_densely(
    F: blrtag.Factorization, dense_M: np.ndarray, rng: np.random.Generator
) -> dict[str, float]:
    """How well F inverts M itself, and its determinant beside LAPACK's."""
    residuals = []
    for adjoint, matrix in ((False, dense_M), (True, dense_M.conj().T)):
        b = matrix @ gaussian(rng, (len(matrix),), matrix.dtype)
        residuals.append(share(length(b - matrix @ F.solve(b, adjoint=adjoint)), length(b)))
    (sign, logarithm), (true_sign, true_logarithm) = F.slogdet(), np.linalg.slogdet(dense_M)
    probes = gaussian(rng, (len(dense_M), 9), dense_M.dtype)
    inverse_size = length(np.linalg.solve(dense_M, probes)) / length(probes) * len(probes) ** 0.5
    return {
        # ‖M‖₂ ‖M⁻¹‖_F: a relative change ε in M moves log det by about ε times this, or less.
        "condition": spectral_norm(dense_M, rng) * inverse_size,
        "dense_residual": float(np.max(residuals)),
        "logdet_error": float(abs(logarithm - true_logarithm) + abs(sign - true_sign)),
    }


def _gmres(
    name: str, A: LinearOperator, b: np.ndarray, preconditioner: LinearOperator | None
) -> dict[str, Any]:
    """Iterations of unrestarted GMRES. SciPy judges convergence by the true residual."""
    residuals: list[float] = []
    _, info = gmres(
        A,
        b,
        M=preconditioner,
        rtol=GMRES_TOLERANCE,
        restart=GMRES_LIMIT,
        maxiter=GMRES_LIMIT,
        callback=residuals.append,
        callback_type="legacy",  # makes maxiter count iterations, not restarts
    )
    return {name: len(residuals), f"{name}_converged": bool(info == 0)}

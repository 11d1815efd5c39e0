"""What dense matrices and LAPACK say of a small run. None of it is the library's word."""

from typing import Any

import numpy as np
from scipy.linalg import svdvals
from scipy.sparse.linalg import svds

import blrtag

from ..problems import Problem
from .error import gaussian, length, share

DENSE_LIMIT = 2000


def dense_matrix(problem: Problem) -> np.ndarray | None:
    """A, unless it is too large, or is a user's operator, whose products may be dear."""
    n = problem.operator.shape[0]
    if n > DENSE_LIMIT:
        return None
    if problem.entries is not None:
        return np.asarray(problem.entries(np.arange(n), np.arange(n)))
    return None if problem.backend == "custom" else problem.operator @ np.eye(n)


def measure_densely(
    A: np.ndarray, M: Any, dense_M: np.ndarray, rank: int | None, rng: np.random.Generator
) -> dict[str, float]:
    size = spectral_norm(A, rng)
    results = {
        "dense_error": share(spectral_norm(A - dense_M, rng), size),
        "product_error": _product_error(M, dense_M, rng),
    }
    if rank is not None and isinstance(M, blrtag.UniformBLR):
        results["best_error"] = share(_first_dropped_value(A, M.tessellation, rank), size)
    return results


def spectral_norm(X: np.ndarray, rng: np.random.Generator) -> float:
    scale = length(X)
    if not 0 < scale < np.inf:
        return scale
    if len(X) < 100:
        return float(svdvals(X)[0])
    start = gaussian(rng, (len(X),), X.dtype)
    return scale * float(svds(X / scale, 1, tol=1e-3, v0=start, return_singular_vectors=False)[0])


def _product_error(M: Any, dense_M: np.ndarray, rng: np.random.Generator) -> float:
    """`dense_M` is from `toarray`. The products must be with that same matrix."""
    X = gaussian(rng, (len(dense_M), 3), dense_M.dtype)
    pairs = [
        (M @ X, dense_M @ X),
        (M @ X[:, 0], dense_M @ X[:, 0]),
        (M.H @ X, dense_M.conj().T @ X),
    ]
    return float(np.max([share(length(y - truth), length(dense_M)) for y, truth in pairs]))


def _first_dropped_value(A: np.ndarray, blocks: blrtag.Tessellation, rank: int) -> float:
    """The largest σ_{k+1} of any far field, which no uniform BLR matrix of rank k can beat."""
    dropped = [0.0]
    for i, block in enumerate(blocks.blocks):
        far = np.delete(np.arange(len(A)), blocks.neighbourhood(i))
        if min(len(block), len(far)) > rank:
            dropped += [svdvals(B[np.ix_(far, block)])[rank] for B in (A, A.T)]
    return float(max(dropped))

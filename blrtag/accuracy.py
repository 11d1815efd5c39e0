"""Spectral norms of A and of A − M, from products alone."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .arrays import Array, Seed, frobenius, gaussian, star
from .blackbox import BlackBox, MissingAdjointError
from .validation import whole_number


class AccuracyWarning(UserWarning):
    """The compressed matrix, or a solve with it, may be less accurate than was asked for."""


def relative_error(A: Any, M: Any, iterations: int = 20, rng: Seed = None) -> float:
    """‖A − M‖₂ / ‖A‖₂ by the randomized power method: the paper's metric.

    It takes 4 matvecs with A per iteration. A needs no adjoint if M was compressed as Hermitian.
    """
    iterations = whole_number(iterations, "iterations", 1)
    exact, approximate = BlackBox(A), BlackBox(M)
    if exact.shape != approximate.shape:
        raise ValueError(f"A has shape {exact.shape}, but M has shape {approximate.shape}.")
    dtype = np.promote_types(exact.dtype, approximate.dtype)
    # Column 0 iterates on A − M and column 1 on A, so that they share each call of A.
    X = gaussian(np.random.default_rng(rng), (exact.shape[0], 2), dtype)
    for _ in range(iterations):
        try:
            X = _power_step(exact.H, approximate.H, X)
        except MissingAdjointError:
            if not getattr(M, "hermitian", False):
                raise
            exact.hermitian = True
            X = _power_step(exact, approximate, X)
        X = _power_step(exact, approximate, X)
    return ratio(frobenius(X[:, 0]), frobenius(X[:, 1]))


def _power_step(A: BlackBox, M: BlackBox, X: Array) -> Array:
    X = np.column_stack([_normalised(x) for x in X.T])
    Y = A @ X
    Y[:, 0] -= M @ X[:, 0]
    return Y


def ratio(error: float, norm: float) -> float:
    return error / norm if norm else (np.inf if error else 0.0)


def norm_estimate(A: LinearOperator, steps: int, rng: np.random.Generator) -> float:
    """A lower bound on ‖A‖₂ from 2·steps − 1 matvecs, by Golub–Kahan iteration.

    It is the norm of A on a Krylov space of A* A, so it is never below the power method's.
    """
    V = _normalised(gaussian(rng, (A.shape[1], 1), A.dtype))
    images = A @ V
    for _ in range(min(steps, A.shape[1]) - 1):
        v = _normalised(A.H @ _normalised(images[:, -1:]))
        for _ in range(2):
            v = v - V @ (star(V) @ v)
        if frobenius(v) < 100 * np.finfo(A.dtype).eps:
            break
        V = np.hstack([V, _normalised(v)])
        images = np.hstack([images, A @ V[:, -1:]])
    return float(np.linalg.norm(images, 2))


def _normalised(x: Array) -> Array:
    return x / (frobenius(x) or 1)

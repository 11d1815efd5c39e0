"""The low-rank rival: Nyström's approximation, and its preconditioner for A + K².

Both follow Frangella, Tropp and Udell, Randomized Nyström preconditioning (2023). Every product is
a probe: none goes to a test or an estimate.
"""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, splu

from blrtag.numerics.arrays import Array


def nystrom(A: Any, products: int, seed: int) -> tuple[Array, Array]:
    """U and λ of A ≈ Y (Ωᵀ Y)⁺ Yᵀ = U diag(λ) Uᵀ, with λ rising, for a real symmetric A."""
    probes = np.linalg.qr(np.random.default_rng(seed).standard_normal((A.shape[0], products)))[0]
    images = A @ probes
    # A shift at the level of rounding keeps the core of a semidefinite A invertible.
    shift = np.finfo(float).eps * A.shape[0] ** 0.5 * np.linalg.norm(images, 2)
    images += shift * probes
    Q, R = np.linalg.qr(images)
    core = R @ np.linalg.solve(probes.T @ images, R.T)
    values, vectors = np.linalg.eigh((core + core.T) / 2)
    return Q @ vectors, values - shift


def nystrom_preconditioner(A: Any, K: Any, products: int, seed: int) -> LinearOperator:
    """Of the whitened K⁻¹ A K⁻¹ + I, whose leading eigenvalues it lowers to the last one found.

    With no products, it is the prior alone.
    """
    whiten = splu(K).solve

    def whitened(X: Array) -> Array:
        return whiten(A @ whiten(X))

    U, gains = np.empty((A.shape[0], 0)), np.empty(0)
    if products:
        operator = LinearOperator(A.shape, whitened, matmat=whitened, dtype=float)
        U, values = nystrom(operator, products, seed)
        gains = (max(values[0], 0) + 1) / (values.clip(0) + 1) - 1

    def apply(x: Array) -> Array:
        x = whiten(x)
        return whiten(x + U @ (gains * (x @ U)))

    return LinearOperator(A.shape, apply, dtype=float)

"""Spectral norms of A and of A − M, from products alone."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..numerics.arguments import generator, whole_number
from ..numerics.arrays import Array, Seed, frobenius, gaussian, star
from ..numerics.machine.threads import serial_blas
from ..operators.blackbox import BlackBox
from ..operators.calls import MissingAdjointError


def relative_error(A: Any, M: Any, iterations: int = 20, rng: Seed = None) -> float:
    """How far M is from A, by the randomized power method: the paper's metric.

    Args:
        A: An operator, as `compress_nested` takes it. It needs no adjoint if M was compressed as
            Hermitian.
        M: Its approximation: a compressed matrix, or any other such operator.
        iterations: Steps of the power method. Each takes 4 matvecs with A.
        rng: A seed or a Generator.

    Returns:
        An estimate of ‖A − M‖₂ / ‖A‖₂.

    Raises:
        TypeError, ValueError: If an argument is not as above, or the shapes differ.
        ValueError: If an adjoint is missing, or a product has the wrong shape or is not finite.

    Example:
        >>> import blrtag, numpy as np
        >>> round(blrtag.relative_error(np.diag([4.0, 1.0]), np.diag([4.0, 2.0]), rng=0), 6)
        0.25
    """
    iterations = whole_number(iterations, "iterations", 1)
    approximate = BlackBox(M)
    exact = BlackBox(A, shape=approximate.shape)
    if exact.shape != approximate.shape:
        raise ValueError(f"A has shape {exact.shape}, but M has shape {approximate.shape}.")
    dtype = np.promote_types(exact.dtype, approximate.dtype)
    # Column 0 iterates on A − M and column 1 on A, so that they share each call of A.
    X = gaussian(generator(rng), (exact.shape[0], 2), dtype)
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


class NormSearch:
    """Golub–Kahan iteration from a Gaussian column x. Each step takes one matvec.

    `bound` is the norm of A or A* on the probes so far, which are orthonormal on each side. So it
    is a lower bound on ‖A‖₂, and never below the power method's.
    """

    def __init__(self, A: LinearOperator, x: Array) -> None:
        self._A, self.steps, self.bound = A, 0, 0.0
        no_images = np.empty((A.shape[0], 0), x.dtype)
        self._probes = [_normalised(x), no_images]  # for A, and for its adjoint
        self._images = [no_images, x[:, :0]]
        self._couplings: list[float] = []  # the entries of the bidiagonal matrix
        self.exhausted = False  # The probes span an invariant subspace.

    @property
    def next_probe(self) -> Array:
        """For the adjoint after an odd number of steps, and otherwise for A."""
        return self._probes[self.steps % 2][:, -1:]

    def step(self) -> None:
        self.absorb((self._A.H if self.steps % 2 else self._A) @ self.next_probe)

    def after(self, steps: int) -> float:
        """The bound once it has taken this many steps in all."""
        while self.steps < steps and not self.exhausted:
            self.step()
        return self.bound

    def absorb(self, image: Array) -> None:
        """Take the step whose product, with `next_probe`, the caller has made."""
        side, other = self.steps % 2, 1 - self.steps % 2
        self._images[side] = np.hstack([self._images[side], image])
        self.bound = max(self.bound, _spectral_norm(self._images[side]))
        new = _orthogonalised(_normalised(image), self._probes[other])
        self._probes[other] = np.hstack([self._probes[other], _normalised(new)])
        self._couplings.append(frobenius(new) * frobenius(image))
        self.exhausted = frobenius(new) < 100 * np.finfo(image.dtype).eps
        self.steps += 1

    def bound_plus(self, M: LinearOperator) -> float:
        """A lower bound on ‖A + M‖₂, from the same probes and no further matvec."""
        sides = zip((M, M.H), self._probes, self._images, strict=True)
        return max(_spectral_norm(Y + B @ X[:, : Y.shape[1]]) for B, X, Y in sides if Y.size)

    def chance_above(self, limit: float) -> float:
        """A bound on the chance of so unlucky an x that ‖A‖₂ is above `limit` after all.

        The next probe is a polynomial p of A and A*, applied to x, and has length 1. So x has at
        most 1 / p(limit) along a singular vector beyond the limit, where 1 / √N is typical
        (Hochstenbach, Probabilistic upper bounds for the matrix two-norm, 2013).
        """
        if self.bound >= limit:
            return 1.0
        earlier, p, coupling = 0.0, 1.0, 0.0
        for following in self._couplings:
            earlier, p = p, limit / following * p - coupling / following * earlier
            if not 0 < p < 1e30:
                return float(p <= 0)
            coupling = following
        return min(1.0, self._A.shape[1] ** 0.5 / p)


# A threaded BLAS would gain nothing on these, and its threads would spin through the next product.
@serial_blas()
def _spectral_norm(X: Array) -> float:
    return float(np.linalg.norm(X, 2))


@serial_blas()
def _orthogonalised(v: Array, V: Array) -> Array:
    for _ in range(2):
        v = v - V @ (star(V) @ v)
    return v


def _normalised(x: Array) -> Array:
    return x / (frobenius(x) or 1)

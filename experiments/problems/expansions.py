"""Expansions of log‖x − y‖ in harmonic polynomials, and the matrices that translate them.

A box is the square [−½, ½]² in its own coordinates. Its basis φ spans the real and imaginary parts
of 1, z, …, z^ORDER, as in the classical FMM, but is orthonormal on the square's boundary, where a
harmonic function errs most. That converges faster than powers of z, and turns every translation
into a projection. A box's multipole is Σ q_j φ(x_j), and its local expansion c gives φ(x)·c.
"""

from functools import cache

import numpy as np

from .log_kernel import log_kernel

ORDER = 27
TERMS = 2 * ORDER + 1


def basis(points: np.ndarray) -> np.ndarray:
    """φ at points in box coordinates: a row per point, by rising degree, starting with 1."""
    return _powers(points) @ _orthonormaliser()


def child_to_parent(corner: np.ndarray) -> np.ndarray:
    """The multipole of the child at `corner` in {0, 1}² → its parent's. Transposed for locals."""
    return (_projector() @ basis((_boundary()[0] + corner - 0.5) / 2)).T


@cache
def multipole_to_local(dx: int, dy: int) -> np.ndarray:
    """The multipole of the unit box at offset (dx, dy) → the local expansion of the box at 0."""
    nodes, _ = _boundary()
    distance = np.hypot(dx, dy)
    # Without its constant part the kernel is small, and so is the rounding in its projection.
    kernel = log_kernel(nodes / distance, (nodes + np.array([dx, dy])) / distance)
    matrix = _projector() @ kernel @ _projector().T
    matrix[0, 0] += np.log(distance)
    return matrix


def _powers(points: np.ndarray) -> np.ndarray:
    z = np.sqrt(2) * (points[:, 0] + 1j * points[:, 1])
    return np.delete(np.vander(z, ORDER + 1, increasing=True).view(np.float64), 1, axis=1)


@cache
def _boundary() -> tuple[np.ndarray, np.ndarray]:
    """Gauss nodes on the four sides, and weights that sum to 1."""
    t, weights = np.polynomial.legendre.leggauss(ORDER + 5)
    z = np.outer([1, 1j, -1, -1j], (1 + 1j * t) / 2).ravel()
    return np.column_stack([z.real, z.imag]), np.tile(weights, 4) / 8


@cache
def _orthonormaliser() -> np.ndarray:
    nodes, weights = _boundary()
    R = np.linalg.qr(np.sqrt(weights)[:, None] * _powers(nodes), mode="r")
    return np.linalg.inv(R / R[0, 0])


@cache
def _projector() -> np.ndarray:
    """Values at the boundary nodes → coefficients of φ."""
    nodes, weights = _boundary()
    weighted = basis(nodes).T * weights
    return np.linalg.solve(weighted @ basis(nodes), weighted)

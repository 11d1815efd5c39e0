"""Expansions of log‖x − y‖ in harmonic polynomials, and the matrices that translate them.

A box is the square [−½, ½]² in its own coordinates, whose axes point away from its parent's
centre. Its basis φ is the constant, and those combinations of Re zᵏ and Im zᵏ that best reproduce
the field of far charges. Its multipole is Σ q_j φ(x_j), and a local expansion c gives φ(x)·c.
A harmonic function errs most on the boundary, so every translation is a projection there.

The four children of a box, a *family*, are mirror images of each other, and so are the four
quadrants of boxes around them. The effect of quadrant h on child g then depends only on g XOR h,
and a Hadamard transform turns the 108 translations into a family into 32.
"""

from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import block_diag, hadamard, solve_triangular

from .log_kernel import log_kernel

DEGREE = 32
# The relative error is near 3e-14, and doubles with each one or two terms fewer.
TERMS = 48

MIRRORS = np.array(list(product((1, -1), repeat=2)))
HADAMARD = hadamard(4, np.float64) / 2
# The boxes of a quadrant, counted outwards from the family's own child at (0, 0).
QUADRANT = np.array(list(product(range(3), repeat=2))[1:])


def basis(points: np.ndarray) -> np.ndarray:
    """φ at points in box coordinates, a row per point."""
    return _powers(points) @ _coefficients()


@cache
def family_to_parent() -> np.ndarray:
    """Four multipoles → their parent's. The transpose hands a local expansion down."""
    nodes, _ = _boundary()
    return np.vstack([_projector() @ basis(mirror * (nodes + 0.5) / 2) for mirror in MIRRORS]).T


def quadrants_to_family(width: float) -> np.ndarray:
    """Multipoles of boxes this wide → local expansions: a matrix for each Hadamard component."""
    rows = [np.hstack([_far_field(mirror, box, width) for box in QUADRANT]) for mirror in MIRRORS]
    return np.tensordot(2 * HADAMARD, rows, axes=1)


def _far_field(mirror: np.ndarray, box: np.ndarray, width: float) -> np.ndarray:
    """The multipole of a box in a quadrant → the first child's local expansion."""
    offset = mirror * (box + 0.5) - 0.5
    if np.abs(offset).max() <= 1:
        return np.zeros((TERMS, TERMS))
    nodes, _ = _boundary()
    sources, distance = offset + mirror * (-1) ** box * nodes, np.hypot(*offset)
    # Without its constant part the kernel is small, and so is the rounding in its projection.
    matrix = _projector() @ log_kernel(nodes / distance, sources / distance) @ _projector().T
    matrix[0, 0] += np.log(distance * width)
    return matrix


def _powers(points: np.ndarray) -> np.ndarray:
    z = np.sqrt(2) * (points[:, 0] + 1j * points[:, 1])
    return np.delete(np.vander(z, DEGREE + 1, increasing=True).view(np.float64), 1, axis=1)


@cache
def _boundary() -> tuple[np.ndarray, np.ndarray]:
    """Gauss nodes on the four sides, and a column of weights that sum to 1."""
    t, weights = np.polynomial.legendre.leggauss(DEGREE + 1)
    z = np.outer([1, 1j, -1, -1j], (1 + 1j * t) / 2).ravel()
    return np.column_stack([z.real, z.imag]), np.tile(weights, 4)[:, None] / 8


@cache
def _coefficients() -> np.ndarray:
    """φ in terms of the powers: the leading singular vectors of the nearest far field."""
    nodes, weights = _boundary()
    root = np.sqrt(weights)
    Q, R = np.linalg.qr(root * _powers(nodes))
    field = Q.T @ (root * log_kernel(nodes, 3 * nodes) * root.T)
    U = np.linalg.svd(field[1:]).U[:, : TERMS - 1]
    return solve_triangular(R, block_diag(R[0, 0], U))


@cache
def _projector() -> np.ndarray:
    """Values at the boundary nodes → coefficients of φ."""
    nodes, weights = _boundary()
    phi = basis(nodes)
    return np.linalg.solve(phi.T @ (weights * phi), (weights * phi).T)

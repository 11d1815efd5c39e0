"""The operators on which a few dozen products are put to the test. All are Hermitian."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from blrtag_experiments.problems import helmholtz_slab
from scipy.sparse.linalg import splu
from scipy.spatial.distance import cdist, pdist

from blrtag.numerics.arrays import Array

NOISE = 0.02  # of a reading


class Problem(NamedTuple):
    dense: Array
    points: Array
    prior_root: Any = None  # a sparse symmetric K, where the system to solve is A + K²


def slab(side: int) -> Problem:
    problem = helmholtz_slab(side**2)
    return Problem(problem.operator @ np.eye(side**2), problem.points)


def cube(side: int) -> Problem:
    """1 / max(r, 0.4) on a lattice of unit spacing."""
    points = np.indices((side,) * 3).reshape(3, -1).T.astype(float)
    return Problem(1 / cdist(points, points).clip(0.4), points)


def permeability(side: int) -> Problem:
    """The Gauss–Newton Hessian for m in −∇·(eᵐ ∇u) = 0, where u is read in every cell.

    The flow runs from left to right, between closed walls. Finite volumes, at a smooth m.
    """
    h, points = 1 / side, (0.5 + np.indices((side, side)).reshape(2, -1).T) / side
    m = np.sin(5 * points[:, 0]) * np.cos(4 * points[:, 1])
    across = sp.eye_array(side + 1, side) - sp.eye_array(side + 1, side, k=-1)
    along = sp.eye_array(side - 1, side, k=1) - sp.eye_array(side - 1, side)
    # One row for each face. The first `side` of them lie on the inflow, where u = 1.
    D = sp.vstack([sp.kron(across, sp.eye_array(side)), sp.kron(sp.eye_array(side), along)])
    cells = abs(D).sum(axis=1)
    mean, inflow = sp.diags_array(1 / cells) @ abs(D), np.arange(len(cells)) < side
    conductance = np.exp(mean @ m) * 2 / cells
    lu = splu((D.T @ sp.diags_array(conductance) @ D).tocsc())
    flux = conductance * (D @ lu.solve(D.T @ (conductance * inflow)) - inflow)
    J = lu.solve((D.T @ sp.diags_array(flux) @ mean).toarray()) * h / NOISE
    return Problem(J.T @ J, points, 1e-4 * _prior_root(side))


def source(side: int, everywhere: bool) -> Problem:
    """The source of a pollutant, as in Tutorial 3, but with a prior three times as wide.

    The sensors are in every cell, or in 15% of them as in the tutorial.
    """
    h, identity = 1 / (side + 1), sp.eye_array(side**2)
    points = h * (1 + np.indices((side, side)).reshape(2, -1).T)
    upwind = sp.diags_array([-1.0, 1.0], offsets=[-1, 0], shape=(side, side)) / h
    L = 0.002 * _minus_laplacian(side) + 0.05 * sp.kron(sp.eye_array(side), upwind) + identity
    sensors = (points[:, 0] < 0.6) & (np.random.default_rng(0).random(side**2) < 0.25)
    G = splu(L.tocsc()).solve(identity.tocsc()[:, sensors | everywhere].toarray(), "T") / NOISE
    return Problem(G @ G.T, points, 0.02 * _prior_root(side))


def digits(count: int) -> Problem:
    """A Gaussian kernel in 64 dimensions. Its width² is twice the median squared distance."""
    from sklearn.datasets import load_digits

    points = load_digits().data[:count]
    width_squared = 2 * np.median(pdist(points, "sqeuclidean"))
    return Problem(np.exp(-cdist(points, points, "sqeuclidean") / width_squared), points)


def _minus_laplacian(side: int) -> Any:
    second = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.kronsum(second, second) * (side + 1) ** 2


def _prior_root(side: int) -> Any:
    """The unknown is smooth over distances of about 0.2."""
    return ((_minus_laplacian(side) + 144 * sp.eye_array(side**2)) / (side + 1)).tocsc()

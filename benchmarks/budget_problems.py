"""The operators on which a few dozen products are put to the test. All are Hermitian."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from blrtag_experiments.problems import helmholtz_slab
from scipy.sparse.linalg import splu
from scipy.spatial.distance import cdist, pdist

from blrtag.numerics.arrays import Array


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


def hessian(side: int, diffusion: float = 0.002, prior: float = 0.006) -> Problem:
    """The source inversion of Tutorial 3, with a prior ten times as wide.

    More diffusion blurs what the sensors see, and makes the spectrum fall faster.
    """
    h, shape, identity = 1 / (side + 1), (side, side), sp.eye_array(side**2)
    points = h * (1 + np.indices(shape).reshape(2, -1).T)
    second = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=shape) / h**2
    upwind = sp.diags_array([-1.0, 1.0], offsets=[-1, 0], shape=shape) / h
    minus_laplacian = sp.kronsum(second, second)
    L = diffusion * minus_laplacian + 0.05 * sp.kron(sp.eye_array(side), upwind) + identity
    sensors = (points[:, 0] < 0.6) & (np.random.default_rng(0).random(side**2) < 0.25)
    G = splu(L.tocsc()).solve(identity.tocsc()[:, sensors].toarray(), "T") / 0.02
    return Problem(G @ G.T, points, (prior * h * (minus_laplacian + 144 * identity)).tocsc())


def digits(count: int) -> Problem:
    """A Gaussian kernel in 64 dimensions. Its width² is twice the median squared distance."""
    from sklearn.datasets import load_digits

    points = load_digits().data[:count]
    width_squared = 2 * np.median(pdist(points, "sqeuclidean"))
    return Problem(np.exp(-cdist(points, points, "sqeuclidean") / width_squared), points)

"""A problem of one's own: a function that returns an operator and the point of each row."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.spatial.distance import cdist


def covariance(n: int, seed: int, length_scale: float) -> tuple[LinearOperator, np.ndarray]:
    """The exponential covariance of n random points in the unit square."""
    points = np.random.default_rng(seed).random((n, 2))
    matrix = np.exp(-cdist(points, points) / length_scale)
    return aslinearoperator(matrix), points

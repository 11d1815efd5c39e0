"""The kernel log‖x − y‖, zero where two points coincide, and its dense matrix."""

import numpy as np
from numpy.typing import ArrayLike

from .problem import Entries
from .symmetric import CHUNK_BYTES, SymmetricOperator


def log_kernel(targets: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The matrix of log‖target − source‖."""
    from scipy.spatial.distance import cdist

    distances = cdist(targets, sources)
    distances[distances == 0] = 1
    return np.log(distances, out=distances)


def log_entries(points: np.ndarray) -> Entries:
    """Blocks of the points' kernel matrix. Leaving out the square roots halves the time."""
    from scipy.spatial.distance import cdist

    def entries(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        block = cdist(points.take(rows, axis=0), points.take(columns, axis=0), "sqeuclidean")
        block[block == 0] = 1
        np.log(block, out=block)
        block *= 0.5
        return block

    return entries


def checked_points(points: ArrayLike) -> np.ndarray:
    """A C-ordered float64 copy of N ≥ 1 points in the plane."""
    array = np.asarray(points)
    if array.ndim != 2 or array.shape[1] != 2 or len(array) == 0 or np.iscomplexobj(array):
        raise ValueError(
            "points must be real, of shape (N, 2) with N ≥ 1, "
            f"not {array.dtype} of shape {array.shape}."
        )
    if not np.isfinite(array).all():
        raise ValueError("points contains NaN or infinity. Remove those points.")
    return np.array(array, np.float64, order="C")


class DenseLaplace(SymmetricOperator):
    """The kernel matrix, stored whole: 8N² bytes."""

    def __init__(self, points: ArrayLike) -> None:
        points = checked_points(points)
        super().__init__(len(points), chunk=CHUNK_BYTES // (16 * len(points)))
        self._matrix = log_kernel(points, points)

    def _apply(self, X: np.ndarray, out: np.ndarray) -> None:
        out[:] = self._matrix @ X

    @staticmethod
    def memory_estimate(size: int) -> int:
        return 9 * size**2 + min(CHUNK_BYTES, 16 * size**2)

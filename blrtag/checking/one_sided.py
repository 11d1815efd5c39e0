"""The part of A − M that hides behind an adjoint which is not quite A's.

A norm search finds a large row of A − M only through the adjoint. Under a false `hermitian=True`
it gets the column instead, which may be exact. Gaussian probes see the row all the same. So they
point to a direction u, and a dot test with u shows how far A and its adjoint differ there.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator
from scipy.special import gammainc

from ..numerics.arrays import Array, frobenius, gaussian, star
from ..numerics.threads import serial_blas

# So many probes measure a row to within a factor of 3, but for a chance of 1 in 100,000.
MOST_PROBES, PROBES_AT_ONCE, DIRECTIONS = 16, 4, 2
RISK = 1e-3
HEAVY_ROWS = 8


class OneSided(NamedTuple):
    asymmetry: float = 0.0  # about a lower bound on the 2-norm of A minus its adjoint's adjoint
    error: float = 0.0  # what A − M has of it


class HeldOut:
    """Gaussian probes that M was not made from, with their images. It grows on demand."""

    def __init__(self, A: LinearOperator, G: Array, Y: Array, rng: np.random.Generator) -> None:
        self._A, self._G, self._Y, self._rng = A, G, Y, rng

    def search(self, M: LinearOperator, limit: float, is_sure: bool, most: int) -> OneSided | None:
        """None if `most` matvecs are too few.

        Unless an asymmetry `is_sure`, it ends once no row of A − M is likely to reach `limit`.
        """
        R = self._Y - M @ self._G
        while is_sure or _chance_of_row_above(R, limit) > RISK:
            if most < DIRECTIONS:
                return None
            count = min(PROBES_AT_ONCE, MOST_PROBES - R.shape[1], most - DIRECTIONS)
            if count <= 0:
                return self._dot_tests(R) if R.shape[1] >= MOST_PROBES / 2 else None
            G = gaussian(self._rng, (len(self._G), count), self._G.dtype)
            Y, most = self._A @ G, most - count
            self._G, self._Y = np.hstack([self._G, G]), np.hstack([self._Y, Y])
            R = np.hstack([R, Y - M @ G])
        return OneSided()

    def _dot_tests(self, R: Array) -> OneSided:
        """Along the heaviest rows, for a few wrong entries; and along all rows, for a block."""
        half, heavy = R.shape[1] // 2, np.argsort(np.abs(R).sum(axis=1))[-HEAVY_ROWS:]
        U = np.zeros((len(R), DIRECTIONS), R.dtype)
        U[heavy, 0], U[:, 1] = _leading_direction(R[heavy]), _leading_direction(R[:, :half])
        wide = np.promote_types(R.dtype, float)
        mismatch = star(U).astype(wide) @ self._Y - star(self._A.H @ U).astype(wide) @ self._G
        # The second direction is fitted to its probes in every row, so only the others are fair.
        found = []
        for row, error, fair in zip(mismatch, star(U) @ R, (0, half), strict=True):
            asymmetry, seen = (frobenius(x[fair:]) / (len(x) - fair) ** 0.5 for x in (row, error))
            found.append(OneSided(asymmetry, min(asymmetry, seen)))
        return max(found)


def _chance_of_row_above(R: Array, limit: float) -> float:
    """That a row whose norm is `limit` would look no larger than the largest in R does."""
    if (largest := float(np.abs(R).max())) >= 10 * limit:
        return float(largest > 0)
    squares = np.square(np.abs(R) / limit).sum(axis=1).max()
    return float(gammainc(R.shape[1] / 2, squares / 2))


@serial_blas()
def _leading_direction(X: Array) -> Array:
    return np.linalg.svd(X, full_matrices=False)[0][:, 0]

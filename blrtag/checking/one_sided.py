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
from ..numerics.machine.threads import serial_blas
from ..operators.blackbox import BlackBox

# The most measure a row to within a factor of 3, but for a chance of 1 in 100,000.
LEAST_PROBES, MOST_PROBES, PROBES_AT_ONCE = 8, 16, 4
RISK = 1e-3
HEAVY_ROWS = 8
# The dot tests of a spread asymmetry have a largest singular value 2 to 3 times their median one.
LOW_RANK_GAP = 6


class OneSided(NamedTuple):
    asymmetry: float = 0.0  # about a lower bound on the 2-norm of A minus its adjoint's adjoint
    error: float = 0.0  # what A − M has of it


class HeldOut:
    """Gaussian probes that M was not made from, with their images. It grows on demand."""

    def __init__(self, A: BlackBox, G: Array, Y: Array, rng: np.random.Generator) -> None:
        self._A, self._G, self._Y, self._rng = A, G, Y, rng

    def search(self, M: LinearOperator, limit: float, is_sure: bool, most: int) -> OneSided | None:
        """For an asymmetry near `limit`, from `most` matvecs. None if they are too few.

        One that `is_sure` to exist gets all probes. Otherwise small rows of A − M end the search.
        """
        R = self._Y - M @ self._G
        # Several rows may share a fault, so none may reach even a part of the limit.
        if not is_sure and _chance_of_row_above(R, limit / 2) < RISK:
            return OneSided()
        while (count := min(PROBES_AT_ONCE, MOST_PROBES - R.shape[1])) and (
            is_sure or R.shape[1] < LEAST_PROBES or _chance_of_row_above(R, limit) > RISK
        ):
            if (most := most - count) < 1:
                return None
            G = gaussian(self._rng, (len(self._G), count), self._G.dtype)
            Y = self._A @ G
            self._G, self._Y = np.hstack([self._G, G]), np.hstack([self._Y, Y])
            R = np.hstack([R, Y - M @ G])
        if most < 1:
            return None
        return max(self._in_heavy_rows(R), self._of_low_rank() if is_sure else OneSided())

    def _in_heavy_rows(self, R: Array) -> OneSided:
        heavy = np.argsort(np.abs(R).sum(axis=1))[-HEAVY_ROWS:]
        u = np.zeros_like(R[:, :1])
        with serial_blas():
            u[heavy] = np.linalg.svd(R[heavy])[0][:, :1]
        gaps = _inner(u, self._Y) - _inner(self._A.H @ u, self._G)
        asymmetry, seen = (frobenius(row) / R.shape[1] ** 0.5 for row in (gaps, _inner(u, R)))
        return OneSided(asymmetry, min(asymmetry, seen))

    @serial_blas()
    def _of_low_rank(self) -> OneSided:
        """A fault in many rows, such as a block. A symmetry gives all pairs' dot tests for free."""
        if not (self._A.hermitian or self._A.symmetric):
            return OneSided()
        form = _inner(self._G if self._A.hermitian else self._G.conj(), self._Y)
        values = np.linalg.svd(form - (star(form) if self._A.hermitian else form.T))[1]
        stands_out = values[0] > LOW_RANK_GAP * np.median(values)
        asymmetry = float(stands_out * values[0] / len(form))
        return OneSided(asymmetry, asymmetry / 2)  # M has the symmetry, so it misses half at least.


def _chance_of_row_above(R: Array, limit: float) -> float:
    """That a row whose norm is `limit` would look no larger than the largest in R does."""
    if (largest := float(np.abs(R).max())) >= 10 * limit:
        return float(largest > 0)
    squares = np.square(np.abs(R) / limit).sum(axis=1).max()
    return float(gammainc(R.shape[1] / 2, squares / 2))


@serial_blas()
def _inner(X: Array, Y: Array) -> Array:
    """X* Y in double precision, since differences of these are wanted."""
    return star(X).astype(np.promote_types(X.dtype, float)) @ Y

"""Recognise a probe by four numbers, so that a checkpoint need not store it.

They are its inner products with fixed Gaussian vectors. Unlike a digest, they barely move when the
probe is rounded differently, and they move by about ‖x − y‖ when it becomes another.
"""

from functools import lru_cache

import numpy as np

from ..numerics.arrays import Array

WEIGHTS = 4
# Probes this close, in units of eps times their norm, have one product up to rounding.
SAME_PROBE = 16


def fingerprints(X: Array) -> Array:
    """For each column, a row with its inner products and then its norm."""
    real = np.finfo(X.dtype).dtype
    found = np.empty((X.shape[1], WEIGHTS + 1))
    for row, column in zip(found, X.T, strict=True):
        x = np.ascontiguousarray(column).view(real).astype(float)
        # NumPy's pairwise sum errs by a few eps at any length, which BLAS does not promise.
        row[:] = *(_weights(len(x)) * x).sum(axis=1), np.square(x).sum() ** 0.5
    return found


@lru_cache(maxsize=2)
def _weights(length: int) -> Array:
    """From the one generator whose stream NumPy promises never to change."""
    return np.random.RandomState(0).standard_normal((WEIGHTS, length))


class Index:
    """Stored fingerprints. Each is found only once, so a probe sent twice shows A's noise."""

    def __init__(self, stored: Array, dtype: np.dtype) -> None:
        self._order = np.argsort(stored[:, 0], kind="stable")
        self._sorted, self._unused = stored[self._order], np.ones(len(stored), bool)
        self._closeness = SAME_PROBE * float(np.finfo(dtype).eps)

    def take(self, fingerprint: Array) -> int | None:
        """The number of a stored fingerprint that matches this one, if any is left."""
        slack, firsts = self._closeness * fingerprint[-1], self._sorted[:, 0]
        start = np.searchsorted(firsts, fingerprint[0] - slack, "left")
        for place in range(start, np.searchsorted(firsts, fingerprint[0] + slack, "right")):
            if self._unused[place] and np.abs(self._sorted[place] - fingerprint).max() <= slack:
                self._unused[place] = False
                return int(self._order[place])
        return None

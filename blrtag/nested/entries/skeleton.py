"""From a sample of a box's far field to its rotation, its rank and its next skeleton.

The box's live rows have the far field L · A[skeleton, far]. A pivoted QR factorization of the
sample keeps the skeleton points that span the others, and an SVD then gives the rotation.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from ...numerics import lapack
from ...numerics.arrays import Array, frobenius

# The skeleton is cut at this share of the threshold, so it has a few more points than the rank.
SKELETON_SHARE = 0.3
# Pivots below this many roundings of the sample are not told from zero.
ROUNDINGS = 2
QR_PANEL = 16


class Skeleton(NamedTuple):
    kept: Array  # which of the old skeleton's points
    factor: Array  # the rotated live rows' far field is this times that of the kept points
    rotation: Array
    rank: int
    doubt: float  # the error foreseen on the columns that were not drawn, over the threshold
    pivots: Array


def skeleton_of(L: Array, weights: Array, S: Array, chances: Array, threshold: float) -> Skeleton:
    """S is the sample, whose rows have these weights: the norms of L's columns."""
    R, order = _pivoted_triangle(S)
    rounding = ROUNDINGS * float(np.finfo(S.dtype).eps) * frobenius(R)
    cut, pivots = max(SKELETON_SHARE * threshold, rounding), np.abs(R.diagonal())
    count = int(np.count_nonzero(pivots > cut))
    L = L[:, order] / weights[order]
    if not count:  # A point stays all the same, in case the other side has a rank.
        return Skeleton(order[:1], 0 * L[:, :1], np.eye(len(L), dtype=S.dtype), 0, 0.0, pivots)
    inverse = get_lapack_funcs("trtri", (R,))(R[:count, :count])[0]
    others = (inverse @ R[:count, count:]).T  # from the kept rows of S
    rotation, values, _ = np.linalg.svd(L @ R[:count].T)
    factor = rotation.conj().T @ (L[:, :count] + L[:, count:] @ others) * weights[order[:count]]
    rank = int(np.count_nonzero(values > max(threshold, rounding)))
    unsure = np.flatnonzero(chances < 1)
    doubt = _doubt(S.take(unsure, axis=1)[order], inverse, others, chances[unsure], cut)
    doubt /= max(threshold, rounding / SKELETON_SHARE)
    return Skeleton(order[:count], factor, rotation, rank, doubt, pivots)


def _pivoted_triangle(S: Array) -> tuple[Array, Array]:
    """R and the order of Sᵀ[:, order] = Q R. A plain QR first makes it a small problem."""
    m, n = S.shape
    if not n:
        return np.zeros((0, m), S.dtype), np.arange(m)
    R, panel = S.copy().T, min(QR_PANEL, m, n)
    T, work = np.empty((2, m * panel), S.dtype)
    lapack.call("geqrt", S.dtype, n, m, panel, R, n, T, panel, work)
    R, order, *_ = get_lapack_funcs("geqp3", (R,))(np.triu(R[:m]), overwrite_a=True)
    return np.triu(R), order - 1


def _doubt(S: Array, inverse: Array, others: Array, chances: Array, cut: float) -> float:
    """The error on each column if it had been left out, summed over those that it stands for.

    The skeleton fits the other rows by least squares, so that is the residual over 1 − leverage.
    A column with a direction of its own has no residual, and still shows that there may be more.
    """
    if not len(others):
        return 0.0
    kept, rest = S[: len(inverse)], S[len(inverse) :]
    Q, residual = kept.T @ inverse, (rest - others @ kept).T / cut
    free = np.maximum(1 - np.vecdot(Q, Q).real, 1e-6)
    squares = np.maximum(np.vecdot(residual, residual).real, 1e-6)
    return cut * float((1 - chances) @ (squares / free**2)) ** 0.5

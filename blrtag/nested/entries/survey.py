"""What a first look at A shows: its norm, its heavy rows and columns, and any fault in `entries`.

It reads a few whole rows, and a small block around each entry of the diagonal.
"""

import math
from typing import NamedTuple

import numpy as np

from ...geometry.two_sets import parted
from ...numerics.arrays import Array, frobenius, star
from ...numerics.machine.threads import serial_blas
from ...numerics.spectra import norm_of_rows
from .matrix import EntryMatrix
from .sampling.surroundings import Surroundings

WHOLE_ROWS, MIRRORED_ROWS, GROUPS, BLOCK_POINTS = 24, 4, 3, 64
# A heavy row stands this far above all but so many rows. Near entries vary more, so fewer count.
HEAVY, MOST_HEAVY_FAR, MOST_HEAVY_NEAR = 4, 512, 128


class Survey(NamedTuple):
    norm: float  # an estimate of ‖A‖₂ that errs low
    heavy: list[Array]  # the heavy rows of A and of A*, the heaviest first


@serial_blas()
def survey(A: EntryMatrix, tol: float, rng: np.random.Generator) -> Survey:
    """Raises ValueError if A lacks the symmetry that was declared."""
    norm, far_sizes = 0.0, []
    for adjoint in A.flips:
        rows = A.drawn_rows(adjoint, WHOLE_ROWS, rng)
        R = A.whole_rows(adjoint, rows)
        norm = max(norm, _norm_from(R, A.shape[adjoint]))
        # A column's size in a quarter of the rows, so that one near row does not count.
        far_sizes.append(np.partition(np.abs(R), 3 * len(R) // 4, axis=0)[3 * len(R) // 4].copy())
    if A.symmetry != "general":
        every, few = np.arange(A.shape[1]), slice(MIRRORED_ROWS)
        allowed = tol * norm / len(every) ** 0.5
        A.require_symmetry(rows[few], every, R[few], A.read(every, rows[few]), allowed)
    near_sizes = _near_sizes(A, tol * norm / 2)
    heavy = [
        np.append(
            _outliers(far, MOST_HEAVY_FAR, tol * norm / len(far) ** 0.5),
            _outliers(near, MOST_HEAVY_NEAR, tol * norm),
        )
        for far, near in zip((far_sizes[-1], far_sizes[0]), near_sizes, strict=True)
    ]
    return Survey(max(norm, *(float(sizes.max()) for sizes in near_sizes)), heavy)


def largest(values: Array, count: int) -> Array:
    return np.argsort(-values, kind="stable")[:count]


def _outliers(sizes: Array, most: int, least: float) -> Array:
    leading = largest(sizes, min(most, len(sizes) // 4) + 1)
    return leading[sizes[leading] > max(least, HEAVY * sizes[leading[-1]])]


def _near_sizes(A: EntryMatrix, allowed_asymmetry: float) -> list[Array]:
    """For each row and each column, its largest entry with some of the nearest other points."""
    order = Surroundings(A.tree, np.arange(len(A.tree.leaf_of))).order
    sizes = [np.zeros(length) for length in A.shape]
    for points in np.array_split(order, -(-len(order) // BLOCK_POINTS)):
        rows, columns = parted(A.tree, points)
        block = A.read(rows, columns)
        if A.symmetry != "general":
            A.require_symmetry(rows, rows, block, block, allowed_asymmetry)
        block = np.abs(block)
        if rows is columns:
            np.fill_diagonal(block, 0)
        sizes[0][rows], sizes[1][columns] = block.max(1, initial=0), block.max(0, initial=0)
    return sizes


def _norm_from(R: Array, height: int) -> float:
    """Rows foretell ‖A v‖ for a v that was not made from them. A median outvotes a heavy row."""
    scale = max(frobenius(R), float(np.finfo(R.dtype).tiny))
    R, estimates = R / scale, []
    for group in range(GROUPS if len(R) >= GROUPS else 0):
        held, others = R[group::GROUPS], np.delete(R, np.s_[group::GROUPS], axis=0)
        leading = star(others) @ np.linalg.eigh(others @ star(others))[1][:, -1]
        leading /= max(frobenius(leading), float(np.finfo(R.dtype).tiny))
        images = held @ leading, held.sum(axis=1) / R.shape[1] ** 0.5
        estimates.append([frobenius(image) * math.sqrt(height / len(held)) for image in images])
    # Two short rows that overlap by chance would foretell too much, so the rows' sums bound it.
    foretold = min(np.median(estimates or [[0]], axis=0).max(), np.abs(R).sum(axis=1).max())
    return scale * max(norm_of_rows(R), float(foretold))

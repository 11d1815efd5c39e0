"""What a few whole rows show: the norm of A and its heavy columns, and afterwards M's error.

Rows can miss a fault that sits in few of them. So the check also reads the columns in which the
rows' errors lie, and the rows where faults are likely.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, frobenius, gaussian, star
from ...numerics.threads import serial_blas
from ..form import NestedForm
from ..symmetry import side_count
from .matrix import EntryMatrix

SURVEYED_ROWS, GROUPS, MIRRORED_ROWS = 30, 3, 4
CHECKED_ROWS, SUSPECTS = 56, 8
# At most so many rows count as heavy. They stand this far above the largest of the others.
MOST_HEAVY, HEAVY = 128, 4


class Survey(NamedTuple):
    norm: float  # an estimate of ‖A‖₂ that errs low
    heavy: list[Array]  # the heavy rows of A, and of A*


class Check(NamedTuple):
    error: float  # an estimate of ‖A − M‖₂ / ‖A‖₂
    norm: float
    faulty: list[Array]  # the rows of A, and of A*, in which the error seems to lie


def survey(A: EntryMatrix, tol: float, rng: np.random.Generator) -> Survey:
    """Raises ValueError if A lacks the symmetry that was declared."""
    norm, heavy = 0.0, []
    for adjoint in _flips(A):
        rows = _drawn(A.shape[adjoint], SURVEYED_ROWS, rng)
        R = A.whole_rows(adjoint, rows)
        norm = max(norm, _norm_from(R, A.shape[adjoint]))
        # A column is heavy if it is large in many rows, and not only near its own.
        sizes = np.partition(np.abs(R), 3 * len(R) // 4, axis=0)[3 * len(R) // 4]
        heavy.append(outliers(sizes, tol * norm / len(sizes) ** 0.5))
    if A.symmetry != "general":
        every, few = np.arange(A.shape[1]), slice(MIRRORED_ROWS)
        allowed = tol * norm / len(every) ** 0.5
        A.require_symmetry(rows[few], every, R[few], A.read(every, rows[few]), allowed)
    return Survey(norm, [heavy[-1], heavy[0]])


def check(A: EntryMatrix, M: NestedForm, suspects: list[Array], rng: np.random.Generator) -> Check:
    """`suspects` are rows of A, and of A*, to be read besides those that are drawn."""
    norm = _norm_of(M, rng) or 1.0
    flips, coherent, sums, faulty = _flips(A), 0.0, [], []
    for adjoint in flips:
        E = _residual(
            A, M, adjoint, _drawn(A.shape[adjoint], CHECKED_ROWS // len(flips), rng), norm
        )
        coherent = max(coherent, _spectral_norm(E) * math.sqrt(A.shape[adjoint] / len(E)))
        sums.append(float(np.abs(E).sum(axis=1).max()))
        faulty.insert(0, _largest(np.vecdot(E.T, E.T).real, MOST_HEAVY))
    # The first bound is sharp for an error that is spread out, and Schur's for one that is local.
    error = min(coherent, math.sqrt(sums[0] * sums[-1]))
    for adjoint in flips:
        E = _residual(
            A, M, adjoint, rows := np.union1d(suspects[adjoint], faulty[adjoint][:SUSPECTS]), norm
        )
        if (seen := _spectral_norm(E)) > error:
            error, worst = seen, _largest(np.vecdot(E.T, E.T).real, MOST_HEAVY // 2)
            faulty[adjoint] = np.append(
                rows[_largest(np.vecdot(E, E).real, SUSPECTS)], faulty[adjoint]
            )
            faulty[-1 - adjoint] = np.append(faulty[-1 - adjoint], worst)
    return Check(error, norm, [faulty[0], faulty[-1]])


def outliers(sizes: Array, least: float) -> Array:
    """Where the sizes stand out, the largest first."""
    largest = _largest(sizes, min(MOST_HEAVY, len(sizes) // 4) + 1)
    return largest[sizes[largest] > max(least, HEAVY * sizes[largest[-1]])]


def _flips(A: EntryMatrix) -> list[bool]:
    return [False, True][: side_count(A.symmetry)]


def _drawn(size: int, count: int, rng: np.random.Generator) -> Array:
    return rng.choice(size, min(size, count), replace=False)


def _largest(values: Array, count: int) -> Array:
    return np.argsort(-values, kind="stable")[:count]


def _residual(A: EntryMatrix, M: NestedForm, adjoint: bool, rows: Array, norm: float) -> Array:
    units = np.zeros((A.shape[adjoint], len(rows)), M.dtype)
    units[rows, np.arange(len(rows))] = 1
    return (A.whole_rows(adjoint, rows) - star(M.apply(units, not adjoint))) / norm


@serial_blas()
def _spectral_norm(E: Array) -> float:
    scale = frobenius(E) or 1.0
    return scale * float(np.linalg.eigvalsh((E / scale) @ star(E / scale))[-1]) ** 0.5


@serial_blas()
def _norm_from(R: Array, height: int) -> float:
    """Rows foretell ‖A v‖ for a v that was not made from them. A median outvotes a heavy row."""
    scale = frobenius(R) or 1.0
    R, estimates = R / scale, []
    for group in range(GROUPS if len(R) >= GROUPS else 0):
        held, others = R[group::GROUPS], np.delete(R, np.s_[group::GROUPS], axis=0)
        leading = star(others) @ np.linalg.eigh(others @ star(others))[1][:, -1]
        images = held @ leading / (frobenius(leading) or 1), held.sum(axis=1) / R.shape[1] ** 0.5
        estimates.append([frobenius(image) * math.sqrt(height / len(held)) for image in images])
    # Two short rows that overlap by chance would foretell too much, so the rows' sums bound it.
    foretold = min(np.median(estimates or [[0]], axis=0).max(), np.abs(R).sum(axis=1).max())
    return scale * max(_spectral_norm(R), float(foretold))


def _norm_of(M: NestedForm, rng: np.random.Generator) -> float:
    x = gaussian(rng, (M.shape[1], 1), M.dtype)
    for adjoint in False, True, False, True:
        x = M.apply(x / (frobenius(x) or 1), adjoint)
    return frobenius(x)

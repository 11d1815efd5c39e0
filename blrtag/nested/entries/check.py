"""M's error, from a few whole rows and columns.

Rows that are drawn at random can miss a fault that sits in few of them. So the check also reads the
columns in which their errors lie, and the rows in which faults are likely.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, even_sizes, frobenius, gaussian, spans, star
from ...numerics.machine.threads import for_each
from ...numerics.spectra import norm_of_rows
from ..form import NestedForm
from .matrix import EntryMatrix
from .survey import largest

DRAWN_ROWS, SUSPECTS, FAULTY_ROWS, POWER_STEPS = 64, 8, 128, 3
BATCH_ROWS, BATCH_BYTES = 32, 2**26


class Check(NamedTuple):
    error: float  # an estimate of ‖A − M‖₂ / ‖A‖₂
    norm: float
    faulty: list[Array]  # the rows of A, and of A*, in which the error seems to lie


def check(A: EntryMatrix, M: NestedForm, suspects: list[Array], rng: np.random.Generator) -> Check:
    """`suspects` are rows of A, and of A*, to be read besides those that are drawn."""
    norm, coherent, sums = _norm_of(M, rng) or 1.0, 0.0, []
    faulty: list[Array] = []

    def residual(adjoint: bool, rows: Array) -> Array:
        E = np.empty((len(rows), A.shape[not adjoint]), M.dtype)

        def fill(part: slice) -> None:
            units = np.zeros((A.shape[adjoint], len(rows[part])), M.dtype)
            units[rows[part], np.arange(units.shape[1])] = 1
            E[part] = star(M.apply(units, not adjoint))
            E[part] -= A.whole_rows(adjoint, rows[part])

        parts = min(len(rows), max(1 + E.nbytes // BATCH_BYTES, len(rows) // BATCH_ROWS))
        for_each(fill, spans(even_sizes(len(rows), parts)))
        return np.divide(E, norm, out=E)

    for adjoint in A.flips:
        E = residual(adjoint, A.drawn_rows(adjoint, DRAWN_ROWS // len(A.flips), rng))
        coherent = max(coherent, norm_of_rows(E) * math.sqrt(A.shape[adjoint] / len(E)))
        sums.append(max(float(np.abs(row).sum()) for row in E))
        faulty.insert(0, _worst_rows(E.T, FAULTY_ROWS))
    # The first bound is sharp for an error that is spread out, and Schur's for one that is local.
    error = min(coherent, math.sqrt(sums[0] * sums[-1]))
    for adjoint in A.flips:
        rows = np.union1d(suspects[adjoint], faulty[adjoint][:SUSPECTS])
        if (seen := norm_of_rows(E := residual(adjoint, rows))) > error:
            error = seen
            faulty[adjoint] = np.append(faulty[adjoint], rows[_worst_rows(E, SUSPECTS)])
            faulty[-1 - adjoint] = np.append(faulty[-1 - adjoint], _worst_rows(E.T, FAULTY_ROWS))
    return Check(error, norm, [faulty[0], faulty[-1]])


def _worst_rows(E: Array, count: int) -> Array:
    return largest(np.vecdot(E, E).real, count)


def _norm_of(M: NestedForm, rng: np.random.Generator) -> float:
    x = gaussian(rng, (M.shape[1], 1), M.dtype)
    for step in range(POWER_STEPS):
        x = M.apply(x / (frobenius(x) or 1), adjoint=step % 2 == 1)
    return frobenius(x)

"""The diagonal of an inverse the plain way, from one solve for each entry."""

import numpy as np

from ..form import Factors
from ..numerics.arrays import Array

BATCH = 256


def diagonal_by_solves(factors: Factors, rows: Array | None = None) -> Array:
    """Its entries in these rows, or in all."""
    pivots = factors.pivots
    every_row = np.arange(len(pivots))
    rows = every_row if rows is None else rows
    diagonal = np.empty(len(rows), pivots.dtype)
    for start in range(0, len(rows), BATCH):
        batch = rows[start : start + BATCH]
        units = (every_row[:, None] == batch).astype(pivots.dtype)
        diagonal[start : start + BATCH] = factors.solve(units, adjoint=False)[batch].diagonal()
    return diagonal

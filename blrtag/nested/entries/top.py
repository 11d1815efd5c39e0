"""The dense top, from the last skeleton's entries and the blocks that were carried."""

import numpy as np

from ...geometry.two_sets import parted
from ...numerics.arrays import Array, even_sizes, spans
from ...numerics.machine.memory import require_memory
from ..symmetry import mirrored
from .matrix import EntryMatrix
from .remainder import Remainder

STRIP_ROWS = 128


def read_top(
    A: EntryMatrix, remainders: list[Remainder], live: Array, is_incompressible: bool
) -> Array:
    rows, columns = parted(A.tree, live)
    if not (len(rows) and len(columns)):
        return np.zeros((len(rows), len(columns)), A.read.dtype)
    cause = "A does not compress: its far field has nearly full rank. " * is_incompressible
    require_memory(
        3 * len(rows) * len(columns) * A.read.dtype.itemsize,  # which leaves room to work with M
        f"{cause}The dense block of {len(rows):,} × {len(columns):,} entries that is left",
        "See that the points are in the order of A's rows, and that the entries are as accurate "
        "as tol. Otherwise ask for a larger tol",
    )
    root = A.tree.partition(0, live)  # one box, or one for each set of points
    for remainder in remainders:
        remainder.regroup(root)
    left, right, last = remainders[0], remainders[-1], len(root) - 1
    X = left.times_factor(0, _entries(A, left.points(0), right.points(last)))
    if last in right.factors:
        X = mirrored(right.times_factor(last, mirrored(X, A.symmetry)), A.symmetry)
    for piece in left.take_carried(0, root.rows(last)):
        piece.write_into(X)
    return np.ascontiguousarray(X)


def _entries(A: EntryMatrix, rows: Array, columns: Array) -> Array:
    """Under a symmetry, rows and columns are the same, and only one triangle is read."""
    if A.symmetry == "general":
        return A.block(0, rows, columns)
    X = np.empty((len(rows), len(rows)), A.read.dtype)
    for own in spans(even_sizes(len(rows), -(-len(rows) // STRIP_ROWS))):
        X[own, own.start :] = A.block(0, rows[own], rows[own.start :])
        X[own.stop :, own] = mirrored(X[own, own.stop :], A.symmetry)
    return X

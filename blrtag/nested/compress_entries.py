"""`compress_entries`: arguments → tree → outcome → warnings and report."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from ..checking.shape import refuse_symmetry
from ..checking.verdict import default_tol
from ..geometry.axes import FEW_AXES
from ..geometry.boxes import rows_of
from ..numerics.arguments import flag, generator, tolerance
from ..numerics.arrays import Seed
from ..operators.entries import EntryReader
from ..report import Report, warn
from .entries.driver import Outcome, carry_out
from .entries.matrix import EntryMatrix
from .layout import points_of, symmetry_of, tree_of
from .matrix import NestedBLR

# More rows than this at one point are spread over several boxes, which keeps the time linear.
MOST_COINCIDENT = 64


def compress_entries(
    entries: Any,
    geometry: Any,
    *,
    columns: Any = None,
    tol: float | None = None,
    hermitian: bool = False,
    symmetric: bool = False,
    period: Any = None,
    rng: Seed = None,
    progress: bool = False,
) -> NestedBLR:
    """Compress a matrix to the nested format, from a few thousand entries of each row.

    Time and storage are linear in N. Use it when you have a formula for A and no fast product.
    M is checked on about a hundred whole rows and columns. A fault that is confined to a few other
    entries, such as one large entry between distant points, goes unseen.

    Args:
        entries: `entries(rows, cols)` takes two arrays of indices, and returns that submatrix.
            One thread calls it at a time, though not always the same one. M gets its type.
        geometry: One point per row of A, of shape (N, d) or (N,); or a sparse N × N matrix whose
            pattern says which rows are adjacent.
        columns: One point per column, if they are not those of the rows. A may be rectangular.
        tol: The aim ‖A − M‖₂ ≤ tol·‖A‖₂. The default is √eps.
        hermitian: A equals its adjoint. The entries that are read, the time and the storage halve.
        symmetric: A equals its transpose, with the same gains. For a real A it means `hermitian`.
        period: The period of each axis, or one for all. None for an axis that does not wrap.
        rng: A seed or a Generator.
        progress: Show a progress bar.

    Returns:
        M, a `NestedBLR`. Its `report` holds `entries_read`, the seconds that they took as
        `time_operator`, and the error estimate.

    Raises:
        TypeError, ValueError: For a bad argument, before any entry is read.
        TypeError, ValueError: If a block has the wrong shape or type, is not finite, or lacks the
            declared symmetry.
        MemoryError: If M cannot fit, as soon as that is known.

    Warns:
        AccuracyWarning: If the result may miss `tol`, or A does not compress in this geometry.

    Example:
        >>> import numpy as np, blrtag
        >>> x = np.arange(20_000.0)
        >>> def entries(rows, cols):
        ...     return np.log(1 + np.abs(x[rows, None] - x[cols]))
        >>> M = blrtag.compress_entries(entries, x, tol=1e-8, hermitian=True, rng=0)
        >>> M.report.error_estimate < 1e-8, M.report.entries_read < 1000 * len(x)
        (True, True)
    """
    start = time.perf_counter()
    hermitian, symmetric = flag(hermitian, "hermitian"), flag(symmetric, "symmetric")
    tol = None if tol is None else tolerance(tol)
    progress, rng = flag(progress, "progress"), generator(rng)
    refuse_symmetry(columns, hermitian, symmetric)
    points = points_of(geometry, period, size := rows_of(geometry), columns)
    if size <= FEW_AXES < points.shape[1] / 10:  # Without A's shape, nothing else would tell.
        raise ValueError(
            f"The points look transposed: there are {size}, of {points.shape[1]} coordinates each. "
            "Give an array of shape (N, d)."
        )
    tree = tree_of(points, period, size).parted(MOST_COINCIDENT)
    read = EntryReader(entries)
    A = EntryMatrix(read, tree, symmetry_of(hermitian, symmetric, read.dtype))
    tol = tol or default_tol(read.dtype)

    try:
        outcome = carry_out(A, points, tol, rng, progress)
    except IndexError as error:
        error.add_note(
            "From the points, A was taken to be {} × {}. A rectangular A needs columns=. If the "
            "two sets are swapped, give the rows' points first.".format(*A.shape)
        )
        raise

    warn(_missed(outcome, tol))
    warn(_incompressible(outcome))
    seconds = time.perf_counter() - start
    times = read.seconds, seconds, read.seconds, seconds
    report = Report(0, 0, *times, outcome.error, None, None, entries_read=read.count)
    return NestedBLR(outcome.form, report)


def _missed(outcome: Outcome, tol: float) -> str | None:
    if outcome.error <= tol:
        return None
    dtype = outcome.form.dtype
    cause = (
        f"That is the rounding of {dtype}. Ask for a larger tol."
        if outcome.error < 100 * np.finfo(dtype).eps
        else "More samples did not mend it. Most likely a few entries between distant points are "
        "large, or the entries are less accurate than tol. Compress A without the former and add "
        "them as a sparse matrix, or use compress_nested, whose products miss nothing."
    )
    return f"The relative error is about {outcome.error:.1e}, above tol={tol:.3g}. {cause}"


def _incompressible(outcome: Outcome) -> str | None:
    M = outcome.form
    share = M.nbytes / (M.shape[0] * M.shape[1] * M.dtype.itemsize)
    if not outcome.floor or share < (1 / 2 if M.symmetry == "general" else 1 / 4):
        return None
    return (
        f"A does not compress to this tol: its far field has nearly full rank, and M takes "
        f"{share:.0%} of the dense matrix's bytes. The far field's singular values linger near "
        f"{outcome.floor:.0e} of A's norm. Either the entries are only that accurate, or the "
        "points are in another order than the rows of A, or A has no low-rank structure."
    )

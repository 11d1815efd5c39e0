"""`compress`: arguments → plan → outcome → report, with A tested before and M checked after."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..checking.diagnosis import LEAST_CHECK_MATVECS
from ..checking.verdict import SUSPICIOUS_ERROR
from ..compression import Compression
from ..geometry import Tessellation
from ..numerics.arguments import flag, generator
from ..numerics.arrays import Array, Seed
from .bases.interface import BasisMethod
from .bases.ranks import Tolerance
from .driver import carry_out
from .matrix import UniformBLR
from .near_entries import require_agreement
from .plan import opening_plan
from .settings import Settings, checked_geometry


def compress(
    A: Any,
    geometry: ArrayLike | Tessellation,
    *,
    rank: int | None = None,
    tol: float | None = None,
    oversampling: int = 10,
    basis: str | BasisMethod = "pooled",
    recovery: str = "fused",
    hermitian: bool = False,
    entries: Callable[[Array, Array], ArrayLike] | None = None,
    check: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    rng: Seed = None,
    progress: bool = False,
) -> UniformBLR:
    """Compress a square operator to uniform block low-rank form, from products with it alone.

    Args:
        A: An array, a sparse matrix, a LinearOperator, any object with `shape` and `@`, a function
            A(X) of N × k arrays, or a pair of those for A and its adjoint. M keeps its type.
        geometry: One point per row of A, of shape (N, d) or (N,); or a sparse N × N matrix whose
            pattern says which rows are adjacent; or a `Tessellation`.
        rank: The rank of every block's basis; with `tol`, a cap on it.
        tol: The promise ‖A − M‖₂ ≤ tol·‖A‖₂. With neither `rank` nor `tol`, it is √eps, or
            100 times the noise in A's products if that is more.
        oversampling: How many more samples than `rank` to draw.
        basis: "pooled"; the paper's "tag", "bn" or "basic"; or a method object.
        recovery: "fused", or the paper's "direct".
        hermitian: A equals its adjoint. It then needs none, and M stores one triangle.
        entries: `entries(rows, cols)` returns that submatrix, which spares nearly all matvecs.
        check: Test the adjoint and estimate the error, for about 20 matvecs and 60 at most.
        checkpoint: A folder that keeps every product. The same call again goes on from there.
        rng: A seed or a Generator.
        progress: Show a progress bar.

    Returns:
        M, a `UniformBLR`. Its `report` holds the matvecs, the times and the error estimate.
        Where the default methods would take N matvecs or more, A is formed from N products
        instead. M is then exact, and has dense blocks of its own and no bases.

    Raises:
        TypeError, ValueError: For a bad argument, after at most one product to learn A's type.
        ValueError: If A is not linear, its adjoint is missing or wrong, or a product has the
            wrong shape or is not finite, or the checkpoint is of another operator.
        OSError: If the checkpoint cannot be written, before more products are spent.
        MemoryError: If M cannot fit, as soon as that is known.

    Warns:
        AccuracyWarning: If the result may miss `tol`, or A does not compress in this geometry.

    Example:
        >>> import numpy as np, blrtag
        >>> x = np.arange(1000.0)
        >>> A = 1 / (x[:, None] - x + 0.5)
        >>> M = blrtag.compress(A, x, tol=1e-6, rng=0)
        >>> M.report.error_estimate < 1e-6, M.nbytes < A.nbytes / 2
        (True, True)
    """
    check = flag(check, "check")
    run = Compression(A, geometry, hermitian, checkpoint=checkpoint, rng=rng, progress=progress)
    operator = run.operator
    settings = Settings.checked(operator.dtype, rank, tol, oversampling, basis, recovery, entries)
    plan = opening_plan(operator, checked_geometry(geometry, operator.shape[0]), settings)
    is_default = rank is None and tol is None
    tol, tolerance, error = settings.tol, None, None

    foreseen = plan.foreseen_matvecs()
    with run.spending(foreseen) as seed:
        diagnosis = run.diagnose(offers=["check"]) if check or tol else None
        if diagnosis and check:
            diagnosis.test_adjoint(tol)
            if settings.entries:
                require_agreement(settings.entries, plan.tessellation, diagnosis, tol)
        if diagnosis and tol:
            tol = run.promise(tol, is_default)
            tolerance = Tolerance(tol * diagnosis.norm, diagnosis.noise)
        operator.meter.expected = foreseen and operator.meter.requested + foreseen
        outcome = carry_out(plan, operator, tolerance, generator(seed))
        if diagnosis and check:
            # Without a tolerance, A's norm is still to be found, which takes as many again.
            operator.meter.foresee(LEAST_CHECK_MATVECS * (1 if tol else 2), "checking M")
            error = diagnosis.error_of(outcome.form, tol or SUSPICIOUS_ERROR)

    report = run.conclude(outcome.step_one, replace(outcome.findings, error=error))
    return UniformBLR(outcome.form, replace(report, **outcome.ratios))

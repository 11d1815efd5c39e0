"""`compress_nested`: arguments → plan → outcome → report, with A tested first and M checked."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from ..checking.diagnosis import Diagnosis
from ..checking.verdict import Findings, default_tol, default_tol_for
from ..compression import Compression
from ..geometry.levels import LEAF_ROWS
from ..numerics.arguments import tolerance, whole_number
from ..numerics.arrays import Seed
from ..operators.cost import Cost
from .layout import points_of, symmetry_of, tree_of
from .matrix import NestedBLR
from .sketch.capped.frugality import cap_binds, starts_frugal
from .sketch.driver import carry_out, first_accuracy
from .sketch.plan import SMALLEST_LEAF, SketchPlan
from .sketch.spending import Spending


def compress_nested(
    A: Any,
    geometry: Any,
    *,
    columns: Any = None,
    tol: float | None = None,
    hermitian: bool = False,
    symmetric: bool = False,
    period: Any = None,
    max_matvecs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    rng: Seed = None,
    progress: bool = False,
) -> NestedBLR:
    """Compress an operator to the nested format, from products with it alone.

    The matvecs hardly grow with N, and storage is linear in N. Prefer it to `compress`, unless you
    want a fixed rank or the paper's methods. With a formula for A, see `compress_entries`.

    Args:
        A: An array, a sparse matrix, a LinearOperator, any object with `shape` and `@`, a function
            A(X) of N × k arrays, or a pair of those for A and its adjoint. M keeps its type.
        geometry: One point per row of A, of shape (N, d) or (N,); or a sparse N × N matrix whose
            pattern says which rows are adjacent.
        columns: One point per column, if they are not those of the rows. A may be rectangular.
        tol: The promise ‖A − M‖₂ ≤ tol·‖A‖₂. The default is √eps, or 100 times the noise in A's
            products if that is more.
        hermitian: A equals its adjoint. It then needs none, and matvecs and storage halve.
        symmetric: A equals its transpose, with the same gains. For a real A it means `hermitian`.
        period: The period of each axis, or one for all. None for an axis that does not wrap.
        max_matvecs: A cap on all matvecs, from 20 up. If `tol` needs more, M is the best that the
            cap allows, and `M.preconditioner()` is positive definite however rough that is.
        checkpoint: A folder that keeps every product, so that none is paid for twice.
        rng: A seed or a Generator.
        progress: Show a progress bar.

    Returns:
        M, a `NestedBLR`. Its `report` holds the matvecs, the times and the error estimate. Where
        compressing would take about N matvecs or more, A is formed from N products instead. For a
        rectangular A, N is its short side.

    Raises:
        TypeError, ValueError: For a bad argument, after at most one product to learn A's type.
        ValueError: If A is not linear, its adjoint is missing or wrong, or a product has the
            wrong shape or is not finite, or the checkpoint is of another operator.
        OSError: If the checkpoint cannot be written, before more products are spent.
        MemoryError: If the products or M cannot fit, as soon as that is known.

    Warns:
        AccuracyWarning: If the result may miss `tol`, or A does not compress in this geometry.

    Example:
        >>> import numpy as np, blrtag
        >>> x = np.arange(2000.0)
        >>> A = np.log(1 + np.abs(x[:, None] - x))
        >>> M = blrtag.compress_nested(A, x, tol=1e-8, hermitian=True, rng=0)
        >>> M.report.error_estimate < 1e-8, M.report.matvecs_total < 150
        (True, True)
    """
    run = Compression(
        A,
        geometry,
        hermitian,
        symmetric,
        checkpoint=checkpoint,
        rng=rng,
        progress=progress,
        columns=columns,
    )
    operator, is_default = run.operator, tol is None
    tol = default_tol(operator.dtype) if tol is None else tolerance(tol)
    cap = None if max_matvecs is None else whole_number(max_matvecs, "max_matvecs", 1)
    points = points_of(geometry, period, operator.shape[0], columns)
    tree = tree_of(points, period, operator.shape[0], SMALLEST_LEAF if cap else LEAF_ROWS)
    plan = SketchPlan(tree, symmetry_of(hermitian, symmetric, operator.dtype), operator.dtype)
    frugal = starts_frugal(plan, cap, operator.meter.requested)

    with run.spending() as seed:
        diagnosis = run.diagnose(offers=["symmetric"], frugal=frugal)
        diagnosis.test_adjoint(tol)
        spending, sketching = Spending(plan, operator, seed, cap), Cost()
        if frugal:
            accuracy = first_accuracy(
                plan, diagnosis, default_tol_for(diagnosis) if is_default else tol
            )
            with sketching.counting(operator):
                frugal = cap_binds(spending, accuracy)
            if not frugal:
                diagnosis.complete(tol)
        outcome = carry_out(spending, diagnosis, run.promise(tol, is_default), sketching)

    built, binding_cap = outcome.built, cap if outcome.capped else None
    findings = Findings(outcome.error, built.form.nbytes, built.floor, max_matvecs=binding_cap)
    report = run.conclude(outcome.sketching, findings)
    advice = " ".join(filter(None, [report.advice, _advice(diagnosis, spending)]))
    return NestedBLR(built.form, replace(report, advice=advice or None))


def _advice(diagnosis: Diagnosis, spending: Spending) -> str | None:
    symmetry, spared = diagnosis.undeclared_symmetry, spending.sketches[-1].width
    if not (symmetry and spared) or spending.plan.first_column:
        return None
    return (
        f"A seems to be {'Hermitian' if symmetry == 'hermitian' else 'complex symmetric'}. "
        f"{symmetry}=True would save about {spared:,} matvecs, and nearly half of M's bytes."
    )

"""Step I as a whole: run a plan's basis method on both sides of A."""

import math
from dataclasses import dataclass, replace
from statistics import median_low

import numpy as np

from ..numerics.arrays import Array
from ..numerics.block_sparse import BlockSparse
from ..numerics.machine.threads import for_each
from ..operators.blackbox import BlackBox
from .bases.interface import Sampler
from .bases.ranks import BlockSamples, Tolerance, bases_of_rank, rank_limits, sampling_rounds
from .bases.subtraction import SubtractingSampler
from .plan import Plan


@dataclass(frozen=True)
class Bases:
    plan: Plan  # whose blocks they belong to: the one given, or one that forms A
    U: list[Array]
    V: list[Array]
    floor: float | None = None  # of a far field of nearly full rank, or 0; None if not measured
    residual: float = 0.0  # what they leave of the samples, in the Frobenius norm
    sampler: Sampler | None = None


def find_bases(
    plan: Plan,
    A: BlackBox,
    tolerance: Tolerance | None,
    D: BlockSparse | None,
    rng: np.random.Generator,
) -> Bases:
    """D is the near field, if entries can be read."""
    tessellation = plan.tessellation
    if not tessellation.far.any():
        return _no_bases(plan)
    sampler = (
        SubtractingSampler(tessellation, rng, D) if D else plan.basis.sampler(tessellation, rng)
    )
    # The adjoint goes first, so that a missing one costs nothing.
    columns = _one_side(plan, A.H, sampler, tolerance)
    if A.hermitian or columns.plan.forms_matrix:
        return columns
    rows = _one_side(plan, A, sampler, tolerance)
    if rows.plan.forms_matrix:
        return rows
    return replace(rows, V=columns.V, residual=max(rows.residual, columns.residual))


def _one_side(plan: Plan, A: BlackBox, sampler: Sampler, tolerance: Tolerance | None) -> Bases:
    """The bases of A's block rows, as both U and V."""
    tessellation = plan.tessellation
    rank, oversampling = plan.settings.rank, plan.settings.oversampling
    if tolerance is None:
        assert rank is not None
        U = bases_of_rank(A, tessellation, sampler, rank, oversampling)
        return Bases(plan, U, U, sampler=sampler)
    limits = rank_limits(tessellation, rank)
    blocks: list[BlockSamples] = []
    for blocks in sampling_rounds(A, tessellation, sampler, tolerance, limits, oversampling):
        # Neither the sampling so far nor the recovery may reach N, so 2N bounds the whole.
        recovery = plan.recovery_matvecs(np.array([block.least_rank for block in blocks]))
        revised = plan.forecasting(max(A.meter.requested, recovery))
        if revised.forms_matrix:
            return _no_bases(revised, _typical_floor(blocks))
    floor = _typical_floor(blocks)
    U = for_each(BlockSamples.basis, blocks)
    residual = math.hypot(*(block.residual for block in blocks))
    return Bases(plan, U, U, floor, residual, sampler)


def _no_bases(plan: Plan, floor: float | None = None) -> Bases:
    empty = [np.empty((size, 0), plan.dtype) for size in plan.tessellation.sizes]
    return Bases(plan, empty, empty, floor)


def _typical_floor(blocks: list[BlockSamples]) -> float:
    """Zero, unless most blocks have nearly full rank."""
    return median_low(for_each(BlockSamples.floor, [block for block in blocks if block.limit]))

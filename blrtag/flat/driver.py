"""One compression, from a plan to an outcome: size the blocks, find the bases, recover."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..checking.verdict import Findings
from ..numerics.arrays import Array
from ..operators.blackbox import BlackBox
from ..operators.cost import Cost
from ..report import RATIO_FIELDS
from .bases import recipe_of
from .bases.ranks import Tolerance
from .form import FlatForm, ranks_of
from .near_entries import near_field
from .pilot import piloted
from .plan import Plan
from .recovery.direct import recover_directly
from .recovery.interpolation import recover_by_interpolation
from .step_one import find_bases

# The shares of tol·‖A‖ that the bases may use up. The rest is for the errors that recovery folds
# into the near field, and interpolation amplifies them most.
BASIS_SHARE = 1 / 2
INTERPOLATIVE_SHARE = 1 / 20


@dataclass(frozen=True)
class Outcome:
    form: FlatForm
    step_one: Cost
    findings: Findings  # but for the error
    ratios: dict[str, Any]  # the aspect ratios that the sampler knows, as the report names them


def carry_out(
    plan: Plan, A: BlackBox, tolerance: Tolerance | None, rng: np.random.Generator
) -> Outcome:
    """Compress by this plan, or by a better one once the ranks are known."""
    read, step_one = plan.settings.entries, Cost()
    # Only the default pair's counts are modelled, and at a fixed rank they were known at the start.
    forecasts = tolerance is not None and plan.settings.may_form_matrix
    share = INTERPOLATIVE_SHARE if read else BASIS_SHARE
    for_bases = replace(tolerance, absolute=share * tolerance.absolute) if tolerance else None

    A.meter.stage = "finding the bases"
    with step_one.counting(A):
        plan, pilot_floor = piloted(plan, A, for_bases, rng)
    if forecasts:
        A.meter.expected = A.meter.requested + (plan.foreseen_matvecs() or plan.matvecs())
    plan.require_room(np.zeros_like(plan.tessellation.sizes))
    D = near_field(read, plan.tessellation, A.hermitian) if read else None
    with step_one.counting(A):
        bases = find_bases(plan, A, for_bases, D, rng)

    plan, U, V = bases.plan, bases.U, bases.V
    ranks = np.maximum(ranks_of(U), ranks_of(V))
    plan.require_room(ranks, near_is_held=bool(read))
    A.meter.stage = "recovering the blocks"
    if forecasts:
        A.meter.expected = A.meter.requested + (
            plan.foreseen_matvecs() or plan.recovery_matvecs(ranks)
        )
    if read and D:
        form = recover_by_interpolation(read, D, plan.tessellation, U, V)
    else:
        # Without bases every recovery sends the identity, and the direct one does nothing else.
        recover = plan.settings.recovery if ranks.any() else recover_directly
        form = recover(A, plan.tessellation, *_pinned(plan, A, U, V))

    findings = Findings(
        None,
        form.nbytes,
        floor=pilot_floor if bases.floor is None else bases.floor,
        stopped_short=tolerance is not None and bases.residual > tolerance.absolute,
        rank=plan.settings.rank if ranks.max() == plan.settings.rank else None,
    )
    given = {name: getattr(bases.sampler, name, None) for name in RATIO_FIELDS}
    ratios = {name: np.asarray(each, float) for name, each in given.items() if each is not None}
    return Outcome(form, step_one, findings, ratios)


def _pinned(
    plan: Plan, A: BlackBox, U: list[Array], V: list[Array]
) -> tuple[list[Array], list[Array]]:
    """Recovery's probes are made from the bases, so a resumed run must have the very same ones."""
    settings, blocks, recipe = plan.settings, plan.tessellation, recipe_of(plan.basis)
    if recipe is None:
        return U, V
    source = settings.rank, settings.tol, settings.oversampling, *recipe, blocks.order, blocks.near
    both = A.pinned(U if A.hermitian else U + V, source)
    return both[: len(U)], both[-len(V) :]

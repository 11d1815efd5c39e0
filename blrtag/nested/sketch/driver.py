"""One compression, from a plan to an outcome: build, measure the error, and rebuild on a miss."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...checking.diagnosis import Diagnosis
from ...operators.cost import Cost
from ..build import build
from ..form import NestedForm
from .capped.rationed import best_build
from .fitter import Accuracy
from .incompressible import far_field_floor
from .plan import SMALLEST_LEAF, SketchPlan
from .source import OutgrownError, SketchSource
from .spending import OverBudgetError, Spending

# The first threshold, and the error that a rebuild aims for, as shares of the tolerance.
AIM = 0.4
# The estimate of the error is a lower bound, so a result must pass with room to spare.
# In many dimensions a rebuild costs more than a longer check does.
ACCEPTED, ACCEPTED_IN_MANY_DIMENSIONS = 0.8, 0.9
FAR_BELOW = 1e-4
REBUILD_GROWTH, LEAST_GAIN = 1.1, 0.7
# The fits magnify the noise in the products. More probes hardly take the error below this multiple.
NOISE_FLOOR = 20
# Under a cap that binds no rebuild can follow, so less is dropped where there is room.
RATIONED_THRESHOLD = 0.1


class Built(NamedTuple):
    form: NestedForm
    formed: bool  # M is A itself, from N products.
    floor: float  # the far field's level, if A was formed because that has nearly full rank


class Outcome(NamedTuple):
    built: Built
    error: float
    sketching: Cost
    capped: bool  # The cap held back the ranks or the check, and the error may be above `tol`.


def carry_out(
    spending: Spending, diagnosis: Diagnosis, tol: float, sketching: Cost | None = None
) -> Outcome:
    """`sketching` is the cost of the probes that were sent before."""
    accuracy, sketching = first_accuracy(spending.plan, diagnosis, tol), sketching or Cost()
    aim, plan = accuracy.threshold, spending.plan
    noise_floor = NOISE_FLOOR * diagnosis.relative_noise
    accepted = tol * (ACCEPTED_IN_MANY_DIMENSIONS if plan.has_many_axes else ACCEPTED)
    growth, earlier_error = 0.0, math.inf
    while True:
        with sketching.counting(diagnosis.A):
            spending.grow_by(growth)
            built, capped = _build_within_cap(spending, accuracy, diagnosis)
        error = _error_of(built, diagnosis, spending, accepted)
        # A rebuild that hardly lowered the error has met a limit that no threshold moves.
        is_best = built.formed or error <= noise_floor or error > LEAST_GAIN * earlier_error
        if error <= accepted or is_best or capped or not spending.has_room_to_rebuild():
            break
        if capped := not spending.affords(spending.total()):
            break
        del built  # Two matrices may not fit beside the sketch.
        accuracy = accuracy._replace(threshold=accuracy.threshold * aim / error)
        # The first rebuild gains enough from giving all of the probes to the early levels.
        if math.isfinite(earlier_error):
            growth = REBUILD_GROWTH
        earlier_error = error
    if accepted < error <= tol:  # The check stopped at its lower target.
        error = max(error, _error_of(built, diagnosis, spending, tol))
    is_unsure = diagnosis.cut_short and not built.formed
    is_held_back = is_unsure or (capped and error > tol / 2)
    return Outcome(built, error, sketching, is_held_back and error > noise_floor)


def _error_of(built: Built, diagnosis: Diagnosis, spending: Spending, target: float) -> float:
    spending.foresee(0, "checking the result")
    most = spending.left
    # The probes of a box alone leave rounding in a formed A, which is no reason for a full check.
    is_rounded = built.formed and spending.plan.has_many_axes and most != 0
    if is_rounded and diagnosis.misfit(built.form) < FAR_BELOW * target * diagnosis.norm:
        most = 1
    return diagnosis.error_of(built.form, target, most)


def first_accuracy(plan: SketchPlan, diagnosis: Diagnosis, tol: float) -> Accuracy:
    norm = diagnosis.norm or 1
    threshold = AIM * max(tol, float(np.finfo(diagnosis.A.dtype).eps) / 100)
    # A row's noise was measured once. Its mean with the other rows' steadies that, and raising it
    # a little keeps noise from being taken for rank.
    variance = (diagnosis.noise / norm) ** 2
    variance = 0.7 * (variance + variance.mean())
    if plan.first_column:  # The adjoint's images are taken to be as noisy, in all.
        columns = diagnosis.A.shape[1]
        variance = np.append(variance, np.full(columns, variance.sum() / columns))
    return Accuracy(threshold, np.sqrt(variance), norm)


def _built(spending: Spending, accuracy: Accuracy) -> Built:
    plan, threshold = spending.plan, accuracy.threshold * accuracy.norm
    for reach, most_probes in plan.attempts:  # The last one has no limit.
        with suppress(OutgrownError):
            source = SketchSource(spending, accuracy, reach, most_probes)
            M = build(plan.usual_tree, plan.symmetry, source)
            break
    return Built(
        M, source.formed, far_field_floor(M.top, M.tree, threshold) if source.formed else 0
    )


def _build_within_cap(
    spending: Spending, accuracy: Accuracy, diagnosis: Diagnosis
) -> tuple[Built, bool]:
    """The matrix of this accuracy, or else the best that the cap allows; and which it is."""
    with suppress(OverBudgetError):
        return _built(spending, accuracy), False
    plan = spending.plan
    spending.foresee(plan.size, "spending the rest of max_matvecs")
    spending.grow_towards(plan.size)
    if min(sketch.width for sketch in spending.sketches) <= SMALLEST_LEAF:
        raise ValueError(
            "max_matvecs is too few for any result, since verifying the checkpoint took some of "
            "them. Raise it by 20."
        )
    accuracy = accuracy._replace(threshold=RATIONED_THRESHOLD * accuracy.threshold)
    M = best_build(spending.sketches, plan.tree, plan.symmetry, accuracy, diagnosis.misfit)
    return Built(M, False, 0), True

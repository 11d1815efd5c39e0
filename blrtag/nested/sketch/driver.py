"""One compression, from a plan to an outcome: build, measure the error, and rebuild on a miss."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...checking.diagnosis import Diagnosis
from ...operators.cost import Cost
from ..build import build
from ..form import NestedForm
from .incompressible import far_field_floor
from .fitter import Accuracy
from .source import SketchSource
from .spending import OverBudgetError, Spending

# The first threshold, and the error that a rebuild aims for, as shares of the tolerance.
AIM = 0.4
# The estimate of the error is a lower bound, so a result must pass with room to spare.
ACCEPTED = 0.8
REBUILD_GROWTH, LEAST_GAIN = 1.1, 0.7
# The fits magnify the noise in the products. More probes hardly take the error below this multiple.
NOISE_FLOOR = 20
# Under a cap, the lowest threshold that fits is found to within this factor.
SEARCH_PRECISION = 1.5


class Built(NamedTuple):
    form: NestedForm
    formed: bool  # M is A itself, from N products.
    floor: float  # the far field's level, if A was formed because that has nearly full rank


class Outcome(NamedTuple):
    built: Built
    error: float
    sketching: Cost
    capped: bool  # The cap held back the ranks or the check, and the error may be above `tol`.


def carry_out(spending: Spending, diagnosis: Diagnosis, tol: float) -> Outcome:
    aim = AIM * max(tol, float(np.finfo(spending.plan.dtype).eps) / 100)
    accuracy, sketching = _first_accuracy(diagnosis, aim), Cost()
    noise_floor = NOISE_FLOOR * diagnosis.relative_noise
    probes, earlier_error = 0, math.inf
    while True:
        with sketching.counting(diagnosis.A):
            spending.grow_towards(probes)
            built, capped = _build_within_cap(spending, accuracy)
        error = _error_of(built, diagnosis, spending, ACCEPTED * tol)
        # A rebuild that hardly lowered the error has met a limit that no threshold moves.
        is_best = built.formed or error <= noise_floor or error > LEAST_GAIN * earlier_error
        is_stopped = capped or not spending.affords(spending.total())
        if error <= ACCEPTED * tol or is_best or is_stopped or not spending.has_room_to_rebuild():
            break
        del built  # Two matrices may not fit beside the sketch.
        accuracy = accuracy._replace(threshold=accuracy.threshold * aim / error)
        # The first rebuild gains enough from giving all of the probes to the early levels.
        if math.isfinite(earlier_error):
            probes = math.ceil(REBUILD_GROWTH * spending.sketches[-1].width)
        earlier_error = error
    if ACCEPTED * tol < error <= tol:  # The check stopped at its lower target.
        error = max(error, _error_of(built, diagnosis, spending, tol))
    is_capped = capped or not spending.affords(spending.total())
    return Outcome(built, error, sketching, is_capped and error > max(tol / 2, noise_floor))


def _error_of(built: Built, diagnosis: Diagnosis, spending: Spending, target: float) -> float:
    spending.foresee(0, "checking the result")
    return diagnosis.error_of(built.form, target, spending.left)


def _first_accuracy(diagnosis: Diagnosis, threshold: float) -> Accuracy:
    norm = diagnosis.norm or 1
    # A row's noise was measured once. Its mean with the other rows' steadies that, and raising it
    # a little keeps noise from being taken for rank.
    variance = (diagnosis.noise / norm) ** 2
    return Accuracy(threshold, np.sqrt(0.7 * (variance + variance.mean())), norm)


def _built(spending: Spending, accuracy: Accuracy) -> Built:
    source, threshold = SketchSource(spending, accuracy, "touching"), accuracy.threshold * accuracy.norm
    M = build(spending.plan.tree, spending.plan.symmetry, source)
    return Built(
        M, source.formed, far_field_floor(M.top, M.tree, threshold) if source.formed else 0
    )


def _build_within_cap(spending: Spending, accuracy: Accuracy) -> tuple[Built, bool]:
    """The matrix of this accuracy, or else the best that the cap allows; and which it is."""
    with suppress(OverBudgetError):
        return _built(spending, accuracy), False
    spending.grow_towards(spending.plan.size)

    def attempt(threshold: float) -> Built | None:
        with suppress(OverBudgetError):
            return _built(spending, accuracy._replace(threshold=threshold))
        return None

    # Bisect between a threshold that does not fit and one that does. These builds cost no matvec.
    low, high, best = max(accuracy.threshold, float(np.finfo(spending.plan.dtype).eps)), 1.0, None
    while high > SEARCH_PRECISION * low:
        middle = math.sqrt(low * high)
        built = attempt(middle)
        low, high, best = (low, middle, built) if built else (middle, high, best)
    if roughest := best or attempt(math.inf):
        return roughest, True
    raise ValueError(
        "max_matvecs is too few for any result, since verifying the checkpoint took some of them. "
        "Raise it by 20."
    )

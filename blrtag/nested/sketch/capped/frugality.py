"""When a cap is too small to pay for a full diagnosis. One that does not bind changes nothing."""

import numpy as np

from ....checking.diagnosis import DIAGNOSIS_MATVECS, FRUGAL_DIAGNOSIS_MATVECS, LEAST_CHECK_MATVECS
from ....numerics.arrays import frobenius
from ...build import box_threshold, trial_boxes
from ..fitter import Accuracy, LevelFitter
from ..plan import SketchPlan, probes_for_level, probes_for_top
from ..spending import Spending

# It leaves each of two sketches three probes, after a product that finds a function's dtype.
LEAST_CAP = 20
# Above this, the few probes that a frugal diagnosis spares make no difference.
SMALL_CAP = 250


def starts_frugal(plan: SketchPlan, cap: int | None, spent: int) -> bool:
    """Before any product. Raises if even the roughest result cannot fit the cap or the memory."""
    if cap is None:
        plan.require_room(plan.fewest_matvecs)
        return False
    plan.require_room(min(plan.fewest_matvecs, cap))
    fewest = min(LEAST_CAP, spent + FRUGAL_DIAGNOSIS_MATVECS + plan.sides - 1 + plan.size)
    if cap < fewest:
        raise ValueError(
            f"max_matvecs={cap} is too few for any result: the roughest one takes {fewest}. Raise "
            "max_matvecs."
        )
    least = spent + DIAGNOSIS_MATVECS + _with_check(plan, plan.fewest_matvecs)
    return cap <= SMALL_CAP or cap < least


def cap_binds(spending: Spending, accuracy: Accuracy) -> bool:
    """After a frugal diagnosis: is the threshold clearly out of reach with a full one?

    This sends only those probes that any build begins with.
    """
    plan, tree = spending.plan, spending.plan.usual_tree
    assert spending.left is not None
    left = spending.left - (DIAGNOSIS_MATVECS - FRUGAL_DIAGNOSIS_MATVECS - plan.sides + 1)
    if left < _with_check(plan, plan.fewest_matvecs):
        return True
    if left >= plan.size or plan.fewest_matvecs == plan.size or plan.has_many_axes:
        return False
    if plan.first_column:  # One sketch's ranks say too little of what the other needs.
        return False
    leaves = tree.partition(tree.depth, np.arange(plan.size))
    largest, sketch = trial_boxes(leaves), spending.sketches[0]
    neighbourhoods = leaves.neighbours(largest)
    spending.grow(probes_for_level(leaves, largest, neighbourhoods, is_trial=True), sides=[0])
    # ‖A‖_F bounds the norm from above, so the ranks are no higher than a build will find them.
    looseness = frobenius(sketch.Y) / sketch.width**0.5 / accuracy.norm
    threshold = box_threshold(looseness * accuracy.threshold, len(leaves))
    fitter = LevelFitter([sketch], [accuracy.noise**2], leaves, threshold, accuracy.norm)
    rank = min(fit.rank for fit in fitter.fit(largest, neighbourhoods))
    staying = np.concatenate([leaves.rows(box)[:rank] for box in range(len(leaves))])
    if not len(staying):
        return False
    parents = tree.partition(tree.depth - 1, staying)
    largest = trial_boxes(parents)
    level = probes_for_level(parents, largest, parents.neighbours(largest), is_trial=True)
    return left < _with_check(plan, min(plan.sides * level, probes_for_top(len(staying))))


def _with_check(plan: SketchPlan, matvecs: int) -> int:
    """A formed matrix needs none."""
    return min(matvecs + LEAST_CHECK_MATVECS, plan.size)

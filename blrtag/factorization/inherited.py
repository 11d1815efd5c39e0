"""The error that an operator has because it is built from compressed matrices.

It is a bound: the errors of the parts may cancel, as those of M and of a compressed A − M do.
"""

from typing import Any, NamedTuple

from ..numerics.algebra.scipy_algebra import kind_of, operands


class Inheritance(NamedTuple):
    """What `_inheritance()` of a compressed matrix, or of an operator made from one, returns."""

    error: float  # relative to the norm
    norm: float


def inherited_error(A: Any, norm: float) -> float:
    """Relative to `norm`, which is ‖A‖. It is 0 for an A in which no compressed matrix shows."""
    absolute, relative = _errors(A)
    return relative + (absolute / norm if norm else 0)


def _errors(A: Any) -> tuple[float, float]:
    """The absolute error of sums and multiples, and the relative error of factors in products."""
    if hasattr(A, "_inheritance"):
        error, norm = A._inheritance()
        return error * norm, 0
    if kind_of(A) == "product":
        # The other factors' norms would cost products, so the relative error is taken to carry on.
        return 0, _largest_relative_error(A)
    errors = [_errors(part) for part in operands(A)]
    weight = abs(A.args[1]) if kind_of(A) == "multiple" else 1
    return weight * sum(each[0] for each in errors), max((each[1] for each in errors), default=0)


def _largest_relative_error(A: Any) -> float:
    if hasattr(A, "_inheritance"):
        return A._inheritance().error
    return max(map(_largest_relative_error, operands(A)), default=0)

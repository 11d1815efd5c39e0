"""The error that an operator has because it is built from compressed matrices.

To compress such an operator is to compress twice, and the result must remember both errors.
"""

from typing import Any

from ..numerics.scipy_algebra import kind_of, operands
from .scaling import compressed_norm


def inherited_error(A: Any, norm: float) -> float:
    """Relative to `norm`, which is ‖A‖. It is 0 for an A in which no compressed matrix shows."""
    absolute, relative = _errors(A)
    return relative + (absolute / norm if norm else 0)


def _errors(A: Any) -> tuple[float, float]:
    """The absolute error of sums and multiples, and the relative error of factors in products."""
    if M := getattr(A, "_combination", None):
        return (M.error * compressed_norm(M) if M.error else 0), 0
    if kind_of(A) == "product":
        # The other factors' norms would cost products, so the relative error is taken to carry on.
        return 0, _largest_relative_error(A)
    errors = [_errors(part) for part in operands(A)]
    weight = abs(A.args[1]) if kind_of(A) == "multiple" else 1
    return weight * sum(each[0] for each in errors), max((each[1] for each in errors), default=0)


def _largest_relative_error(A: Any) -> float:
    if M := getattr(A, "_combination", None):
        return M.error or 0
    return max(map(_largest_relative_error, operands(A)), default=0)

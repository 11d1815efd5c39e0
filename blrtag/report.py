"""What a compression tells its user: what it cost, and that it may have missed."""

import inspect
import warnings
from dataclasses import dataclass

import numpy as np

from .numerics.arrays import Array

RATIO_FIELDS = "aspect_ratios", "initial_aspect_ratios"


class AccuracyWarning(UserWarning):
    """The compressed matrix, or a solve with it, may be less accurate than was asked for.

    Its message gives the likely causes. A result is returned all the same.

    Example:
        To stop instead, make it an error:

        >>> import blrtag, numpy as np, warnings
        >>> with warnings.catch_warnings(action="error", category=blrtag.AccuracyWarning):
        ...     blrtag.compress(np.eye(2), [0, 1], tol=1e-20)
        Traceback (most recent call last):
        blrtag.report.AccuracyWarning: tol=1e-20 is below the precision of float64...
    """


def warn(message: str | None, category: type[Warning] = AccuracyWarning) -> None:
    """If there is a message, as a warning that points at the user's line."""
    frame, level, inner = inspect.currentframe(), 1, (__package__, "contextlib")
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in inner:
        frame, level = frame.f_back, level + 1
    if message:
        warnings.warn(message, category, stacklevel=level)


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What a compression cost, and how accurate it is: `M.report`. It prints as a table.

    A matvec is one vector sent through A or its adjoint, counted at the operator. Step I is the
    part of a compression that finds the bases. In the nested format that is all but the tests of A
    and the check of M.

    Attributes:
        matvecs_basis: The matvecs of step I.
        matvecs_total: All matvecs, with those of the check.
        time_sketch: The seconds of step I that were spent inside the operator.
        time_basis: All seconds of step I.
        time_operator: The seconds of all steps that were spent inside the operator.
        time_total: All seconds.
        error_estimate: An estimate of ‖A − M‖₂ / ‖A‖₂, or None with `check=False`.
        aspect_ratios: For each block, the largest weight that its tags give a far block over the
            smallest. None for a method without tags.
        initial_aspect_ratios: The same before the optimisation of §5.3, or None without one.
        advice: How the same compression could cost less, or that it took over N matvecs; or None.
        entries_read: How many of A's entries were read, repeats included.
        inherited_error: If A is built from compressed matrices or their factors, a bound on what
            their errors add to `error_estimate`; otherwise 0. It is far too high if they cancel.

    Example:
        >>> import blrtag, numpy as np
        >>> x = np.arange(300.0)
        >>> report = blrtag.compress(1 / (x[:, None] - x + 0.5), x, tol=1e-4, rng=0).report
        >>> report.matvecs_total < 300, report.error_estimate < 1e-4
        (True, True)
    """

    matvecs_basis: int
    matvecs_total: int
    time_sketch: float
    time_basis: float
    time_operator: float
    time_total: float
    error_estimate: float | None
    aspect_ratios: Array | None
    initial_aspect_ratios: Array | None
    advice: str | None = None
    entries_read: int = 0
    inherited_error: float = 0.0

    def __repr__(self) -> str:
        lines = [
            f"{'':<21}{'step I':>10}{'total':>10}",
            f"{'matvecs':<21}{self.matvecs_basis:>10,}{self.matvecs_total:>10,}",
            f"{'seconds':<21}{self.time_basis:>10.3f}{self.time_total:>10.3f}",
            f"{'  inside the operator':<21}{self.time_sketch:>10.3f}{self.time_operator:>10.3f}",
        ]
        if self.entries_read:
            lines.append(f"{'entries read':<21}{self.entries_read:>20,}")
        if self.error_estimate is not None:
            lines.append(f"{'error estimate':<31}{self.error_estimate:>10.1e}")
        if self.inherited_error:
            lines.append(f"{'inherited error, at most':<31}{self.inherited_error:>10.1e}")
        if self.aspect_ratios is not None:
            lines.append(f"{'median aspect ratio':<31}{np.median(self.aspect_ratios):>10.1f}")
            lines.append(f"{'worst aspect ratio':<31}{self.aspect_ratios.max():>10.1f}")
        return "\n".join([*lines, self.advice] if self.advice else lines)

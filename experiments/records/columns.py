"""The columns of `runs.csv`. A result has one line here, which all the tables follow.

Any column that is not listed as a result or as a label counts as a setting of the run.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto


class Use(Flag):
    REQUIRED = auto()  # In every finished record of format 1. A new result never is.
    SOLVER = auto()  # Measured only with solve=true.
    RUN = auto()  # Printed after a single run.
    SWEEP = auto()  # Printed after a sweep.
    REPORT = auto()  # In the tables of REPORT.md.
    EVERYWHERE = RUN | SWEEP | REPORT


@dataclass(frozen=True)
class Result:
    """`write` gives a value as text, without its `unit`."""

    name: str
    title: str
    write: Callable[[float], str]
    use: Use
    unit: str = ""


def _megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f}"


def _yes_or_no(value: float) -> str:
    return "yes" if value else "no"


_count, _error, _ratio = "{:,.0f}".format, "{:.1e}".format, "{:.3g}".format
_seconds, _short_seconds = "{:,.2f}".format, "{:,.3f}".format
_DETAIL = Use.REQUIRED | Use.RUN | Use.REPORT
_MAIN = Use.REQUIRED | Use.EVERYWHERE

_RESULTS = (
    Result("blocks", "b", _count, _DETAIL),
    Result("max_block", "m", _count, _DETAIL),
    Result("levels", "levels", _count, Use.RUN | Use.REPORT),
    Result("max_rank", "k", _count, Use.REQUIRED | Use.RUN),
    Result("rel_error", "error", _error, _MAIN),
    Result("formed", "formed", _yes_or_no, Use.EVERYWHERE),
    Result("matvecs_basis", "step I matvecs", _count, _MAIN),
    Result("matvecs_total", "all matvecs", _count, _MAIN),
    Result("entries_read", "entries read", _count, Use.EVERYWHERE),
    Result("matvec_floor", "floor", _count, Use.REQUIRED),
    Result("time_sketch", "sketching", _seconds, _DETAIL, "s"),
    Result("time_basis", "step I", _seconds, _DETAIL, "s"),
    Result("time_operator", "operator", _seconds, Use.REQUIRED, "s"),
    Result("time_total", "total", _seconds, _MAIN, "s"),
    Result("aspect_median", "median aspect ratio", _ratio, Use.SWEEP),
    Result("aspect_max", "largest aspect ratio", _ratio, Use.SWEEP),
    Result("nbytes", "stored", _megabytes, Use.REQUIRED | Use.REPORT, "MB"),
    Result("peak_memory", "peak", _megabytes, _MAIN, "MB"),
    Result("time_factorize", "factorization", _seconds, Use.SOLVER | Use.RUN | Use.REPORT, "s"),
    Result("time_solve", "solve", _short_seconds, Use.SOLVER | Use.RUN | Use.REPORT, "s"),
    Result("residual", "residual", _error, Use.SOLVER | Use.EVERYWHERE),
    Result("gmres_plain", "GMRES", _count, Use.SOLVER | Use.EVERYWHERE),
    Result("gmres_plain_converged", "converged", _yes_or_no, Use.SOLVER | Use.REPORT),
    Result("gmres_preconditioned", "preconditioned GMRES", _count, Use.SOLVER | Use.EVERYWHERE),
    Result("gmres_preconditioned_converged", "converged", _yes_or_no, Use.SOLVER | Use.REPORT),
    Result("factor_nbytes", "factors", _megabytes, Use.SOLVER | Use.REPORT, "MB"),
    # What --check holds a run to.
    Result("matvecs_reported", "reported matvecs", _count, Use(0)),
    Result("entries_reported", "reported entries", _count, Use(0)),
    Result("matvecs_formula", "matvecs by formula", _count, Use(0)),
    Result("error_estimate", "estimated error", _error, Use(0)),
    Result("dense_error", "dense error", _error, Use(0)),
    Result("best_error", "least possible error", _error, Use(0)),
    Result("product_error", "error of products", _error, Use(0)),
    Result("epsilon", "machine epsilon", _error, Use(0)),
    Result("condition", "condition number", _error, Use.SOLVER),
    Result("dense_residual", "dense residual", _error, Use.SOLVER),
    Result("logdet_error", "error of log det", _error, Use.SOLVER),
)
RESULTS = {result.name: result for result in _RESULTS}
LABELS = ("id", "status", "cause", "machine", "code_hash", "date")

# The released order, which programs may rely on. Every other column follows, by name.
LEADING = [
    *("id", "problem", "backend", "method", "n", "blocks", "max_block", "rank", "seed", "status"),
    *("rel_error", "matvecs_basis", "matvecs_total", "time_sketch", "time_basis", "time_total"),
    *("aspect_median", "aspect_max", "nbytes", "peak_memory"),
    *("tol", "oversampling", "boxes_per_side", "hermitian", "family", "extra_columns", "solve"),
    *("max_rank", "time_operator", "matvec_floor", "cause", "machine", "code_hash", "date"),
]


def results_for(use: Use, without: Use | None = None) -> list[str]:
    """The names of the results that have all of `use`, and nothing of `without`."""
    unwanted = without or Use(0)
    return [result.name for result in _RESULTS if use in result.use and not result.use & unwanted]

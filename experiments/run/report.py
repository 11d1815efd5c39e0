"""The results that a matrix of the library tells of itself."""

from typing import Any

import numpy as np

import blrtag

_TIMES = ("time_sketch", "time_basis", "time_operator", "time_total")


def reported(M: blrtag.UniformBLR | blrtag.NestedBLR) -> dict[str, Any]:
    report, estimate = M.report, M.report.error_estimate
    ratios = {name: getattr(report, name) for name in ("aspect_ratios", "initial_aspect_ratios")}
    return {
        "max_rank": int(M.ranks.max(initial=0)),
        "nbytes": int(M.nbytes),
        "epsilon": float(np.finfo(M.dtype).eps),
        "matvecs_basis": int(report.matvecs_basis),
        "matvecs_reported": int(report.matvecs_total),
        **{name: float(getattr(report, name)) for name in _TIMES},
        **({} if estimate is None else {"error_estimate": float(estimate)}),
        **{name: None if value is None else value.tolist() for name, value in ratios.items()},
    }

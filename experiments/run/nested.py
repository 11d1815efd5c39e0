"""A run's compression to the nested format, from products or from entries."""

from typing import Any

import numpy as np

import blrtag

from ..problems import Problem
from .counting import Tally
from .report import reported


def compress(
    problem: Problem, config: dict[str, Any], rng: np.random.Generator, progress: bool
) -> tuple[blrtag.NestedBLR, dict[str, Any]]:
    """M, and the results that describe it."""
    options = {key: config[key] for key in ("tol", "hermitian")}
    options.update(rng=rng, progress=progress)
    if config["method"]["name"] == "entries":
        M, results = _from_entries(problem, **options)
    else:
        M, results = (
            blrtag.compress_nested(problem.operator, problem.points, **options),
            {},
        )
    results |= {"levels": M.levels, "formed": M.levels == 0, **reported(M)}
    # A record must have a number of blocks, and this format has none.
    return M, {"blocks": 0, "max_block": 0, **results}


def _from_entries(problem: Problem, **options: Any) -> tuple[blrtag.NestedBLR, dict[str, Any]]:
    entries, tally = problem.entries, Tally()
    if entries is None:
        raise ValueError(
            "method=entries reads the matrix's entries, and this problem offers only products. "
            "Return a dense array as its operator, or use method=nested."
        )

    def counted(rows: np.ndarray, columns: np.ndarray) -> Any:
        return tally.call(len(rows) * len(columns), entries, rows, columns)

    M = blrtag.compress_entries(counted, problem.points, **options)
    return M, {"entries_read": tally.count, "entries_reported": int(M.report.entries_read)}

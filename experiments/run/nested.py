"""A run's compression to the nested format."""

from typing import Any

import numpy as np

import blrtag

from ..problems import Problem
from .report import reported


def compress(
    problem: Problem, config: dict[str, Any], rng: np.random.Generator, progress: bool
) -> tuple[blrtag.NestedBLR, dict[str, Any]]:
    """M, and the results that describe it."""
    settings = {key: config[key] for key in ("tol", "hermitian")}
    M = blrtag.compress_nested(
        problem.operator, problem.points, rng=rng, progress=progress, **settings
    )
    results = {"levels": M.levels, "formed": M.levels == 0, **reported(M)}
    # A record must have a number of blocks, and this format has none.
    return M, {"blocks": 0, "max_block": 0, **results}

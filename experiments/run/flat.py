"""A run's compression to the flat format."""

from typing import Any

import numpy as np

import blrtag

from ..problems import Problem
from . import methods
from .formulas import matvecs_by_formula
from .report import reported


def compress(
    problem: Problem, config: dict[str, Any], rng: np.random.Generator, progress: bool
) -> tuple[blrtag.UniformBLR, dict[str, Any]]:
    """M, and the results that describe it."""
    M = blrtag.compress(
        problem.operator,
        methods.geometry(config, problem.points),
        basis=methods.basis(config["method"]),
        recovery=methods.recovery(config["method"]),
        check=False,
        rng=rng,
        progress=progress,
        **{key: config[key] for key in ("rank", "tol", "oversampling", "hermitian")},
    )
    blocks = M.tessellation
    results = {"blocks": len(blocks), "max_block": int(blocks.sizes.max()), **reported(M)}
    results["formed"] = not blocks.far.any()
    formula = matvecs_by_formula(config, blocks)
    return M, results if formula is None else results | {"matvecs_formula": formula}

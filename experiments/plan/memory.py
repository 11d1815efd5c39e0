"""An estimate of a run's peak memory from its settings alone."""

import math
from typing import Any

from blrtag.operators.blackbox import BATCH_BYTES

from ..problems import helmholtz_slab
from ..problems.paper_grid import PAPER_RANK
from ..problems.resolve import resolve_problem
from ..run.methods import boxes_per_side, format_of
from ..run.solve import GMRES_LIMIT
from ..run.target import load_target

INTERPRETER = 150e6


def memory_estimate(config: dict[str, Any]) -> int:
    """In bytes. A user's problem is taken to be real and planar, and their code to need nothing."""
    problem, matrix_format = (
        resolve_problem(config["problem"], config["n"]),
        format_of(config["method"]),
    )
    numbers = 0.0
    if matrix_format == "nested":
        on_slab = load_target(config["problem"]) is helmholtz_slab
        numbers = _nested_numbers(config, _probes(config["n"], config["tol"], on_slab))
    elif matrix_format == "flat":
        numbers = _flat_numbers(config, problem.dimension)
    return int(INTERPRETER + problem.memory + problem.itemsize * numbers)


def _probes(n: int, tol: float, on_slab: bool) -> float:
    """A fit to runs of our two problems. Any other is taken to be like the Laplace kernel."""
    digits, decades = min(16, max(2, -math.log10(tol))), max(0, math.log10(n) - 4)
    if on_slab:
        return digits * (60 + 9 * digits) * (1 + 0.25 * decades)
    return digits * 70 * (1 + 0.11 * decades)


def _nested_numbers(config: dict[str, Any], probes: float) -> float:
    """The sketch, a probe and its image for each matvec, is gone before M is factorized."""
    n = config["n"]
    matvecs = min(n, probes * (1 if config["hermitian"] else 2))
    sketch, matrix = 2 * n * matvecs, 0.55 * n * matvecs
    batches = 3 * min(BATCH_BYTES / 8, n * probes)
    factors_and_gmres = 1.5 * matrix + GMRES_LIMIT * n if config["solve"] else 0
    building = matrix if config["method"]["name"] == "entries" else sketch + batches
    return matrix + max(building, factors_and_gmres)


def _flat_numbers(config: dict[str, Any], dimension: int) -> float:
    n = config["n"]
    side = min(boxes_per_side(config, n, dimension), n ** (1 / dimension))
    blocks, block, neighbours = side**dimension, n / side**dimension, min(3, side) ** dimension
    rank = min(config["rank"] or PAPER_RANK, block)
    samples = rank + config["oversampling"]
    near = (3 * side - 2) ** dimension * block**2
    matrix = (near + (blocks * rank) ** 2 + 2 * n * rank) / (2 if config["hermitian"] else 1)
    batches = 3 * min(BATCH_BYTES / 8, n * 2 * block)
    extra_columns = config["method"].get("extra_columns", 0)
    step_one = 2 * n * samples * (neighbours + 1 + (1 if extra_columns is None else extra_columns))
    if config["method"]["name"] == "bn":
        step_one = 2 * n * (neighbours * block + samples) + 2 * (neighbours * block) ** 2 + batches
    factors = 2 * (near + (blocks * rank) ** 2) if config["solve"] else 0
    return max(step_one, matrix + batches, matrix + factors)

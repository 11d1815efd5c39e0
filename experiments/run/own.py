"""A run of the user's method: the function that `method._target_` names."""

import math
import time
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ..problems import Problem
from .methods import own_arguments
from .target import load_target

# A record of format 1 must have a number for each of these.
_UNKNOWN = ("blocks", "max_block", "max_rank", "matvecs_basis", "time_sketch", "time_basis")


def compress(
    problem: Problem, config: dict[str, Any], rng: np.random.Generator, progress: bool
) -> tuple[Any, dict[str, Any]]:
    """What the function returned, and the results that can be seen from outside it."""
    function, arguments = load_target(config["method"]), own_arguments(config, rng)
    start = time.perf_counter()
    M = function(problem.operator, problem.points, **arguments)
    seconds = time.perf_counter() - start
    operator = _as_operator(M, config["method"]["_target_"], problem.operator.shape)
    return operator, dict.fromkeys(_UNKNOWN, math.nan) | {
        "nbytes": _nbytes(M),
        "time_total": seconds,
        **dict.fromkeys(("aspect_ratios", "initial_aspect_ratios")),
    }


def _as_operator(M: Any, name: str, shape: tuple[int, ...]) -> LinearOperator:
    try:
        operator = aslinearoperator(M)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} returned {type(M).__name__}. Return its approximation of A: an array, a "
            "sparse matrix or a LinearOperator, such as aslinearoperator(U) @ aslinearoperator(V)."
        ) from None
    if operator.shape != shape:
        raise ValueError(f"{name} returned a matrix of shape {operator.shape}, but A is {shape}.")
    return operator


def _nbytes(M: Any) -> float:
    """Known for an array, and for whatever else has that attribute."""
    size = getattr(M, "nbytes", None)
    return int(size) if isinstance(size, int | np.integer) else math.nan

"""Compress one problem with one method, and measure the result.

The runner counts the matvecs and measures the error itself. It does the latter after the
compression, so that it is in none of the counts and times.
"""

import resource
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import blrtag

from ..problems import Problem
from . import flat, nested, own
from .counting import Counted
from .dense import dense_matrix, measure_densely
from .error import power_error
from .methods import format_of, is_own
from .solve import measure_solver, measure_solver_densely
from .target import build_problem

_COMPRESS = {"flat": flat.compress, "nested": nested.compress, "own": own.compress}


def measure(config: dict[str, Any], progress: bool = False) -> dict[str, Any]:
    """The `results` of a record."""
    streams = np.random.default_rng(config["seed"]).spawn(5)
    for_points, for_compression, for_error, for_solver, for_dense = streams
    problem = build_problem(config["problem"], config["n"], int(for_points.integers(2**32)))
    A, n = Counted(problem.operator), int(problem.operator.shape[0])
    compress = _COMPRESS[format_of(config["method"])]
    M, described = compress(replace(problem, operator=A), config, for_compression, progress)
    results = {
        "backend": problem.backend,
        "n": n,
        "matvecs_total": A.tally.count,
        "time_operator": A.tally.seconds,
        **described,
        "matvec_floor": described["nbytes"] / np.dtype(M.dtype).itemsize / n,
        "rel_error": power_error(problem.operator, M, config["hermitian"], for_error),
    }
    if A.tally.count > results["matvecs_total"]:
        raise ValueError(
            "the method's result still multiplies by A, so its matvecs cannot be counted. "
            "Take all products with A before returning, as in B = A.H @ Q."
        )
    F = None
    if config["solve"] and isinstance(M, blrtag.UniformBLR | blrtag.NestedBLR):
        F, solved = measure_solver(problem.operator, M, for_solver)
        results |= solved
    results["peak_memory"] = peak_memory()  # before any dense matrix is formed
    if is_own(config["method"]):
        return results
    return _dense_results(problem, M, F, config["rank"], for_dense) | results


def _dense_results(
    problem: Problem,
    M: Any,
    F: blrtag.Factorization | None,
    rank: int | None,
    rng: np.random.Generator,
) -> dict[str, float]:
    if (A := dense_matrix(problem)) is None:
        return {}
    dense_M = M.toarray()
    results = measure_densely(A, M, dense_M, rank, rng)
    if M.report.error_estimate is None:  # The flat methods run without their check.
        results["error_estimate"] = float(blrtag.relative_error(A, M, rng=rng))
    return results if F is None else results | measure_solver_densely(F, dense_M, rng)


def peak_memory() -> int:
    """This process's largest resident size, in bytes."""
    if sys.platform == "linux":
        # Here ru_maxrss starts from the parent's size, and VmHWM from zero.
        status = Path("/proc/self/status").read_text()
        if "VmHWM:" in status:
            return 1024 * int(status.partition("VmHWM:")[2].split()[0])
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

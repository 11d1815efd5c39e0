"""The Laplace problem: A_ij = log‖x_i − x_j‖ with a zero diagonal, on random points in [0, 1]²."""

import functools
import logging

import numpy as np

from blrtag.numerics.machine.memory import require_memory

from . import fmm2d
from .gemm_fmm import GemmLaplace
from .log_kernel import DenseLaplace, log_entries
from .problem import Problem, Resolved, checked_size

_OPERATORS: dict[str, type[fmm2d.FMM2DLaplace | GemmLaplace | DenseLaplace]] = {
    "fmm2d": fmm2d.FMM2DLaplace,
    "gemm": GemmLaplace,
    "dense": DenseLaplace,
}

logger = logging.getLogger(__name__)


def laplace2d(n: int, seed: int = 0, backend: str = "auto") -> Problem:
    """The kernel matrix of n uniform points, which depend on `seed` but not on `backend`."""
    n, backend = checked_size(n), resolve_backend(backend)
    require_memory(
        memory_estimate(n, backend),
        f"The {backend} Laplace operator of size {n:,}",
        "Use a smaller n or another back end.",
    )
    points = np.random.default_rng(seed).random((n, 2))
    return Problem(_OPERATORS[backend](points), points, backend, log_entries(points))


def resolve(n: int, backend: str = "auto") -> Resolved:
    chosen = _resolve_once(str(backend))
    return Resolved(
        n,
        {"backend": chosen},
        memory=memory_estimate(n, chosen),
        has_entries=True,
        is_hermitian=True,
        notes=() if chosen == backend else (f"laplace2d uses the back end {chosen}.",),
    )


def resolve_backend(backend: str) -> str:
    """The back end that will run: "auto" is fmm2d where that loads, and otherwise gemm."""
    if backend not in ("auto", *_OPERATORS):
        raise ValueError(
            f"Unknown Laplace back end {backend!r}. Choose from auto, {', '.join(_OPERATORS)}."
        )
    if backend not in ("auto", "fmm2d"):
        return backend
    try:
        fmm2d.load()
    except ImportError as error:
        if backend == "fmm2d":
            raise ValueError(
                f"The fmm2d back end does not load: {error}. Use gemm, which applies the same "
                "matrix on any machine, or dense for small n."
            ) from error
        logger.warning("Using the gemm Laplace back end, since %s.", error)
        return "gemm"
    return "fmm2d"


# So that a sweep says once, not for each run, why fmm2d does not load.
_resolve_once = functools.cache(resolve_backend)


def memory_estimate(n: int, backend: str) -> int:
    """Bytes that the operator holds, with the work space of a product but not its result."""
    return _OPERATORS[resolve_backend(backend)].memory_estimate(checked_size(n))

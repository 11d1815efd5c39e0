"""The Laplace kernel through FMM2D, the Flatiron Institute's Fortran fast multipole method.

The fmm2dpy wheel on PyPI cannot be imported under NumPy 2, but the Fortran inside it is sound.
So we use an fmm2dpy that imports where there is one, and otherwise call the wheel's library
through ctypes. Builds differ in the kernel's constant factor, which is measured on loading.
"""

import contextlib
import ctypes
import importlib
import importlib.util
import io
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .log_kernel import checked_points, log_kernel
from .symmetric import SymmetricOperator

# FMM2D does far better than it is asked: this gives an error near rounding.
EPS = 1e-10
COLUMNS_PER_CALL = 32

# (eps, points (N, 2), charges (N, nd)) -> (potentials (N, nd), error code), all C-ordered.
Routine = Callable[[float, np.ndarray, np.ndarray], tuple[np.ndarray, int]]


class FMM2DLaplace(SymmetricOperator):
    """The kernel matrix, applied by FMM2D to the precision `eps` on its own OpenMP threads."""

    def __init__(self, points: ArrayLike, eps: float = EPS) -> None:
        self._points = checked_points(points)
        self._eps = eps
        load()
        super().__init__(len(self._points), chunk=COLUMNS_PER_CALL)

    def _apply(self, X: np.ndarray, out: np.ndarray) -> None:
        if (self._points == self._points[0]).all():
            out[:] = 0  # FMM2D divides by the extent of the points, and would return NaN.
            return
        routine, scale = load()
        potentials, code = routine(self._eps, self._points, np.ascontiguousarray(X))
        if code != 0:
            raise RuntimeError(f"FMM2D failed with error code {code}. Try the gemm back end.")
        np.divide(potentials, scale, out=out)

    @staticmethod
    def memory_estimate(size: int) -> int:
        return 250 * COLUMNS_PER_CALL * size


@cache
def load() -> tuple[Routine, float]:
    """FMM2D's routine and the factor before its log r. An ImportError says why there is none."""
    spec = importlib.util.find_spec("fmm2dpy")
    if spec is None:
        raise ImportError(
            "fmm2dpy is not installed (PyPI has it only up to Python 3.11, for x86-64 Linux "
            "and macOS)"
        )
    routine = _imported_routine() or _compiled_routine(spec.submodule_search_locations or [])
    return routine, _measured_scale(routine)


def _imported_routine() -> Routine | None:
    hook, sys.excepthook = sys.excepthook, sys.__excepthook__  # A notebook's bypasses stderr.
    try:
        # NumPy prints a page of advice when it refuses a module built for NumPy 1.
        with contextlib.redirect_stderr(io.StringIO()):
            rfmm2d = importlib.import_module("fmm2dpy").rfmm2d
    except (ImportError, AttributeError, RuntimeError):
        return None
    finally:
        sys.excepthook = hook

    def routine(eps: float, points: np.ndarray, charges: np.ndarray) -> tuple[np.ndarray, int]:
        count = charges.shape[1]
        densities = charges.T if count > 1 else charges[:, 0]
        result = rfmm2d(eps=eps, sources=points.T, charges=densities, pg=1, nd=count)
        return np.reshape(result.pot, (count, -1)).T, result.ier

    return routine


def _compiled_routine(folders: list[str]) -> Routine:
    libraries = [path for folder in folders for path in Path(folder).glob("lfmm2d_fortran*")]
    if not libraries:
        raise ImportError("fmm2dpy cannot be imported and holds no library lfmm2d_fortran")
    try:
        fortran = ctypes.CDLL(str(libraries[0])).rfmm2d_s_c_p_vec_
    except (OSError, AttributeError) as error:
        raise ImportError(f"the library inside fmm2dpy does not open ({error})") from error
    fortran.restype = None

    def routine(eps: float, points: np.ndarray, charges: np.ndarray) -> tuple[np.ndarray, int]:
        size, count = (np.array(length, np.intc) for length in charges.shape)
        potentials, code = np.zeros(charges.shape), np.array(0, np.intc)
        arguments = count, np.array(eps, np.float64), size, points, charges, potentials, code
        fortran(*(argument.ctypes for argument in arguments))
        return potentials, int(code)

    return routine


def _measured_scale(routine: Routine) -> float:
    points = np.array([[0.0, 0.0], [0.5, 0.0], [0.0, 3.0], [2.0, 5.0]])
    potentials, _ = routine(EPS, points, np.eye(len(points)))
    for scale in (1.0, -1.0, 1 / (2 * np.pi), -1 / (2 * np.pi)):
        if np.allclose(potentials, scale * log_kernel(points, points), rtol=0, atol=1e-11):
            return scale
    raise ImportError("this build of fmm2dpy does not compute log r on four test points")

"""LAPACK's routines, for use from several threads at once.

Most of SciPy's Python wrappers hold the global interpreter lock, and NumPy has no triangular solve.
So the same routines are called through their entry points in `cython_lapack`.
"""

import ctypes
import sys
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import cython_lapack

from .arrays import Array

# Where the low bytes come first, this suits a LAPACK with integers of either width.
_Integer = ctypes.c_int64 if sys.byteorder == "little" else ctypes.c_int
_PREFIX = {"f": "s", "d": "d", "F": "c", "D": "z"}


class Cholesky:
    """The factor of a positive definite G, made in place from the upper triangle of G.

    LAPACK reads a row-major array as its transpose, so its solves from the left are ours from the
    right.
    """

    def __init__(self, G: Array) -> None:
        self._factor = np.ascontiguousarray(G)
        if call("potrf", G.dtype, b"L", len(G), self._factor, len(G)):
            raise np.linalg.LinAlgError("The matrix is not positive definite.")

    def divide(self, B: Array) -> Array:
        """B G⁻¹. Overwrites B if it is row-major and of G's type."""
        B, order = np.ascontiguousarray(B, self._factor.dtype), len(self._factor)
        if B.ndim != 2 or B.shape[1] != order:
            raise ValueError(f"B has shape {B.shape}, but G has order {order}.")
        call("potrs", B.dtype, b"L", order, len(B), self._factor, order, B, order)
        return B


def call(name: str, dtype: np.dtype, *arguments: bytes | int | Array) -> int:
    """Run a routine, such as "potrf", in this type. Returns its last argument, `info`."""
    info = _Integer(0)
    pointers = [
        ctypes.byref(_Integer(value)) if isinstance(value, int) else getattr(value, "ctypes", value)
        for value in arguments
    ]
    _routine(_PREFIX[dtype.char] + name)(*pointers, ctypes.byref(info))
    return info.value


@cache
def _routine(name: str) -> Callable[..., None]:
    capsule = cython_lapack.__pyx_capi__[name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * (signature.count(b",") + 1))(address)

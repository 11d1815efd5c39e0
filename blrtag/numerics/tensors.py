"""The arrays of other libraries: as NumPy's on the way in, and as PyTorch's on the way out.

PyTorch is never imported here. A user who has tensors has imported it already.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .arrays import Array

LAPACK_TYPES = "float64", "float32", "complex128", "complex64"


def _torch_class(name: str) -> Any:
    return getattr(sys.modules.get("torch"), name, ())


def is_tensor(A: Any) -> bool:
    return isinstance(A, _torch_class("Tensor"))


def as_numpy(Y: Any) -> Array:
    """An array of any library, on any device. This waits for one that is computed lazily."""
    if is_tensor(Y):
        is_inexact = Y.is_floating_point() or Y.is_complex()
        return (widened(Y) if is_inexact else Y).numpy(force=True)
    Y = np.asarray(Y)
    return Y.astype(np.float32) if _is_narrow(Y.dtype) else Y


def widened(tensor: Any) -> Any:
    """In a type that LAPACK has: whole numbers as doubles, bfloat16 and its like as singles."""
    return tensor.to(getattr(sys.modules["torch"], numpy_type(tensor.dtype).name))


def numpy_type(declared: Any) -> Any:
    """A type of any library as one that NumPy can compute in. None stays None."""
    if isinstance(declared, _torch_class("dtype")):
        if declared.is_complex:
            return np.dtype(np.complex128 if declared.itemsize == 16 else np.complex64)
        is_single = declared.is_floating_point and declared.itemsize < 8
        return np.dtype(np.float32 if is_single else np.float64)
    try:
        dtype = None if declared is None else np.dtype(declared)
    except TypeError:  # of a library that we do not know
        return None
    return np.dtype(np.float32) if dtype is not None and _is_narrow(dtype) else dtype


def _is_narrow(dtype: np.dtype) -> bool:
    """JAX's bfloat16 and float8 are types that it adds to NumPy."""
    return dtype.isbuiltin == 2 and np.can_cast(dtype, np.float32)


class Feeder:
    """Hands the probes to an operator of another library, as the kind of array that it takes.

    Where the operator does not say which, the first product tries NumPy's and then tensors.
    """

    def __init__(self, A: Any) -> None:
        declared = getattr(A, "dtype", None)
        # A KeOps formula has no device, but its variables have.
        variables = getattr(A, "variables", ()) if is_keops(A) else ()
        device = getattr(next(filter(is_tensor, variables), A), "device", None)
        as_tensor = partial(_as_tensor, device=device)
        self._conversions: list[Callable[[Array], Any]] = [np.asarray]
        if isinstance(declared, _torch_class("dtype")):
            self._conversions.insert(0, partial(as_tensor, dtype=declared))
        elif (torch := sys.modules.get("torch")) and not isinstance(declared, np.dtype):
            known = numpy_type(declared)
            names = [name for name in LAPACK_TYPES if known is None or known.name == name]
            self._conversions += [partial(as_tensor, dtype=getattr(torch, name)) for name in names]

    def __call__(self, product: Callable[[Any], Any], X: Array) -> Any:
        errors = []
        for convert in self._conversions:
            try:
                Y = product(convert(X))
            except Exception as error:
                errors.append(error)
                # PyTorch refuses a tensor of another type with a RuntimeError.
                is_type = type(error) is RuntimeError and convert is not np.asarray
                if not (is_type or isinstance(error, TypeError | AttributeError)):
                    raise
            else:
                self._conversions = [convert]
                return Y
        raise errors[0]


def is_keops(A: Any) -> bool:
    return hasattr(A, "Genred")


def _as_tensor(X: Array, dtype: Any, device: Any) -> Any:
    return sys.modules["torch"].as_tensor(np.ascontiguousarray(X), dtype=dtype, device=device)

"""The only place that calls the user's operator: each call is counted, timed and validated."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.machine.threads import for_each
from ..numerics.tensors import as_numpy
from .adapters import adapted, wrong_shape


class MissingAdjointError(ValueError):
    pass


@dataclass
class Meter:
    """What the operator has cost so far, and what the progress bar shows of the rest."""

    matvecs: int = 0  # sent to the operator
    # What a call without a checkpoint would have sent, but never less than `matvecs`. Decisions go
    # by this count, so a checkpoint changes none of them, and a cap holds all the same.
    requested: int = 0
    recalled: int = 0  # found in a checkpoint
    repeated: int = 0  # sent only to test a checkpoint
    seconds: float = 0.0
    expected: int | None = None  # the present estimate of the final `requested`
    stage: str = ""  # what the compression is working on

    def count(self, sent: int = 0, recalled: int = 0, repeated: int = 0) -> None:
        self.matvecs += sent
        self.recalled += recalled
        self.repeated += repeated
        self.requested = self.matvecs + max(0, self.recalled - self.repeated)

    @contextmanager
    def repeating(self) -> Iterator[None]:
        before = self.matvecs
        yield
        self.count(repeated=self.matvecs - before)

    def foresee(self, more: int, stage: str) -> None:
        self.expected, self.stage = self.requested + more, stage


class Caller:
    """Calls A or its adjoint on columns of the working type, which A may overwrite."""

    def __init__(self, A: Any, shape: tuple[int, int] | None) -> None:
        """`shape` is for a plain function, which has none of its own."""
        forward, adjoint, found, declared = adapted(A, shape)
        if len(found) != 2 or min(found) < 1:
            raise ValueError(f"A must be a matrix and not empty, but has shape {tuple(found)}.")
        self._products, self.meter = (forward, adjoint), Meter()
        self.shape = int(found[0]), int(found[1])
        self.dtype = _working_type(self._first_type() if declared is None else np.dtype(declared))

    def __call__(self, X: Array, adjoint: bool) -> Array:
        """The image, which may be the operator's own buffer."""
        Y, name = self._timed(X, adjoint), "the adjoint of A" if adjoint else "A"
        if Y.dtype.kind == "c" and self.dtype.kind != "c" and Y.imag.any():
            raise TypeError(
                f"A product with {name} is complex, but A declares a real dtype. "
                "Give the operator dtype=complex."
            )
        Y = np.ascontiguousarray(Y if self.dtype.kind == "c" else Y.real, self.dtype)
        if not all(for_each(_is_finite, np.array_split(Y, 1 + Y.nbytes // 2**23))):
            raise ValueError(
                f"A product with {name} contains NaN or infinity, first in row "
                f"{np.argmin(np.isfinite(Y).all(axis=1))}. Look for a kernel evaluated at "
                "coincident points, or for an overflow."
            )
        return Y

    def _first_type(self) -> np.dtype:
        """Not from a zero vector: an iterative solver returns that as it came, still real."""
        x = np.random.default_rng(0).standard_normal((self.shape[1], 1))
        return self._timed(x, adjoint=False).dtype

    def _timed(self, X: Array, adjoint: bool) -> Array:
        given, shape, start = X.shape, (self.shape[adjoint], X.shape[1]), perf_counter()
        try:
            result = self._products[adjoint](X)
        except NotImplementedError as error:
            if not adjoint:
                raise
            raise MissingAdjointError(
                "A has no adjoint. Give it an rmatvec or rmatmat that applies the conjugate "
                "transpose (or a transpose T, if it is used through @), or give two functions as "
                "the pair (A, its adjoint)"
                + ", or pass hermitian=True if A equals its adjoint" * (given[0] == shape[0])
                + "."
            ) from error
        Y = as_numpy(result)
        self.meter.seconds += perf_counter() - start
        self.meter.count(sent=shape[1])
        if Y.shape != shape and not (shape[1] == 1 and Y.shape == shape[:1]):
            raise wrong_shape(given, "None" if result is None else Y.shape, shape[0])
        return Y.reshape(shape)


def _is_finite(X: Array) -> bool:
    """The sum of squares is the quickest test, but may overflow on finite numbers."""
    with np.errstate(all="ignore"):
        return bool(np.isfinite(np.dot(X.ravel(), X.ravel())) or np.isfinite(X).all())


def _working_type(declared: np.dtype) -> np.dtype:
    if declared.kind in "biu":
        return np.dtype(np.float64)
    if declared.char not in "efdFD":
        raise TypeError(
            f"A has dtype {declared}. Convert it to float32, float64, complex64 or complex128."
        )
    return np.promote_types(declared, np.float32)

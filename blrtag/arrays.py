"""The array type, and the two operations that the formulas write as X* and ‖X‖."""

import itertools
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import norm

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None


def star(X: Array) -> Array:
    """The conjugate transpose: a view when X is real."""
    return X.conj().T if X.dtype.kind == "c" else X.T


def frobenius(X: Array) -> float:
    """The Frobenius norm by BLAS nrm2, which neither overflows nor underflows on the squares."""
    return float(norm(X.ravel(order="K"), check_finite=False)) if X.size else 0.0


def gaussian(rng: np.random.Generator, shape: tuple[int, int], dtype: np.dtype) -> Array:
    """Independent normal entries of variance 1, complex where `dtype` is."""
    real = np.finfo(dtype).dtype
    if dtype.kind != "c":
        return rng.standard_normal(shape, dtype=real)
    parts = rng.standard_normal((shape[0], 2 * shape[1]), dtype=real)
    parts *= 0.5**0.5
    return parts.view(dtype)


def boundaries(sizes: Any) -> Array:
    """Where consecutive pieces of these sizes start, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.intp)]).astype(np.intp)


def spans(sizes: Any) -> list[slice]:
    """The slices that consecutive pieces of these sizes occupy."""
    edges = boundaries(sizes).tolist()
    return [slice(start, stop) for start, stop in itertools.pairwise(edges)]


def even_sizes(total: int, pieces: int) -> Array:
    """Sizes that add up to `total` and differ by one at most."""
    return np.diff(np.arange(pieces + 1) * total // max(pieces, 1))

"""Turn whatever the user gave as A into two functions: X ↦ A X and X ↦ A* X.

Block products are used where A has them. Where it has none we loop over the columns ourselves,
since SciPy's loop stacks its results at the end, and so repeats the last one if A reuses a buffer.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from ..numerics.algebra.scipy_algebra import kind_of, operands, was_given
from ..numerics.arrays import Array
from ..numerics.tensors import Feeder, as_numpy, is_keops, is_tensor, numpy_type, widened

Product = Callable[[Array], Any]

# KeOps compiles its formula anew for each number of columns, so it always gets this many.
KEOPS_COLUMNS = 16


class Adapted(NamedTuple):
    forward: Product
    adjoint: Product  # If A has none, it raises NotImplementedError on use.
    shape: tuple[int, ...]
    dtype: Any  # None if only a product can tell


def adapted(A: Any, shape: tuple[int, int] | None = None) -> Adapted:
    """`shape` is for a plain function, which has none of its own."""
    if isinstance(A, np.ndarray):
        A = np.asarray(A)
    if isinstance(A, np.ndarray) or issparse(A):
        return _of_array(A)
    if is_tensor(A):
        return _of_matmul(widened(A.detach()))
    if hasattr(A, "shape") and hasattr(A, "matvec") and not is_keops(A):
        return _of_operator(A)
    if hasattr(A, "shape") and hasattr(A, "__matmul__"):
        return _of_matmul(A)
    if is_function(A):
        return _of_functions(A, shape)
    raise TypeError(
        "A must be an array, a sparse matrix, a LinearOperator, any object with shape and @, a "
        f"function A(X), or a pair of functions (A, its adjoint), not {type(A).__name__}."
    )


def is_function(A: Any) -> bool:
    """Whether A is a plain function, or a pair of them."""
    if isinstance(A, tuple | list):
        return len(A) == 2 and all(map(callable, A))
    return callable(A) and not hasattr(A, "shape")


def width_of(A: Any) -> int:
    """How many columns A works on at once: its workers, or the most that any part of it has."""
    if not isinstance(A, LinearOperator):
        return 1
    return max([getattr(A, "_columns_at_once", 1), *map(width_of, operands(A))])


def doubt_of_workers(width: int) -> str:
    """To follow a message that blames A's products, which look the same if workers disagree."""
    return (width > 1) * (
        " But first make sure that build() gives all workers of the ParallelOperator the same A: "
        "it must seed its random numbers, and read the same files everywhere. If it does not, "
        "that is the cause, and workers=1 with an executor of one worker will show it."
    )


def wrong_shape(given: tuple[int, ...], found: object, rows: int | None = None) -> ValueError:
    """For a product whose input had the shape `given`, and whose result should have `rows` rows."""
    expected = (rows or given[0], *given[1:])
    return ValueError(
        f"A product with A has the wrong shape: {found} for an input of shape {given}, which "
        f"should give {expected}. A plain function is given several vectors at once, as the "
        "columns of X."
    )


def _of_array(A: Any) -> Adapted:
    # A.T is a view, where the adjoint of a complex matrix would be a copy of it.
    return Adapted(lambda X: A @ X, _conjugated(lambda X: A.T @ X), A.shape, numpy_type(A.dtype))


def _conjugated(product: Product) -> Product:
    return lambda X: as_numpy(product(X.conj())).conj()


def _of_matmul(A: Any) -> Adapted:
    """Tensors, JAX's arrays and lazy operators multiply where they live."""
    feed, declared = Feeder(A), getattr(A, "dtype", None)

    @cache
    def transposed() -> Any:
        flipped = A.t() if is_tensor(A) else getattr(A, "T", None)  # A sparse tensor has no T.
        if flipped is None:
            raise NotImplementedError
        return flipped

    def times(B: Any, X: Array) -> Any:
        product = partial(feed, lambda X: B @ X)
        return _in_equal_pieces(product, X, KEOPS_COLUMNS) if is_keops(B) else product(X)

    # JAX chooses the type of its result, so another type than LAPACK's says nothing of it.
    is_odd = isinstance(declared, np.dtype) and declared.char not in "fdFD"
    return Adapted(
        _explained(partial(times, A)),
        _conjugated(lambda X: times(transposed(), X)),
        tuple(A.shape),
        None if is_odd else numpy_type(declared),
    )


def _in_equal_pieces(product: Product, X: Array, width: int) -> Array:
    padded = np.pad(X, [(0, 0), (0, -X.shape[1] % width)])
    pieces = map(np.ascontiguousarray, np.hsplit(padded, padded.shape[1] // width))
    return np.hstack([as_numpy(product(piece)) for piece in pieces])[:, : X.shape[1]]


def _of_functions(A: Any, shape: tuple[int, int] | None) -> Adapted:
    if shape is None:
        raise TypeError(
            "A plain function does not tell its size here. Wrap it as scipy.sparse.linalg."
            "LinearOperator(shape, matvec=…, rmatvec=…, dtype=…)."
        )
    forward, adjoint = (_explained(A), _no_adjoint) if callable(A) else map(_explained, A)
    return Adapted(forward, adjoint, shape, None)


def _explained(function: Product) -> Product:
    """The function, whose errors say what it was given."""

    def product(X: Array) -> Any:
        try:
            return function(X)
        except Exception as error:
            error.add_note(
                f"A was given an array of shape {X.shape} and type {X.dtype}, with a vector in "
                "each column. A function gets a NumPy array, with as many rows as the geometry "
                "has. If A takes only one vector, wrap it as scipy.sparse.linalg."
                "LinearOperator(shape, matvec=…, rmatvec=…, dtype=…)."
            )
            raise

    return product


def _of_operator(A: Any) -> Adapted:
    has_block_product = _has_block_product(A, False)
    if was_given(A, "matvec") is False and not has_block_product:
        raise TypeError(
            "A has no forward product: it is the adjoint of an operator without rmatvec."
        )
    feed = Feeder(A)

    def method(name: str) -> Product:
        return partial(feed, getattr(A, name, None) or _no_adjoint)

    return Adapted(
        method("matmat") if has_block_product else _by_columns(method("matvec"), A.shape, 0),
        method("rmatmat")
        if _has_block_product(A, True)
        else _by_columns(method("rmatvec"), A.shape, 1),
        tuple(A.shape),
        numpy_type(getattr(A, "dtype", None)),
    )


def _no_adjoint(x: Array) -> Array:
    raise NotImplementedError


def _by_columns(matvec: Product, shape: tuple[int, ...], axis: int) -> Product:
    """Each image has the length shape[axis]."""

    def product(X: Array) -> Array:
        vectors = np.ascontiguousarray(X.T)
        return np.array([_copied_image(matvec, x, int(shape[axis])) for x in vectors]).T

    return product


def _copied_image(matvec: Product, x: Array, rows: int) -> Array:
    try:
        y = as_numpy(matvec(x)).copy()
    except ValueError as error:
        if "reshape" not in str(error):  # SciPy reshapes the result before we can see it.
            raise
        raise wrong_shape(x.shape, f"({error})", rows) from error
    if y.shape not in ((rows,), (rows, 1), (1, rows)):
        raise wrong_shape(x.shape, y.shape, rows)
    return y.ravel()


def _has_block_product(A: Any, adjoint: bool) -> bool:
    name = "rmatmat" if adjoint else "matmat"
    if not isinstance(A, LinearOperator):
        return callable(getattr(A, name, None))
    if (given := was_given(A, name)) is not None:
        return given
    if kind := kind_of(A):
        return all(_has_block_product(part, adjoint != (kind == "flip")) for part in operands(A))
    if _overrides(A, name) or _overrides(A, f"_{name}"):
        return True
    return adjoint and _overrides(A, "_adjoint") and _has_block_product(A.H, False)


def _overrides(A: LinearOperator, method: str) -> bool:
    return getattr(type(A), method) is not getattr(LinearOperator, method)

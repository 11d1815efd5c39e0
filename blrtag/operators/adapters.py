"""Turn whatever the user gave as A into two functions: X ↦ A X and X ↦ A* X.

Block products are used where A has them. Where it has none we loop over the columns ourselves,
since SciPy's loop stacks its results at the end, and so repeats the last one if A reuses a buffer.
"""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from ..numerics.arrays import Array
from ..numerics.scipy_algebra import kind_of, operands, was_given

Product = Callable[[Array], Any]


class Adapted(NamedTuple):
    forward: Product
    adjoint: Product  # If A has none, it raises NotImplementedError on use.
    shape: tuple[int, ...]
    dtype: Any  # None if only a product can tell


def adapted(A: Any, shape: tuple[int, int] | int | None = None) -> Adapted:
    """`shape` is for a plain function, which has none of its own."""
    if isinstance(A, np.ndarray):
        A = np.asarray(A)
    if isinstance(A, np.ndarray) or issparse(A):
        return _of_array(A, A.dtype)
    if _is_tensor(A):
        return _of_tensor(A)
    if hasattr(A, "shape") and hasattr(A, "matvec"):
        return _of_operator(A)
    if all(hasattr(A, name) for name in ("shape", "T", "__matmul__")):
        return _of_foreign_array(A)
    if is_function(A):
        return _of_functions(A, (shape, shape) if isinstance(shape, int) else shape)
    raise TypeError(
        "A must be an array, a sparse matrix, a LinearOperator, a function A(X), or a pair of "
        f"functions (A, its adjoint), not {type(A).__name__}."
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


def as_numpy(Y: Any) -> Array:
    """A result of any array library, on any device. This waits for one that is computed lazily."""
    return Y.numpy(force=True) if _is_tensor(Y) else np.asarray(Y)


def wrong_shape(given: tuple[int, ...], found: object, rows: int | None = None) -> ValueError:
    """For a product whose input had the shape `given`, and whose result should have `rows` rows."""
    expected = (rows or given[0], *given[1:])
    return ValueError(
        f"A product with A has the wrong shape: {found} for an input of shape {given}, which "
        f"should give {expected}. A plain function is given several vectors at once, as the "
        "columns of X."
    )


def _of_array(A: Any, dtype: Any) -> Adapted:
    # A.T is a view, where the adjoint of a complex matrix would be a copy of it.
    return Adapted(lambda X: A @ X, lambda X: as_numpy(A.T @ X.conj()).conj(), A.shape, dtype)


def _of_foreign_array(A: Any) -> Adapted:
    """JAX's arrays and their like multiply where they live, and choose their own result type."""
    declared = getattr(A, "dtype", None)
    is_standard = isinstance(declared, np.dtype) and declared.char in "fdFD"
    return _of_array(A, declared if is_standard else None)


def _is_tensor(A: Any) -> bool:
    return isinstance(A, getattr(sys.modules.get("torch"), "Tensor", ()))


def _of_tensor(given: Any) -> Adapted:
    """PyTorch multiplies only tensors of one type, on one device."""
    torch = sys.modules["torch"]
    is_whole = not (given.is_floating_point() or given.is_complex())
    working = torch.promote_types(given.dtype, torch.float64 if is_whole else torch.float32)
    A = given.detach().to(working)

    def tensor(X: Array) -> Any:
        return torch.as_tensor(X, device=A.device)

    return Adapted(
        lambda X: A @ tensor(X),
        lambda X: as_numpy(A.t() @ tensor(X.conj())).conj(),
        tuple(A.shape),
        as_numpy(torch.empty(0, dtype=working)).dtype,
    )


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
                f"This function was given a NumPy array of shape {X.shape} and type {X.dtype}, "
                "with a vector in each column. If it takes only one vector, wrap it as scipy."
                "sparse.linalg.LinearOperator(shape, matvec=…, rmatvec=…, dtype=…)."
            )
            raise

    return product


def _of_operator(A: Any) -> Adapted:
    has_block_product = _has_block_product(A, False)
    if was_given(A, "matvec") is False and not has_block_product:
        raise TypeError(
            "A has no forward product: it is the adjoint of an operator without rmatvec."
        )
    forward = A.matmat if has_block_product else _by_columns(A.matvec, A.shape, 0)
    adjoint = (
        A.rmatmat
        if _has_block_product(A, True)
        else _by_columns(getattr(A, "rmatvec", None) or _no_adjoint, A.shape, 1)
    )
    return Adapted(forward, adjoint, A.shape, getattr(A, "dtype", None))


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

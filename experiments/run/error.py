"""‖A − M‖₂ / ‖A‖₂ by the paper's randomized power method, without the library's own estimates."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import norm
from scipy.sparse.linalg import LinearOperator

from .counting import Counted

STEPS = 20
# Up to this size, an operator without an adjoint is formed to get one.
FORMING_LIMIT = 5000

Product = Callable[[np.ndarray], np.ndarray]


def power_error(
    A: LinearOperator, M: LinearOperator, hermitian: bool, rng: np.random.Generator
) -> float:
    # Column 0 iterates on A − M and column 1 on A, so that they share each call of A.
    X = gaussian(rng, (A.shape[1], 2), np.dtype(A.dtype))
    sides = [*zip(_products(A, X, hermitian, "A"), _products(M, X, hermitian, "M"), strict=True)]
    for exact, approximate in sides * STEPS:
        X = np.column_stack([x / (length(x) or 1) for x in X.T])
        approximation = np.array(approximate(X[:, :1].copy()))
        if not np.isfinite(approximation).all():
            raise ValueError("a product with the compressed matrix holds NaN or Inf.")
        X = exact(X) - np.hstack([approximation, np.zeros_like(approximation)])
    return share(length(X[:, 0]), length(X[:, 1]))


def gaussian(rng: np.random.Generator, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    X = rng.standard_normal(shape)
    X = X + 1j * rng.standard_normal(shape) if dtype.kind == "c" else X
    return X.astype(dtype) if dtype.char in "fF" else X


def length(X: np.ndarray) -> float:
    """The Frobenius norm. SciPy's norm of a vector does not overflow, as NumPy's may."""
    return float(norm(X.ravel(), check_finite=False))


def share(part: float, whole: float) -> float:
    return float(part / whole) if whole else (np.inf if part else 0.0)


def _products(
    operator: LinearOperator, X: np.ndarray, hermitian: bool, name: str
) -> tuple[Product, Product]:
    """With the adjoint and with the operator, even if it was given no adjoint."""
    B = Counted(operator)
    try:
        B.rmatmat(X[:, :1].copy())
    except NotImplementedError:
        if hermitian or _seems_hermitian(B, X):
            return B.matmat, B.matmat
        if len(X) > FORMING_LIMIT:
            raise ValueError(
                f"{name} has no adjoint and is not Hermitian, so the error cannot be measured. "
                "Give its LinearOperator an rmatvec."
            ) from None
        adjoint = B.matmat(np.eye(len(X), dtype=X.dtype)).conj().T
        return adjoint.dot, B.matmat
    return B.rmatmat, B.matmat


def _seems_hermitian(B: LinearOperator, X: np.ndarray) -> bool:
    Y = B.matmat(X.copy())
    projected = X.conj().T @ Y
    return length(projected - projected.conj().T) <= 100 * np.finfo(X.dtype).eps * length(Y)

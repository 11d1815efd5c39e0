"""A stored matrix, dense or sparse: its checks, its digest, and its products or those of A⁻¹."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, onenormest, splu

from blrtag.numerics.algebra.linear_operator import ColumnOperator

from .symmetric import even_slices

STRIP_ENTRIES = 2**22
# Above this, relative to the largest entry, A − A* is more than rounding in single precision.
ASYMMETRY = 1e-5


def working_type(matrix: Any) -> np.dtype:
    return np.dtype(np.complex128 if matrix.dtype.kind == "c" else np.float64)


def canonical(matrix: Any) -> Any:
    """A sparse matrix in one form, whichever format held it. A dense one stays as it is."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise ValueError(f"a matrix must be square, and this array has shape {matrix.shape}.")
    if not sparse.issparse(matrix):
        return matrix
    matrix = sparse.csr_array(matrix.astype(working_type(matrix)))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def examine(matrix: Any) -> tuple[str, bool]:
    """The digest of a canonical matrix's values, and whether it is Hermitian."""
    digest, largest, asymmetry = hashlib.sha256(), 0.0, 0.0
    for start, rows, columns in _strips(matrix):
        values = rows.data if sparse.issparse(rows) else rows
        if not np.isfinite(values).all():
            entries = sparse.coo_array(rows)
            i, j = (index[np.argmin(np.isfinite(entries.data))] for index in entries.coords)
            raise ValueError(
                f"it has NaN or infinity, first in row {start + i} and column {j}, counted from 0. "
                "Give those entries a value: a kernel's diagonal is the usual cause."
            )
        if sparse.issparse(rows):
            digest.update(np.concatenate([rows.indptr, rows.indices], dtype=np.int64).data)
        digest.update(values)
        largest = max(largest, abs(rows).max())
        asymmetry = max(asymmetry, abs(rows - columns.conj().T).max())
    if largest == 0:
        raise ValueError("all its entries are zero, so no error is relative to its norm.")
    return digest.hexdigest(), bool(asymmetry <= ASYMMETRY * largest)


def _strips(matrix: Any) -> Iterator[tuple[int, Any, Any]]:
    """Some rows and the same columns, so that a mapped file is never in memory twice."""
    if sparse.issparse(matrix):
        yield 0, matrix, matrix
        return
    for span in even_slices(len(matrix), max(1, STRIP_ENTRIES // len(matrix))):
        yield span.start, np.ascontiguousarray(matrix[span], working_type(matrix)), matrix[:, span]


class StoredOperator(ColumnOperator):
    def __init__(self, matrix: Any) -> None:
        super().__init__(matrix.dtype, matrix.shape)
        self._matrix = matrix

    def _times(self, X: np.ndarray, adjoint: bool) -> np.ndarray:
        # Conjugating the vectors spares a copy of the matrix.
        return (self._matrix.T @ X.conj()).conj() if adjoint else self._matrix @ X


class SparseInverse(ColumnOperator):
    """The inverse of a sparse matrix, through SuperLU."""

    def __init__(self, matrix: Any) -> None:
        super().__init__(matrix.dtype, matrix.shape)
        try:
            self._factors = splu(matrix.tocsc())
        except RuntimeError as error:
            raise ValueError(f"it has no inverse ({error}). {_IF_SINGULAR}") from None
        self.nbytes = (4 + matrix.dtype.itemsize) * self._factors.nnz
        self._matrix = matrix

    def _times(self, X: np.ndarray, adjoint: bool) -> np.ndarray:
        if np.iscomplexobj(X) and self.dtype.kind != "c":
            return self._times(X.real, adjoint) + 1j * self._times(X.imag, adjoint)
        return self._factors.solve(np.asfortranarray(X, self.dtype), "H" if adjoint else "N")

    def condition(self) -> float:
        """Skeel's condition number, estimated: it does not count a scaling of the rows."""
        row_sums = aslinearoperator(sparse.diags_array(abs(self._matrix).sum(axis=1)))
        with np.errstate(all="ignore"):
            # With one column the estimate draws no random numbers.
            condition = float(onenormest(row_sums @ self.H, t=1))
        if not condition < 1e15:
            raise ValueError(f"it is singular to rounding, so it has no inverse. {_IF_SINGULAR}")
        return condition


_IF_SINGULAR = "Fix its boundary values or add a multiple of the identity, or drop problem.inverse."

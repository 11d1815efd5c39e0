"""Check the numbers and sparse matrices that users combine with a compressed matrix."""

import cmath
from numbers import Number
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

# An assembled term, such as Bᵀ D B, may miss its symmetry by this many roundings.
ASYMMETRY = 16


def is_scalar(given: Any) -> bool:
    if isinstance(given, np.ndarray | np.generic):
        return given.ndim == 0 and given.dtype.kind in "biufc"
    return isinstance(given, Number)


def refuse_one_entry(given: Any, shape: tuple[int, int]) -> None:
    """SciPy's optimizers hand over a number as an array, which `*` would take for a vector."""
    if isinstance(given, np.ndarray) and given.shape == (1,) and 1 not in shape:
        raise ValueError(
            f"Dimension mismatch: M is {shape[0]} × {shape[1]}, and the array has one entry. "
            "For a multiple of M, write a[0] * M."
        )


def is_term(given: Any) -> bool:
    """Whether `checked_term` should judge it, and not SciPy's algebra of operators."""
    return issparse(given) or isinstance(given, np.ndarray) or is_scalar(given)


def reciprocal(given: Any) -> complex:
    if not given:
        raise ZeroDivisionError("M cannot be divided by zero.")
    return 1 / checked_scalar(given)


def checked_scalar(given: Any) -> complex:
    """A Python number, which leaves the precision of an array as it is."""
    scalar = complex(given) if np.iscomplexobj(given) else float(given)
    if not cmath.isfinite(scalar):
        raise ValueError(f"The scalar a in a * M must be finite, not {given}.")
    return scalar


def checked_term(given: Any, shape: tuple[int, int], precision: np.dtype) -> csr_array:
    """A copy in this precision, with each entry stored once."""
    rows, columns = shape
    if not issparse(given):
        raise TypeError(
            f"A term that is added to M must be a SciPy sparse matrix, not {type(given).__name__}. "
            f"To add a to the diagonal, write M + a * scipy.sparse.eye_array"
            f"{shape if rows != columns else f'({rows})'}."
        )
    if given.shape != shape:
        remedy = f" For a diagonal term, pass its {rows} entries to scipy.sparse.diags_array."
        raise ValueError(
            f"The sparse term S has shape {given.shape}, but M is {rows} × {columns}."
            + remedy * (rows == columns)
        )
    real = np.finfo(precision).dtype
    dtype = np.promote_types(real, np.complex64) if given.dtype.kind == "c" else real
    with np.errstate(over="ignore"):
        term = csr_array(given.astype(dtype), copy=True)
    term.sum_duplicates()
    term.eliminate_zeros()
    if not np.isfinite(term.data).all():
        entries = term.tocoo()
        first = np.isfinite(entries.data).argmin()
        raise ValueError(
            f"The sparse term S holds NaN or Inf, or a number too large for {real}, first at "
            f"S[{entries.row[first]}, {entries.col[first]}]. It must be finite."
        )
    return term


def nearest_symmetric(term: csr_array) -> csr_array:
    """A term that is Hermitian or symmetric but for rounding becomes exactly so."""
    if not term.nnz:
        return term
    # Each entry is judged by its own row and column, since a penalty may dwarf all the others.
    roots = np.sqrt(abs(term).max(axis=1).toarray().ravel())
    rounding = ASYMMETRY * np.finfo(term.dtype).eps
    for mirrored in term.conj().T, term.T:
        gap = (term - mirrored).tocoo()
        if (np.abs(gap.data) <= rounding * roots[gap.row] * roots[gap.col]).all():
            return csr_array(term / 2 + mirrored / 2) if gap.nnz else term
    return term

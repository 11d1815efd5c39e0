"""The BLAS calls of the solver, on column-major arrays, which SciPy passes on without a copy.

All of them go through SciPy. NumPy has a BLAS of its own, and when calls alternate between the
two, the idle threads of one spin on the cores that the other needs.
"""

from scipy.linalg import get_blas_funcs

from ..arrays import Array


def subtract_product(C: Array, A: Array, B: Array, transpose: bool = False) -> Array:
    """C − A B or C − Aᵀ B. Overwrites C if it is column-major."""
    if not (A.size and B.size):
        return C
    gemm, gemv = get_blas_funcs(("gemm", "gemv"), (A,))
    if B.shape[1] == 1:
        return gemv(-1, A, B[:, 0], 1, C[:, 0], trans=transpose, overwrite_y=True)[:, None]
    return gemm(-1, A, B, 1, C, trans_a=transpose, overwrite_c=True)


def solve_triangle(lu: Array, B: Array, lower: bool, transpose: bool = False) -> Array:
    """T⁻¹ B or T⁻ᵀ B, for T = L or U of a packed LU. Overwrites B if it is column-major."""
    if not B.size:
        return B
    trsm, trsv = get_blas_funcs(("trsm", "trsv"), (lu,))
    if B.shape[1] == 1:
        return trsv(lu, B[:, 0], lower=lower, diag=lower, trans=transpose, overwrite_x=True)[
            :, None
        ]
    return trsm(1, lu, B, lower=lower, diag=lower, trans_a=transpose, overwrite_b=True)


def divide_by_upper(B: Array, lu: Array) -> Array:
    """B U⁻¹ as a new array, for U of a packed LU."""
    return get_blas_funcs("trsm", (lu,))(1, lu, B, side=1) if B.size else B.copy()

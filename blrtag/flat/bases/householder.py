"""Null vectors from LAPACK's recursive Householder QR, one on each core."""

import numpy as np
from scipy.linalg import get_lapack_funcs

from ...numerics import lapack
from ...numerics.arrays import Array

REFLECTORS_PER_PANEL = 96


def null_vectors(rows: Array, count: int) -> Array:
    """`count` orthonormal null vectors of a wide matrix, which is overwritten."""
    reflectors = np.asfortranarray(rows.T)
    gemqrt = get_lapack_funcs("gemqrt", (reflectors,))
    height, width = reflectors.shape
    panel = min(REFLECTORS_PER_PANEL, width)
    T, work = (np.zeros((panel, width), rows.dtype, order="F") for _ in range(2))
    arguments = height, width, panel, reflectors, height, T, panel, work
    if info := lapack.call("geqrt", rows.dtype, *arguments):
        raise np.linalg.LinAlgError(f"LAPACK's geqrt failed with code {info}.")
    # Only the last columns of Q are needed. They annihilate rows.T, so their conjugates do `rows`.
    last_columns = np.eye(height, count, count - height, rows.dtype, order="F")
    return gemqrt(reflectors, T, last_columns, overwrite_c=True)[0].conj()

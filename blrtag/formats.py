"""The formats that a file can hold, and `load`, which tells them apart."""

import os
from typing import Any

from .flat.matrix import UniformBLR
from .nested.matrix import NestedBLR
from .storage import read_matrix

MATRIX_OF = {matrix._FILE: matrix for matrix in (UniformBLR, NestedBLR)}


def load(path: str | os.PathLike[str]) -> Any:
    """Read a matrix that `save` wrote, with this release or an earlier one.

    Args:
        path: The file. It holds plain arrays, so reading it runs no code.

    Returns:
        The matrix, of the class that was saved, with its report.

    Raises:
        OSError: If the file cannot be opened.
        ValueError: If it is damaged, is not a saved matrix, or needs a newer blrtag.
        MemoryError: If the matrix cannot fit.

    Example:
        >>> import blrtag, numpy as np
        >>> blrtag.compress(np.diag([2.0, 4.0]), [0, 1]).save("matrix.npz")
        >>> blrtag.load("matrix.npz") @ np.ones(2)
        array([2., 4.])
    """
    kind, form, report = read_matrix(path, MATRIX_OF)
    return MATRIX_OF[kind](form, report)

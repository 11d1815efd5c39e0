"""Compress, store and solve with a matrix that you know by its products or its entries.

    >>> import blrtag, numpy as np
    >>> points = np.arange(500.0)
    >>> A = 1 / (points[:, None] - points + 0.5)
    >>> M = blrtag.compress_nested(A, points, tol=1e-8, rng=0)
    >>> x = M.factorize().solve(np.ones(500))
    >>> np.allclose(A @ x, 1)
    True

`compress_nested` takes the fewest products, and `compress_entries` works from a formula for the
entries. `compress` builds the flat format of Pearce, Yesypenko, Levitt and Martinsson,
arXiv:2501.05528, and has their method of tagging.
The names in `__all__`, here and in `blrtag.tags`, are the public interface.
"""

from . import tags
from .checking.norms import relative_error
from .factorization import Factorization
from .flat.bases.tagging import PooledTagging, Tagging
from .flat.compress import compress
from .flat.matrix import UniformBLR
from .formats import load
from .geometry import Tessellation
from .nested.compress import compress_nested
from .nested.compress_entries import compress_entries
from .nested.matrix import NestedBLR
from .operators.parallel import ParallelOperator
from .report import AccuracyWarning, Report

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Factorization",
    "NestedBLR",
    "ParallelOperator",
    "PooledTagging",
    "Report",
    "Tagging",
    "Tessellation",
    "UniformBLR",
    "compress",
    "compress_entries",
    "compress_nested",
    "load",
    "relative_error",
    "tags",
]

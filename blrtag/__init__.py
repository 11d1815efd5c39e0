"""Compress, store and solve with a matrix that you can only multiply by.

    M = blrtag.compress(A, points, tol=1e-8)
    x = M.factorize().solve(b)

Tagging is the method of Pearce, Yesypenko, Levitt and Martinsson, arXiv:2501.05528.
The names in `__all__`, here and in `blrtag.tags`, are the public interface.
"""

from . import tags
from .accuracy import AccuracyWarning, relative_error
from .bases.tagging import PooledTagging, Tagging
from .compression import compress
from .geometry import Tessellation
from .matrix import UniformBLR, load

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "PooledTagging",
    "Tagging",
    "Tessellation",
    "UniformBLR",
    "compress",
    "load",
    "relative_error",
    "tags",
]

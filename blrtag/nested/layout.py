"""What the arguments fix before A is touched, for either source: the boxes and the symmetry."""

from typing import Any

import numpy as np
from scipy.sparse import issparse

from ..geometry import Tessellation
from ..geometry.boxes import points_for
from ..geometry.levels import BoxTree, checked_periods
from ..report import warn
from .form import Symmetry

# Fewer points than this in one box cost no more than a usual rank does.
MANY_MERGED = 50


def tree_of(geometry: Any, period: Any, size: int) -> BoxTree:
    if isinstance(geometry, Tessellation):
        raise TypeError(
            "The nested format chooses its own boxes. Pass the points, not a Tessellation."
        )
    if issparse(geometry) and period is not None:
        raise ValueError("period is for points. A graph wraps by its own edges: leave period out.")
    points = points_for(geometry, size)
    tree = BoxTree.around(points, checked_periods(period, points))
    if (merged := tree.most_merged(points)) > MANY_MERGED:
        warn(
            f"{merged:,} distinct points lie within 1e-15 of the size of the whole set. They count "
            "as one, which costs matvecs and storage but no accuracy. Move a far outlier closer, "
            "or spread a steep grading out: the points only decide which rows are near.",
            RuntimeWarning,
        )
    return tree


def symmetry_of(hermitian: bool, symmetric: bool, dtype: np.dtype) -> Symmetry:
    if hermitian or (symmetric and dtype.kind != "c"):
        return "hermitian"
    return "symmetric" if symmetric else "general"

"""What the arguments fix before A is touched, for either source: the boxes and the symmetry."""

from typing import Any

import numpy as np
from scipy.sparse import issparse

from ..geometry import Tessellation
from ..geometry.boxes import checked_points, points_for
from ..geometry.levels import LEAF_ROWS, BoxTree, checked_periods
from ..geometry.two_sets import TwoSetTree
from ..numerics.arrays import Array
from ..report import warn
from .symmetry import Symmetry

# Fewer points than this in one box cost no more than a usual rank does.
MANY_MERGED = 50


def points_of(geometry: Any, period: Any, size: int, columns: Any = None) -> Array:
    """Those of A's `size` rows, and then those of its columns if they have their own."""
    if isinstance(geometry, Tessellation) or isinstance(columns, Tessellation):
        raise TypeError(
            "The nested format chooses its own boxes. Pass the points, not a Tessellation."
        )
    if issparse(geometry) and period is not None:
        raise ValueError("period is for points. A graph wraps by its own edges: leave period out.")
    points = points_for(geometry, size)
    if columns is not None:
        points = np.vstack([points, _column_points(columns, geometry, points.shape[1])])
    return points


def tree_of(points: Array, period: Any, size: int, leaf_rows: int = LEAF_ROWS) -> BoxTree:
    tree = BoxTree.around(points, checked_periods(period, points), leaf_rows)
    if (merged := tree.most_merged(points)) > MANY_MERGED:
        warn(
            f"{merged:,} distinct points lie within 1e-15 of the size of the whole set. They count "
            "as one, which costs matvecs and storage but no accuracy. Move a far outlier closer, "
            "or spread a steep grading out: the points only decide which rows are near.",
            RuntimeWarning,
        )
    return tree if len(points) == size else TwoSetTree.of(tree, size)


def _column_points(columns: Any, geometry: Any, dimension: int) -> Array:
    if issparse(columns) or issparse(geometry):
        raise TypeError(
            "With columns=, both the rows and the columns need points: a graph cannot say which "
            "rows are near which columns."
        )
    points = checked_points(columns)
    if points.shape[1] != dimension:
        raise ValueError(
            f"The rows' points have {dimension} coordinates, and those in columns= have "
            f"{points.shape[1]}. Give both as arrays of shape (count, d), in one space."
        )
    return points


def symmetry_of(hermitian: bool, symmetric: bool, dtype: np.dtype) -> Symmetry:
    if hermitian or (symmetric and dtype.kind != "c"):
        return "hermitian"
    return "symmetric" if symmetric else "general"

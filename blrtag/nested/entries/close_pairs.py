"""Points that lie close together, with a wall between them.

Among many axes a box has no neighbours, so such a pair's entry is in its far field. A kernel with a
short range makes it large, and neither a sample nor a drawn row is likely to meet it.
"""

import numpy as np
from scipy.spatial import KDTree

from ...geometry.axes import FEW_AXES, distinct_rows
from ...geometry.levels import BoxTree
from ...geometry.two_sets import row_count
from ...numerics.arrays import Array
from ..form import NestedForm

# An exact search is quadratic among many axes. This one looks along so many random directions, and
# finds a point that is so many times nearer than all others.
DIRECTIONS, CLEARLY_NEARER = 10, 4
CHECKED_PAIRS = 24


def close_pairs(tree: BoxTree, points: Array, rng: np.random.Generator) -> Array:
    """Rows and their nearest other columns, the closest first, as the tree numbers them."""
    if tree.dimension <= FEW_AXES:
        return np.empty((0, 2), np.intp)
    points, first = points / np.abs(points).max(), row_count(tree) or 0
    if points.shape[1] > DIRECTIONS:
        points = points @ np.linalg.qr(rng.standard_normal((points.shape[1], DIRECTIONS)))[0]
    distinct, point_of = distinct_rows(points[first:])
    column_of = np.zeros(len(distinct) + 1, np.intp)  # The last stands for "none".
    column_of[point_of] = np.arange(first, len(points))
    gaps, found = KDTree(distinct).query(points[: first or None], 2, eps=CLEARLY_NEARER - 1)
    rows, nearest = np.arange(len(gaps)), (gaps[:, 0] == 0).astype(np.intp)
    pairs = np.column_stack([rows, column_of[found[rows, nearest]]])
    return pairs[np.argsort(gaps[rows, nearest], kind="stable")]


def walled_off(pairs: Array, M: NestedForm, taken: Array) -> Array:
    """The first few of these pairs that M's smallest boxes part, but for those that were taken."""
    if not (len(pairs) and M.levels):
        return pairs[:0]
    boxes, box_of = M.tree.partition(M.levels[0].depth, np.arange(M.size)), np.empty(M.size, int)
    box_of[boxes.order] = np.repeat(distinct_rows(boxes.cells)[1], boxes.sizes)
    is_parted = box_of[pairs[:, 0]] != box_of[pairs[:, 1]]
    return pairs[is_parted & ~np.isin(pairs, taken).all(axis=1)][:CHECKED_PAIRS]

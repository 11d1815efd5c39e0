"""Where the points lie, and what each box faces. It stays the same from build to build."""

import numpy as np
from scipy.spatial import KDTree

from ....geometry.axes import FEW_AXES
from ....geometry.levels import BoxTree, Partition, Reach
from ....geometry.two_sets import row_count
from ....numerics.arrays import Array
from .surroundings import REACH, Surroundings


class Space:
    def __init__(self, tree: BoxTree) -> None:
        self._tree, self._row_count, every = tree, row_count(tree), np.arange(len(tree.leaf_of))
        sets = [every] if self._row_count is None else np.split(every, [self._row_count])[::-1]
        self._surroundings = [Surroundings(tree, points) for points in sets]
        sides, halvings = np.minimum(tree.sides, np.finfo(float).max), tree.halvings(tree.depth)
        self._leaf_counts = 2.0**halvings
        self._leaf_sides = sides / (sides.max() or 1) / self._leaf_counts
        # Among many axes nearly all boxes touch, so each is its own only neighbour.
        is_narrow = np.count_nonzero(halvings[sides > 0]) > FEW_AXES
        self._reach: Reach = "alone" if is_narrow else "touching"

    def faced_by(self, point: int) -> Surroundings:
        return self._surroundings[-1 if point >= (self._row_count or 0) else 0]

    def neighbours(self, boxes: Partition, chosen: Array) -> list[list[int]]:
        return boxes.neighbours(chosen, self._reach) if len(chosen) else []

    def rings(self, boxes: Partition, chosen: Array, near: list[list[int]]) -> list[list[int]]:
        """For each of these boxes, those within reach that are not its neighbours."""
        search = KDTree(boxes.cells, boxsize=boxes.periods, balanced_tree=False)
        found = search.query_ball_point(boxes.cells[chosen], REACH + 0.5, np.inf)
        return [sorted({*every}.difference(own)) for every, own in zip(found, near, strict=True)]

    def distances(self, points: Array, own: Array) -> Array:
        """Squared, from the box around `own`. They are known to within a leaf, and are never 0."""
        tree = self._tree
        cells = tree.leaf_cells.take(tree.leaf_of[own], axis=0)
        low, high = cells.min(axis=0), cells.max(axis=0)
        gaps = abs(tree.leaf_cells.take(tree.leaf_of[points], axis=0) - (low + high) / 2)
        if tree.wraps.any():
            gaps = np.where(tree.wraps, np.minimum(gaps, self._leaf_counts - gaps), gaps)
        gaps = np.maximum(gaps - (high - low) / 2, 0) * self._leaf_sides
        return np.maximum(np.einsum("ij,ij->i", gaps, gaps), self._leaf_sides.max() ** 2 or 1)

"""The points beyond a box's second ring, covered by a few boxes of each of its ancestors' sizes."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ....geometry.levels import BoxTree
from ....numerics.arrays import Array

REACH = 2  # in boxes: the neighbours, and the ring around them


class Cover(NamedTuple):
    """Boxes that do not overlap. Each is a range of `Surroundings.order`."""

    starts: Array
    stops: Array
    shells: Array  # 0 for the smallest and nearest, and 1 more for each size after that


class Surroundings:
    """For some of a tree's points, which are sorted so that every box of every depth is a range."""

    def __init__(self, tree: BoxTree, points: Array) -> None:
        self._tree = tree
        self._halvings = np.array([tree.halvings(depth) for depth in range(tree.depth + 1)])
        self._periods = np.where(tree.wraps, 1 << self._halvings, 2**62)
        rank, parting = _leaves_in_order(tree, self._halvings)
        self.order = points[np.argsort(rank[tree.leaf_of[points]], kind="stable")]
        self.place = np.full(len(tree.leaf_of), -1)
        self.place[self.order] = np.arange(len(points))
        # The depth from which each point lies in another box than the one before it.
        ranks = rank[tree.leaf_of[self.order]]
        depths = np.minimum.reduceat(np.append(parting, 0), ranks + 1)[:-1]
        self._parting = np.append(0, np.where(np.diff(ranks) > 0, depths, tree.depth + 1))
        self._starts, self._around_parent = cache(self._starts_at), cache(self._around)

    def cover(self, depth: int, cell: Array) -> Cover:
        """All that lies more than `REACH` boxes from this one."""
        key = tuple(cell.tolist())
        shells = [self._around(depth, key)[1]]
        for above in range(depth - 1, 0, -1):
            shells.append(self._around_parent(above, key := self._parent(above + 1, key))[1])
        shells = [shell for shell in shells if len(shell)] or shells[:1]
        starts, stops = np.concatenate(shells).T
        return Cover(starts, stops, np.repeat(np.arange(len(shells)), [*map(len, shells)]))

    def _parent(self, depth: int, cell: tuple[int, ...]) -> tuple[int, ...]:
        axis = self._tree.halved[depth - 1]
        return (*cell[:axis], cell[axis] >> 1, *cell[axis + 1 :])

    def _starts_at(self, depth: int) -> Array:
        return np.append(np.flatnonzero(self._parting <= depth), len(self.order))

    def _around(self, depth: int, cell: tuple[int, ...]) -> tuple[Array, Array]:
        """The ranges of the boxes within reach, and of the others within the parent's reach."""
        if not depth:
            return np.array([[0, len(self.order)]]), np.empty((0, 2), np.intp)
        tree, starts = self._tree, self._starts(depth)
        first, last = self._around_parent(depth - 1, self._parent(depth, cell))[0].T
        middle = starts[starts.searchsorted(first, "right")]
        halves = np.array([first, middle, middle, last]).T.reshape(-1, 2)
        halves = halves[halves[:, 0] < halves[:, 1]]
        leaves = tree.leaf_cells[tree.leaf_of[self.order[halves[:, 0]]]]
        gaps = np.abs((leaves >> (self._halvings[-1] - self._halvings[depth])) - cell)
        within = np.minimum(gaps, self._periods[depth] - gaps).max(axis=1) <= REACH
        return halves[within], halves[~within]


def _leaves_in_order(tree: BoxTree, halvings: Array) -> tuple[Array, Array]:
    """Each leaf's rank in the order of the halvings, and for each rank the depth from which that
    leaf lies in another box than the one before it."""
    shifts = (halvings[-1] - halvings[1:])[np.arange(tree.depth), tree.halved]
    halves = np.zeros((tree.depth + 1, len(tree.leaf_cells)), bool)
    for depth, (axis, shift) in enumerate(zip(tree.halved, shifts, strict=True), 1):
        halves[depth] = (tree.leaf_cells[:, axis] >> shift) & 1
    order = np.lexsort(np.packbits(halves, axis=0)[::-1])
    parting = np.append(0, np.diff(halves[:, order], axis=1).argmax(axis=0))
    return np.argsort(order), parting

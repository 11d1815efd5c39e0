"""Boxes within boxes: each level halves the longest side of all boxes, and drops the empty ones.

Two boxes of a level are neighbours if they touch, so none has more than 3^d, however the points
cluster. Nothing here is quadratic in the number of boxes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np
from scipy.spatial import KDTree

from ..numerics.arrays import Array, boundaries
from .axes import FEW_AXES, along_own_axes, distinct_rows

LEAF_ROWS = 12
# No side is halved more often, so that a double holds every cell number exactly.
MOST_HALVINGS = 50
# Among many axes, one that is shorter than this share of the longest has no say in the shape.
THIN_SIDE = 1e-3

# Which boxes are a box's neighbours: all that touch it, those that share a face, or itself alone.
Reach = Literal["touching", "faces", "alone"]


@dataclass(frozen=True, eq=False)
class BoxTree:
    """The boxes of every depth, from the one root at depth 0 to the leaves."""

    leaf_of: Array  # for each row of the matrix
    leaf_cells: Array  # leaves × d: which slice of each axis a leaf occupies
    halved: Array  # for each depth below the root, the axis that was halved to reach it
    wraps: Array  # for each axis, whether it is periodic
    corner: Array  # the root's lowest coordinates
    sides: Array  # and its lengths

    @classmethod
    def around(
        cls, points: Array, periods: Array | None = None, leaf_rows: int = LEAF_ROWS
    ) -> BoxTree:
        """Halve until each box has at most `leaf_rows` rows, or one point. Period 0: no wrap.

        More than three axes that do not wrap give way to the points' own, which may be fewer.
        """
        periods = np.zeros(points.shape[1]) if periods is None else periods
        if np.count_nonzero(periods == 0) > FEW_AXES:
            own = along_own_axes(points[:, periods == 0])
            points = np.hstack([points[:, periods > 0], own])
            periods = np.append(periods[periods > 0], np.zeros(own.shape[1]))
        wraps, corner = periods > 0, points.min(axis=0)
        # Quarters, since a difference of finite numbers, or its padding, could overflow.
        offsets = points / 4 - corner / 4
        offsets[:, wraps] %= periods[wraps] / 4
        sides = _padded(np.where(wraps, periods / 4, offsets.max(axis=0)), wraps)
        shares = offsets / np.where(sides > 0, sides, 1)
        finest = np.minimum(np.ldexp(shares, MOST_HALVINGS), 2**MOST_HALVINGS - 1).astype(np.int64)
        distinct, point_of = distinct_rows(finest)
        halved = _halvings(distinct, np.bincount(point_of), sides, leaf_rows)
        counts = np.bincount(halved, minlength=len(sides))
        leaf_cells, leaf_of = distinct_rows(finest >> (MOST_HALVINGS - counts))
        with np.errstate(over="ignore"):
            return cls(leaf_of, leaf_cells, halved, wraps, corner, 4 * sides)

    @property
    def depth(self) -> int:
        return len(self.halved)

    @property
    def dimension(self) -> int:
        """How many axes were halved."""
        return len(np.unique(self.halved))

    def coarsened(self, leaf_rows: int = LEAF_ROWS) -> BoxTree:
        """The tree that `around` gives for these larger leaves."""
        tree, rows = self, np.bincount(self.leaf_of)
        while tree.depth:
            cells, box_of = distinct_rows(self._leaf_cells_at(tree.depth - 1))
            if ((np.bincount(box_of, rows) > leaf_rows) & (np.bincount(box_of) > 1)).any():
                break
            leaf_of, halved = box_of[self.leaf_of], tree.halved[:-1]
            tree = replace(tree, leaf_of=leaf_of, leaf_cells=cells, halved=halved)
        return tree

    def parted(self, leaf_rows: int) -> BoxTree:
        """With no larger leaf: the rows at one point are spread along a new axis of no length."""
        leaves = self.partition(self.depth, np.arange(len(self.leaf_of)))
        if leaves.sizes.max() <= leaf_rows:
            return self
        part = np.empty_like(leaves.order)
        starts = np.repeat(boundaries(leaves.sizes)[:-1], leaves.sizes)
        part[leaves.order] = (np.arange(len(part)) - starts) // leaf_rows
        cells, leaf_of = distinct_rows(np.column_stack([self.leaf_cells[self.leaf_of], part]))
        halved = np.append(self.halved, [len(self.wraps)] * int(part.max()).bit_length())
        wraps, corner = np.append(self.wraps, False), np.append(self.corner, 0)
        side = 0 if self.sides.any() else 1  # A plot needs one axis with a length.
        axes = {"wraps": wraps, "corner": corner, "sides": np.append(self.sides, side)}
        return replace(self, leaf_of=leaf_of, leaf_cells=cells, halved=halved, **axes)

    def most_merged(self, points: Array) -> int:
        """The most distinct points in a leaf with too many rows, which no halving could part."""
        crowded = (np.bincount(self.leaf_of) > LEAF_ROWS)[self.leaf_of]
        # Copies a period apart are one point. Among many axes, the tree's are not the points'.
        wrapped = points[crowded][:, ~self.wraps if points.shape[1] <= FEW_AXES else slice(None)]
        distinct = distinct_rows(np.column_stack([self.leaf_of[crowded], wrapped]))[0]
        return int(np.bincount(distinct[:, 0].astype(np.intp), minlength=1).max())

    def halvings(self, depth: int) -> Array:
        """How often each axis has been halved at this depth."""
        return np.bincount(self.halved[:depth], minlength=len(self.wraps))

    def partition(self, depth: int, rows: Array) -> Partition:
        """These rows, sorted into the boxes of one depth. Boxes with none of them are left out."""
        used = np.zeros(len(self.leaf_cells), bool)
        used[self.leaf_of[rows]] = True
        cells, box_of_leaf = distinct_rows(self._leaf_cells_at(depth)[used])
        labels = box_of_leaf[np.cumsum(used)[self.leaf_of[rows]] - 1]
        # An axis that does not wrap gets a period too long to bring its two ends together.
        periods = 2.0 ** self.halvings(depth) + 2 * ~self.wraps
        order = np.argsort(labels, kind="stable")
        sizes = np.bincount(labels, minlength=len(cells))
        return Partition(rows[order], sizes, cells, periods, depth)

    def _leaf_cells_at(self, depth: int) -> Array:
        return self.leaf_cells >> (self.halvings(self.depth) - self.halvings(depth))


@dataclass(frozen=True, eq=False)
class Partition:
    """Rows in boxes. Boxes are numbered in the lexicographic order of their cells."""

    order: Array  # the rows, box after box
    sizes: Array
    cells: Array
    periods: Array  # in cells
    depth: int

    def __len__(self) -> int:
        return len(self.sizes)

    def rows(self, box: int) -> Array:
        return self.order[self._starts[box] : self._starts[box + 1]]

    def neighbours(self, boxes: Array, reach: Reach = "touching") -> list[list[int]]:
        """For each of these boxes, its neighbours, itself included, in rising order."""
        if reach == "alone":
            return [[int(box)] for box in boxes]
        norm = np.inf if reach == "touching" else 1
        found = self._search.query_ball_point(self.cells[boxes], 1.5, norm, return_sorted=True)
        return list(found)

    @cached_property
    def _starts(self) -> list[int]:
        return boundaries(self.sizes).tolist()

    @cached_property
    def _search(self) -> KDTree:
        return KDTree(self.cells, boxsize=self.periods, balanced_tree=False)


def checked_periods(period: Any, points: Array) -> Array:
    """One period for each axis, and 0 for an axis that does not wrap."""
    dimension = points.shape[1]
    given = np.asarray(period, dtype=object)
    values = [given.item()] * dimension if given.ndim == 0 else given.tolist()
    if len(values) != dimension:
        raise ValueError(
            f"period has {len(values)} entries, but the points have {dimension} coordinates. Give "
            "one number for all axes, or one for each, with None for an axis that does not wrap."
        )
    for value in (value for value in values if value is not None):
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"A period must be a number or None, not {value!r}.")
        if not 0 < float(value) < np.inf:
            raise ValueError(
                f"A period must be positive and finite, not {value!r}. Give None for an axis that "
                "does not wrap."
            )
    return np.array([value or 0 for value in values], float)


def _padded(sides: Array, wraps: Array) -> Array:
    """Lengthen sides, by less than double, so that halving one keeps the shape of a box.

    In the plane that is the shape of A4 paper. Squares would alternate with boxes twice as long as
    wide, whose far field comes closer and has a higher rank.
    """
    axes = np.flatnonzero(sides > THIN_SIDE * sides.max() * (len(sides) > FEW_AXES))
    if len(axes) < 2 or wraps.any():
        return sides
    axes = axes[np.argsort(-sides[axes], kind="stable")]
    free, padded = list(np.arange(1, len(axes)) / len(axes)), sides.copy()
    for axis in axes[1:]:
        growth = (np.log2(sides[axes[0]]) - np.log2(sides[axis]) + np.array(free)) % 1
        padded[axis] *= 2 ** growth.min()
        free.pop(int(growth.argmin()))
    return padded


def _halvings(finest: Array, rows: Array, sides: Array, leaf_rows: int) -> Array:
    """The axes to halve, in turn, for these distinct cells with so many rows each."""
    halved: list[int] = []
    counts = np.zeros(len(sides), int)
    labels = np.zeros(len(finest), np.intp)
    while True:
        splits = (np.bincount(labels, rows) > leaf_rows) & (np.bincount(labels) > 1)
        crowded = splits[labels]
        if not crowded.any():
            return np.array(halved, np.intp)
        finest, rows = finest[crowded], rows[crowded]
        labels = (np.cumsum(splits) - 1)[labels[crowded]]
        usable = (counts < MOST_HALVINGS) & (sides > 0)
        axis = int(np.argmax(np.where(usable, np.ldexp(sides, -counts), -1)))
        halved.append(axis)
        counts[axis] += 1
        labels = 2 * labels + ((finest[:, axis] >> (MOST_HALVINGS - counts[axis])) & 1)

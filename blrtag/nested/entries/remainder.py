"""What the finished levels leave of A, on one side: mostly L · A[skeleton, skeleton] · L'*.

L is block diagonal, and is the identity on rows that have not been rotated yet. Blocks between
boxes that have been neighbours do not follow that formula, and are carried as they are.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...geometry.levels import Partition
from ...numerics.arrays import Array, boundaries


class Piece(NamedTuple):
    """A dense block whose rows lie in one box."""

    rows: Array
    columns: Array
    values: Array

    def write_into(self, X: Array) -> None:
        X[self.rows[:, None], self.columns] = self.values


class Remainder:
    """`regroup` sorts it into a level's boxes, by whose numbers the rest goes."""

    def __init__(self, size: int, dtype: np.dtype) -> None:
        self.weights = np.ones(size, np.finfo(dtype).dtype)  # of L's columns; 0 off the skeleton
        self.factors: dict[int, list[Piece]] = {}
        self.carried: dict[int, list[Piece]] = {}
        self._dtype, self._is_plain = dtype, np.ones(size, bool)
        self._home = np.arange(size)  # for each skeleton point, a live row of its box
        self._row_place, self._point_place = np.empty((2, size), np.intp)

    def regroup(self, boxes: Partition) -> None:
        self._boxes, box_of = boxes, np.empty(len(self.weights), np.intp)
        box_of[boxes.order] = labels = np.repeat(np.arange(len(boxes)), boxes.sizes)
        self._row_place[boxes.order] = np.arange(len(labels)) - boundaries(boxes.sizes)[labels]
        points = np.flatnonzero(self.weights)
        labels = box_of[self._home[points]]
        order, edges = np.argsort(labels, kind="stable"), boundaries(np.bincount(labels))
        self._points, self._edges = points[order], edges.tolist()
        self._point_place[self._points] = np.arange(len(points)) - edges[labels[order]]
        self.factors = _grouped(self.factors.values(), box_of)
        self.carried = _grouped(self.carried.values(), box_of)

    def points(self, *boxes: int) -> Array:
        """The skeletons of these boxes, in turn."""
        own = (self._points[self._edges[box] : self._edges[box + 1]] for box in boxes)
        return np.concatenate([self._points[:0], *own])

    def factor(self, box: int) -> Array | None:
        """The box's block of L, or None for the identity."""
        if box not in self.factors:
            return None
        rows = self._boxes.rows(box)
        L = np.zeros((len(rows), self._edges[box + 1] - self._edges[box]), self._dtype)
        plain = rows[self._is_plain[rows]]
        L[self._row_place[plain], self._point_place[plain]] = 1
        for rows, points, values in self.factors[box]:
            L[self._row_place[rows, None], self._point_place[points]] = values
        return L

    def times_factor(self, box: int, X: Array) -> Array:
        """`factor(box) @ X`, piece by piece."""
        if box not in self.factors:
            return X
        rows = self._boxes.rows(box)
        Y, plain = np.empty((len(rows), X.shape[1]), X.dtype), rows[self._is_plain[rows]]
        Y[self._row_place[plain]] = X[self._point_place[plain]]
        for rows, points, values in self.factors[box]:
            Y[self._row_place[rows]] = values @ X[self._point_place[points]]
        return Y

    def take_carried(self, box: int, columns: Array) -> list[Piece]:
        """The box's carried blocks on these columns, by their places among its rows and those."""
        pieces, order, placed = self.carried.pop(box, ()), columns.argsort(), []
        for rows, held, values in pieces if len(columns) else ():
            places = order[columns.searchsorted(held, sorter=order) % len(columns)]
            wanted = np.flatnonzero(columns[places] == held)
            placed.append(Piece(self._row_place[rows], places[wanted], values.take(wanted, axis=1)))
        return placed

    def replace(self, box: int, kept: Array, L: Array) -> None:
        """The box's first rows stay, and have the far field L · A[kept points, far]."""
        rows, points = self._boxes.rows(box), self.points(box)
        self.weights[points], self._is_plain[rows] = 0, False
        self.factors.pop(box, None)
        if len(L):
            lengths = np.sqrt(np.vecdot(L.T, L.T).real)
            self.weights[points[kept]] = np.maximum(lengths, np.finfo(L.dtype).eps)
            self._home[points[kept]] = rows[0]
            self.factors[box] = [Piece(rows[: len(L)].copy(), points[kept], L.copy())]


def _grouped(groups: Iterable[list[Piece]], box_of: Array) -> dict[int, list[Piece]]:
    grouped = defaultdict(list)
    for pieces in groups:
        for piece in pieces:
            grouped[int(box_of[piece.rows[0]])].append(piece)
    return dict(grouped)

"""Bring F to the boxes of the next depth: merge its blocks, rotate them, and add M's panels."""

from __future__ import annotations

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...geometry.levels import Partition
from ...numerics.arrays import Array, boundaries, star
from ...numerics.machine.threads import for_each
from ..level import Level
from .box_matrix import BoxMatrix


class Entries(NamedTuple):
    """Entries of the sparse term. Each joins F only when its row or column is about to rotate."""

    rows: Array
    columns: Array
    values: Array

    def where(self, chosen: Array) -> Entries:
        return Entries(self.rows[chosen], self.columns[chosen], self.values[chosen])


class Assembly:
    """`boxes` must list the rows of each box of the old F side by side, in their order there.

    `free` marks the rows that M has retired, those of this level included.
    """

    def __init__(self, old: BoxMatrix, boxes: Partition, level: Level | None, free: Array) -> None:
        self._old, self._boxes, self._level, self._free = old, boxes, level, free
        self._new = BoxMatrix(old.symmetry, old.dtype)
        self._box_of, self._place = np.empty((2, len(free)), np.intp)
        self._box_of[boxes.order] = labels = np.repeat(np.arange(len(boxes)), boxes.sizes)
        self._place[boxes.order] = np.arange(len(labels)) - boundaries(boxes.sizes)[labels]
        self._rotating = {
            int(self._box_of[rows[0]]): index
            for index, rows in enumerate(level.rows if level else ())
        }
        self._changes: dict[int, Array | None] = {}
        self._parts = self._old_blocks_by_pair()

    def numbers(self) -> int:
        """How many numbers the merged blocks hold."""
        sizes = self._boxes.sizes.tolist()
        return self._new.sides * sum(sizes[i] * sizes[j] for i, j in self._parts)

    def take_from(self, entries: Entries) -> Entries:
        """Take the entries that this level needs, and return the others."""
        rotates = np.zeros(len(self._boxes), bool)
        rotates[list(self._rotating)] = True
        needed = rotates[self._box_of[entries.rows]] | rotates[self._box_of[entries.columns]]
        rows, columns, values = entries.where(needed)
        self._take(0, Entries(rows, columns, values))
        if self._new.sides == 2:
            self._take(1, Entries(columns, rows, values))
        return entries.where(~needed)

    def assemble(self, scale: complex, threaded: bool) -> BoxMatrix:
        """The new F. The old one's blocks are freed on the way."""
        pairs = list(self._parts)
        self._changes = {box: self._change(box) for box in set(itertools.chain(*pairs))}
        blocks = for_each(self._merged, pairs) if threaded else map(self._merged, pairs)
        for pair, block in zip(pairs, blocks, strict=True):
            self._new.insert(*pair, block)
        if self._level:
            self._add_panels(self._level, scale)
        return self._new

    def _old_blocks_by_pair(self) -> defaultdict[tuple[int, int], list]:
        """For each new block, its parts: where each goes, its values, and whether to mirror."""
        homes = {}
        for child, held in self._old.rows.items():
            start = int(self._place[held[0]])
            homes[child] = int(self._box_of[held[0]]), slice(start, start + len(held))
        parts = defaultdict(list)
        while self._old.blocks:
            (first, second), block = self._old.blocks.popitem()
            (i, rows), (j, columns) = homes[first], homes[second]
            if i <= j:
                parts[i, j].append(((slice(None), rows, columns), block, False))
            if j <= i and first != second:
                parts[j, i].append(((slice(None), columns, rows), block, True))
        return parts

    def _take(self, side: int, entries: Entries) -> None:
        entries = entries.where(self._box_of[entries.rows] <= self._box_of[entries.columns])
        pairs = self._box_of[entries.rows] * len(self._boxes) + self._box_of[entries.columns]
        order = np.argsort(pairs, kind="stable")
        rows, columns, values = entries.where(order)
        rows, columns = self._place[rows], self._place[columns]
        pairs, counts = np.unique(pairs, return_counts=True)
        edges = boundaries(counts).tolist()
        for pair, own in zip(pairs.tolist(), map(slice, edges, edges[1:]), strict=True):
            part = (side, rows[own], columns[own]), values[own], False
            self._parts[divmod(pair, len(self._boxes))].append(part)

    def _merged(self, pair: tuple[int, int]) -> Array:
        F, (i, j) = self._new, pair
        left, right, parts = self._changes[i], self._changes[j], self._parts.pop(pair)
        block = np.zeros((F.sides, len(F.rows[i]), len(F.rows[j])), F.dtype)
        # The old blocks come first and do not overlap. Entries of the term may lie on them.
        for where, values, mirrored in parts:
            if values.ndim == 1:
                block[where] += values
            else:
                block[where] = F.mirror(values) if mirrored else values
        block = block if left is None else left @ block
        return block if right is None else block @ F.mirror(right)

    def _change(self, box: int) -> Array | None:
        """The matrix that sorts and rotates the merged rows of a box, or None for the identity."""
        F, arrived = self._new, self._open(box)
        if box not in self._rotating and np.array_equal(arrived, F.rows[box]):
            return None
        change = np.zeros((F.sides, len(arrived), len(arrived)), F.dtype)
        places = self._place[F.rows[box]]
        change[:, np.arange(len(places)), places] = 1
        if self._level and box in self._rotating:
            Q, P = (side.rotations[self._rotating[box]] for side in self._level.sides())
            change[:, : len(Q), places[: len(Q)]] = (star(Q), P.T)[: F.sides]
        return change

    def _open(self, box: int) -> Array:
        """Give the new F this box. Returns its rows in the order of the merged blocks."""
        arrived = self._boxes.rows(box)
        if box not in self._new.rows:
            free = self._free[arrived]
            self._new.live[box] = len(arrived) - int(np.count_nonzero(free))
            if self._level and box in self._rotating:
                first = self._level.rows[self._rotating[box]]
                free[self._place[first]] = False
            else:
                first = np.sort(arrived[~free])
            self._new.rows[box] = np.concatenate([first, arrived[free]])
        return arrived

    def _add_panels(self, level: Level, scale: complex) -> None:
        F, touched = self._new, np.zeros(len(self._boxes), bool)
        for columns in level.columns:
            touched[self._box_of[columns]] = True
        for box in {*np.flatnonzero(touched).tolist(), *self._rotating}:
            self._open(box)
        place = np.empty_like(self._place)
        for rows in F.rows.values():
            place[rows] = np.arange(len(rows))
        for i, index in self._rotating.items():
            panel = level.left.panels[index][None]
            if F.sides == 2:
                panel = np.stack([panel[0], level.right.panels[index].conj()])
            panel, columns = scale * panel, level.columns[index]
            retired = slice(F.live[i], F.live[i] + panel.shape[1])
            for j, there, here in _runs(self._box_of[columns], place[columns]):
                F.add(i, j, retired, there, panel[:, :, here])


def _runs(boxes: Array, places: Array) -> list[tuple[int, slice, slice]]:
    """Stretches of a panel's columns that lie side by side in a box: (box, there, in the panel)."""
    jumps = (boxes[1:] != boxes[:-1]) | (places[1:] != places[:-1] + 1)
    starts = [0, *(np.flatnonzero(jumps) + 1).tolist()]
    spans = itertools.pairwise([*starts, len(boxes)])
    return [
        (box, slice(first, first + stop - start), slice(start, stop))
        for box, first, (start, stop) in zip(
            boxes[starts].tolist(), places[starts].tolist(), spans, strict=True
        )
    ]

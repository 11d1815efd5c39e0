"""The blocks between neighbours on one level: the retiring rows' part, and what is carried on."""

import numpy as np

from ...geometry.levels import Partition
from ...numerics.arrays import Array, spans, star
from ...numerics.threads import for_each
from ..panels import BoxFit
from ..symmetry import mirrored
from .matrix import EntryMatrix
from .remainder import Piece, Remainder
from .space import Space

# Boxes are taken in batches, and a block is kept only until both of its boxes have had their turn.
BATCH_BOXES = 256


class NearField:
    """Of the boxes that rotate, and of their neighbours, whose columns then change."""

    def __init__(
        self,
        A: EntryMatrix,
        space: Space,
        remainders: list[Remainder],
        boxes: Partition,
        fits: list[BoxFit],
    ) -> None:
        self._A, self._remainders, self._boxes = A, remainders, boxes
        self._fits, self._sizes = {fit.box: fit for fit in fits}, boxes.sizes.tolist()
        self._neighbours = {fit.box: fit.neighbours for fit in fits}
        waiting = sorted({j for fit in fits for j in fit.neighbours}.difference(self._fits))
        self._neighbours.update(
            zip(waiting, space.neighbours(boxes, np.array(waiting)), strict=True)
        )
        self._blocks: dict[tuple[int, int, int], Array] = {}
        self._factors: list[dict[int, Array | None]] = []

    def numbers(self) -> int:
        """How many the blocks hold."""
        sizes, pairs = self._sizes, self._neighbours.items()
        return self._A.sides * sum(sizes[i] * sum(sizes[j] for j in near) for i, near in pairs)

    def complete(self) -> None:
        """Give each fit its `near`, and each remainder its carried blocks."""
        waiting = sorted(self._neighbours)
        for start in range(0, len(waiting), BATCH_BOXES):
            batch = waiting[start : start + BATCH_BOXES]
            involved = {*batch}.union(*(self._neighbours[i] for i in batch))
            self._factors = [{j: each.factor(j) for j in involved} for each in self._remainders]
            for_each(self._read, batch)
            for_each(self._split, batch)
            self._blocks = {
                (side, i, j): block
                for (side, i, j), block in self._blocks.items()
                if j > batch[-1] and j in self._neighbours
            }

    def _read(self, i: int) -> None:
        """A pair of boxes is read once, by the earlier one. Its mirror image serves the other."""
        rows = self._boxes.rows(i)
        for side, remainder in enumerate(self._remainders):
            facing, L = self._remainders[-1 - side], self._factors[side][i]
            own = [j for j in self._neighbours[i] if j >= i + side or j not in self._neighbours]
            X = self._A.block(side, remainder.points(i), facing.points(*own))
            X, blocks = X if L is None else L @ X, spans([self._sizes[j] for j in own])
            if any(j in facing.factors for j in own):
                X = self._times_factors(X, [self._factors[-1 - side][j] for j in own], blocks)
            if i in remainder.carried:
                remainder.overlay(i, X, np.concatenate([rows[:0], *map(self._boxes.rows, own)]))
            self._blocks.update({(side, i, j): X[:, at] for j, at in zip(own, blocks, strict=True)})

    def _times_factors(self, X: Array, factors: list[Array | None], blocks: list[slice]) -> Array:
        """From the columns of some boxes' skeletons to their live ones."""
        Y, start = np.empty((len(X), blocks[-1].stop), X.dtype), 0
        for L, at in zip(factors, blocks, strict=True):
            part = X[
                :, start : (start := start + (at.stop - at.start if L is None else L.shape[1]))
            ]
            Y[:, at] = part if L is None else part @ mirrored(L, self._A.symmetry)
        return Y

    def _block(self, side: int, i: int, j: int) -> Array:
        if (block := self._blocks.get((side, i, j))) is not None:
            return block
        return mirrored(self._blocks[self._A.sides - 1 - side, j, i], self._A.symmetry)

    def _split(self, i: int) -> None:
        fit, rows, neighbours = self._fits.get(i), self._boxes.rows(i), self._neighbours[i]
        rank, nothing = fit.rank if fit else len(rows), np.empty((len(rows), 0), self._A.read.dtype)
        for side, remainder in enumerate(self._remainders):
            X = np.concatenate([nothing, *(self._block(side, i, j) for j in neighbours)], axis=1)
            if fit:
                Q = star(fit.rotations[side])
                fit.near.append(Q[rank:] @ X)
                X = Q[:rank] @ X
            if rank and neighbours:
                remainder.carried[i] = [
                    Piece(rows[:rank].copy(), *self._staying(side, X, neighbours))
                ]

    def _staying(self, side: int, X: Array, neighbours: list[int]) -> tuple[Array, Array]:
        """The neighbours' staying columns, and X on them."""
        columns, parts, start = [], [], 0
        for j in neighbours:
            rows, part = self._boxes.rows(j), X[:, start : (start := start + self._sizes[j])]
            if fit := self._fits.get(j):
                P = mirrored(star(fit.rotations[-1 - side][:, : fit.rank]), self._A.symmetry)
                rows, part = rows[: fit.rank], part @ P
            columns.append(rows)
            parts.append(part)
        return np.concatenate(columns), np.concatenate(parts, axis=1)

"""The blocks between neighbours on one level: the retiring rows' part, and what is carried on."""

import numpy as np

from ...geometry.levels import Partition
from ...numerics.arrays import Array, spans, star
from ...numerics.machine.threads import for_each
from ..panels import BoxFit
from ..symmetry import mirrored
from .matrix import EntryMatrix
from .remainder import Piece, Remainder
from .sampling.space import Space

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
        for side in range(self._A.sides):
            own = [j for j in self._neighbours[i] if j >= i + side or j not in self._neighbours]
            blocks = dict(zip(own, spans([self._sizes[j] for j in own]), strict=True))
            X = self._strip(side, i, blocks)
            self._blocks.update({(side, i, j): X[:, at] for j, at in blocks.items()})

    def _strip(self, side: int, i: int, blocks: dict[int, slice]) -> Array:
        """Box i's rows in the columns of these boxes. A block that was all carried is not read."""
        remainder, facing = self._remainders[side], self._remainders[-1 - side]
        columns = np.concatenate([self._boxes.order[:0], *map(self._boxes.rows, blocks)])
        X = np.empty((self._sizes[i], len(columns)), self._A.read.dtype)
        carried, lacking = remainder.take_carried(i, columns), np.full(len(columns), len(X))
        for piece in carried:
            lacking[piece.columns] -= len(piece.rows)
        unknown = [j for j, at in blocks.items() if lacking[at].any()]
        entries, L = (
            self._A.block(side, remainder.points(i), facing.points(*unknown)),
            self._factors[side][i],
        )
        entries, start = entries if L is None else L @ entries, 0
        for j in unknown:
            L = self._factors[-1 - side][j]
            part = entries[
                :, start : (start := start + (self._sizes[j] if L is None else L.shape[1]))
            ]
            X[:, blocks[j]] = part if L is None else part @ mirrored(L, self._A.symmetry)
        for piece in carried:
            piece.write_into(X)
        return X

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

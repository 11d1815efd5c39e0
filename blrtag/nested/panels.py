"""From the fits of a level's boxes to its rotations and panels."""

from typing import NamedTuple

import numpy as np

from ..geometry.levels import Partition
from ..numerics.arrays import Array
from ..numerics.machine.threads import for_each
from .level import Level
from .symmetry import Symmetry, mirrored


class BoxFit(NamedTuple):
    """One box's rank and, for each stored side, what its retiring rows leave behind."""

    box: int
    neighbours: list[int]
    rank: int
    rotations: list[Array]
    near: list[Array]  # the retiring rows, in the neighbours' columns before those rotate
    spills: tuple[float, ...] = ()  # the variance of the error in a column of `near`


class PanelMaker:
    """Turns the fits of the boxes that retire rows into a level."""

    def __init__(self, fits: list[BoxFit], boxes: Partition, symmetry: Symmetry) -> None:
        self._fits = {fit.box: fit for fit in fits}
        self._boxes, self._symmetry = boxes, symmetry
        self._sizes: list[int] = boxes.sizes.tolist()

    def level(self, depth: int, row_count: int | None = None) -> Level:
        fits = list(self._fits.values())
        for_each(self._rotate_columns, fits)
        columns, panels = zip(*for_each(self._panels, fits), strict=True)
        stored = [
            ([fit.rotations[side] for fit in fits], [both[side] for both in panels])
            for side in range(len(panels[0]))
        ]
        rows = [self._boxes.rows(fit.box).copy() for fit in fits]
        ranks = np.array([fit.rank for fit in fits], np.intp)
        return Level.assemble(depth, ranks, rows, list(columns), stored, self._symmetry, row_count)

    def _places(self, fit: BoxFit) -> list[tuple[BoxFit, int, int]]:
        """The neighbours that rotate, each with the range of its columns in `fit.near`."""
        places, start = [], 0
        for j in fit.neighbours:
            if j in self._fits:
                places.append((self._fits[j], start, start + self._sizes[j]))
            start += self._sizes[j]
        return places

    def _rotate_columns(self, fit: BoxFit) -> None:
        """The columns of one side are the rows of the other, and take its rotations."""
        for other, start, stop in self._places(fit):
            for near, P in zip(fit.near, reversed(other.rotations), strict=True):
                P = P.conj() if self._symmetry == "symmetric" else P
                near[:, start:stop] = near[:, start:stop] @ P

    def _panels(self, fit: BoxFit) -> tuple[Array, list[Array]]:
        """An entry whose row and column both retire has two estimates. Keep their mean, once.

        The staying columns come first, so that a sketch can use them without a copy.
        """
        columns = np.concatenate([self._boxes.order[:0], *map(self._boxes.rows, fit.neighbours)])
        staying, held = np.ones(len(columns), bool), np.zeros(len(columns), bool)
        for other, start, stop in self._places(fit):
            retiring = slice(start + other.rank, stop)
            staying[retiring] = False
            if other.box < fit.box:
                continue
            held[retiring] = True
            end = sum(self._sizes[j] for j in other.neighbours if j <= fit.box)
            ours = slice(end - len(fit.near[0]), end)
            for near, theirs in zip(fit.near, reversed(other.near), strict=True):
                if other is not fit:
                    near[:, retiring] += mirrored(theirs[:, ours], self._symmetry)
                near[:, retiring] /= 2
        kept = np.concatenate([np.flatnonzero(staying), np.flatnonzero(held)])
        return columns[kept], [near.take(kept, axis=1) for near in fit.near]

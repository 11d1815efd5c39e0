"""The sketch Y = A Ω, which grows on demand and is passed through the levels in place.

After a level, the rows that stay are a sketch of the next level's matrix, at no matvec.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, gaussian
from ...numerics.machine.threads import for_each
from ...numerics.resizable import Resizable
from ...numerics.strips import column_strips
from ...operators.blackbox import BlackBox
from ..blocks import Blocks
from ..level import Level, Side

DRAWN_TOGETHER = 8


class _Step(NamedTuple):
    """What one level does to a sketch."""

    Q: Blocks
    P: Blocks
    panels: Blocks  # of the retired columns, on the rows that stay

    def apply(self, Omega: Array, Y: Array) -> None:
        self.P.rotate_back(Omega)
        self.Q.rotate_back(Y)
        self.panels.add_adjoint_product(Y, Omega, sign=-1)

    def undo(self, Omega: Array, Y: Array) -> None:
        self.panels.add_adjoint_product(Y, Omega)
        self.Q.set_product(Y, Y)
        self.P.set_product(Omega, Omega)

    def for_probes_at(self, place: Array) -> _Step:
        """The same step, for an Ω that has its row i at place[i]."""
        rows, retired = ([place[box] for box in part.rows] for part in (self.P, self.panels))
        P = replace(self.P, rows=rows, columns=rows, stacks=None)
        return _Step(self.Q, P, replace(self.panels, rows=retired))


class Sketch:
    """Probes Ω and images Y of A, or of its adjoint, as the finished levels leave them.

    Each probe depends on the seed and its own number alone. So another tolerance, other points or
    other batches ask for the same products, and a checkpoint can supply them. It also means that
    only the live rows of Ω need be kept, since the rest can be drawn again.

    Rows are asked for by the tree's numbers, in which A's columns start at `first_column`.
    """

    def __init__(self, A: BlackBox, adjoint: bool, seed: int, first_column: int = 0) -> None:
        self.operator, self.adjoint, self._seed = A.H if adjoint else A, adjoint, seed
        height, self._length = self.operator.shape
        self._Y, self._Omega = Resizable(height, A.dtype), Resizable(self._length, A.dtype)
        self._first_image, self._first_probe = (first_column, 0) if adjoint else (0, first_column)
        self._is_live = np.ones(self._length, bool)
        self._has_live_image = np.ones(height, bool)
        self._place = np.arange(self._length)  # of each live row in `_Omega`
        self._steps: list[_Step] = []

    @property
    def Y(self) -> Array:
        return self._Y.array

    @property
    def width(self) -> int:
        return self.Y.shape[1]

    def with_images(self, numbers: Array) -> Array:
        """Which of these are rows of Y."""
        return (numbers >= self._first_image) & (numbers < self._first_image + len(self.Y))

    def with_probes(self, numbers: Array) -> Array:
        """Which of these are rows of Ω."""
        return (numbers >= self._first_probe) & (numbers < self._first_probe + self._length)

    def images(self, rows: Array) -> Array:
        """A copy of these rows of Y."""
        return self.Y[rows - self._first_image]

    def probes(self, rows: Array | None = None, out: Array | None = None) -> Array:
        """A copy of these live rows of Ω, or of all of them."""
        places = self._place[self._is_live if rows is None else rows - self._first_probe]
        return self._Omega.array.take(places, axis=0, out=out, mode="clip")

    def grow_to(self, width: int) -> None:
        """Send more probes, and pass them through the finished levels."""
        old = self.width
        if width <= old:
            return
        self._Omega.widen(width)
        self._Y.widen(width)
        images, kept = self.Y[:, old:], self._Omega.array[:, old:]
        probes = np.empty_like(images, shape=(self._length, width - old)) if self._steps else kept

        def fill(X: Array, batch: slice) -> None:
            self._draw(X, old + batch.start)
            probes[:, batch] = X

        def pass_on(strip: slice) -> None:
            for step in self._steps:
                step.apply(probes[:, strip], images[:, strip])
            kept[:, strip] = probes[self._is_live, strip]

        for batch, image in self.operator.stream(width - old, fill):
            images[:, batch] = image
        for_each(pass_on, column_strips(0, width - old) if self._steps else [])

    def advance(self, level: Level) -> None:
        """Become the sketch of the matrix that this level leaves."""
        left, right = level.sides(self.adjoint)
        stays = self._is_live.copy()
        for live, side in (self._has_live_image, left), (stays, right):
            live[np.concatenate([self._place[:0], *side.panels.rows])] = False
        self._steps.append(_step_of(left, right, self._has_live_image))
        step = self._steps[-1].for_probes_at(self._place)
        strips = column_strips(0, self.width)
        for_each(lambda strip: step.apply(self._Omega.array[:, strip], self.Y[:, strip]), strips)
        self._Omega.keep_rows(self._place[stays])
        self._is_live, self._place = stays, np.cumsum(stays) - 1

    def rewind(self) -> None:
        """Become the sketch of A again."""
        if not self._steps:
            return
        self._Omega = Resizable(self._length, self.Y.dtype)
        self._Omega.widen(self.width)
        self._draw(self._Omega.array, 0)

        def undo(strip: slice) -> None:
            for step in self._steps:
                step.P.rotate_back(self._Omega.array[:, strip])
            for step in reversed(self._steps):
                step.undo(self._Omega.array[:, strip], self.Y[:, strip])

        for_each(undo, column_strips(0, self.width))
        self._is_live[:], self._has_live_image[:] = True, True
        self._place, self._steps = np.arange(self._length), []

    def _draw(self, X: Array, first: int) -> None:
        """Fill X with the probes from number `first` on."""

        def draw(start: int) -> None:
            columns = range(start, min(start + DRAWN_TOGETHER, X.shape[1]))
            X[:, start : columns.stop] = np.transpose([self._probe(first + j) for j in columns])

        for_each(draw, range(0, X.shape[1], DRAWN_TOGETHER))

    def _probe(self, number: int) -> Array:
        rng = np.random.default_rng([self._seed, int(self.adjoint), number])
        return gaussian(rng, (1, self._length), self.Y.dtype)[0]


def _step_of(left: Side, right: Side, stays: Array) -> _Step:
    staying = [columns[: np.count_nonzero(stays[columns])] for columns in right.panels.columns]
    parts = [T[:, : len(kept)] for T, kept in zip(right.panels.stored, staying, strict=True)]
    panels = Blocks(parts, right.panels.rows, staying, right.panels.conjugated)
    return _Step(left.rotations, right.rotations, panels)

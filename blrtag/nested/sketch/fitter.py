"""Choose each box's rank from the sketch, clear of the noise, and follow how the noise spreads."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...geometry.levels import Partition
from ...geometry.two_sets import boxes_by_set
from ...numerics.arrays import Array, star
from ...numerics.machine.threads import for_each
from ..level import Level
from ..panels import BoxFit
from .nullification import Nullifier, Split, batches
from .probes import Sketch

# A singular value counts only if it stands this far above those of pure noise.
ABOVE_NOISE_EDGE = 1.2

T = TypeVar("T")


class Accuracy(NamedTuple):
    """The threshold and the noise are in units of `norm`, a lower bound on ‖A‖."""

    threshold: float  # for a level of one box
    noise: Array  # in each row of a product with a probe, by the tree's numbers
    norm: float

    def variances(self, sketches: list[Sketch]) -> list[Array]:
        """An array for each sketch that shows a box. Those of two sets of points share one."""
        return [self.noise**2 for _ in _showing(sketches, np.array(0))]


class Field(NamedTuple):
    """What the sketches show of one box."""

    box: int
    neighbours: list[int]
    splits: list[Split]
    values: Array  # the far field's singular values above the threshold and the noise


@dataclass(frozen=True, eq=False)
class LevelFitter:
    """Singular values, thresholds and noise are in units of `norm`, so that squares are safe."""

    sketches: list[Sketch]
    variances: list[Array]  # of the noise in each row of each sketch
    boxes: Partition
    threshold: float
    norm: float

    def fit(self, chosen: Array, neighbourhoods: list[list[int]]) -> list[BoxFit]:
        return self._each(lambda f: self.fit_of(f, len(f.values)), chosen, neighbourhoods)

    def fields(self, chosen: Array, neighbourhoods: list[list[int]]) -> list[Field]:
        """For ranks that depend on each other. They take more memory than their fits."""
        return self._each(lambda field: field, chosen, neighbourhoods)

    def fit_of(self, field: Field, rank: int) -> BoxFit:
        splits = field.splits
        return BoxFit(
            field.box,
            field.neighbours,
            rank,
            [split.vectors for split in splits],
            [star(split.vectors[:, rank:]) @ split.near for split in splits],
            tuple(np.sum((each.values[rank:] / self.norm) ** 2) / each.samples for each in splits),
        )

    def _each(
        self, finish: Callable[[Field], T], chosen: Array, neighbourhoods: list[list[int]]
    ) -> list[T]:
        results, start = [], 0
        for members in boxes_by_set(self.boxes):
            own = chosen[np.isin(chosen, members)]
            near, start = neighbourhoods[start : start + len(own)], start + len(own)
            if len(own):
                sketches = _showing(self.sketches, self.boxes.rows(own[0])[0])
                for batch in batches(sketches[0], self.boxes.sizes[own]):
                    results += self._of_batch(finish, sketches, own[batch].tolist(), near[batch])
        return results

    def _of_batch(
        self,
        finish: Callable[[Field], T],
        sketches: list[Sketch],
        chosen: list[int],
        neighbourhoods: list[list[int]],
    ) -> list[T]:
        nullifiers = [Nullifier(sketch, self.boxes, neighbourhoods) for sketch in sketches]
        tasks = zip(chosen, neighbourhoods, strict=True)
        return for_each(lambda task: finish(self._field(nullifiers, *task)), tasks)

    def _field(self, nullifiers: list[Nullifier], box: int, neighbours: list[int]) -> Field:
        splits = [each.split(box, neighbours, self.threshold * self.norm) for each in nullifiers]
        values = np.max([*map(partial(self._significant, box), splits, self.variances)], axis=0)
        return Field(box, neighbours, splits, values[values > 0])

    def _significant(self, box: int, split: Split, variance: Array) -> Array:
        """One singular value for each row, with zero for those that do not count."""
        rows = self.boxes.rows(box)
        noise_edge = variance[rows].mean() ** 0.5 * (1 + (len(rows) / split.samples) ** 0.5)
        cut = max(self.threshold, ABOVE_NOISE_EDGE * noise_edge)
        return np.where(split.values > cut * self.norm, split.values / self.norm, 0)


def _showing(sketches: list[Sketch], row: Array) -> list[Sketch]:
    return [sketch for sketch in sketches if sketch.with_images(row)]


def spread_noise(variances: list[Array], level: Level, fits: list[BoxFit]) -> None:
    """A rotation mixes a box's noise, and a subtracted panel adds its own error to its columns."""
    rows, sizes = np.concatenate(level.rows), [len(box) for box in level.rows]
    columns, widths = np.concatenate(level.columns), [len(box) for box in level.columns]
    box_of = np.repeat(np.arange(len(sizes)), sizes)
    spills = np.array([fit.spills for fit in fits]).T
    for variance, spill in zip(variances, spills[::-1], strict=True):
        variance[rows] = (np.bincount(box_of, variance[rows]) / sizes)[box_of]
        variance += np.bincount(columns, np.repeat(spill, widths), len(variance))

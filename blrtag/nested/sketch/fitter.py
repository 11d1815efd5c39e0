"""Choose each box's rank from the sketch, clear of the noise, and follow how the noise spreads."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...geometry.levels import Partition
from ...numerics.arrays import Array, star
from ...numerics.threads import for_each
from ..form import Level
from ..panels import BoxFit
from .nullification import Nullifier, Split, batches
from .probes import Sketch

# A singular value counts only if it stands this far above those of pure noise.
ABOVE_NOISE_EDGE = 1.2


@dataclass(frozen=True, eq=False)
class LevelFitter:
    """Singular values, thresholds and noise are in units of `norm`, so that squares are safe."""

    sketches: list[Sketch]
    variances: list[Array]  # of the noise in each row of each sketch
    boxes: Partition
    threshold: float
    norm: float

    def fit(self, chosen: Array, neighbourhoods: list[list[int]]) -> list[BoxFit]:
        fits = []
        for batch in batches(self.sketches[0], self.boxes.sizes[chosen]):
            fits += self._fit_batch(chosen[batch].tolist(), neighbourhoods[batch])
        return fits

    def _fit_batch(self, chosen: list[int], neighbourhoods: list[list[int]]) -> list[BoxFit]:
        nullifiers = [Nullifier(sketch, self.boxes, neighbourhoods) for sketch in self.sketches]
        return for_each(
            partial(self._fit_box, nullifiers), zip(chosen, neighbourhoods, strict=True)
        )

    def _fit_box(self, nullifiers: list[Nullifier], task: tuple[int, list[int]]) -> BoxFit:
        box, neighbours = task
        splits = [each.split(box, neighbours, self.threshold * self.norm) for each in nullifiers]
        rank = max(map(partial(self._rank, box), splits, self.variances))
        return BoxFit(
            box,
            neighbours,
            rank,
            [split.vectors for split in splits],
            [star(split.vectors[:, rank:]) @ split.near for split in splits],
            tuple(np.sum((each.values[rank:] / self.norm) ** 2) / each.samples for each in splits),
        )

    def _rank(self, box: int, split: Split, variance: Array) -> int:
        rows = self.boxes.rows(box)
        noise_edge = variance[rows].mean() ** 0.5 * (1 + (len(rows) / split.samples) ** 0.5)
        cut = max(self.threshold, ABOVE_NOISE_EDGE * noise_edge)
        return int(np.count_nonzero(split.values > cut * self.norm))


def spread_noise(variances: list[Array], level: Level, fits: list[BoxFit]) -> None:
    """A rotation mixes a box's noise, and a subtracted panel adds its own error to its columns."""
    rows, sizes = np.concatenate(level.rows), [len(box) for box in level.rows]
    columns, widths = np.concatenate(level.columns), [len(box) for box in level.columns]
    box_of = np.repeat(np.arange(len(sizes)), sizes)
    spills = np.array([fit.spills for fit in fits]).T
    for variance, spill in zip(variances, spills[::-1], strict=True):
        variance[rows] = (np.bincount(box_of, variance[rows]) / sizes)[box_of]
        variance += np.bincount(columns, np.repeat(spill, widths), len(variance))

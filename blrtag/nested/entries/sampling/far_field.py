"""Choose the few columns that stand for a box's far field, and weight them without bias.

Nothing is assumed of the kernel. The second ring of boxes is sampled among its skeleton points,
the nearest most densely. All that lies beyond is sampled box by box, the remotest most thinly.
"""

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Array
from .space import Space
from .surroundings import Cover

# A box with m skeleton points takes this many times m columns from its ring, and from beyond it.
FROM_RING, FROM_BEYOND, FEWEST_FROM_BEYOND = 4.0, 1.0, 64
# In the ring, a point's chance falls with this power of its distance.
CLOSENESS = 8
# Beyond it, each size of box gets this share of the samples of the size before.
THINNING = 0.85


class Sample(NamedTuple):
    columns: Array
    weights: Array
    chances: Array  # that each had of being drawn


class FarField:
    """That of one box, among the rows of the other side."""

    def __init__(
        self,
        space: Space,
        depth: int,
        cell: Array,
        own: Array,
        ring: Array,
        weights: Array,
        heavy: Array,
    ) -> None:
        """`ring` has the skeleton points of the ring, and `heavy` those that are always taken."""
        around = space.faced_by(own[0])
        ring = ring[around.place[ring] >= 0]
        self._order, self._cover, self._size = around.order, around.cover(depth, cell), len(own)
        self._ring, self._weights = ring, weights[ring]
        distances = space.distances(ring, own)
        self._scores = self._weights**2 * (distances.min(initial=1) / distances) ** (CLOSENESS / 2)
        self._heavy = heavy
        if len(heavy):
            self._scores[np.isin(ring, heavy)] = np.inf
            self._heavy = heavy[_covered(self._cover, around.place[heavy])]

    def sample(self, effort: float, rng: np.random.Generator) -> Sample:
        """`effort` multiplies the number of columns."""
        chances = _chances(self._scores, effort * FROM_RING * self._size)
        drawn = _rounded(chances, rng) > 0
        count = effort * max(FROM_BEYOND * self._size, FEWEST_FROM_BEYOND)
        places, beyond = _spread(self._cover, count, rng)
        columns = np.concatenate([self._ring[drawn], self._order[places], self._heavy])
        chances = np.concatenate([chances[drawn], beyond, np.ones(len(self._heavy))])
        weights = chances**-0.5
        weights[: np.count_nonzero(drawn)] *= self._weights[drawn]
        return Sample(columns, weights, chances)


def _chances(scores: Array, count: float) -> Array:
    """In proportion to the scores, but at most 1, and about `count` in all."""
    if count >= len(scores):
        return np.ones(len(scores))
    is_sure = np.isinf(scores)
    for _ in range(3):
        scale = max(count - np.count_nonzero(is_sure), count / 4) / (scores[~is_sure].sum() or 1)
        is_sure = scale * scores >= 1
    return np.minimum(1, scale * scores)


def _rounded(values: Array, rng: np.random.Generator) -> Array:
    """Whole numbers with these means, whose partial sums stay within 1 of theirs."""
    edges = (values.cumsum() + rng.random()).astype(np.intp)
    edges[1:] -= edges[:-1].copy()
    return edges


def _spread(cover: Cover, count: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """About `count` places in the cover, evenly spread over each box, and their chances."""
    sizes = cover.stops - cover.starts
    # A box's share is that of its shell, divided among the shell's points.
    shares = THINNING**cover.shells * sizes / np.bincount(cover.shells, sizes)[cover.shells]
    expected = sizes if count >= sizes.sum() else np.minimum(sizes, count / (shares.sum()) * shares)
    counts = np.minimum(_rounded(expected, rng), sizes)
    box = np.repeat(np.arange(len(sizes)), counts)
    within = np.arange(len(box)) - (counts.cumsum() - counts)[box] + rng.random(len(box))
    places = cover.starts[box] + (within * (sizes[box] / counts[box])).astype(np.intp)
    return np.minimum(places, cover.stops[box] - 1), (expected / sizes)[box]


def _covered(cover: Cover, places: Array) -> Array:
    passed = [np.sort(edges).searchsorted(places, "right") for edges in cover[:2]]
    return passed[0] > passed[1]

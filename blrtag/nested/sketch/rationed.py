"""The source under a cap that binds: the probes are given, and the ranks are cut to fit them."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...geometry.levels import BoxTree, Partition, Reach
from ...numerics.arrays import Array, boundaries
from ..build import box_threshold
from ..form import Level
from ..panels import BoxFit
from .fitter import Accuracy, LevelFitter, spread_noise
from .probes import Sketch
from .top import fitted_top
import os
K = dict(top=0.8, local=0, shrink=0, spare=0)

# The thresholds that a level chooses among.
THRESHOLDS = 200


class Ration(NamedTuple):
    reach: Reach
    share: float  # A neighbourhood may have this many rows for each probe.


class RationedSource:
    """For one build, which costs no matvec.

    Each level takes the lowest threshold that leaves the next level's neighbourhoods in their room.
    """

    def __init__(
        self, sketches: list[Sketch], tree: BoxTree, accuracy: Accuracy, ration: Ration
    ) -> None:
        self._sketches, self._tree, self._accuracy = sketches, tree, accuracy
        self._reach, self._depth = ration.reach, tree.depth
        self._probes = min(sketch.width for sketch in sketches)
        self._room = int(ration.share * self._probes)
        self._variances = [accuracy.noise**2 for _ in sketches]
        self._retiring: list[BoxFit] = []
        for sketch in sketches:
            sketch.rewind()

    def is_feasible(self) -> bool:
        leaves = self._tree.partition(self._tree.depth, np.arange(len(self._tree.leaf_of)))
        return bool((self._near(leaves) @ leaves.sizes).max() <= self._room)

    def fits(self, boxes: Partition) -> list[BoxFit] | None:
        self._depth -= 1
        top_room = int(K["top"] * self._probes)
        if len(boxes.order) <= top_room:
            return None
        parents = self._tree.partition(self._depth, boxes.order)
        parent_of = np.empty(len(self._tree.leaf_of), np.intp)
        parent_of[parents.order] = np.repeat(np.arange(len(parents)), parents.sizes)
        # Row p marks the boxes whose staying rows will be in the neighbourhood of parent p.
        members = self._near(parents)[:, parent_of[boxes.order[boundaries(boxes.sizes)[:-1]]]]
        room = top_room if members.sum(axis=1).min() == len(boxes) else self._room
        is_crowded = members @ boxes.sizes > room
        chosen = np.flatnonzero(members.T @ is_crowded)
        if not len(chosen):
            return []
        threshold = box_threshold(self._accuracy.threshold, len(boxes))
        fitter = LevelFitter(self._sketches, self._variances, boxes, threshold, self._accuracy.norm)
        fields = list(fitter.fields(chosen, boxes.neighbours(chosen, self._reach)))
        waiting = boxes.sizes.copy()
        waiting[chosen] = 0
        ranks = _ranks_within(
            room - members @ waiting, members[:, chosen], [field.values for field in fields]
        )
        self._retiring = [
            fitter.fit_of(field, rank)
            for field, rank in zip(fields, ranks.tolist(), strict=True)
            if rank < boxes.sizes[field.box]
        ]
        return self._retiring

    def advance(self, level: Level) -> None:
        for sketch in self._sketches:
            sketch.advance(level)
        spread_noise(self._variances, level, self._retiring)
        self._retiring.clear()

    def top(self, live: Array) -> Array:
        return fitted_top(self._sketches[0], live)

    def _near(self, boxes: Partition) -> csr_array:
        neighbours = boxes.neighbours(np.arange(len(boxes)), self._reach)
        columns, starts = np.concatenate(neighbours), boundaries(np.array([*map(len, neighbours)]))
        return csr_array((np.ones(len(columns), np.intp), columns, starts), (len(boxes),) * 2)


def _ranks_within(room: Array, members: csr_array, values: list[Array]) -> Array:
    """How many of its singular values each box keeps, so that members @ ranks ≤ room."""
    flat = np.concatenate(values)
    ordered = np.unique(flat)
    cuts = np.concatenate([[0], ordered[::-1][:: 1 + len(ordered) // THRESHOLDS][::-1]])
    owners = np.repeat(np.arange(len(values)), [len(each) for each in values])
    counts = np.zeros((len(values), len(cuts) + 1), np.intp)
    np.add.at(counts, (owners, np.searchsorted(cuts, flat)), 1)
    ranks = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1][:, 1:]  # of values above each cut
    lowest = np.argmax(members @ ranks <= room[:, None], axis=1)
    if not K["local"]:
        return ranks[:, lowest.max()]
    cut_of = members.multiply(lowest[:, None]).max(axis=0).toarray().ravel()
    return ranks[np.arange(len(values)), cut_of]

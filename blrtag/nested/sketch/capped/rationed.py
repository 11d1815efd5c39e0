"""The source under a cap that binds: the probes are given, and the ranks are cut to fit them."""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from ....geometry.levels import FEW_AXES, BoxTree, Partition, Reach
from ....geometry.two_sets import boxes_by_set, parted
from ....numerics.arrays import Array, boundaries, frobenius
from ...build import box_threshold, build, trial_boxes
from ...form import NestedForm
from ...level import Level
from ...panels import BoxFit
from ...symmetry import Symmetry
from ..fitter import Accuracy, LevelFitter, spread_noise
from ..plan import SMALLEST_LEAF, USUAL_OVERSAMPLING
from ..probes import Sketch
from ..top import two_sided_top
from .shrinkage import shrink

# The rows that a neighbourhood may have, as a share of the probes. The other probes sample the far
# field, which is the stronger the narrower the neighbourhood.
SHARES: dict[Reach, float] = {"alone": 0.4, "faces": 0.62, "touching": 0.75}
# The best neighbourhood is built again with these multiples of its share.
VARIATIONS = 0.85, 1.1
# Above this relative misfit the levels may add more noise than they are worth. So the near field
# alone is tried too.
ROUGH = 0.3
# Each level chooses among so many thresholds.
THRESHOLDS = 200


def best_build(
    sketches: list[Sketch],
    tree: BoxTree,
    symmetry: Symmetry,
    accuracy: Accuracy,
    misfit: Callable[[NestedForm], float],
) -> NestedForm:
    """Build each neighbourhood from the same probes, and keep the one with the least misfit."""
    reaches = [reach for reach in SHARES if reach != "touching" or tree.dimension <= FEW_AXES]
    tree = tree.parted(SMALLEST_LEAF)
    best: list[tuple[float, Reach, NestedForm]] = []
    sketches[0].rewind()
    size_of_A = frobenius(sketches[0].Y) / sketches[0].width ** 0.5

    def attempt(reach: Reach, variation: float = 1, accuracy: Accuracy = accuracy) -> None:
        share = variation * SHARES[reach]
        source = RationedSource(sketches, tree, symmetry, accuracy, reach, share)
        if source.first_depth is not None:
            form = build(tree, symmetry, source)
            best[:] = [min([*best, (misfit(form), reach, form)], key=lambda entry: entry[0])]

    for reach in reaches:
        attempt(reach)
    for variation in VARIATIONS:
        attempt(best[0][1], variation)
    if best[0][0] > ROUGH * size_of_A:
        for reach in reaches:
            attempt(reach, accuracy=accuracy._replace(threshold=math.inf))
    return best[0][2]


class RationedSource:
    """For one build, which costs no matvec.

    Each box takes the lowest threshold that leaves the next level's neighbourhoods in their room.
    """

    def __init__(
        self,
        sketches: list[Sketch],
        tree: BoxTree,
        symmetry: Symmetry,
        accuracy: Accuracy,
        reach: Reach,
        share: float,
    ) -> None:
        self._sketches, self._tree, self._symmetry = sketches, tree, symmetry
        self._accuracy, self._reach = accuracy, reach
        probes = min(sketch.width for sketch in sketches)
        self._room = max(SMALLEST_LEAF, int(share * probes))
        self._top_room = int(probes / USUAL_OVERSAMPLING)
        self._variances = accuracy.variances(sketches)
        self._retiring: list[BoxFit] = []
        # That of the largest boxes whose neighbourhoods fit. None if not even the leaves' do.
        self.first_depth = next(filter(self._has_room_at, range(tree.depth + 1)), None)
        for sketch in sketches:
            sketch.rewind()

    def fits(self, boxes: Partition) -> list[BoxFit] | None:
        if max(map(len, parted(self._tree, boxes.order))) <= self._top_room:
            return None
        if boxes.depth > (self.first_depth or 0):
            return []
        members, is_last = self._next_neighbourhoods(boxes)
        room = self._top_room if is_last else self._room
        chosen = np.flatnonzero(members.T @ (members @ boxes.sizes > room))
        if not len(chosen):
            return []
        threshold, norm = box_threshold(self._accuracy.threshold, len(boxes)), self._accuracy.norm
        fitter = LevelFitter(self._sketches, self._variances, boxes, threshold, norm)
        fields = fitter.fields(chosen, boxes.neighbours(chosen, self._reach))
        waiting = boxes.sizes.copy()
        waiting[chosen] = 0
        values = [field.values for field in fields]
        ranks = _ranks_within(room - members @ waiting, members[:, chosen], values).tolist()
        self._retiring = []
        while fields:  # Each is freed as its fit is made.
            field, rank = fields.pop(), ranks.pop()
            if rank < boxes.sizes[field.box]:
                self._retiring.append(fit := fitter.fit_of(field, rank))
                shrink(fit, field.splits[0].samples, boxes.sizes, norm)
        self._retiring.reverse()
        return self._retiring

    def advance(self, level: Level) -> None:
        for sketch in self._sketches:
            sketch.advance(level)
        spread_noise(self._variances, level, self._retiring)
        self._retiring.clear()

    def top(self, live: Array) -> Array:
        return two_sided_top(self._sketches, live, self._symmetry)

    def _has_room_at(self, depth: int) -> bool:
        boxes = self._tree.partition(depth, np.arange(len(self._tree.leaf_of)))
        return all(
            (self._near(boxes, chosen) @ boxes.sizes).max() <= self._room
            for chosen in (trial_boxes(boxes), np.arange(len(boxes)))
        )

    def _next_neighbourhoods(self, boxes: Partition) -> tuple[csr_array, bool]:
        """The boxes whose staying rows will lie in each of the parents' neighbourhoods, by rows.

        Also whether no parent has a far field.
        """
        parents = self._tree.partition(boxes.depth - 1, boxes.order)
        parent_of = np.empty(len(self._tree.leaf_of), np.intp)
        parent_of[parents.order] = np.repeat(np.arange(len(parents)), parents.sizes)
        first_rows = boxes.order[boundaries(boxes.sizes)[:-1]]
        near, sets = self._near(parents, np.arange(len(parents))), boxes_by_set(parents)
        is_last = near[: len(parents)].nnz == len(sets) * len(sets[0]) * len(sets[-1])
        return near[:, parent_of[first_rows]], is_last

    def _near(self, boxes: Partition, chosen: Array) -> csr_array:
        """On two sets of points a box is not among its neighbours, and needs room of its own."""
        neighbours = boxes.neighbours(chosen, self._reach)
        neighbours += [[box] for box in chosen.tolist()] * (len(boxes_by_set(boxes)) - 1)
        columns = np.array([j for near in neighbours for j in near], np.intp)
        starts = boundaries(np.array([len(near) for near in neighbours]))
        return csr_array((np.ones_like(columns), columns, starts), (len(neighbours), len(boxes)))


def _ranks_within(room: Array, members: csr_array, values: list[Array]) -> Array:
    """How many of its singular values each box keeps, so that members @ ranks ≤ room."""
    flat = np.concatenate(values)
    falling = np.unique(flat)[::-1]
    cuts = np.append(0, falling[:: 1 + len(falling) // THRESHOLDS][::-1])
    owners = np.repeat(np.arange(len(values)), [len(each) for each in values])
    counts = np.zeros((len(values), len(cuts) + 1), np.intp)
    np.add.at(counts, (owners, np.searchsorted(cuts, flat)), 1)
    above = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1][:, 1:]  # for each box and each cut
    lowest = np.argmax(members @ above <= room[:, None], axis=1)  # for each neighbourhood
    cut_of = members.multiply(lowest[:, None]).max(axis=0).toarray().ravel()
    return above[np.arange(len(values)), cut_of]

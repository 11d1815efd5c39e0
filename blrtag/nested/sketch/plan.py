"""What is fixed before the first product, and the rules for how many probes a step needs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...geometry.levels import FEW_AXES, BoxTree, Partition, Reach
from ...geometry.two_sets import boxes_by_set, row_count, shape_of
from ...numerics.arrays import Array
from ...numerics.machine.memory import require_memory
from ..build import trial_boxes
from ..symmetry import Symmetry, side_count

# Least squares with n unknowns and s samples magnifies noise by √(n / (s − n)). Most boxes get the
# usual s / n. The few with the largest neighbourhoods would set s for all, and make do with less.
USUAL_OVERSAMPLING, LEAST_OVERSAMPLING, USUAL_SHARE = 1.25, 1.12, 0.9
SPARE_SAMPLES = 8
# A box with hardly more rows than its rank waits for a later level, which costs no more.
WORTHWHILE_SIZE = 1.1
# A rank below this share of a box's rows shows that A compresses.
CLEAR_GAIN = 0.7
# The rows of a leaf under a cap.
SMALLEST_LEAF = 2
# Beyond this share of N, more probes would cost about as much as forming the matrix.
MOST_PROBES = 0.85


class Group(NamedTuple):
    """Boxes of a level, and the sketches that fit them: 0 is A's, and 1 its adjoint's."""

    boxes: Array
    sides: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class SketchPlan:
    tree: BoxTree  # Only a cap that binds has use for leaves that are smaller than usual.
    symmetry: Symmetry
    dtype: np.dtype

    @property
    def size(self) -> int:
        """The matvecs that form A: N, or its short side."""
        return min(shape_of(self.tree))

    @property
    def first_column(self) -> int:
        """Its number in the tree. It is 0 if the columns have the rows' points."""
        return row_count(self.tree) or 0

    @property
    def forming_side(self) -> int:
        """The sketch whose probes are not lost if A is formed."""
        rows, columns = shape_of(self.tree)
        return int(rows < columns)

    @property
    def sides(self) -> int:
        """How many sketches there are: one of A, and one of its adjoint unless A is symmetric."""
        return side_count(self.symmetry)

    @property
    def most_probes(self) -> int:
        return int(MOST_PROBES * self.size)

    @cached_property
    def usual_tree(self) -> BoxTree:
        return self.tree.coarsened()

    @property
    def has_many_axes(self) -> bool:
        return self.usual_tree.dimension > FEW_AXES

    @cached_property
    def fewest_matvecs(self) -> int:
        """What any tolerance takes: the near field of the usual leaves, or else all of A."""
        reach: Reach = "alone" if self.has_many_axes else "touching"
        matvecs = sum(self._probes_for_leaves(reach, is_trial=False))
        return matvecs if matvecs <= self.most_probes else self.size

    @cached_property
    def attempts(self) -> list[tuple[Reach, float]]:
        """The neighbourhoods to try in turn, each with the most probes that it may take.

        In many dimensions the box alone goes first, with the probes that touching boxes would take
        in any case, and once more before A is formed.
        """
        if not self.has_many_axes:
            return [("touching", math.inf)]
        probes = self._probes_for_leaves("touching", is_trial=True)
        if sum(probes) > self.most_probes:
            return [("alone", math.inf)]
        return [("alone", max(probes)), ("touching", self.most_probes), ("alone", math.inf)]

    def groups(self, boxes: Partition) -> list[Group]:
        """On two sets of points each sketch has its own boxes, and the forming side comes first."""
        sets = boxes_by_set(boxes)
        if len(sets) == 1:
            return [Group(sets[0], tuple(range(self.sides)))]
        return [Group(sets[side], (side,)) for side in (self.forming_side, 1 - self.forming_side)]

    def probes_for_tops(self, live: Array) -> dict[int, int]:
        """For each sketch that may fit the top on these rows and columns."""
        if not self.first_column:
            return {0: probes_for_top(len(live))}
        rows = int(np.count_nonzero(live < self.first_column))
        return {0: probes_for_top(len(live) - rows), 1: probes_for_top(rows)}

    def require_room(self, matvecs: int) -> None:
        if matvecs < self.size:
            self.require_room_for_sketch(matvecs)
        else:
            self.require_room_for_matrix()

    def is_worth_sketching(self, probes: int, sides_at_stake: int) -> bool:
        return probes * sides_at_stake <= self.most_probes

    def require_room_for_sketch(self, matvecs: int, held: int = 0) -> None:
        """Each new matvec takes a probe and an image, and adds about half a column to M."""
        require_memory(
            2.5 * (matvecs - held) * sum(shape_of(self.tree)) / 2 * self.dtype.itemsize,
            f"{'Growing the sketch to' if held else 'A sketch of'} {matvecs:,} matvecs",
            self._remedy(),
        )

    def require_room_for_matrix(self) -> None:
        # Under a symmetry, one triangle is then copied out.
        nbytes = (
            (1.2 if self.sides == 2 else 1.7) * math.prod(shape_of(self.tree)) * self.dtype.itemsize
        )
        require_memory(nbytes, "The dense matrix, which takes the fewest matvecs,", self._remedy())

    def _probes_for_leaves(self, reach: Reach, is_trial: bool) -> list[int]:
        """For each sketch."""
        tree, widths = self.usual_tree, []
        leaves = tree.partition(tree.depth, np.arange(len(tree.leaf_of)))
        for members, sides in self.groups(leaves):
            chosen = trial_boxes(leaves, members) if is_trial else members
            near = leaves.neighbours(chosen, reach)
            widths += [probes_for_level(leaves, chosen, near, is_trial)] * len(sides)
        return widths

    def _remedy(self) -> str:
        may_halve = self.symmetry == "general" and not self.first_column
        halving = "declare A hermitian or symmetric if it is, " * may_halve
        return (
            f"Ask for a larger tol, {halving}and see that the points are in the order of A's rows"
        )


def probes_for_level(
    boxes: Partition, chosen: Array, neighbourhoods: list[list[int]], is_trial: bool = False
) -> int:
    """Enough to fit each box's n near columns, and still to sample the far field of its m rows."""
    sizes = boxes.sizes.tolist()
    n = np.array([sum(sizes[j] for j in neighbours) for neighbours in neighbourhoods])
    least = np.maximum(LEAST_OVERSAMPLING * n, n + boxes.sizes[chosen] + SPARE_SAMPLES)
    usual = (
        0 if is_trial or not n.any() else USUAL_OVERSAMPLING * np.quantile(n[n > 0], USUAL_SHARE)
    )
    return math.ceil(max(usual, least.max()))


def likely_probes(neighbours: int, rank: float, threshold: float | None) -> int:
    """A forecast. Until boxes outgrow their rank, the threshold gives a guess at it."""
    guess = 0 if threshold is None else -math.log10(threshold) * neighbours / 3
    return math.ceil(USUAL_OVERSAMPLING * neighbours * 2 * max(rank, guess))


def probes_for_top(rows: int) -> int:
    return max(math.ceil(USUAL_OVERSAMPLING * rows), rows + SPARE_SAMPLES) if rows else 0

"""The Laplace kernel through a fast multipole method made of real matrix products.

Expansions are arrays of shape (boxes, TERMS, vectors), one for each level of a quadtree. A family
is the four children of a box. The near field is stored, which takes about 5 kB a point.

1. Each leaf's charges give its multipole.
2. Going up, each family's multipoles give its parent's.
3. Going down, the parent's local expansion and the 32 multipoles around a family give its own.
4. Each leaf's local expansion and the charges of its nine near boxes give its potentials.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from blrtag.numerics.machine.memory import require_memory
from blrtag.numerics.machine.threads import for_each

from . import expansions
from .expansions import HADAMARD, MIRRORS, QUADRANT, TERMS
from .log_kernel import checked_points, log_kernel
from .quadtree import Level, Quadtree, axes
from .symmetric import CHUNK_BYTES, SymmetricOperator, even_slices

MAX_COLUMNS = 128
# Families × vectors in one task: enough to hide Python's overhead, few enough for the cache.
BATCH = 32


class GemmLaplace(SymmetricOperator):
    """The kernel matrix, applied on the threads of `blrtag.threads.for_each`."""

    def __init__(self, points: ArrayLike) -> None:
        tree = Quadtree(checked_points(points))
        size = len(tree.points)
        self._levels = [Translations(*pair) for pair in pairwise(tree.levels)]
        self._leaves = _leaves(tree)
        # A vector needs its charges, every multipole, and the local expansions above the leaves.
        rows = size + TERMS * (2 * sum(level.boxes for level in tree.levels) - tree.levels[0].boxes)
        super().__init__(size, chunk=min(MAX_COLUMNS, CHUNK_BYTES // (8 * rows)))

    def _apply(self, X: np.ndarray, out: np.ndarray) -> None:
        charges, leaf_multipoles = self._collect(X)
        multipoles = [leaf_multipoles]
        for level in self._levels[:-1]:
            multipoles.append(level.up(multipoles[-1]))
        local = self._levels[-1].zeros_above(X.shape[1])  # No box is far from the top family.
        for level in reversed(self._levels[1:]):
            local = level.down(multipoles.pop(), local)
        self._evaluate(charges, leaf_multipoles, local, out)

    def _collect(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of X in the tree's order, and the leaves' multipoles."""
        level, vectors = self._levels[0], X.shape[1]
        charges, multipoles = np.empty(X.shape), np.zeros((level.boxes, TERMS, vectors))

        def collect(families: slice) -> None:
            for leaf in filter(None, self._leaves[_children(families)]):
                charges[leaf.rows] = X[leaf.indices]
                np.matmul(leaf.basis.T, charges[leaf.rows], out=multipoles[leaf.box])

        level.for_each_batch(collect, vectors)
        return charges, multipoles

    def _evaluate(
        self, charges: np.ndarray, multipoles: np.ndarray, above: np.ndarray, out: np.ndarray
    ) -> None:
        """Write the potentials. The leaves' local expansions are used at once, and not stored."""
        level = self._levels[0]

        def evaluate(families: slice) -> None:
            local_expansions = level.local_expansions(families, multipoles, above)
            for leaf, local in zip(
                self._leaves[_children(families)], local_expansions, strict=True
            ):
                if leaf is not None:
                    out[leaf.indices] = leaf.potentials(local, charges)

        level.for_each_batch(evaluate, charges.shape[1])

    @staticmethod
    def memory_estimate(size: int) -> int:
        """For uniform points."""
        return 6000 * size + min(CHUNK_BYTES, 24 * MAX_COLUMNS * size)


class Leaf:
    """A box at the lowest level, with the matrices that involve its points."""

    def __init__(self, tree: Quadtree, box: int, rows: slice, near: list[slice]) -> None:
        self.box, self.rows, self.indices = box, rows, tree.order[rows]
        self.basis = expansions.basis(tree.box_coordinates[rows])
        self._near = [(log_kernel(tree.points[rows], tree.points[run]), run) for run in near]

    def potentials(self, local: np.ndarray, charges: np.ndarray) -> np.ndarray:
        result = self.basis @ local
        for matrix, run in self._near:
            result += matrix @ charges[run]
        return result


class Translations:
    """The translations within one level, and between it and the level above."""

    def __init__(self, level: Level, above: Level) -> None:
        self.boxes, self._boxes_above = level.boxes, above.boxes
        self._parents = above.find(level.parents)
        # From the centre of each family to those of the boxes around it, in half widths.
        offsets = axes(level.parents)[:, None, None] * MIRRORS[:, None] * (2 * QUADRANT + 1)
        self._quadrants = level.find(2 * level.parents[:, None, None] + (offsets + 1) // 2)
        self._far_field = expansions.quadrants_to_family(level.width)
        self._to_parent = expansions.family_to_parent()

    def up(self, multipoles: np.ndarray) -> np.ndarray:
        """The multipoles of the level above."""
        vectors = multipoles.shape[-1]
        by_family, above = multipoles.reshape(-1, 4 * TERMS, vectors), self.zeros_above(vectors)

        def merge(families: slice) -> None:
            above[self._parents[families]] = self._to_parent @ by_family[families]

        self.for_each_batch(merge, vectors)
        return above

    def down(self, multipoles: np.ndarray, above: np.ndarray) -> np.ndarray:
        """This level's local expansions, from its multipoles and the local expansions above."""
        local = np.empty_like(multipoles)

        def store(families: slice) -> None:
            local[_children(families)] = self.local_expansions(families, multipoles, above)

        self.for_each_batch(store, multipoles.shape[-1])
        return local

    def local_expansions(
        self, families: slice, multipoles: np.ndarray, above: np.ndarray
    ) -> np.ndarray:
        """The part of `down` that belongs to these families."""
        around = multipoles.take(self._quadrants[families], axis=0)
        count, vectors = len(around), around.shape[-1]
        far = self._far_field @ _hadamard(around).reshape(count, 4, -1, vectors)
        local = self._to_parent.T @ above[self._parents[families]]
        local += _hadamard(far).reshape(local.shape)
        return local.reshape(-1, TERMS, vectors)

    def zeros_above(self, vectors: int) -> np.ndarray:
        return np.zeros((self._boxes_above, TERMS, vectors))

    def for_each_batch(self, function: Callable[[slice], None], vectors: int) -> None:
        for_each(function, even_slices(len(self._parents), max(1, BATCH // vectors)))


def _children(families: slice) -> slice:
    return slice(4 * families.start, 4 * families.stop)


def _length(run: slice) -> int:
    return run.stop - run.start


def _hadamard(quadrants: np.ndarray) -> np.ndarray:
    return HADAMARD @ quadrants.reshape(len(quadrants), 4, -1)


def _leaves(tree: Quadtree) -> list[Leaf | None]:
    """A leaf for each box of the lowest level, or None where it has no points."""
    leaves = list(tree.leaves())
    pairs = sum(_length(own) * sum(map(_length, near)) for _, own, near in leaves)
    require_memory(
        8 * pairs,
        "The near field of the gemm FMM",
        "Its leaves have one width, so use the fmm2d back end for tightly clustered points.",
    )
    by_box = {leaf.box: leaf for leaf in for_each(lambda leaf: Leaf(tree, *leaf), leaves)}
    return [by_box.get(box) for box in range(tree.levels[0].boxes)]

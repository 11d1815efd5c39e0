"""The Laplace kernel through a fast multipole method made of real matrix products.

One work array has a column per vector, and rows for the charges, the multipoles and the local
expansions. Every step gathers some of its rows and multiplies them by a stored matrix:

1. each leaf's charges → its multipole;
2. going up, the children's multipoles → their parent's;
3. going down, the parent's local expansion and up to 27 far multipoles → a box's local expansion;
4. each leaf's local expansion and the charges of its nine neighbours → its potentials.
"""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from blrtag.memory import require_memory
from blrtag.threads import for_each

from .expansions import TERMS, basis, child_to_parent, multipole_to_local
from .log_kernel import checked_points, log_kernel
from .quadtree import CORNERS, Level, Quadtree
from .symmetric import CHUNK_BYTES, SymmetricOperator, even_slices

NEGLIGIBLE = 1e-14
STRIP = 8
COLUMNS = 64
TASK = 32


@dataclass(frozen=True)
class LeafProduct:
    """result[targets] = matrix @ work[sources]"""

    matrix: np.ndarray
    sources: np.ndarray
    targets: np.ndarray | slice


class Translation:
    """One matrix, applied to the rows `sources[i]` of each of a run of consecutive boxes.

    High degrees interact with low ones only, and with the nearest boxes only. So the columns are
    sorted to make the matrix a staircase, and each strip of rows stops where it turns negligible.
    """

    def __init__(self, matrix: np.ndarray, sources: np.ndarray, first_target: int) -> None:
        heights = ((np.abs(matrix) > NEGLIGIBLE) * np.arange(1, TERMS + 1)[:, None]).max(axis=0)
        steps = -(-heights // STRIP)
        order = np.argsort(-steps, kind="stable")[: np.count_nonzero(steps)]
        self._strips = [
            (rows, matrix[rows][:, order[: np.sum(heights > rows.start)]].copy())
            for rows in (slice(start, start + STRIP) for start in range(0, TERMS, STRIP))
        ]
        self._sources = np.ascontiguousarray(sources[:, order])
        self._targets = slice(first_target, first_target + len(sources) * TERMS)

    def tasks(self) -> list[tuple["Translation", slice]]:
        return [(self, boxes) for boxes in even_slices(len(self._sources), TASK)]

    def apply(self, work: np.ndarray, boxes: slice) -> None:
        count = work.shape[1]
        sources = self._sources[boxes]
        targets = work[self._targets].reshape(-1, TERMS, count)[boxes]
        for batch in even_slices(len(sources), max(1, COLUMNS // count)):
            gathered = work.take(sources[batch], axis=0)
            for rows, strip in self._strips:
                np.matmul(strip, gathered[:, : strip.shape[1]], out=targets[batch, rows])


class Layout:
    """The rows of the work array: the charges, one expansion of zeros, then each level's."""

    def __init__(self, size: int, levels: list[Level]) -> None:
        self.zeros = slice(size, size + TERMS)
        self._starts = size + TERMS + 2 * TERMS * np.cumsum([0, *map(len, levels)])
        self._levels = levels
        self.rows = int(self._starts[-1])

    def multipoles(self, depth: int, cells: np.ndarray) -> np.ndarray:
        return self._rows(depth, cells, self._starts[depth])

    def locals(self, depth: int, cells: np.ndarray) -> np.ndarray:
        return self._rows(depth, cells, self._starts[depth] + TERMS * len(self._levels[depth]))

    def _rows(self, depth: int, cells: np.ndarray, start: int) -> np.ndarray:
        level = self._levels[depth]
        boxes = level.find(cells)
        first = np.where(boxes < len(level), start + TERMS * boxes, self.zeros.start)
        return first[:, None] + np.arange(TERMS)


class GemmLaplace(SymmetricOperator):
    """The kernel matrix, applied to about 1e-14 on the threads of `blrtag.threads.for_each`."""

    def __init__(self, points: ArrayLike) -> None:
        points = checked_points(points)
        tree = Quadtree(points)
        self._layout = layout = Layout(len(points), tree.levels)
        super().__init__(len(points), chunk=min(COLUMNS, 2 * CHUNK_BYTES // (8 * layout.rows)))
        depths = range(len(tree.levels))
        self._sweeps = [[_upward(tree, layout, depth)] for depth in depths[1:]]
        self._sweeps += [_downward(tree, layout, depth) for depth in reversed(depths)]
        self._to_multipoles, self._to_potentials = _leaf_products(points, tree, layout)

    def _apply(self, X: np.ndarray, out: np.ndarray) -> None:
        work = np.empty((self._layout.rows, X.shape[1]))
        work[self._layout.zeros] = 0
        for_each(lambda rows: np.copyto(work[rows], X[rows]), even_slices(len(X), 4096))
        _multiply_leaves(self._to_multipoles, work, work)
        for sweep in self._sweeps:
            tasks = [task for translation in sweep for task in translation.tasks()]
            for_each(lambda task: task[0].apply(work, task[1]), tasks)
        _multiply_leaves(self._to_potentials, work, out)

    @staticmethod
    def memory_estimate(size: int) -> int:
        return 6000 * size + min(CHUNK_BYTES, 2500 * size)


def _multiply_leaves(products: list[LeafProduct], work: np.ndarray, result: np.ndarray) -> None:
    def multiply(leaves: slice) -> None:
        for leaf in products[leaves]:
            result[leaf.targets] = leaf.matrix @ work.take(leaf.sources, axis=0)

    for_each(multiply, even_slices(len(products), TASK))


def _upward(tree: Quadtree, layout: Layout, depth: int) -> Translation:
    cells = tree.levels[depth].cells
    matrix = np.hstack([child_to_parent(corner) for corner in CORNERS])
    sources = np.hstack([layout.multipoles(depth - 1, 2 * cells + corner) for corner in CORNERS])
    return Translation(matrix, sources, layout.multipoles(depth, cells)[0, 0])


def _downward(tree: Quadtree, layout: Layout, depth: int) -> list[Translation]:
    level, translations = tree.levels[depth], []
    for corner in CORNERS:
        cells = level.cells[level.at_corner(corner)]
        if len(cells) == 0:
            continue
        offsets = [
            d for d in product(*(range(-2 - c, 4 - c) for c in corner)) if max(map(abs, d)) > 1
        ]
        matrix = np.hstack([multipole_to_local(*offset) for offset in offsets])
        matrix[0, ::TERMS] += np.log(level.width)
        sources = np.hstack([layout.multipoles(depth, cells + offset) for offset in offsets])
        if level is not tree.levels[-1]:
            matrix = np.hstack([matrix, child_to_parent(corner).T])
            sources = np.hstack([sources, layout.locals(depth + 1, cells // 2)])
        translations.append(Translation(matrix, sources, layout.locals(depth, cells)[0, 0]))
    return translations


def _leaf_products(
    points: np.ndarray, tree: Quadtree, layout: Layout
) -> tuple[list[LeafProduct], list[LeafProduct]]:
    leaves = tree.levels[0]
    members = [*tree.leaf_points, np.empty(0, np.intp)]
    neighbours = leaves.find(leaves.cells[:, None] + list(product((-1, 0, 1), repeat=2)))
    multipoles, locals_ = layout.multipoles(0, leaves.cells), layout.locals(0, leaves.cells)
    up, down = [], []
    for leaf in np.lexsort(leaves.cells.T):
        own, near = members[leaf], np.concatenate([members[box] for box in neighbours[leaf]])
        phi = basis(tree.box_coordinates[own])
        up.append(LeafProduct(phi.T.copy(), own, multipoles[leaf]))
        matrix = np.hstack([log_kernel(points[own], points[near]), phi])
        down.append(LeafProduct(matrix, np.concatenate([near, locals_[leaf]]), own))
    return up, down

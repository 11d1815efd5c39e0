"""The tessellation: which rows form a block, and which pairs of blocks are stored densely."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arguments import whole_number
from ..numerics.arrays import Array, boundaries, spans
from .axes import along_own_axes
from .boxes import Boxes, checked_points, grid_boxes, unit_coordinates
from .choice import CostModel, cheapest_boxes


class Tessellation:
    """A partition of the rows 0, …, N − 1 into blocks, and the neighbours of each block.

    A matrix is stored densely between neighbours, and taken to have low rank between all other
    blocks. `from_points`, `grid` and `weak` make the usual tessellations. `len()` counts blocks.

    Args:
        blocks: For each block, its row indices. Each row is in one block. A block may be empty.
        neighbours: For each block i, the numbers of its neighbours. They include i, and j lists i
            whenever i lists j.

    Attributes:
        blocks, neighbours: The same, as lists of read-only index arrays.

    Raises:
        TypeError: If either argument is not a list.
        ValueError: If the lists break one of the rules above.

    Example:
        >>> import blrtag
        >>> blrtag.Tessellation([[0, 1], [2], [3, 4]], [[0, 1], [0, 1, 2], [1, 2]])
        <Tessellation of 5 indices: 3 blocks of up to 2, with up to 3 neighbours>
    """

    def __init__(self, blocks: Iterable[ArrayLike], neighbours: Iterable[ArrayLike]) -> None:
        self.blocks = _index_arrays(blocks, "blocks")
        self.sizes = _frozen(np.array([len(block) for block in self.blocks], dtype=np.intp))
        self.order = _checked_order(self.blocks)
        self.near = _checked_near(_index_arrays(neighbours, "neighbours"), len(self.blocks))
        self.neighbours = [_frozen(np.flatnonzero(row)) for row in self.near]
        self.cells: Array | None = None  # of a grid: b × d
        self.points: Array | None = None  # kept for plots

    @classmethod
    def grid(cls, points: ArrayLike, boxes_per_side: int | Sequence[int]) -> Tessellation:
        """Equal boxes over the points' bounding box, without the empty ones.

        Args:
            points: One point for each row, of shape (N, d) or (N,).
            boxes_per_side: One number, or one for each axis.

        Returns:
            A tessellation with a block for each box. Boxes that touch are neighbours.

        Raises:
            TypeError, ValueError: If the points are not finite real numbers of such a shape, or
                `boxes_per_side` is not a whole number of at least 1 for each axis.

        Example:
            >>> import blrtag, numpy as np
            >>> blrtag.Tessellation.grid(np.arange(6.0), 3).blocks
            [array([0, 1]), array([2, 3]), array([4, 5])]
        """
        points = checked_points(points)
        coordinates = unit_coordinates(points)
        given: Any = boxes_per_side
        counts = list(given) if np.ndim(given) else [given] * len(coordinates)
        if len(counts) != len(coordinates):
            raise ValueError(
                f"boxes_per_side has {len(counts)} entries, but the points have "
                f"{len(coordinates)} coordinates. Give one number, or one for each axis."
            )
        checked = np.array([whole_number(count, "boxes_per_side", 1) for count in counts])
        return _tessellation_of(grid_boxes(coordinates, checked), points)

    @classmethod
    def from_points(cls, points: ArrayLike, rank: int = 30) -> Tessellation:
        """The grid or k-d tree on which the default method needs the fewest matvecs.

        Args:
            points: One point for each row, of shape (N, d) or (N,).
            rank: The rank that the blocks are expected to have. A higher one gives larger blocks.

        Returns:
            A tessellation in which boxes that touch are neighbours.

        Raises:
            TypeError, ValueError: If the points are not finite real numbers of such a shape, or
                `rank` is not a whole number of at least 1.

        Example:
            >>> import blrtag, numpy as np
            >>> x = np.arange(2000.0)
            >>> len(blrtag.Tessellation.from_points(x, 5)) > len(blrtag.Tessellation.from_points(x))
            True
        """
        rank = whole_number(rank, "rank", 1)
        return cheapest_tessellation(checked_points(points), CostModel(rank))

    @classmethod
    def weak(cls, blocks: Iterable[ArrayLike]) -> Tessellation:
        """Weak admissibility: every block off the diagonal is taken to have low rank.

        Args:
            blocks: For each block, its row indices.

        Returns:
            A tessellation in which each block is its own only neighbour.

        Raises:
            TypeError, ValueError: Unless the blocks are lists that hold each of 0, …, N − 1 once.

        Example:
            >>> import blrtag
            >>> blrtag.Tessellation.weak([[0, 2], [1, 3]]).neighbours
            [array([0]), array([1])]
        """
        listed = _index_arrays(blocks, "blocks")
        return cls(listed, [[i] for i in range(len(listed))])

    def __len__(self) -> int:
        return len(self.blocks)

    def __repr__(self) -> str:
        return (
            f"<Tessellation of {len(self.order)} indices: {len(self)} blocks of up to "
            f"{self.sizes.max()}, with up to {self.near.sum(axis=1).max()} neighbours>"
        )

    @cached_property
    def offsets(self) -> Array:
        """The b + 1 boundaries of the blocks within `order`."""
        return _frozen(boundaries(self.sizes))

    @cached_property
    def labels(self) -> Array:
        """The block of each index."""
        labels = np.empty_like(self.order)
        labels[self.order] = np.repeat(np.arange(len(self)), self.sizes)
        return _frozen(labels)

    @cached_property
    def far(self) -> Array:
        """Which pairs of blocks have low rank: those that are not near, and not empty."""
        occupied = self.sizes > 0
        return _frozen(~self.near & occupied & occupied[:, None])

    def neighbourhood(self, block: int) -> Array:
        """The rows of all the neighbours of a block.

        Args:
            block: The block's number.

        Returns:
            An index array, neighbour by neighbour.

        Raises:
            IndexError: If there is no such block.

        Example:
            >>> import blrtag, numpy as np
            >>> blrtag.Tessellation.grid(np.arange(6.0), 3).neighbourhood(0)
            array([0, 1, 2, 3])
        """
        return np.concatenate([self.blocks[j] for j in self.neighbours[block]])


def cheapest_tessellation(points: Array, model: CostModel, grid_only: bool = False) -> Tessellation:
    coordinates = unit_coordinates(along_own_axes(points))
    return _tessellation_of(cheapest_boxes(coordinates, model, grid_only), points)


def _tessellation_of(boxes: Boxes, points: Array) -> Tessellation:
    # The narrowest integer type lets NumPy use its radix sort.
    order = np.argsort(boxes.labels.astype(np.min_scalar_type(len(boxes.sizes))), kind="stable")
    blocks = [order[span] for span in spans(boxes.sizes)]
    tessellation = Tessellation(blocks, [np.flatnonzero(row) for row in boxes.near])
    tessellation.cells = None if boxes.cells is None else _frozen(boxes.cells)
    tessellation.points = points
    return tessellation


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def _index_arrays(lists: Iterable[Any], name: str) -> list[Array]:
    if isinstance(lists, dict) or not isinstance(lists, Iterable):
        raise TypeError(f"{name} must be a list with an array of indices for each block.")
    arrays = [np.array(sorted(one) if isinstance(one, set | frozenset) else one) for one in lists]
    for i, array in enumerate(arrays):
        if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
            raise ValueError(
                f"{name}[{i}] must be a one-dimensional list of integer indices, but has shape "
                f"{array.shape} and type {array.dtype}."
            )
    return [_frozen(array.astype(np.intp)) for array in arrays]


def _checked_order(blocks: list[Array]) -> Array:
    if not any(len(block) for block in blocks):
        raise ValueError("The blocks hold no index. A tessellation needs at least one.")
    order = np.concatenate(blocks)
    rule = "The blocks must hold each of the indices 0, …, N − 1 exactly once"
    if order.min() < 0:
        raise ValueError(f"{rule}, but hold the negative index {order.min()}.")
    counts = np.bincount(order[order < len(order)], minlength=len(order))
    if counts.max() > 1:
        raise ValueError(f"{rule}, but index {counts.argmax()} is repeated.")
    if counts.min() == 0:
        raise ValueError(f"{rule}, but index {counts.argmin()} is missing.")
    return _frozen(order)


def _checked_near(neighbours: list[Array], count: int) -> Array:
    if len(neighbours) != count:
        raise ValueError(
            f"There are {count} blocks but {len(neighbours)} neighbour lists. Give one per block."
        )
    near = np.zeros((count, count), dtype=bool)
    for i, listed in enumerate(neighbours):
        if listed.size and not 0 <= listed.min() <= listed.max() < count:
            raise ValueError(
                f"The neighbours of block {i} are {listed.tolist()}, but the blocks are numbered "
                f"0 to {count - 1}."
            )
        near[i, listed] = True
        if not near[i, i]:
            raise ValueError(f"The neighbours of block {i} must include block {i} itself. Add it.")
    for i, j in np.argwhere(near & ~near.T)[:1]:
        raise ValueError(
            f"The neighbour lists must be symmetric: block {i} lists {j}, but block {j} does not "
            f"list {i}. Add it."
        )
    return _frozen(near)

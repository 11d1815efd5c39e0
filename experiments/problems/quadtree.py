"""A quadtree whose leaves all have one width, and which holds only the families that have points.

A family is the four children of a box. A cell is a box's pair of integer coordinates in its level.
"""

from collections.abc import Iterator

import numpy as np

# The far-field work for one family, in units of one directly summed pair of points.
FAMILY_COST = 110_000


class Level:
    """Boxes of one width, numbered 4 × family + child. A last family stands for all empty ones."""

    def __init__(self, cells: np.ndarray, width: float) -> None:
        self._keys, first = np.unique(_keys(cells // 2), return_index=True)
        self.parents, self.width = cells[first] // 2, width
        self.boxes = 4 * len(self.parents) + 4

    def find(self, cells: np.ndarray) -> np.ndarray:
        """The number of the box at each cell. Children are counted in their parent's axes."""
        keys, count = _keys(cells // 2), len(self.parents)
        family = np.searchsorted(self._keys, keys).clip(max=count - 1)
        family[self._keys[family] != keys] = count
        return 4 * family + (cells + cells // 2) % 2 @ [2, 1]


class Quadtree:
    """The points sorted by cell, and `levels` from the leaves up to a single family."""

    def __init__(self, points: np.ndarray) -> None:
        width = _cheapest_width(points)
        cells = _cells(points, width)
        self.order = np.argsort(_keys(cells), kind="stable")
        self.points, self._cells = points[self.order], cells[self.order]
        self.levels = _levels(cells, width)
        centres = (np.floor(self.points / width) + 0.5) * width
        self.box_coordinates = axes(self._cells) * (self.points - centres) / width

    def leaves(self) -> Iterator[tuple[int, slice, list[slice]]]:
        """Each occupied leaf's box, its points, and its near points in up to three runs."""
        keys = _keys(self._cells)
        _, starts, counts = np.unique(keys, return_index=True, return_counts=True)
        cells, columns = self._cells[starts], np.array([[-1, 0], [0, 0], [1, 0]])
        middles = _keys(cells[:, None] + columns)
        runs = np.searchsorted(keys, middles[..., None] + [-1, 2]).tolist()
        boxes = self.levels[0].find(cells)
        for box, start, count, near in zip(boxes, starts, counts, runs, strict=True):
            yield box, slice(start, start + count), [slice(a, b) for a, b in near if a < b]


def axes(cells: np.ndarray) -> np.ndarray:
    """The signs of each box's own axes, which point away from its parent's centre."""
    return 2 * (cells % 2) - 1


def _keys(cells: np.ndarray) -> np.ndarray:
    return (cells[..., 0] << 32) + cells[..., 1]


def _cells(points: np.ndarray, width: float) -> np.ndarray:
    cells = np.floor(points / width).astype(np.int64)
    return cells - cells.min(axis=0)


def _levels(cells: np.ndarray, width: float) -> list[Level]:
    levels = [Level(cells, width)]
    while len(levels) < 2 or len(levels[-1].parents) > 1:
        levels.append(Level(levels[-1].parents, 2 * levels[-1].width))
    return levels


def _cheapest_width(points: np.ndarray) -> float:
    """The leaf width that best balances direct sums against translations."""
    # The floor keeps the cells small enough for their centres to be exact.
    extent = max(np.ptp(points, axis=0).max(), np.abs(points).max() * 2.0**-16) or 1.0
    costs: dict[float, int] = {}
    boxes_per_side = 2
    while boxes_per_side < 2**24:
        width = _short_float(extent / boxes_per_side)
        near_cost, far_cost = _costs(points, width)
        costs[width] = near_cost + far_cost
        if far_cost > min(costs.values()):
            break
        boxes_per_side += 2 + boxes_per_side // 32 * 2
    return min(costs, key=costs.__getitem__)


def _costs(points: np.ndarray, width: float) -> tuple[int, int]:
    cells = _cells(points, width)
    _, first, counts = np.unique(_keys(cells), return_index=True, return_counts=True)
    families = sum(len(level.parents) for level in _levels(cells[first], width))
    return 9 * int(counts @ counts), FAMILY_COST * families


def _short_float(value: float) -> float:
    """`value` rounded up to ten bits, so that its multiples are exact."""
    mantissa, exponent = np.frexp(value)
    return float(np.ldexp(np.floor(mantissa * 1024) + 1, exponent - 10))

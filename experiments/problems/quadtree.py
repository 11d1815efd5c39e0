"""A quadtree whose leaves all have one width, and which holds only the boxes that have points."""

import numpy as np

# Far-field work for one box, in units of one directly summed pair of points.
BOX_COST = 30_000
CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


class Level:
    """The occupied boxes of one width, sorted by the corner they take in their parent."""

    def __init__(self, cells: np.ndarray, width: float) -> None:
        self._keys, first = np.unique(_keys(cells), return_index=True)
        self.cells, self.width = cells[first], width

    def __len__(self) -> int:
        return len(self.cells)

    def find(self, cells: np.ndarray) -> np.ndarray:
        """The box at each cell, or len(self) where there is none."""
        keys = _keys(cells)
        boxes = np.searchsorted(self._keys, keys).clip(max=len(self) - 1)
        return np.where(self._keys[boxes] == keys, boxes, len(self))

    def at_corner(self, corner: np.ndarray) -> np.ndarray:
        """The boxes, consecutive, that lie in this corner of their parents."""
        return np.flatnonzero((self.cells % 2 == corner).all(axis=1))


class Quadtree:
    """`levels` runs from the leaves up to the last level at which some boxes may lie apart."""

    def __init__(self, points: np.ndarray) -> None:
        width = _cheapest_width(points)
        corners = np.floor(points / width)
        cells = (corners - corners.min(axis=0)).astype(np.int64)
        self.levels = [Level(cells, width)]
        while (top := self.levels[-1]).cells.max() > 3:
            self.levels.append(Level(top.cells // 2, 2 * top.width))
        self.box_coordinates = (points - (corners + 0.5) * width) / width
        leaf_of_point = self.levels[0].find(cells)
        ends = np.cumsum(np.bincount(leaf_of_point))
        self.leaf_points = np.split(np.argsort(leaf_of_point, kind="stable"), ends[:-1])


def _keys(cells: np.ndarray) -> np.ndarray:
    x, y = cells[..., 0], cells[..., 1]
    return ((2 * (x % 2) + y % 2) << 60) + (x << 30) + y


def _cheapest_width(points: np.ndarray) -> float:
    """The leaf width that balances direct sums against translations."""
    extent = np.ptp(points, axis=0).max() or 1.0
    extent = max(extent, np.abs(points).max() * 2.0**-16)
    best_cost, best_width, boxes_per_side = np.inf, extent, 1
    while boxes_per_side < 2**24:
        width = _short_float(extent / boxes_per_side)
        cells = np.floor(points / width).astype(np.int64)
        counts = np.unique(_keys(cells - cells.min(axis=0)), return_counts=True)[1]
        if BOX_COST * len(counts) > best_cost:
            break
        cost = 9 * int(counts @ counts) + BOX_COST * len(counts)
        best_cost, best_width = min((best_cost, best_width), (cost, width))
        boxes_per_side += 1 + boxes_per_side // 8
    return best_width


def _short_float(value: float) -> float:
    """`value` rounded up to ten bits, so that the centres of the boxes are exact."""
    mantissa, exponent = np.frexp(value)
    return float(np.ldexp(np.floor(mantissa * 1024) + 1, exponent - 10))

"""Two ways to cut points into boxes and say which are near: a grid, and a k-d tree."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from ..numerics.arrays import Array
from ..numerics.tensors import as_numpy
from .graph import graph_points

# Tree boxes are near when their gap is at most this share of the smaller one's diameter.
NEAR_GAP = 0.3

_POINTS = "Pass an array of real numbers, of shape (N, d) or (N,)."
_GEOMETRIES = (
    "The geometry says which rows of A are near each other. It can be one point for each row, as "
    "an array of shape (N, d) or (N,), or a sparse N × N matrix that joins near rows, or for "
    "compress a Tessellation. If near rows have near indices, as in a time series, pass "
    "np.arange(N)."
)


class Boxes(NamedTuple):
    labels: Array  # the box of each point
    sizes: Array
    near: Array  # b × b, boolean
    cells: Array | None  # b × d grid coordinates


def checked_points(points: Any, choices: str = _POINTS) -> Array:
    """A copy of the points, as an N × d array of floats. A refusal offers the `choices`."""
    try:
        given = as_numpy(points)
    except ValueError as error:
        raise ValueError(f"The points have unequal numbers of coordinates. {choices}") from error
    if given.ndim == 0:
        found = repr(points) if points is None or np.isscalar(points) else type(points).__name__
        refusal = ValueError if given.dtype.kind in "biuf" else TypeError
        raise refusal(f"The points must be real numbers in an array, not {found}. {choices}")
    if given.dtype.kind not in "biuf":
        hint = "For complex z, pass np.column_stack([z.real, z.imag])."
        raise TypeError(
            f"The points must be real numbers, not {given.dtype}. "
            + (hint if given.dtype.kind == "c" else choices)
        )
    if given.ndim > 2 or given.size == 0:
        raise ValueError(f"The points must have shape (N, d) or (N,), not {given.shape}.")
    checked = given.reshape(len(given), -1).astype(float)
    finite = np.isfinite(checked)
    if not finite.all():
        raise ValueError(
            f"The points contain NaN or infinity, first in row {np.argmin(finite.all(axis=1))}. "
            "Every row of A needs a finite position."
        )
    return checked


def rows_of(geometry: Any) -> int:
    """The size of the matrix that points or a graph describe."""
    if not issparse(geometry):
        return len(checked_points(geometry, _GEOMETRIES))
    _check_graph(geometry, geometry.shape[0])
    return int(geometry.shape[0])


def _check_graph(graph: Any, size: int) -> None:
    if graph.shape != (size, size):
        raise ValueError(
            f"A sparse geometry is a graph on the rows of A, so it must have shape ({size}, "
            f"{size}), not {graph.shape}. If A is on some rows of a larger K, pass "
            "K[rows][:, rows]. Points must be a dense array."
        )


def points_for(geometry: Any, size: int) -> Array:
    """One point for each of A's `size` rows: those given, or those of a sparse graph."""
    if issparse(geometry):
        _check_graph(geometry, size)
        return graph_points(geometry)
    points = checked_points(geometry, _GEOMETRIES)
    if len(points) != size:
        hint = " They look transposed." if points.shape[1] == size else ""
        raise ValueError(
            f"There are {len(points)} points, but A has {size} rows. Give one point per row, as "
            f"an array of shape ({size}, d), repeating a point that has several rows.{hint}"
        )
    return points


def unit_coordinates(points: Array) -> Array:
    """The points as a d × N array, moved into the unit cube without changing their shape."""
    coordinates = np.ascontiguousarray(points.T)
    # Scaling by a power of two is exact, so points of a lattice stay on their side of an edge.
    coordinates = np.ldexp(coordinates, -np.frexp(np.abs(coordinates).max())[1] - 1)
    return coordinates - coordinates.min(axis=1, keepdims=True)


def grid_boxes(coordinates: Array, counts: Array) -> Boxes:
    """Cut the bounding box into counts[axis] slices along each axis, and drop the empty cells."""
    labels = np.zeros(coordinates.shape[1], dtype=np.intp)
    cells = np.zeros((1, 0), dtype=np.intp)
    for values, count in zip(coordinates, counts, strict=True):
        slices = np.minimum((values * count / (values.max() or 1)).astype(np.intp), count - 1)
        refined = labels * count + slices
        occupied = np.bincount(refined) > 0
        labels = (np.cumsum(occupied) - 1)[refined]
        parents, positions = np.divmod(np.flatnonzero(occupied), count)
        cells = np.column_stack([cells[parents], positions])
    near = np.ones((len(cells), len(cells)), dtype=bool)
    for positions in cells.T:
        near &= np.abs(positions[:, None] - positions) <= 1
    return Boxes(labels, np.bincount(labels), near, cells)


def tree_boxes(coordinates: Array, leaves: int) -> Boxes:
    """Split along the longest side, again and again, into `leaves` boxes of equally many points."""
    labels = np.empty(coordinates.shape[1], dtype=np.intp)
    lows: list[Array] = []
    highs: list[Array] = []

    def split(members: Array, count: int) -> None:
        inside = coordinates.take(members, axis=1)
        low, high = inside.min(axis=1), inside.max(axis=1)
        if count == 1:
            labels[members] = len(lows)
            lows.append(low)
            highs.append(high)
            return
        cut = len(members) * (count // 2) // count
        members = members[np.argpartition(inside[np.argmax(high - low)], cut)]
        split(members[:cut], count // 2)
        split(members[cut:], count - count // 2)

    split(np.arange(len(labels)), leaves)
    return Boxes(labels, np.bincount(labels), _near_boxes(np.array(lows), np.array(highs)), None)


def _near_boxes(lows: Array, highs: Array) -> Array:
    gaps_squared = np.zeros((len(lows), len(lows)))
    for low, high in zip(lows.T, highs.T, strict=True):
        gap = np.maximum(low[:, None] - high, 0)
        gaps_squared += np.maximum(gap, gap.T) ** 2
    diameters = np.linalg.norm(highs - lows, axis=1)
    return np.sqrt(gaps_squared) <= NEAR_GAP * np.minimum.outer(diameters, diameters)

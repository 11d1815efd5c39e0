"""Separable tags for grids: T = [T_x, T_y, …], each part a function of one coordinate of the box.

A block's neighbours take three values of each coordinate, so each part of T(N_i, :) lies in a
space of dimension 3, and the d spaces share the constant vector. The rank is at most 2d + 1
instead of 3^d, and ℓ = 3d columns leave a null space.
"""

import numpy as np

from ..arrays import Array, even_sizes
from ..geometry import Tessellation


def separable_tags(
    tessellation: Tessellation, extra_columns: int, rng: np.random.Generator
) -> Array:
    """A Gaussian row for each value of each coordinate, with the columns shared out evenly."""
    axes = _varying_axes(tessellation)
    # On a line the rank 2d + 1 is all of 3d, so a null vector takes a fourth column.
    widths = even_sizes(max(3 * len(axes) + extra_columns, 4), len(axes))
    parts = zip(axes, widths, strict=True)
    return np.hstack([rng.standard_normal((x.max() + 1, width))[x] for x, width in parts])


def _varying_axes(tessellation: Tessellation) -> list[Array]:
    """For each axis along which the boxes differ, the number of each block's layer of boxes."""
    if tessellation.cells is None:
        raise ValueError(
            "The 'separable' tags work on grids only, and this tessellation is not one. Pass "
            "Tessellation.grid(points, boxes_per_side) as the geometry, or use family='gaussian'."
        )
    axes = [np.unique(x, return_inverse=True)[1] for x in tessellation.cells.T]
    return [x for x in axes if x.any()] or axes[:1]

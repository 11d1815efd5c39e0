"""Points in many dimensions, along their own axes, so that boxes follow their dimension."""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.machine.threads import serial_blas

# So few coordinates are used as they are given: they tend to follow a lattice or a wall.
FEW_AXES = 3
# Boxes are halved along the widest axes, and no matrix has rows enough to reach more than these.
MOST_AXES = 32
# An axis along which the points spread over no more roundings than this is dropped.
ROUNDINGS = 1000
# Turning must shrink the product of the spreads by this factor. A lattice is best left as it is.
CLEAR_GAIN = 2


@serial_blas()
def along_own_axes(points: Array) -> Array:
    """The points, moved and turned to their principal axes, without those that they do not fill.

    Distances are kept. Equal points stay equal.
    """
    if points.shape[1] <= FEW_AXES:
        return points
    varies = (points != points[0]).any(axis=0)
    points = points[:, varies] if varies.any() else points[:, :1]
    if points.shape[1] <= FEW_AXES:
        return points
    distinct, point_of = distinct_rows(points)
    exponent = int(np.frexp(np.abs(distinct).max())[1])  # Squares could overflow or vanish.
    centred = np.ldexp(distinct, -exponent)
    centred -= centred.mean(axis=0)
    _, spreads, axes = np.linalg.svd(np.linalg.qr(centred, mode="r"), full_matrices=False)
    given = np.sort(np.linalg.norm(centred, axis=0))[::-1]
    if len(spreads) == len(given) and np.prod(spreads / given.clip(1e-300)) > 1 / CLEAR_GAIN:
        return points
    turned = centred @ axes[:MOST_AXES].T
    is_filled = np.ptp(turned, axis=0) > ROUNDINGS * np.finfo(float).eps * len(given) ** 0.5
    if not is_filled.any():
        return points
    turned = turned[:, is_filled]
    if turned.shape[1] > 1:
        turned[:, :2] = _in_least_rectangle(turned[:, :2])
    # Only a set wider than the largest double is shrunk.
    return np.ldexp(turned, min(exponent, 1023 - int(np.frexp(np.abs(turned).max())[1])))[point_of]


def distinct_rows(cells: Array) -> tuple[Array, Array]:
    """As `np.unique(cells, axis=0, return_inverse=True)`, but several times faster."""
    order = np.lexsort(cells.T[::-1])
    ordered = cells[order]
    first = np.ones(len(cells), bool)
    first[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    inverse = np.empty(len(cells), np.intp)
    inverse[order] = np.cumsum(first) - 1
    return ordered[first], inverse


def _in_least_rectangle(points: Array) -> Array:
    """A square has no principal axes of its own, but its boxes should follow its sides."""
    if np.ptp(points[:, 1]) < np.ptp(points[:, 0]) / 2:
        return points
    z, phases = points[:, 0] + 1j * points[:, 1], np.exp(1j * np.radians(np.arange(90)))
    z = z * min(phases, key=lambda phase: np.ptp((phase * z).real) * np.ptp((phase * z).imag))
    return np.column_stack([z.real, z.imag])

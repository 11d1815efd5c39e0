"""The matvecs of a fixed rank in closed form: the paper's §3 to §6, for blocks of unequal sizes."""

from typing import Any

import numpy as np

import blrtag

FUSED_EXTRA_COLUMNS = 1  # the library's choice at a fixed rank


def matvecs_by_formula(config: dict[str, Any], blocks: blrtag.Tessellation) -> int | None:
    """All matvecs, or for `fused` their upper bound. None to a tolerance, or off a grid."""
    if config["tol"] is not None or blocks.cells is None:
        return None
    cells, sizes = blocks.cells, np.array([len(block) for block in blocks.blocks])
    near = np.logical_and.reduce([abs(axis[:, None] - axis) <= 1 for axis in cells.T])
    has_far_field = ~near.all(axis=1)
    ranks = np.minimum(sizes, config["rank"]) * has_far_field
    sides = 1 if config["hermitian"] else 2
    step_one = sides * _one_side(config, cells, sizes, near) if has_far_field.any() else 0

    # Boxes that agree modulo 3 along each axis share their products with the identity.
    colour_of = np.unique(cells % 3, axis=0, return_inverse=True)[1].ravel()
    colours = [colour_of == colour for colour in np.unique(colour_of)]
    if config["method"]["name"] != "fused":
        return int(step_one + ranks.sum() + sum(sizes[own].max() for own in colours))
    forward = sum(max(sizes[own].max(), ranks[own].sum()) for own in colours)
    return int(step_one + forward + (sides - 1) * sum(ranks[own].max() for own in colours))


def tag_columns(method: dict[str, Any], neighbours: int, dimension: int) -> int:
    extra = FUSED_EXTRA_COLUMNS if method["extra_columns"] is None else method["extra_columns"]
    if method["family"] == "separable":
        return max(3 * dimension + extra, 4)
    return neighbours + 1 + extra


def _one_side(
    config: dict[str, Any], cells: np.ndarray, sizes: np.ndarray, near: np.ndarray
) -> int:
    method, samples = config["method"], config["rank"] + config["oversampling"]
    sampled = ~near.all(axis=1)
    if method["name"] == "basic":
        return int(sampled.sum() * samples)
    if method["name"] == "bn":
        return int((near @ sizes)[sampled].max() + samples)
    return tag_columns(method, near.sum(axis=1).max(), cells.shape[1]) * samples

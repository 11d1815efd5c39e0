"""Pooled tags: each block keeps its whole null space, so there is nothing to optimise."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Seed
from ..geometry import Tessellation
from ..threads import serial_blas
from .families import draw_tags
from .nullspace import null_bases
from .ratios import aspect_ratios


@dataclass(frozen=True, eq=False)
class PooledTags:
    """T, an orthonormal basis Z_i of each null space, and the ratios of the row norms of T Z_i."""

    matrix: Array
    null_bases: list[Array]
    aspect_ratios: Array


def pool_tags(tessellation: Tessellation, family: str, extra_columns: int, rng: Seed) -> PooledTags:
    """Draw a tag matrix and find every block's null space."""
    with serial_blas():
        T, _ = draw_tags(tessellation, family, extra_columns, np.random.default_rng(rng))
        bases = null_bases(T, tessellation.neighbours)
        weights = np.array([np.linalg.norm(T @ Z, axis=1) for Z in bases])
    return PooledTags(T, bases, aspect_ratios(weights, tessellation.far))

"""Pooled tags: each block keeps its whole null space, so there is nothing to optimise."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Tessellation
from ..numerics.arguments import generator
from ..numerics.arrays import Array, Seed
from ..numerics.machine.threads import serial_blas
from .families import draw_tags
from .nullspace import null_bases
from .ratios import aspect_ratios

DRAWS = 24


@dataclass(frozen=True, eq=False)
class PooledTags:
    """T, an orthonormal basis Z_i of each null space, and the ratios of the row norms of T Z_i."""

    matrix: Array
    null_bases: list[Array]
    aspect_ratios: Array


def pool_tags(tessellation: Tessellation, family: str, extra_columns: int, rng: Seed) -> PooledTags:
    """Draw a tag matrix and find every block's null space."""
    with serial_blas():
        T, _ = draw_tags(tessellation, family, extra_columns, generator(rng))
        return _pooled(T, tessellation)


def screened_tags(
    tessellation: Tessellation, extra_columns: int, rng: np.random.Generator
) -> PooledTags:
    """The best of a few Gaussian draws, by the weights of the closest far blocks.

    Those blocks decide the rank, so one small weight among them sets the error of the whole
    matrix. Only the most crowded blocks are judged: the others have larger null spaces.
    """
    near, counts = tessellation.near, tessellation.near.sum(axis=1)
    with serial_blas():
        draws = rng.standard_normal((DRAWS, len(near), counts.max() + 1 + extra_columns))
        ring = (near.astype(np.float32) @ near > 0) & tessellation.far
        judged = np.flatnonzero((counts == counts.max()) & ring.any(axis=1))
        neighbours = np.nonzero(near[judged])[1].reshape(len(judged), counts.max())
        Z = np.linalg.qr(draws[:, neighbours].mT, mode="complete")[0][..., counts.max() :]
        blocks, members = np.nonzero(ring[judged])
        weights = np.linalg.norm(
            np.einsum("dpl,dplq->dpq", draws[:, members], Z[:, blocks]), axis=2
        )
        return _pooled(draws[weights.min(axis=1, initial=np.inf).argmax()], tessellation)


def _pooled(T: Array, tessellation: Tessellation) -> PooledTags:
    bases = null_bases(T, tessellation.neighbours)
    weights = np.array([np.linalg.norm(T @ Z, axis=1) for Z in bases])
    return PooledTags(T, bases, aspect_ratios(weights, tessellation.far))

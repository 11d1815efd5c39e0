"""The paper's tags: a tag matrix, and for each block one optimised null vector (§4.1, §5.3)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Tessellation
from ..numerics.arguments import generator
from ..numerics.arrays import Array, Seed
from ..numerics.machine.threads import serial_blas
from .families import draw_tags
from .nullspace import nearest_null_vectors, null_bases
from .ratios import aspect_ratios
from .search import best_null_vectors


@dataclass(frozen=True, eq=False)
class Tags:
    """A tag matrix with its null vectors. `make_tags` makes one.

    Block i's projected tags are `matrix @ null_vectors[i]`. They are zero at its neighbours N_i.

    Attributes:
        matrix: T, with a row for each of the b blocks, and ℓ columns.
        null_vectors: b × ℓ. Row i has unit length, and T(N_i, :) maps it to zero.
        aspect_ratios: Each block's largest far projected tag over its smallest, in size.
        initial_aspect_ratios: The same for an arbitrary null vector, before any optimisation.

    Example:
        >>> import blrtag, numpy as np
        >>> row = blrtag.Tessellation.grid(np.arange(8.0), 8)
        >>> tags = blrtag.tags.make_tags(row, rng=0)
        >>> np.flatnonzero(abs(tags.matrix @ tags.null_vectors[3]) < 1e-12)
        array([2, 3, 4])
    """

    matrix: Array
    null_vectors: Array
    aspect_ratios: Array
    initial_aspect_ratios: Array


def make_tags(
    tessellation: Tessellation,
    family: str = "gaussian",
    extra_columns: int = 3,
    rng: Seed = None,
) -> Tags:
    """Draw a tag matrix, and search each block's null space for a small aspect ratio.

    Args:
        tessellation: The blocks and their neighbours.
        family: "gaussian", "haar", "sphere", "separable" (grids only) or "designed" (seconds).
        extra_columns: Columns beyond the fewest that give every block a null vector.
        rng: A seed or a generator.

    Returns:
        `Tags`, whose matrix has ℓ = the longest neighbour list + 1 + `extra_columns` columns. For
        "separable" in d dimensions, ℓ = max(3d + `extra_columns`, 4).

    Raises:
        TypeError, ValueError: If an argument is not as above.

    Example:
        >>> import blrtag, numpy as np
        >>> row = blrtag.Tessellation.grid(np.arange(8.0), 8)
        >>> blrtag.tags.make_tags(row, "haar", extra_columns=1, rng=0).matrix.shape
        (8, 5)
    """
    return paper_tags(tessellation, family, extra_columns, generator(rng), optimise=True)


def paper_tags(
    tessellation: Tessellation,
    family: str,
    extra_columns: int,
    rng: np.random.Generator,
    optimise: bool,
) -> Tags:
    with serial_blas():
        T, guesses = draw_tags(tessellation, family, extra_columns, rng)
        bases, far = null_bases(T, tessellation.neighbours), tessellation.far
        arbitrary = np.array([Z[:, 0] for Z in bases])
        starts = arbitrary if guesses is None else nearest_null_vectors(bases, guesses)
        best = best_null_vectors(T, bases, far, starts, rng) if optimise else arbitrary
        return Tags(T, best, aspect_ratios(best @ T.T, far), aspect_ratios(arbitrary @ T.T, far))

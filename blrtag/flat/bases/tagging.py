"""Tagging: the paper's Algorithm `tag`, and our pooled form of it.

Block j of the test matrix is [t_j1 G_j, …, t_jℓ G_j] for one Gaussian G_j. Combining its ℓ parts
by a null vector z of T(N_i, :) cancels the neighbours of block i and leaves each far block j the
weight T(j, :) z. That is ℓ(k + p) matvecs a side, whatever N is.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...geometry import Tessellation
from ...numerics.arguments import flag
from ...numerics.arrays import Array, gaussian
from ...numerics.machine.threads import for_each
from ...operators.blackbox import BlackBox
from ...tags.families import check_family
from ...tags.optimised import paper_tags
from ...tags.pooling import pool_tags, screened_tags


@dataclass(frozen=True)
class Tagging:
    """The paper's tagging: one null vector a block, chosen for a small aspect ratio (§5.3).

    Pass it to `compress` as `basis`. The name "tag" stands for `Tagging()`.

    Args:
        family: How the tags are drawn: "gaussian", "haar", "sphere", "separable" or "designed".
        extra_columns: Tag columns beyond the fewest that work. Each costs rank + oversampling
            matvecs a side, and widens the choice of null vectors.
        optimise: False leaves each block an arbitrary null vector of the same tags.

    Raises:
        TypeError, ValueError: If the family is unknown, or `extra_columns` is not a count.

    Example:
        >>> import numpy as np, blrtag
        >>> x = np.arange(500.0)
        >>> A = 1 / (x[:, None] - x + 0.5)
        >>> M = blrtag.compress(A, x, rank=10, basis=blrtag.Tagging(extra_columns=2), rng=0)
        >>> M.report.matvecs_basis  # 2 sides × (3 neighbours + 1 + 2) × (10 + 10)
        240
    """

    family: str = "gaussian"
    extra_columns: int = 3
    optimise: bool = True

    def __post_init__(self) -> None:
        flag(self.optimise, "optimise")
        check_family(self.family, self.extra_columns)

    def sampler(self, tessellation: Tessellation, rng: np.random.Generator) -> _TagSampler:
        """Draw the tags for these blocks. `compress` calls this."""
        tags = paper_tags(tessellation, self.family, self.extra_columns, rng, self.optimise)
        null_vectors = list(tags.null_vectors[:, :, None])
        sampler = _TagSampler(tessellation, rng, tags.matrix, null_vectors, tags.aspect_ratios)
        sampler.initial_aspect_ratios = tags.initial_aspect_ratios
        return sampler


@dataclass(frozen=True)
class PooledTagging:
    """Our pooled tagging: every null vector of a block gives samples, so none has to be chosen.

    Pass it to `compress` as `basis`. It runs as written, on one draw of the tags, whereas the name
    "pooled" picks the best of several draws and may choose its own `extra_columns`.

    Args:
        family: How the tags are drawn: "gaussian", "haar", "sphere", "separable" or "designed".
        extra_columns: Tag columns beyond the fewest that work. Each costs rank + oversampling
            matvecs a side, and gives every block as many more samples.

    Raises:
        TypeError, ValueError: If the family is unknown, or `extra_columns` is not a count.

    Example:
        >>> import numpy as np, blrtag
        >>> x = np.arange(500.0)
        >>> A = 1 / (x[:, None] - x + 0.5)
        >>> M = blrtag.compress(A, x, rank=10, basis=blrtag.PooledTagging("haar"), rng=0)
        >>> M.report.matvecs_basis  # 2 sides × (3 neighbours + 1 + 1) × (10 + 10)
        200
    """

    family: str = "gaussian"
    extra_columns: int = 1

    def __post_init__(self) -> None:
        check_family(self.family, self.extra_columns)

    def sampler(self, tessellation: Tessellation, rng: np.random.Generator) -> _TagSampler:
        """Draw the tags for these blocks. `compress` calls this."""
        tags = pool_tags(tessellation, self.family, self.extra_columns, rng)
        return _TagSampler(tessellation, rng, tags.matrix, tags.null_bases, tags.aspect_ratios)


@dataclass(frozen=True)
class ScreenedPooling:
    """What `basis="pooled"` runs: pooled tagging on the best of a few Gaussian tag matrices."""

    extra_columns: int = 1

    def sampler(self, tessellation: Tessellation, rng: np.random.Generator) -> _TagSampler:
        """Draw the tags for these blocks. `compress` calls this."""
        tags = screened_tags(tessellation, self.extra_columns, rng)
        return _TagSampler(tessellation, rng, tags.matrix, tags.null_bases, tags.aspect_ratios)


def _unit_weight(weights: Array) -> float:
    """The scale on which far weights have a mean square of 1 or more, and none is below 1/2.

    A sample is then a fair measure of the far field, even if a lightly weighted block dominates it.
    """
    return min(np.sqrt(np.mean(weights**2)), 2 * weights.min())


class _TagSampler:
    def __init__(
        self,
        tessellation: Tessellation,
        rng: np.random.Generator,
        T: Array,
        null_bases: list[Array],
        aspect_ratios: Array,
    ) -> None:
        self.blocks, self.rng, self.T = tessellation.blocks, rng, T
        self.aspect_ratios = aspect_ratios
        self.initial_aspect_ratios: Array | None = None
        self.Z = [
            Z / _unit_weight(np.linalg.norm(T[far] @ Z, axis=1)) if far.any() else Z[:, :0]
            for Z, far in zip(null_bases, tessellation.far, strict=True)
        ]
        column_sizes = np.linalg.norm(T, axis=0)[:, None] / np.sqrt(len(T))
        self.noise_gain = np.array([np.linalg.norm(column_sizes * Z) for Z in self.Z])

    def samples(self, A: BlackBox, rounds: Iterable[int]) -> Iterator[list[Array]]:
        return (self._draw(A, columns) for columns in rounds)

    def _draw(self, A: BlackBox, columns: int) -> list[Array]:
        """Column gℓ + c of the test matrix is Gaussian column g under tag c."""
        width = self.T.shape[1]
        G = gaussian(self.rng, (A.shape[0], columns), A.dtype)
        T, Z = self.T.astype(A.dtype), [Z.astype(A.dtype) for Z in self.Z]
        samples = [
            np.empty((len(block), columns * Z_i.shape[1]), A.dtype)
            for block, Z_i in zip(self.blocks, Z, strict=True)
        ]

        def tag(Omega: Array, batch: slice, j: int) -> None:
            G_j = G[self.blocks[j], batch.start // width : batch.stop // width]
            tagged = np.dot(G_j.reshape(-1, 1), T[j : j + 1])
            Omega[self.blocks[j]] = tagged.reshape(len(G_j), Omega.shape[1])

        def fill(Omega: Array, batch: slice) -> None:
            for_each(partial(tag, Omega, batch), range(len(T)))

        def combine(Y: Array, batch: slice, i: int) -> None:
            count = Z[i].shape[1]
            target = samples[i][:, batch.start // width * count : batch.stop // width * count]
            target[:] = (Y[self.blocks[i]].reshape(-1, width) @ Z[i]).reshape(target.shape)

        for batch, Y in A.stream(columns * width, fill, multiple=width):
            for_each(partial(combine, Y, batch), range(len(T)))
        return samples

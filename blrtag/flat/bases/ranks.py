"""Bases from samples: at a fixed rank, or with the rank of each block found from a tolerance.

For a tolerance, samples come in rounds. Each round is independent of the earlier ones, so it tells
without bias how much their leading singular vectors miss. Then it joins them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...geometry import Tessellation
from ...numerics.arrays import Array
from ...numerics.machine.threads import for_each
from ...numerics.spectra import flat_level
from ...operators.blackbox import BlackBox
from .interface import Sampler
from .truncation import LOOKAHEAD, end_of_signal, leading_vectors, residuals

ROUND_COLUMNS = 6
# A round may underestimate one block's error severalfold. Few blocks would not average that out.
LEAST_DIVISOR = 8
# A residual this close to the noise in the samples cannot be brought down by more of them.
RESIDUAL_OVER_NOISE = 2.5
# Signal just below the noise shows only in many samples, so noise is no excuse before this many.
NOISY_COLUMNS = 24
# A residual that is seen to be flat is noise even this far above the floor, which one product gave.
FLAT_MARGIN = 4
# It takes this many directions to see that. Past the first few, the samples must still have this
# share of the residual's size, or they may only have run out of independent columns.
FLAT_DIRECTIONS, FLAT_SHARE = 12, 0.4


@dataclass(frozen=True)
class Tolerance:
    """What the bases may leave of A's far field, and the noise in a product, row by row."""

    absolute: float
    noise: Array

    def share(self, tessellation: Tessellation) -> float:
        return self.absolute / max(len(tessellation) ** 0.5, LEAST_DIVISOR)

    def shares_if_flat(self, tessellation: Tessellation, sampler: Sampler) -> Array:
        """Flat residuals add up to about their size in one row, however many rows there are."""
        return self.absolute / LEAST_DIVISOR * tessellation.sizes**0.5 * _noise_gain(sampler)

    def noise_floors(self, tessellation: Tessellation, sampler: Sampler) -> Array:
        largest = self.noise.max() or 1.0
        squares = np.bincount(tessellation.labels, (self.noise / largest) ** 2, len(tessellation))
        return RESIDUAL_OVER_NOISE * largest * np.sqrt(squares) * _noise_gain(sampler)


def _noise_gain(sampler: Sampler) -> Array | float:
    return getattr(sampler, "noise_gain", 1.0)


def rank_limits(tessellation: Tessellation, rank: int | None) -> Array:
    """No basis is wider than its block, and a block without a far field needs none."""
    sizes = tessellation.sizes * tessellation.far.any(axis=1)
    return sizes if rank is None else np.minimum(sizes, rank)


def bases_of_rank(
    A: BlackBox, tessellation: Tessellation, sampler: Sampler, rank: int, oversampling: int
) -> list[Array]:
    limits = rank_limits(tessellation, rank)
    columns = rank + oversampling
    samples = next(_checked_samples(A, tessellation, sampler, iter([columns]), limits))
    return for_each(lambda i: leading_vectors(samples[i], limits[i]), range(len(limits)))


class BlockSamples:
    """The samples of one block row, its rank once a round confirms one, and what that leaves."""

    def __init__(
        self, empty: Array, limit: int, allowed: float, allowed_if_flat: float, noise: float
    ) -> None:
        self.sample, self.limit = empty, limit
        self.rank: int | None = None if limit else 0
        self.residual = 0.0  # in the Frobenius norm, or in the 2-norm if it is flat
        self._allowed, self._allowed_if_flat, self._noise = allowed, allowed_if_flat, noise
        self._noisy_rank: int | None = None  # beyond which the samples so far show only noise
        self._earlier_width, self._earlier_columns, self._columns = 0, 0, 0
        self._judged = False

    def add(self, sample: Array, columns: int) -> None:
        """Append what a round of this many Gaussian columns gave."""
        self._earlier_width, self._earlier_columns = self.sample.shape[1], self._columns
        self.sample = np.hstack([self.sample, sample])
        self._columns += columns
        self._judged = False

    def judge(self, oversampling: int = 0) -> None:
        """Set the rank, or lower it, if the earlier samples predict the newest well enough."""
        # What each rank would leave of the newest round, for one Gaussian column.
        earlier, fresh = np.hsplit(self.sample, [self._earlier_width])
        vectors = leading_vectors(earlier, self.limit if self.rank is None else self.rank)
        left = residuals(vectors, fresh) / (self._columns - self._earlier_columns) ** 0.5
        passing = _first(left <= self._allowed)
        drowned = self._drowned_rank(left)
        flat = self._flat_rank(left, vectors, earlier)
        self._noisy_rank = _least(drowned, flat)
        # A block that stops anyway does not wait, or its basis would fill up with noise.
        stops = passing is not None or self._columns >= self.limit + oversampling
        if stops or self._columns >= NOISY_COLUMNS:
            limit = self.limit if stops and self.rank is None else self.rank
            self.rank = _least(passing, self._noisy_rank, limit)
        residual = left[-1 if self.rank is None else min(self.rank, len(left) - 1)]
        is_harmless = self._noisy_rank is not None and residual <= self._allowed_if_flat
        self.residual = float(min(residual, self._allowed) if is_harmless else residual)
        self._judged = True

    def _drowned_rank(self, left: Array) -> int | None:
        """The lowest rank that leaves only the measured noise, where that is what limits it."""
        start = _first(left <= self._noise) if self._noise > self._allowed else None
        return None if start is None else end_of_signal(left, start, len(self.sample))

    def _flat_rank(self, left: Array, vectors: Array, earlier: Array) -> int | None:
        """The lowest rank that leaves a flat spectrum, near the noise or harmless in the 2-norm.

        An error that is the same in every product, as from an FMM, shows only in this way.
        """
        size = len(self.sample)
        start = _first(left <= max(self._allowed_if_flat, FLAT_MARGIN * self._noise))
        if start is None:
            return None
        rank = end_of_signal(left, start, size)
        if size - rank < FLAT_DIRECTIONS or rank + LOOKAHEAD >= len(left):
            return None
        beyond = residuals(vectors[:, : rank + LOOKAHEAD], earlier)[-1]
        return rank if beyond > FLAT_SHARE * left[rank] * self._earlier_columns**0.5 else None

    @property
    def least_rank(self) -> int:
        if self.rank is not None:
            return self.rank
        return min(self.limit, self._earlier_columns, _least(self._noisy_rank, self.limit) or 0)

    def floor(self) -> float:
        """If the far field has nearly full rank and hardly decays, its level. Otherwise 0."""
        rank = _least(self.rank, self._noisy_rank, self.sample.shape[1]) or 0
        if 4 * rank < 3 * len(self.sample):
            return 0.0
        return flat_level(np.linalg.svd(self.sample, compute_uv=False)) / self._columns**0.5

    def basis(self) -> Array:
        # A block that passed early had few samples then. With more, fewer vectors may do.
        if self.rank and not self._judged:
            self.judge()
        return leading_vectors(self.sample, self.rank or 0)


def _first(passes: Array) -> int | None:
    return int(passes.argmax()) if passes.any() else None


def _least(*ranks: int | None) -> int | None:
    return min((rank for rank in ranks if rank is not None), default=None)


def sampling_rounds(
    A: BlackBox,
    tessellation: Tessellation,
    sampler: Sampler,
    tolerance: Tolerance,
    limits: Array,
    oversampling: int,
) -> Iterator[list[BlockSamples]]:
    """Yield the blocks after each round, until all meet the tolerance or oversample their limit."""
    allowed, floors = tolerance.share(tessellation), tolerance.noise_floors(tessellation, sampler)
    if_flat = tolerance.shares_if_flat(tessellation, sampler)
    blocks = [
        BlockSamples(np.empty((size, 0), A.dtype), int(limits[i]), allowed, if_flat[i], floors[i])
        for i, size in enumerate(tessellation.sizes)
    ]
    samples = _checked_samples(A, tessellation, sampler, _round_sizes(), limits)
    for columns, fresh in zip(_round_sizes(), samples, strict=True):
        for block, sample in zip(blocks, fresh, strict=True):
            block.add(sample, columns)
        for_each(lambda block: block.judge(oversampling), [b for b in blocks if b.rank is None])
        yield blocks
        if all(block.rank is not None for block in blocks):
            return


def _round_sizes() -> Iterator[int]:
    """Rounds grow slowly, so that a high rank takes few SVDs and overshoots by a sixth at most."""
    total = 0
    while True:
        total += (columns := max(ROUND_COLUMNS, total // 6))
        yield columns


def _checked_samples(
    A: BlackBox, tessellation: Tessellation, sampler: Sampler, rounds: Iterator[int], limits: Array
) -> Iterator[list[Array]]:
    """The sampler's rounds. It may be the user's own, so what it yields is not taken on trust."""
    for samples in sampler.samples(A, rounds):
        shapes = [np.shape(sample) for sample in samples]
        if len(shapes) != len(limits) or any(
            len(shape) != 2 or shape[0] != size or (limit and not shape[1])
            for shape, size, limit in zip(shapes, tessellation.sizes, limits, strict=True)
        ):
            raise ValueError(
                "The basis method must yield one 2-D sample per block, with a row for each index "
                "of the block, and with at least one column if the block has a far field."
            )
        yield [np.asarray(sample, A.dtype) for sample in samples]
    raise ValueError("The basis method stopped early. It must yield samples for every round.")

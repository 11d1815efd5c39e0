"""The paper's block nullification, Algorithm `bn`.

One Gaussian Ω serves all blocks. It has r more columns than the largest neighbourhood has rows,
so the rows Ω(N_i, :) have r null vectors P, and Y_i P samples the far field alone. That is about
r + 3^d m matvecs a side, and a Householder QR of order 3^d m for every block.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import get_lapack_funcs

from ..arrays import Array, gaussian, star
from ..blackbox import BlackBox
from ..geometry import Tessellation
from ..memory import require_memory

REFLECTORS_PER_PANEL = 96


class BlockNullification:
    def sampler(self, tessellation: Tessellation, rng: np.random.Generator) -> "_NullSampler":
        return _NullSampler(tessellation, rng)


@dataclass
class _NullSampler:
    tessellation: Tessellation
    rng: np.random.Generator

    def samples(self, A: BlackBox, rounds: Iterable[int]) -> Iterator[list[Array]]:
        tessellation = self.tessellation
        sampled = np.flatnonzero(tessellation.far.any(axis=1)).tolist()
        surplus = int((tessellation.near @ tessellation.sizes)[sampled].max())
        Omega = Y = np.empty((A.shape[0], 0), A.dtype)
        used = {i: np.empty((0, 0), A.dtype) for i in sampled}
        for columns in rounds:
            Omega, Y = self._widened(A, Omega, Y, surplus + columns)
            surplus = 0
            samples = [np.empty((size, 0), A.dtype) for size in tessellation.sizes]
            for i in sampled:
                P = _null_vectors(Omega[tessellation.neighbourhood(i)], used[i], columns)
                samples[i] = Y[tessellation.blocks[i]] @ P
                used[i] = np.vstack([_padded(used[i], len(P)), star(P)])
            yield samples

    def _widened(self, A: BlackBox, Omega: Array, Y: Array, columns: int) -> tuple[Array, Array]:
        width = Omega.shape[1] + columns
        require_memory(
            (2 * len(Omega) + 2 * width) * width * A.dtype.itemsize,
            "The test matrix of block nullification, with its image,",
            "Use smaller blocks, or basis='pooled'",
        )
        new = gaussian(self.rng, (len(Omega), columns), A.dtype)
        return (np.hstack([Omega, new]), np.hstack([Y, A @ new])) if Omega.size else (new, A @ new)


def _padded(rows: Array, width: int) -> Array:
    return np.pad(rows, ((0, 0), (0, width - rows.shape[1])))


def _null_vectors(rows: Array, used: Array, count: int) -> Array:
    """Orthonormal null vectors of `rows`, which is overwritten, and of the rows `used`.

    Avoiding the vectors of earlier rounds is what makes each round's sample independent.
    """
    if used.size:
        rows = np.vstack([rows, _padded(used, rows.shape[1])])
    geqrt, gemqrt = get_lapack_funcs(("geqrt", "gemqrt"), (rows,))
    reflectors, T, _ = geqrt(min(REFLECTORS_PER_PANEL, len(rows)), rows.T, overwrite_a=True)
    # Only the last columns of Q are needed. They annihilate rows.T, so their conjugates do `rows`.
    last_columns = np.eye(rows.shape[1], count, count - rows.shape[1], rows.dtype, order="F")
    return gemqrt(reflectors, T, last_columns, overwrite_c=True)[0].conj()

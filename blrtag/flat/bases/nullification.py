"""The paper's block nullification, Algorithm `bn`.

One Gaussian Ω serves all blocks. It has r more columns than the largest neighbourhood has rows,
so the rows Ω(N_i, :) have r null vectors P, and Y_i P samples the far field alone. That is about
r + 3^d m matvecs a side, and a Householder QR of order 3^d m for every block.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...geometry import Tessellation
from ...numerics.arrays import Array, gaussian, star
from ...numerics.machine.memory import require_memory
from ...numerics.machine.threads import for_each, serial_blas
from ...operators.blackbox import BlackBox
from .householder import null_vectors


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

        def sample(columns: int, i: int) -> Array:
            if i not in used:
                return np.empty((tessellation.sizes[i], 0), A.dtype)
            # Avoiding the null vectors of earlier rounds makes each round's sample independent.
            earlier = np.pad(used[i], ((0, 0), (0, Omega.shape[1] - used[i].shape[1])))
            rows = Omega[tessellation.neighbourhood(i)]
            P = null_vectors(np.vstack([rows, earlier]) if earlier.size else rows, columns)
            used[i] = np.vstack([earlier, star(P)])
            return Y[tessellation.blocks[i]] @ P

        for columns in rounds:
            Omega, Y = self._widened(A, Omega, Y, surplus + columns)
            surplus = 0
            yield for_each(partial(sample, columns), range(len(tessellation)))

    def _widened(self, A: BlackBox, Omega: Array, Y: Array, columns: int) -> tuple[Array, Array]:
        width = Omega.shape[1] + columns
        with serial_blas() as threads:
            rows = 2 * len(Omega) + min(threads, len(self.tessellation)) * width
        require_memory(
            rows * width * A.dtype.itemsize,
            "The test matrix of block nullification, with its image and a QR on each thread,",
            "Use smaller blocks, fewer threads, or basis='pooled'",
        )
        new = gaussian(self.rng, (len(Omega), columns), A.dtype)
        return (np.hstack([Omega, new]), np.hstack([Y, A @ new])) if Omega.size else (new, A @ new)

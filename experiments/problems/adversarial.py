"""A matrix on which uneven tags hurt (§5.1): A = S + εQ, built without knowing the tags.

S is uniform BLR of rank k and norm 1. Each of a block row's k directions comes from a single far
block, so a small weight on that block hides the direction. Q is orthogonal and has no structure,
so it puts a little noise in every other block, for the large weights to magnify. Dropping Q leaves
the error ε. With k of a row's blocks important, small weights meet some of them whatever the tags.
"""

from numbers import Real
from typing import Any

import numpy as np
from scipy.fft import dct, idct

from blrtag import Tessellation
from blrtag.numerics.arguments import whole_number

from .paper_grid import PAPER_RANK, paper_boxes_per_side
from .problem import Problem, Resolved, checked_size
from .symmetric import SymmetricOperator


def adversarial(
    n: int,
    seed: int = 0,
    rank: int | None = None,
    boxes_per_side: int | None = None,
    noise: float = 1e-8,
) -> Problem:
    """S + noise·Q on random points of the unit square. Compress it with the same rank and grid.

    Without a rank or a grid, it takes the paper's: k = 30, and about √(9N/k) blocks.
    """
    n, rank = checked_size(n), PAPER_RANK if rank is None else whole_number(rank, "rank", 1)
    _check_noise(noise)
    if boxes_per_side is None:
        boxes_per_side = paper_boxes_per_side(n, rank, 2)
    rng = np.random.default_rng(seed)
    points = rng.random((n, 2))
    operator = _SignalAndNoise(Tessellation.grid(points, boxes_per_side), rank, noise, rng)
    return Problem(operator, points, "dct")


def resolve(n: int, **keys: Any) -> Resolved:
    _check_noise(keys.get("noise", 0))
    return Resolved(n, keys, has_entries=False, is_hermitian=True)


def _check_noise(noise: float) -> None:
    if isinstance(noise, bool) or not isinstance(noise, Real) or not 0 <= noise < np.inf:
        raise ValueError(f"noise must be a number from 0 up, such as 1e-8, not {noise!r}.")


class _SignalAndNoise(SymmetricOperator):
    """S = U P U*, where P swaps paired directions. Q = C* D C: a shuffled DCT and random signs."""

    def __init__(
        self, tessellation: Tessellation, rank: int, noise: float, rng: np.random.Generator
    ) -> None:
        n = len(tessellation.order)
        super().__init__(n, chunk=2**20 // n)
        self._blocks = tessellation.blocks
        self._U = [_orthonormal(size, rank, rng) for size in tessellation.sizes]
        self._pairs = _pair_directions(tessellation, rank, rng)
        self._shuffle = rng.permutation(n)
        self._noise = noise * rng.choice([-1.0, 1.0], (n, 1))

    def _apply(self, X: np.ndarray, out: np.ndarray) -> None:
        spectrum = self._noise * dct(X[self._shuffle], axis=0, norm="ortho")
        out[self._shuffle] = idct(spectrum, axis=0, norm="ortho")
        given = np.vstack([U.T @ X[rows] for U, rows in zip(self._U, self._blocks, strict=True)])
        swapped = np.zeros_like(given)
        swapped[self._pairs] = given[self._pairs[:, ::-1]]
        for U, rows, part in zip(
            self._U, self._blocks, np.split(swapped, len(self._U)), strict=True
        ):
            out[rows] += U @ part


def _orthonormal(size: int, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Random orthonormal columns, followed by zero columns in a block smaller than the rank."""
    Q = np.linalg.qr(rng.standard_normal((size, rank)))[0]
    return np.pad(Q, ((0, 0), (0, rank - Q.shape[1])))


def _pair_directions(tessellation: Tessellation, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Visit the far pairs at random, and join two directions wherever both blocks have one left."""
    unused = [
        list(range(i * rank, i * rank + min(rank, m))) for i, m in enumerate(tessellation.sizes)
    ]
    pairs = []
    for i, j in rng.permutation(np.argwhere(np.triu(tessellation.far))):
        if unused[i] and unused[j]:
            pairs.append((unused[i].pop(), unused[j].pop()))
    return np.array(pairs, dtype=np.intp).reshape(-1, 2)

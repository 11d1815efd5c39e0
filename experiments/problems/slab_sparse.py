"""The slab's Schur complement as a direct solver applies it: by sparse LU of the interior.

Neighbouring layers are coupled by −I, so A = F − E* K⁻¹ E, where F is the stencil within the
front, K is the interior's matrix, and E places the front's values in the layer next to it.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .symmetric import CHUNK_BYTES, SymmetricOperator


class SparseSlab(SymmetricOperator):
    """The Schur complement on a side × side face, through SuperLU."""

    def __init__(self, side: int, layers: int, kappa_h: float) -> None:
        size, depth = side**2, layers - 1
        super().__init__(size, chunk=min(32, CHUNK_BYTES // (3 * 8 * depth * size)))
        plane = sparse.kronsum(_second_difference(side), _second_difference(side))
        plane = (plane - kappa_h**2 * sparse.eye_array(size)).tocsr()
        self._front = plane + 2 * sparse.eye_array(size)

        order = _nested_dissection(np.arange(size).reshape(side, side))
        interior = sparse.kronsum(_second_difference(depth), plane[order][:, order], format="csc")
        self._next_to_front = depth * np.argsort(order)
        # A slab this thin is positive definite, so SuperLU can keep our order without pivoting.
        self._factors = splu(
            interior, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )

    def _apply(self, X: np.ndarray, out: np.ndarray) -> None:
        load = np.zeros((self._factors.shape[0], X.shape[1]), order="F")
        load[self._next_to_front] = X
        np.subtract(self._front @ X, self._factors.solve(load)[self._next_to_front], out=out)

    @staticmethod
    def memory_estimate(size: int) -> int:
        return int(5000 * size * math.log2(size + 1)) + CHUNK_BYTES


def _second_difference(n: int) -> sparse.sparray:
    return 2 * sparse.eye_array(n) - sparse.eye_array(n, k=1) - sparse.eye_array(n, k=-1)


def _nested_dissection(lattice: np.ndarray) -> np.ndarray:
    """The lattice's entries: first its two halves, likewise, then the line that parts them."""
    if lattice.size <= 2:
        return lattice.ravel()
    if lattice.shape[0] < lattice.shape[1]:
        lattice = lattice.T
    middle = len(lattice) // 2
    halves = lattice[:middle], lattice[middle + 1 :]
    return np.concatenate([*map(_nested_dissection, halves), lattice[middle]])

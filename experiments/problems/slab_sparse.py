"""The slab's Schur complement as a direct solver applies it: by sparse LU of the interior.

Neighbouring layers are coupled by −I, so A = F − E* K⁻¹ E, where F is the stencil within the
front, K is the interior's matrix, and E places the front's values in the layer next to it.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .slab_lattice import Lattice
from .symmetric import CHUNK_BYTES, SymmetricOperator


class SparseSlab(SymmetricOperator):
    """The Schur complement on a side × side face, through SuperLU."""

    def __init__(self, lattice: Lattice) -> None:
        side, size, depth = lattice.side, lattice.side**2, lattice.layers - 1
        super().__init__(size, chunk=min(32, CHUNK_BYTES // (4 * 8 * depth * size)))
        plane = sparse.kronsum(_second_difference(side), _second_difference(side))
        plane = (plane - lattice.shift * sparse.eye_array(size)).tocsr()
        self._front = plane + 2 * sparse.eye_array(size)

        order = _nested_dissection(np.arange(size).reshape(side, side))
        interior = sparse.kronsum(_second_difference(depth), plane[order][:, order], format="csc")
        self._next_to_front = depth * np.argsort(order)
        # A definite interior keeps our order. Any other needs pivots, and a step of refinement.
        self._indefinite = None if lattice.is_definite() else interior
        self._factors = splu(
            interior,
            permc_spec="NATURAL",
            diag_pivot_thresh=0 if self._indefinite is None else 0.1,
            options={"SymmetricMode": True},
        )

    def _apply(self, X: np.ndarray, out: np.ndarray) -> None:
        load = np.zeros((self._factors.shape[0], X.shape[1]), order="F")
        load[self._next_to_front] = X
        field = self._factors.solve(load)
        if self._indefinite is not None:
            load -= self._indefinite @ field
            field += self._factors.solve(load)
        np.subtract(self._front @ X, field[self._next_to_front], out=out)

    @staticmethod
    def memory_estimate(lattice: Lattice) -> int:
        size, depth = lattice.side**2, lattice.layers - 1
        # A separator is a wall through all layers. Pivots can make it twice as thick.
        fill = 50 * depth * (depth + 2) * (1 if lattice.is_definite() else 4)
        return int(fill * size * math.log2(size + 1)) + CHUNK_BYTES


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

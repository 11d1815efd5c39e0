"""The rotated matrix R = Q M P, which is block sparse but for one dense corner.

Q and P are block diagonal, unitary and Hermitian. The first columns of Q_i span U_i and those of
P_i span V_i, so a far block of R is zero outside its first rows and columns. The first
max(rank U_i, rank V_i) unknowns of block i are its skeleton, and the others its complement.
Unknowns are numbered by *slots*: the complements block by block, then the skeletons.
"""

import numpy as np

from ...numerics.arrays import Array, boundaries, star
from ...numerics.machine.threads import for_each, serial_blas
from ...numerics.reflectors import BlockReflector
from ..form import FlatForm, ranks_of


class Rotation:
    def __init__(self, M: FlatForm) -> None:
        self.blocks = M.tessellation.blocks
        self.skeleton = np.maximum(ranks_of(M.U), ranks_of(M.V))
        self.complement = M.tessellation.sizes - self.skeleton
        edges = boundaries(np.concatenate([self.complement, self.skeleton]))
        pieces = np.split(np.arange(edges[-1]), edges[1:-1])
        self.complement_slots = pieces[: len(self.blocks)]
        self.skeleton_slots = pieces[len(self.blocks) :]
        self.slots = [*map(np.append, self.skeleton_slots, self.complement_slots)]
        with serial_blas():
            self.Q = [BlockReflector(U).X for U in M.U]
            self.P = self.Q if M.hermitian else [BlockReflector(V).X for V in M.V]

    @property
    def nbytes(self) -> int:
        return sum(X.nbytes for X in (self.Q if self.P is self.Q else self.Q + self.P))

    @property
    def sign(self) -> int:
        """det Q · det P: a reflector of rank k has the eigenvalue −1 k times, and otherwise 1."""
        return (-1) ** sum(X.shape[1] for X in self.Q + self.P)

    def into_slots(self, B: Array, reflectors: list[Array]) -> Array:
        """Q B or P B, from the caller's ordering to slots."""
        rotated = np.empty(B.shape, B.dtype)
        with serial_blas():
            for block, slots, X in zip(self.blocks, self.slots, reflectors, strict=True):
                rotated[slots] = _reflect(X, B[block])
        return rotated

    def out_of_slots(self, B: Array, reflectors: list[Array]) -> Array:
        """Q B or P B, from slots to the caller's ordering."""
        rotated = np.empty(B.shape, B.dtype)
        with serial_blas():
            for block, slots, X in zip(self.blocks, self.slots, reflectors, strict=True):
                rotated[block] = _reflect(X, B[slots])
        return rotated

    def near_block(self, B: Array, i: int, j: int) -> Array:
        """Q_i B P_j, column-major like the fronts. Overwrites B."""
        return _reflect(self.P[j].conj(), np.ascontiguousarray(_reflect(self.Q[i], B).T)).T

    def core(self, M: FlatForm, scale: complex, dtype: np.dtype) -> tuple[Array, Array, Array]:
        """The nonzero part of scale · Q U C V* P: its row slots, column slots and entries."""
        C = M.core.toarray().astype(dtype, copy=False)

        def rotate_rows(i: int) -> None:
            rows = M.core_rows[i]
            C[rows] = _coordinates(self.Q[i], M.U[i]) @ (scale * C[rows])

        def rotate_columns(j: int) -> None:
            columns = M.core_columns[j]
            C[:, columns] = C[:, columns] @ star(_coordinates(self.P[j], M.V[j]))

        for_each(rotate_rows, range(len(self.blocks)))
        for_each(rotate_columns, range(len(self.blocks)))
        return self._basis_slots(M.U), self._basis_slots(M.V), C

    def _basis_slots(self, bases: list[Array]) -> Array:
        ranks = ranks_of(bases)
        return np.concatenate([slots[:k] for slots, k in zip(self.slots, ranks, strict=True)])


def _reflect(X: Array, B: Array) -> Array:
    """(I − X X*) B, in place."""
    B -= X @ (star(X) @ B)
    return B


def _coordinates(X: Array, basis: Array) -> Array:
    """The first k rows of the reflected basis; the others are zero."""
    return _reflect(X, basis.copy())[: basis.shape[1]]

"""The uniform BLR form M = U C V* + B, with rows and columns sorted by block.

U and V are block diagonal with orthonormal columns, the core C (the paper's Ã) is dense, and B is
nonzero on near pairs only. With b blocks of size m, rank k and c neighbours each, it stores
2Nk + (bk)² + cNm numbers, and a product reads each of them once.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Tessellation
from ..numerics.arrays import Array, spans, star
from ..numerics.block_sparse import BlockSparse
from ..numerics.machine.threads import for_each, serial_blas


def ranks_of(bases: list[Array]) -> Array:
    return np.array([basis.shape[1] for basis in bases], dtype=np.intp)


@dataclass(frozen=True, eq=False)
class FlatForm:
    tessellation: Tessellation
    U: list[Array]
    V: list[Array]  # the same list as U when Hermitian
    core: BlockSparse
    near: BlockSparse

    @classmethod
    def assemble(
        cls, tessellation: Tessellation, U: list[Array], V: list[Array], core: Array, B: BlockSparse
    ) -> "FlatForm":
        """From a dense core and a filled B. If B is stored as Hermitian, so is the result."""
        B.make_diagonal_hermitian()
        strips = BlockSparse.from_dense(core, B.hermitian)
        return cls(tessellation, U, U if B.hermitian else V, strips, B)

    @property
    def size(self) -> int:
        return len(self.tessellation.order)

    @property
    def shape(self) -> tuple[int, int]:
        return self.size, self.size

    @property
    def on_one_set(self) -> bool:
        return True

    @property
    def hermitian(self) -> bool:
        return self.near.hermitian

    @property
    def dtype(self) -> np.dtype:
        return self.near.data.dtype

    @property
    def nbytes(self) -> int:
        bases = self.U if self.hermitian else self.U + self.V
        return sum(array.nbytes for array in [*bases, self.core.data, self.near.data])

    @cached_property
    def core_rows(self) -> list[slice]:
        return spans(ranks_of(self.U))

    @cached_property
    def core_columns(self) -> list[slice]:
        return spans(ranks_of(self.V))

    def apply(self, X: Array, adjoint: bool = False) -> Array:
        """M X or M* X, for a 2-D X of this type, in the caller's ordering."""
        inner, outer = (self.U, self.V) if adjoint else (self.V, self.U)
        parts = self.core_columns if adjoint else self.core_rows
        order, rows = self.tessellation.order, self.near.rows
        sorted_X = X.take(order, axis=0)

        def project(j: int) -> Array:
            return np.dot(star(inner[j]), sorted_X[rows[j]])

        def expand(i: int) -> None:
            sorted_Y[rows[i]] += np.dot(outer[i], coefficients[parts[i]])

        # For a few columns these steps are so short that threads would only queue for the GIL.
        each = for_each if X.size > 4000 * len(rows) else lambda f, items: [*map(f, items)]
        with serial_blas():
            coefficients = self.core.apply(np.concatenate(each(project, range(len(rows)))), adjoint)
            sorted_Y = self.near.apply(sorted_X, adjoint)
            each(expand, range(len(rows)))
        return sorted_Y.take(self._positions, axis=0)

    @cached_property
    def _positions(self) -> Array:
        return np.argsort(self.tessellation.order)

    def toarray(self) -> Array:
        order, blocks, rows = self.tessellation.order, self.tessellation.blocks, self.near.rows
        core = self.core.toarray()
        dense = np.empty((len(order), len(order)), self.dtype)

        def fill(i: int) -> None:
            left = self.U[i] @ core[self.core_rows[i]]
            first = i if self.hermitian else 0
            strip = np.hstack(
                [left[:, self.core_columns[j]] @ star(self.V[j]) for j in range(first, len(blocks))]
            )
            start = rows[first].start
            for j in np.flatnonzero(self.near.pattern[i]).tolist():
                strip[:, rows[j].start - start : rows[j].stop - start] += self.near.block(i, j)
            if self.hermitian:
                half = strip[:, : len(strip)] / 2
                strip[:, : len(strip)] = half + star(half)
                dense[np.ix_(order[start:], blocks[i])] = star(strip)
            dense[np.ix_(blocks[i], order[start:])] = strip

        for_each(fill, range(len(blocks)))
        return dense

    def diagonal(self) -> Array:
        diagonal = np.empty(len(self.tessellation.order), self.dtype)
        for i, block in enumerate(self.tessellation.blocks):
            left = self.U[i] @ self.core.submatrix(self.core_rows[i], self.core_columns[i])
            diagonal[block] = self.near.block(i, i).diagonal() + (left * self.V[i].conj()).sum(1)
        return diagonal.real.astype(self.dtype) if self.hermitian else diagonal

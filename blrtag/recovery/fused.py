"""Our fused recovery: Ã and B from the same probes, in about max(bk, 3^d m) + 3^d k matvecs.

Block j is probed with a unitary Q_j = [V_j, V_j^⊥]. Far block rows see only V_j, and the blocks of
one colour put theirs in different columns, their slots, so one product holds a whole set of
columns of Ã. A near block row i sees V_j^⊥ too. What lands outside U_i is B_ij's. What lands
inside, W_ij = U_i* A_ij (I − V_j V_j*), covers the other blocks' slots: it is measured from the
adjoint side and taken off. For a Hermitian A it is known by symmetry. See docs/methods.md.
"""

from functools import partial

import numpy as np

from ..arrays import Array, overlaps, spans, star
from ..blackbox import BlackBox
from ..block_sparse import BlockSparse
from ..geometry import Tessellation
from ..geometry.colouring import cheapest_colouring, neighbour_in
from ..reflectors import BlockReflector
from ..representation import Representation, ranks_of
from ..threads import for_each


def recover_fused(
    A: BlackBox, tessellation: Tessellation, U: list[Array], V: list[Array]
) -> Representation:
    recovery = _FusedRecovery(A, tessellation, U, V)
    for colour in recovery.colours:
        recovery.probe(colour)
    for colour in recovery.colours:
        recovery.complete(colour)
    return Representation.assemble(tessellation, recovery.U, recovery.V, recovery.core, recovery.B)


class _Colour:
    """The layout of one colour's probe: Q_j starts at the slot of block j, and wraps around."""

    def __init__(self, members: Array, tessellation: Tessellation, columns: list[slice]) -> None:
        self.members: list[int] = members.tolist()
        self.neighbour = neighbour_in(members, tessellation.near)
        slots = spans([columns[j].stop - columns[j].start for j in members])
        self.core_columns = np.concatenate([np.r_[columns[j]] for j in members])
        self.width = max(int(tessellation.sizes[members].max()), len(self.core_columns))
        self._starts = {j: slot.start for j, slot in zip(self.members, slots, strict=True)}
        self._sizes = tessellation.sizes.tolist()

    def places(self, j: int, batch: slice) -> list[tuple[slice, slice]]:
        """The columns of Q_j that lie within a batch: (in Q_j, in the batch)."""
        starts = self._starts[j], self._starts[j] - self.width
        pieces = [slice(start, start + self._sizes[j]) for start in starts]
        return [(in_Q, in_batch) for _, in_Q, in_batch in overlaps(pieces, batch)]


class _FusedRecovery:
    def __init__(
        self, A: BlackBox, tessellation: Tessellation, U: list[Array], V: list[Array]
    ) -> None:
        self.A, self.blocks = A, tessellation.blocks
        reflectors = for_each(BlockReflector, V)
        self.X = [reflector.X for reflector in reflectors]
        self.V = [reflector.basis for reflector in reflectors]
        self.U = self.V if A.hermitian else U
        self.rows, self.columns = spans(ranks_of(U)), spans(ranks_of(V))
        sizes, near = tessellation.sizes, tessellation.near
        colours = cheapest_colouring(near, sizes, ranks_of(V), tessellation.cells)
        self.colours = [_Colour(members, tessellation, self.columns) for members in colours]
        self.colour_of = {j: colour for colour in self.colours for j in colour.members}
        self.core = np.zeros((self.rows[-1].stop, self.columns[-1].stop), A.dtype)
        self.B = BlockSparse.zeros(sizes, near, A.hermitian, A.dtype)
        # Hermitian only: (I − U_i U_i*) A_ij U_j for near pairs, which is the adjoint of W_ji.
        self.W_star: dict[tuple[int, int], Array] = {}
        if A.hermitian:
            for i, j in np.argwhere(near).tolist():
                self.W_star[j, i] = np.empty((sizes[i], V[j].shape[1]), A.dtype)

    def probe(self, colour: _Colour) -> None:
        """Put U_i* Y_i into the core, and (I − U_i U_i*) A_ij Q_j into the place of B_ij."""

        def fill(Omega: Array, batch: slice) -> None:
            for_each(partial(self._write_probe, colour, Omega, batch), colour.members)

        for batch, Y in self.A.stream(colour.width, fill):
            for_each(partial(self._split_image, colour, Y, batch), range(len(self.blocks)))

    def complete(self, colour: _Colour) -> None:
        """Find W_ij for the blocks i of one colour, and with it B_ij and the true Ã."""
        if self.A.hermitian:
            pairs = [(i, j) for j, i in colour.neighbour.items()]
            for_each(lambda pair: self._correct(*pair, self.W_star.pop(pair)), pairs)
            return
        Psi = np.zeros((self.A.shape[0], ranks_of(self.U)[colour.members].max()), self.A.dtype)
        for i in colour.members:
            Psi[self.blocks[i], : self.U[i].shape[1]] = self.U[i]
        Z = self.A.H @ Psi

        def correct(j: int) -> None:
            i = colour.neighbour[j]
            Z_j = Z[self.blocks[j], : self.U[i].shape[1]]
            self._correct(i, j, Z_j - self.V[j] @ (star(self.V[j]) @ Z_j))

        for_each(correct, colour.neighbour)

    def _write_probe(self, colour: _Colour, Omega: Array, batch: slice, j: int) -> None:
        X = self.X[j]
        for in_Q, in_batch in colour.places(j, batch):
            columns = X @ -star(X[in_Q])
            np.einsum("ii->i", columns[in_Q])[:] += 1
            Omega[self.blocks[j], in_batch] = columns

    def _split_image(self, colour: _Colour, Y: Array, batch: slice, i: int) -> None:
        Y_i = Y[self.blocks[i]]
        inside = star(self.U[i]) @ Y_i
        slots = colour.core_columns[batch]
        self.core[self.rows[i], slots] = inside[:, : len(slots)]
        if (j := colour.neighbour.get(i)) is None:
            return
        for in_Q, in_batch in colour.places(j, batch):
            wanted = [self.B.block(i, j)] if self.B.stores(i, j) else []
            wanted += [self.W_star[j, i]] if self.A.hermitian else []
            for target in (array[:, in_Q] for array in wanted):
                source = slice(in_batch.start, in_batch.start + target.shape[1])
                np.subtract(Y_i[:, source], self.U[i] @ inside[:, source], out=target)

    def _correct(self, i: int, j: int, W_star: Array) -> None:
        X, W, colour = self.X[j], star(W_star), self.colour_of[j]
        W_Q = W - (W @ X) @ star(X)
        for in_Q, in_probe in colour.places(j, slice(0, len(colour.core_columns))):
            self.core[self.rows[i], colour.core_columns[in_probe]] -= W_Q[:, in_Q]
        if self.B.stores(i, j):
            # B_ij ← B_ij Q_j + U_i W_ij, as one update of rank 2k.
            block = self.B.block(i, j)
            block += np.hstack([block @ X, self.U[i]]) @ np.vstack([-star(X), W])

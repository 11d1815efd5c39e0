"""Our fused recovery: C and B from the same probes, in about max(bk, 3^d m) + 3^d k matvecs.

Block j is probed with a unitary Q_j = [V_j, V_j^⊥]. Far block rows see only V_j, and the blocks of
one colour put theirs in different columns, their lanes, so one product holds a whole set of
columns of C. A near block row i sees V_j^⊥ too. What lands outside U_i is B_ij's. What lands
inside, W_ij = U_i* A_ij (I − V_j V_j*), covers the other blocks' lanes: it is measured from the
adjoint side and taken off. For a Hermitian A it is known by symmetry. See docs/methods.md.
"""

from functools import partial

import numpy as np

from ...geometry import Tessellation
from ...geometry.colouring import cheapest_colouring, neighbour_in
from ...numerics.arrays import Array, overlap, overlaps, spans, star
from ...numerics.block_sparse import BlockSparse
from ...numerics.machine.threads import for_each
from ...numerics.reflectors import BlockReflector
from ...operators.blackbox import BlackBox
from ..form import FlatForm, ranks_of


def recover_fused(
    A: BlackBox, tessellation: Tessellation, U: list[Array], V: list[Array]
) -> FlatForm:
    recovery = _FusedRecovery(A, tessellation, U, V)
    if not A.hermitian:
        recovery.probe_adjoint()
    for colour in recovery.colours:
        recovery.probe(colour)
    for_each(recovery.correct_by_symmetry, list(recovery.W_star))
    return FlatForm.assemble(tessellation, recovery.U, recovery.V, recovery.core, recovery.B)


class _Colour:
    """The layout of one colour's probe: Q_j starts at the lane of block j, and wraps around."""

    def __init__(self, members: Array, tessellation: Tessellation, columns: list[slice]) -> None:
        self.members: list[int] = members.tolist()
        self.neighbour = neighbour_in(members, tessellation.near)
        lanes = spans([columns[j].stop - columns[j].start for j in members])
        self.core_columns = np.concatenate([np.r_[columns[j]] for j in members])
        self.width = max(int(tessellation.sizes[members].max()), len(self.core_columns))
        self._starts = {j: lane.start for j, lane in zip(self.members, lanes, strict=True)}
        self._sizes = tessellation.sizes.tolist()

    def places(self, j: int, batch: slice | None = None) -> list[tuple[slice, slice]]:
        """The columns of Q_j within a batch, or within the whole probe: (in Q_j, in the batch)."""
        # The second start, one width earlier, gives the part that wraps around.
        starts = self._starts[j], self._starts[j] - self.width
        pieces = [slice(start, start + self._sizes[j]) for start in starts]
        return [found[1:] for found in overlaps(pieces, batch or slice(0, self.width))]


class _FusedRecovery:
    def __init__(
        self, A: BlackBox, tessellation: Tessellation, U: list[Array], V: list[Array]
    ) -> None:
        self.A, self.blocks = A, tessellation.blocks
        self.Q = for_each(BlockReflector, V)
        # Rounding can pick another completion of V, and a checkpoint knows the probes of just one.
        parts = iter(A.pinned([part for Q in self.Q for part in (Q.X, Q.basis)], made_from=V))
        for Q in self.Q:
            Q.X, Q.basis = next(parts), next(parts)
        self.V = [Q.basis for Q in self.Q]
        self.U = self.V if A.hermitian else U
        self.rows, self.columns = spans(ranks_of(U)), spans(ranks_of(V))
        sizes, near = tessellation.sizes, tessellation.near
        colours = cheapest_colouring(near, sizes, ranks_of(V), tessellation.cells)
        self.colours = [_Colour(members, tessellation, self.columns) for members in colours]
        self.colour_of = {j: colour for colour in self.colours for j in colour.members}
        self.core = np.zeros((self.rows[-1].stop, self.columns[-1].stop), A.dtype)
        self.B = BlockSparse.zeros(sizes, near, A.hermitian, A.dtype)
        # For each block i, columns that hold A_ij* U_i in the rows of its neighbours j.
        self.adjoint_images: dict[int, Array] = {}
        # Hermitian only: (I − U_j U_j*) A_ji U_i, which is the adjoint of W_ij.
        self.W_star = {
            (i, j): np.empty((sizes[j], U[i].shape[1]), A.dtype)
            for i, j in np.argwhere(near & A.hermitian).tolist()
        }

    def probe_adjoint(self) -> None:
        """Send the U_i through A*, those of one colour in the same columns."""
        ranks = ranks_of(self.U).tolist()
        shared = spans([max(ranks[i] for i in colour.members) for colour in self.colours])
        Z = np.empty((self.A.shape[0], shared[-1].stop), self.A.dtype)
        own = {
            i: slice(span.start, span.start + ranks[i])
            for colour, span in zip(self.colours, shared, strict=True)
            for i in colour.members
        }

        def fill(Psi: Array, batch: slice) -> None:
            for i, columns in own.items():
                in_basis, in_batch = overlap(columns, batch)
                Psi[self.blocks[i], in_batch] = self.U[i][:, in_basis]

        for batch, image in self.A.H.stream(Z.shape[1], fill):
            Z[:, batch] = image
        self.adjoint_images = {i: Z[:, columns] for i, columns in own.items()}

    def probe(self, colour: _Colour) -> None:
        """Find B_ij for the blocks j of one colour, and their columns of C."""
        # Each batch of the probe is written, sent through A, and read by every block row.
        inside = np.empty((len(self.core), colour.width), self.A.dtype)  # U* Y

        def fill(Omega: Array, batch: slice) -> None:
            for_each(partial(self._write_probe, colour, Omega, batch), colour.members)

        def read(Y: Array, batch: slice, i: int) -> None:
            Y_i, j = Y[self.blocks[i]], colour.neighbour.get(i)
            # Every row needs U_i* Y_i for C. A row with a neighbour needs all of Y_i for B_ij.
            np.matmul(star(self.U[i]), Y_i, out=inside[self.rows[i], batch])
            if j is not None:
                self._keep(i, j, Y_i, colour.places(j, batch))
            if batch.stop == colour.width:  # Now, while the block is in the cache.
                self._finish(i, colour, inside[self.rows[i]])

        for batch, Y in self.A.stream(colour.width, fill):
            for_each(partial(read, Y, batch), range(len(self.blocks)))

    def correct_by_symmetry(self, pair: tuple[int, int]) -> None:
        """Add the terms in W_ij that `_separate` could not know yet."""
        i, j = pair
        W, colour = star(self.W_star[pair]), self.colour_of[j]
        # C was read with W_ij Ω_j still lying over the colour's lanes.
        W_Q = self.Q[j].rotate(W)
        for in_Q, in_probe in colour.places(j, slice(0, len(colour.core_columns))):
            self.core[self.rows[i], colour.core_columns[in_probe]] -= W_Q[:, in_Q]
        # And B_ij had U_i W_ij taken off along with the low-rank part.
        if self.B.stores(i, j):
            self.B.block(i, j)[:] += self.U[i] @ W

    def _write_probe(self, colour: _Colour, Omega: Array, batch: slice, j: int) -> None:
        for in_Q, in_batch in colour.places(j, batch):
            Omega[self.blocks[j], in_batch] = self.Q[j].columns(in_Q)

    def _keep(self, i: int, j: int, Y_i: Array, places: list[tuple[slice, slice]]) -> None:
        """Park the image of Q_j where B_ij will be, and that of V_j where W_ji* will be."""
        targets = [self.B.block(i, j)] if self.B.stores(i, j) else []
        for target in targets + ([self.W_star[j, i]] if self.A.hermitian else []):
            for in_Q, in_batch in places:
                part = target[:, in_Q]
                part[:] = Y_i[:, in_batch][:, : part.shape[1]]

    def _finish(self, i: int, colour: _Colour, inside: Array) -> None:
        """Turn U_i* Y_i into D_i, whose lanes are the blocks C_ij of this colour."""
        j = colour.neighbour.get(i)
        if j is not None and (places := colour.places(j)):
            self._separate(i, j, inside, places)
        self.core[self.rows[i], colour.core_columns] = inside[:, : len(colour.core_columns)]

    def _separate(self, i: int, j: int, inside: Array, places: list[tuple[slice, slice]]) -> None:
        """Take W_ij Q_j off `inside`, which leaves D; then B_ij = (Y_i − U_i D) Q_j."""
        Q, rank = self.Q[j], self.V[j].shape[1]
        if not self.A.hermitian:
            # W_ij Q_j, from A_ij* U_i. It comes off the probe's columns that hold Q_j.
            W_Q = Q.rotate(star(self.adjoint_images[i][self.blocks[j]]))
            W_Q[:, :rank] = 0  # In the basis Q_j, this is what projects V_j out.
            for in_Q, in_probe in places:
                inside[:, in_probe] -= W_Q[:, in_Q]
        # D_i on those columns, in the order of Q_j: the lane of block j comes first.
        D = np.concatenate([inside[:, in_probe] for _, in_probe in places], axis=1)
        if self.A.hermitian:
            # What U_i leaves of the parked A_ij U_j is W_ji*, for `correct_by_symmetry`.
            self.W_star[j, i] -= self.U[i] @ D[:, :rank]
        if self.B.stores(i, j):
            # The block holds Y_i. With Q = I − X X*, (Y_i − U_i D) Q is one update of rank 2k.
            block = self.B.block(i, j)
            left = np.concatenate([block @ Q.X, self.U[i]], axis=1)
            block -= left @ np.concatenate([star(Q.X), Q.rotate(D)])

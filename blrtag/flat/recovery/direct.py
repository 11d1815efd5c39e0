"""The paper's direct evaluation (§6.1): C = U*(A V), then B from identity blocks.

The blocks of one colour get their identities together. That is bk matvecs for C, and for each
colour as many as its largest block has rows: about bk + 3^d m in all.
"""

from functools import partial

import numpy as np

from ...geometry import Tessellation
from ...geometry.colouring import cheapest_colouring, lattice_colouring, neighbour_in
from ...numerics.arrays import Array, overlap, overlaps, spans, star
from ...numerics.block_sparse import BlockSparse
from ...numerics.machine.threads import for_each
from ...operators.blackbox import BlackBox
from ..form import FlatForm, ranks_of


def recover_directly(
    A: BlackBox, tessellation: Tessellation, U: list[Array], V: list[Array]
) -> FlatForm:
    core = _projected(A, tessellation.blocks, U, V)
    B = BlockSparse.zeros(tessellation.sizes, tessellation.near, A.hermitian, A.dtype)
    for colour in _colours(tessellation):
        _fill_discrepancy(B, colour, A, tessellation, U, V, core)
    return FlatForm.assemble(tessellation, U, V, core, B)


def _colours(tessellation: Tessellation) -> list[Array]:
    if tessellation.cells is not None:
        return lattice_colouring(tessellation.cells)
    sizes = tessellation.sizes
    return cheapest_colouring(tessellation.near, sizes, np.zeros_like(sizes), None)


def _projected(A: BlackBox, blocks: list[Array], U: list[Array], V: list[Array]) -> Array:
    rows, columns = spans(ranks_of(U)), spans(ranks_of(V))
    core = np.empty((rows[-1].stop, columns[-1].stop), A.dtype)

    def fill(Omega: Array, batch: slice) -> None:
        for j, in_basis, in_batch in overlaps(columns, batch):
            Omega[blocks[j], in_batch] = V[j][:, in_basis]

    def project(Y: Array, batch: slice, i: int) -> None:
        core[rows[i], batch] = star(U[i]) @ Y[blocks[i]]

    for batch, Y in A.stream(core.shape[1], fill):
        for_each(partial(project, Y, batch), range(len(blocks)))
    return core


def _fill_discrepancy(
    B: BlockSparse,
    colour: Array,
    A: BlackBox,
    tessellation: Tessellation,
    U: list[Array],
    V: list[Array],
    core: Array,
) -> None:
    """B_ij for the blocks j of one colour, from the rows of (A − U C V*) Ω."""
    blocks, sizes = tessellation.blocks, tessellation.sizes
    rows, columns = spans(ranks_of(U)), spans(ranks_of(V))
    width = int(sizes[colour].max())
    core_columns = np.concatenate([np.r_[columns[j]] for j in colour])
    V_star_Omega = np.vstack([np.pad(star(V[j]), ((0, 0), (0, width - sizes[j]))) for j in colour])

    def fill(Omega: Array, batch: slice) -> None:
        for j in colour:
            indices = blocks[j][batch]
            Omega[indices, np.arange(len(indices))] = 1

    def extract(Y: Array, batch: slice, pair: tuple[int, int]) -> None:
        i, j = pair
        in_block, in_batch = overlap(slice(0, int(sizes[j])), batch)
        low_rank = U[i] @ (core[rows[i], core_columns] @ V_star_Omega[:, in_block])
        np.subtract(Y[blocks[i], in_batch], low_rank, out=B.block(i, j)[:, in_block])

    pairs = [(i, j) for i, j in neighbour_in(colour, tessellation.near).items() if B.stores(i, j)]
    for batch, Y in A.stream(width, fill):
        for_each(partial(extract, Y, batch), pairs)

"""Recovery when entries can be read (§2.5): no matvec, and few entries of the far field.

The interpolation rows S_i are k rows of block i, picked by pivoted QR. With the interpolative basis
U_i U_i(S_i, :)⁻¹, and its twin for the columns, a far block follows from the entries A(S_i, S_j).
The k × k inverses go into the core, so the stored bases stay orthonormal.
"""

import numpy as np
from scipy.linalg import qr

from ...geometry import Tessellation
from ...numerics.arrays import Array, spans, star
from ...numerics.block_sparse import BlockSparse
from ...numerics.machine.threads import for_each
from ...operators.entries import EntryReader
from ..form import FlatForm, ranks_of


def recover_by_interpolation(
    read: EntryReader, D: BlockSparse, tessellation: Tessellation, U: list[Array], V: list[Array]
) -> FlatForm:
    row_picks = for_each(_interpolation_rows, U)
    column_picks = row_picks if D.hermitian else for_each(_interpolation_rows, V)
    blocks, rows, columns = tessellation.blocks, spans(ranks_of(U)), spans(ranks_of(V))
    indices = np.concatenate([b[S] for b, (S, _) in zip(blocks, column_picks, strict=True)])
    owners = np.repeat(np.arange(len(blocks)), ranks_of(V))
    core = np.zeros((rows[-1].stop, len(indices)), D.data.dtype)
    # C_ij = U_i(S_i, :)⁻¹ A(S_i, S_j) V_j(S_j, :)⁻* on far pairs: the left inverse, then the right.
    for i, (S, inverse) in enumerate(row_picks):
        wanted = tessellation.far[i, owners] & (owners > i if D.hermitian else True)
        core[rows[i], wanted] = inverse @ read(blocks[i][S], indices[wanted])
    for j, (_, inverse) in enumerate(column_picks):
        core[:, columns[j]] = core[:, columns[j]] @ star(inverse)
    if D.hermitian:
        core += star(core)
    return FlatForm.assemble(tessellation, U, V, core, D)


def _interpolation_rows(basis: Array) -> tuple[Array, Array]:
    """The rows that interpolate a basis, and the inverse of the basis on them."""
    rank = basis.shape[1]
    rows = qr(basis.T, mode="r", pivoting=True)[1][:rank] if rank else np.empty(0, np.intp)
    return rows, np.linalg.inv(basis[rows])

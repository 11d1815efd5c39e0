"""The near field from A's entries, and the test that these agree with its products."""

import numpy as np

from ..checking.diagnosis import Diagnosis
from ..geometry import Tessellation
from ..numerics.arrays import frobenius
from ..numerics.block_sparse import BlockSparse
from ..operators.entries import EntryReader


def near_field(read: EntryReader, tessellation: Tessellation, hermitian: bool) -> BlockSparse:
    blocks = tessellation.blocks
    D = BlockSparse.zeros(tessellation.sizes, tessellation.near, hermitian, read.dtype)
    for block, stored, panel in zip(blocks, D.pattern, D.panels, strict=True):
        panel[:] = read(block, np.concatenate([blocks[j] for j in np.flatnonzero(stored)]))
    return D


def require_agreement(
    read: EntryReader, tessellation: Tessellation, diagnosis: Diagnosis, tol: float | None
) -> None:
    """One matvec shows whether the entries in one block's near field are those of A."""
    A, j = diagnosis.A, int(tessellation.sizes.argmax())
    rows, columns = tessellation.neighbourhood(j), tessellation.blocks[j]
    x = np.zeros(A.shape[0], A.dtype)
    x[columns] = diagnosis.X[columns, 0]
    mismatch = frobenius((A @ x)[rows] - read(rows, columns) @ x[columns])
    if mismatch > diagnosis.fault_level(tol) * diagnosis.frobenius_norm:
        raise ValueError(
            "entries(rows, cols) disagrees with the products of A. Both must describe the "
            "same matrix, in the same ordering and with the same diagonal."
        )

"""The two small decompositions of a box. Both give unitary rotations of rows, one for each side."""

import numpy as np

from ...numerics.arrays import Array
from ..symmetry import Symmetry

# A Gram matrix is much quicker than an SVD, but resolves only half the digits. It is used where the
# threshold stands this far above that limit.
GRAM_MARGIN = 5


def sort_by_fill(fill: Array, threshold: float) -> tuple[Array, int]:
    """A rotation that puts the rows with the most fill first, and how many pass the threshold."""
    eps, gram = np.finfo(fill.dtype).eps, fill @ fill.conj().mT
    size = float(np.trace(gram, axis1=1, axis2=2).real.max()) ** 0.5
    if GRAM_MARGIN * eps**0.5 * size <= threshold:
        squares, vectors = np.linalg.eigh(-gram)
        above = squares < -(threshold**2)
    else:
        # A QR factorization first makes the SVD a small one.
        vectors, values, _ = np.linalg.svd(np.asarray(np.linalg.qr(fill.mT, mode="r")).mT)
        above = values > max(threshold, 4 * eps * values.max())
    return vectors.conj().mT, int(above.sum(axis=1).max())


def diagonalize(block: Array, symmetry: Symmetry) -> tuple[Array, Array]:
    """A rotation that makes this diagonal block of F diagonal, and the pivots that it leaves."""
    if symmetry == "hermitian":
        pivots, vectors = np.linalg.eigh(block)
        return vectors.conj().mT, pivots[0]
    if symmetry == "general":
        left, pivots, right = np.linalg.svd(block[0])
        return np.stack([left.T, right]).conj(), pivots
    rotation = _takagi_vectors(block[0]).conj().T
    return rotation[None], np.sum((rotation @ block[0]) * rotation, axis=1)


def _takagi_vectors(B: Array) -> Array:
    """A unitary U with B = U D Uᵀ and D diagonal, for a complex symmetric B.

    B conj(u) = σ u is a real symmetric eigenproblem in the parts of u, with eigenvalues ±σ. Near
    σ = 0 the two signs mix, and a QR factorization restores the orthogonality that this costs.
    """
    order = len(B)
    parts = np.linalg.eigh(np.block([[B.real, B.imag], [B.imag, -B.real]]))[1][:, : order - 1 : -1]
    return np.linalg.qr(parts[:order] + 1j * parts[order:])[0]

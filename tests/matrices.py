"""Matrices with known structure, and an operator that counts its own products."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh
from scipy.spatial.distance import cdist

from blrtag import NestedBLR, Report, Tessellation, UniformBLR
from blrtag.flat.form import FlatForm
from blrtag.numerics.block_sparse import BlockSparse

DTYPES = [np.float32, np.float64, np.complex64, np.complex128]


class Counted(LinearOperator):
    def __init__(self, dense):
        super().__init__(dense.dtype, dense.shape)
        self.dense, self.forward, self.backward = dense, 0, 0

    @property
    def count(self):
        return self.forward + self.backward

    def _matmat(self, X):
        self.forward += X.shape[1]
        return self.dense @ X

    def _rmatmat(self, X):
        self.backward += X.shape[1]
        return (self.dense.T @ X.conj()).conj()


def normal(rng, shape, dtype=np.float64):
    values = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = values + 1j * rng.standard_normal(shape)
    return values.astype(dtype)


def uneven_grid(dimension, size=None, seed=0):
    """A grid whose blocks differ in size, with the indices in no particular order."""
    side, default_size = {1: (8, 240), 2: (5, 500), 3: (4, 900)}[dimension]
    points = np.random.default_rng(seed).random((size or default_size, dimension))
    return Tessellation.grid(points, side)


def exact_blr(tessellation, rank, dtype=np.float64, hermitian=False, seed=0):
    """A dense matrix whose far blocks share bases of this rank: one number, or one a block."""
    rng = np.random.default_rng(seed)
    ranks = np.broadcast_to(rank, len(tessellation))
    size, edges = sum(map(len, tessellation.blocks)), np.cumsum([0, *ranks])
    U, V = np.zeros((2, size, edges[-1]), np.result_type(dtype, float))
    for i, block in enumerate(tessellation.blocks):
        for basis in U, V:
            basis[block, edges[i] : edges[i + 1]] = normal(rng, (len(block), ranks[i]), dtype)
    A = U @ normal(rng, (edges[-1],) * 2, dtype) @ (U if hermitian else V).conj().T
    for block, neighbours in zip(tessellation.blocks, tessellation.neighbours, strict=True):
        near = np.concatenate([tessellation.blocks[j] for j in neighbours])
        A[np.ix_(block, near)] = normal(rng, (len(block), len(near)), dtype)
    return (A + A.conj().T if hermitian else A).astype(dtype)


def log_kernel(points):
    points = np.reshape(points, (len(points), -1))
    distances = cdist(points, points)
    return np.log(np.where(distances > 0, distances, 1))


def line_problem(size=1200, seed=0):
    """An unsymmetric kernel on a line, which compresses even at a small size."""
    points = np.random.default_rng(seed).random(size)
    return log_kernel(points) * (1 + points), points


def spectral_norm(X):
    """From the Gram matrix's largest eigenvalue: by LAPACK, or if that is dear by ARPACK."""
    scale = float(np.abs(X).max())
    if not scale or min(X.shape) < 200:
        return scale and scale * np.linalg.eigvalsh(X.conj().T / scale @ (X / scale))[-1] ** 0.5
    X, size = X / scale, X.shape[1]
    gram = LinearOperator((size, size), lambda x: ((X @ x).conj() @ X).conj(), dtype=X.dtype)
    start = np.random.default_rng(12345).standard_normal(size)
    return scale * eigsh(gram, 1, v0=start, ncv=12, tol=1e-3, return_eigenvectors=False)[0] ** 0.5


def spectral_error(A, M):
    """‖A − M‖₂ / ‖A‖₂, from the dense matrices."""
    A = A.astype(np.result_type(A.dtype, float))
    return spectral_norm(A - M.toarray()) / (spectral_norm(A) or 1)


def representation_from_blocks(tessellation, U, V, core, near, hermitian=False):
    """From a dense core and a function that gives B_ij. Hermitian: V and B_ji are not read."""
    B = BlockSparse.zeros(tessellation.sizes, tessellation.near, hermitian, core.dtype)
    for i, j in np.argwhere(B.pattern).tolist():
        B.block(i, j)[:] = near(i, j)
    return FlatForm.assemble(tessellation, U, V, core, B)


def as_matrix(form):
    """The users' class around a form that a test has made, and whose error is unknown."""
    report = Report(0, 0, 0.0, 0.0, 0.0, 0.0, None, None, None)
    return (UniformBLR if isinstance(form, FlatForm) else NestedBLR)(form, report)


def factorized(form):
    return as_matrix(form).factorize()

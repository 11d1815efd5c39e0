"""What every back end promises about its products, whatever it is given."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from blrtag_experiments.problems import helmholtz_slab, laplace, laplace2d, slab
from scipy import sparse
from threadpoolctl import threadpool_limits

N = 400
BUILDERS = {
    "dense": laplace2d,
    "gemm": laplace2d,
    "fmm2d": laplace2d,
    "spectral": helmholtz_slab,
    "sparse": helmholtz_slab,
}
INPUTS = {
    "C order": lambda X: X,
    "F order": np.asfortranarray,
    "strided": lambda X: X[::-1, ::2],
    "vector": lambda X: X[:, 1],
    "column": lambda X: X[:, :1],
    "wide": partial(np.tile, reps=(1, 23)),
    "integer": lambda X: (10 * X).astype(int),
    "boolean": lambda X: X > 0,
    "float32": lambda X: X.astype(np.float32),
    "complex": lambda X: X + 1j * X[::-1],
    "complex64 vector": lambda X: (X[:, 0] + 1j * X[:, 1]).astype(np.complex64),
}


@pytest.fixture(scope="module", params=BUILDERS)
def operator_and_matrix(request):
    if request.param == "fmm2d" and laplace.resolve_backend("auto") != "fmm2d":
        pytest.skip("FMM2D does not load")
    A = BUILDERS[request.param](N, backend=request.param).operator
    return A, A @ np.eye(N)


def gaussian(columns, rows=N):
    return np.random.default_rng(0).standard_normal((rows, columns))


def assert_close(Y, truth):
    assert Y.shape == truth.shape and Y.dtype == truth.dtype
    assert np.linalg.norm(Y - truth) <= 1e-13 * np.linalg.norm(truth)


@pytest.mark.parametrize("kind", INPUTS)
def test_any_input_gives_the_same_product_in_c_order(operator_and_matrix, kind):
    A, matrix = operator_and_matrix
    X = INPUTS[kind](gaussian(6))
    X.flags.writeable, before = False, X.copy()
    Y = A @ X
    assert_close(Y, matrix @ X)
    assert Y.flags.c_contiguous and np.array_equal(X, before)


def test_adjoint_products_are_those_of_the_transposed_matrix(operator_and_matrix):
    A, matrix = operator_and_matrix
    X = gaussian(3) + 1j
    for product in (A.H.matmat, A.T.matmat, A.rmatmat):
        assert_close(product(X), matrix.T @ X)
    assert_close(A.rmatvec(X[:, 0]), matrix.T @ X[:, 0])


def test_sparse_and_empty_blocks_are_accepted(operator_and_matrix):
    A, matrix = operator_and_matrix
    assert_close(A @ sparse.eye_array(N, 3), matrix[:, :3])
    assert (A @ np.ones((N, 0))).shape == (N, 0)


@pytest.mark.parametrize("backend", ["gemm", "spectral"])
def test_threads_do_not_change_the_product(backend):
    A, X = BUILDERS[backend](4900, backend=backend).operator, gaussian(40, rows=4900)
    with threadpool_limits(1):
        serial = A @ X
    with threadpool_limits(2), ThreadPoolExecutor(2) as callers:
        for Y in callers.map(A.matmat, [X, X]):
            assert_close(Y, serial)


@pytest.mark.parametrize(
    "module, backend, n",
    [(laplace, "dense", 2000), (laplace, "gemm", 10_000), (slab, "spectral", 10_000)],
)
def test_memory_estimate_covers_a_wide_product(module, backend, n):
    BUILDERS[backend](N, backend=backend)  # Lazy imports are no part of the estimate.
    X = gaussian(256, rows=n)
    tracemalloc.start()
    with threadpool_limits(1):
        BUILDERS[backend](n, backend=backend).operator @ X
    peak = tracemalloc.get_traced_memory()[1] - X.nbytes
    tracemalloc.stop()
    assert peak < module.memory_estimate(n, backend)

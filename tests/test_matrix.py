"""The result behaves as the matrix that it stands for."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matrices import DTYPES, exact_blr, line_problem, log_kernel, normal, uneven_grid
from scipy.sparse.linalg import LinearOperator, eigsh, gmres, lsqr, svds
from threadpoolctl import threadpool_info, threadpool_limits

import blrtag
from blrtag.numerics.machine.threads import for_each


@pytest.mark.parametrize(("dtype", "threads"), list(zip(DTYPES, [1, 3, 3, 1], strict=True)))
@pytest.mark.parametrize("hermitian", [False, True])
def test_products_agree_with_the_dense_matrix(dtype, hermitian, threads):
    tessellation = uneven_grid(2)
    A = exact_blr(tessellation, 3, dtype, hermitian)
    M = blrtag.compress(A, tessellation, rank=3, hermitian=hermitian, rng=0)
    rng = np.random.default_rng(0)
    operands = [normal(rng, 500, dtype), normal(rng, (500, 1), complex), np.ones((500, 2), int)]
    operands += [np.asfortranarray(normal(rng, (500, 250), np.complex64)), np.ones((500, 0), dtype)]
    views = [(M, A), (M.H, A.conj().T), (M.T, A.T), (M.H.T, A.conj()), (M.T.T, A)]
    slack = 1e4 * np.finfo(dtype).eps * np.linalg.norm(A, np.inf)
    with threadpool_limits(threads):
        for operator, dense in views:
            assert np.abs(operator.toarray() - dense).max() < slack / 10
            assert np.abs(operator.diagonal() - dense.diagonal()).max() < slack / 10
            for X in operands:
                found, expected = operator @ X, dense @ X
                assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
                assert np.abs(found - expected).max(initial=0) < slack
        assert np.abs(operands[0] @ M - operands[0] @ A).max() < slack
        assert np.abs(M.rmatvec(operands[0]) - A.conj().T @ operands[0]).max() < slack


def test_scipys_solvers_accept_it():
    points = np.random.default_rng(0).random(700)
    A = np.eye(700) - log_kernel(points) / 700
    M, b = blrtag.compress(A, points, tol=1e-11, hermitian=True, rng=0), np.ones(700)
    x, values = np.linalg.solve(A, b), np.linalg.eigvalsh(A)[-3:]
    assert np.allclose(gmres(M, b, rtol=1e-10)[0], x)
    assert np.allclose(lsqr(M, b, atol=1e-12, btol=1e-12)[0], x)
    assert np.allclose(eigsh(M, 3, v0=b)[0], values)
    assert np.allclose(np.sort(svds(M, 3, v0=b)[1]), values)


def test_a_hermitian_result_stores_little_more_than_half():
    points = np.random.default_rng(0).random((2500, 2))
    A = log_kernel(points)
    half, whole = (blrtag.compress(A, points, rank=10, hermitian=h) for h in (True, False))
    assert 0.5 < half.nbytes / whole.nbytes < 0.6


def test_it_survives_pickling():
    A, points = line_problem(500)
    M = blrtag.compress(A, points, rank=8)
    pickled = pickle.dumps(M)
    assert np.array_equal(pickle.loads(pickled) @ points, M @ points)
    assert len(pickled) < 1.2 * M.nbytes


@pytest.mark.parametrize("dimension", [1, 2, 3, None])
def test_the_plot_shows_the_ranks(dimension):
    grid = uneven_grid(dimension or 1)
    tessellation = grid if dimension else blrtag.Tessellation(grid.blocks, grid.neighbours)
    ranks = 1 + np.arange(len(grid)) % 3
    figure = blrtag.compress(exact_blr(grid, ranks), tessellation, basis="tag").plot()
    figure.canvas.draw()
    assert len(figure.axes) == (3 if dimension else 2)
    assert figure.axes[-1].lines[0].get_ydata().tolist() == ranks.tolist()
    plt.close(figure)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_operator_keeps_its_threads_and_concurrent_products_restore_them():
    dense, points = line_problem(500)
    seen = set()

    def watched(matrix):
        return lambda X: (seen.update(blas_threads()), matrix @ X)[1]

    A = LinearOperator(dense.shape, dense.dot, None, watched(dense), float, watched(dense.T))
    with threadpool_limits(2):
        allowed = blas_threads()
        M = blrtag.compress(A, points, rank=12)
        with ThreadPoolExecutor(4) as pool:
            products = list(pool.map(M.dot, [np.eye(500)] * 8))
        assert seen == blas_threads() == allowed
    assert np.allclose(products, dense)


def test_the_pool_nests_keeps_order_and_passes_errors_on():
    with threadpool_limits(2):
        sums = for_each(lambda n: sum(for_each(abs, range(n))), range(30))
        assert sums == [n * (n - 1) // 2 for n in range(30)]
        with pytest.raises(ZeroDivisionError):
            for_each(lambda n: 1 / (n - 17), range(30))


def test_importing_the_library_loads_nothing_heavy():
    listing = "import blrtag, sys; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", listing], text=True).split())
    assert "scipy" in loaded
    assert not loaded & {"matplotlib", "pandas", "hydra", "omegaconf", "blrtag_experiments"}

"""`factorize` on what `compress` and `load` return, and on the paper's two operators."""

import numpy as np
import pytest
from blrtag_experiments.problems import helmholtz_slab, laplace2d
from factorization.forms import DTYPES, assert_inverts, backward_error
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import gmres
from scipy.spatial.distance import cdist

import blrtag
from blrtag import Tessellation

FORMS = {
    "default": lambda A, x: {"geometry": x, "tol": 1e-3},
    "tolerance": lambda A, x: {"tol": 1e-3},
    "paper": lambda A, x: {"rank": 4, "basis": "tag", "recovery": "direct"},
    "block nullification": lambda A, x: {"rank": 4, "basis": "bn"},
    "hermitian": lambda A, x: {"rank": 4, "hermitian": True},
    "entries": lambda A, x: {"rank": 4, "entries": lambda rows, cols: A[np.ix_(rows, cols)]},
    "weak": lambda A, x: {"geometry": Tessellation.weak(np.arange(240).reshape(8, 30)), "rank": 6},
    "uncompressed": lambda A, x: {"geometry": x, "rank": 200},
}


def kernel_matrix(rng, points, dtype, hermitian):
    """Indefinite, with a smooth far field."""
    A = np.exp(-cdist(points, points)) + np.diag(rng.choice([-3, 3], len(points)))
    left, right = rng.uniform(0.5, 1, (2, len(points)))
    if np.dtype(dtype).kind == "c":
        left, right = left * np.exp(9j * left), right * np.exp(9j * right)
    return (left[:, None] * A * (left.conj() if hermitian else right)).astype(dtype)


@pytest.mark.parametrize("name", FORMS)
@settings(max_examples=4)
@given(st.integers(0, 2**32), st.sampled_from(DTYPES), st.integers(1, 2))
def test_every_form_is_inverted(name, seed, dtype, dimension):
    rng = np.random.default_rng(seed)
    points = np.sort(rng.random(240))[:, None] if dimension == 1 else rng.random((240, 2))
    A = kernel_matrix(rng, points, dtype, hermitian=name == "hermitian")
    options = {"geometry": Tessellation.grid(points, 4), **FORMS[name](A, points)}
    M = blrtag.compress(A, **options, check=False, rng=seed)
    assert_inverts(M.factorize(), M.toarray().astype(np.result_type(dtype, np.float64)))


@pytest.mark.parametrize("hermitian", [False, True])
def test_a_loaded_file_is_inverted(tmp_path, hermitian):
    rng = np.random.default_rng(0)
    points = rng.random((400, 2))
    A, grid = kernel_matrix(rng, points, np.complex128, hermitian), Tessellation.grid(points, 5)
    M = blrtag.compress(A, grid, rank=4, basis="tag", hermitian=hermitian, check=False, rng=0)
    M.save(tmp_path / "M.npz")
    assert_inverts(blrtag.load(tmp_path / "M.npz").factorize(), M.toarray())


def test_the_indefinite_laplace_kernel_is_solved_stably():
    problem = laplace2d(800, backend="dense")
    M = blrtag.compress(problem.operator, Tessellation.grid(problem.points, 5), rank=20, rng=0)
    F, dense, b = M.factorize(), M.toarray(), np.cos(np.arange(800))
    assert backward_error(dense, F.solve(b), b) < 1e-14
    assert F.slogdet() == pytest.approx(np.linalg.slogdet(dense), rel=1e-10)


def test_gmres_on_the_true_slab_takes_at_most_five_iterations():
    problem = helmholtz_slab(2500)
    A, b, history = problem.operator, np.cos(np.arange(2500) ** 2), []
    F = blrtag.compress(A, problem.points, tol=1e-6, rng=0).factorize()
    x, _ = gmres(A, b, M=F, rtol=1e-12, callback=history.append, callback_type="pr_norm")
    assert 1 < len(history) <= 5
    assert np.linalg.norm(b - A @ x) <= 1e-12 * np.linalg.norm(b)


def test_a_compressed_singular_operator_raises():
    """The Laplacian of a path, whose null vector is constant."""
    A = np.diag([1.0, *[2] * 598, 1]) - np.eye(600, k=1) - np.eye(600, k=-1)
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        blrtag.compress(A, np.arange(600), rng=0).factorize()


def test_warnings_point_at_the_callers_line():
    M = blrtag.compress(np.diag([1e-14, *[1] * 49]), np.arange(50), rng=0)
    with pytest.warns(blrtag.AccuracyWarning, match="nearly singular") as caught:
        M.factorize()
    assert caught[0].filename == __file__

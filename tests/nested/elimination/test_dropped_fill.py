"""On compressed kernels the factors drop fill, and stay within M's own error."""

from functools import cache

import numpy as np
import pytest
from factorization.forms import assert_is_root, backward_error
from matrices import log_kernel, normal
from numpy.linalg import LinAlgError, norm
from scipy import sparse
from scipy.spatial.distance import cdist

import blrtag
from blrtag.factorization import refinement
from blrtag.nested.elimination import diagonal, sweep

TOL, SIZE = 1e-5, 700


@cache
def compressed(symmetry, dtype=np.complex128):
    """An indefinite kernel in a strip of the plane, and the dense matrix of its compression."""
    rng = np.random.default_rng(0)
    points = rng.random((SIZE, 2)) * [8, 1]
    A = np.exp(-cdist(points, points)) + np.diag(rng.choice([-30, 30], SIZE))
    if np.dtype(dtype).kind == "c":
        left = np.exp(1j * points[:, 0])
        A = left[:, None] * A * {"general": 1, "hermitian": left.conj()}.get(symmetry, left)
    declared = {} if symmetry == "general" else {symmetry: True}
    M = blrtag.compress_nested(A.astype(dtype), points, tol=TOL, rng=0, **declared)
    assert M.levels > 2
    return M, M.toarray()


@pytest.mark.parametrize("symmetry", ["general", "hermitian", "symmetric"])
def test_solves_are_refined_and_the_rest_is_as_accurate_as_m(symmetry, monkeypatch):
    monkeypatch.setattr(diagonal, "FEW_ROWS", 40)
    M, dense = compressed(symmetry)
    F, b = M.factorize(), normal(np.random.default_rng(0), (SIZE, 2), complex)
    assert F.nbytes < 1.5 * M.nbytes
    assert norm(b - dense @ F.solve(b)) < 1e-13 * norm(b)
    assert norm(b - dense.conj().T @ F.solve(b, adjoint=True)) < 1e-13 * norm(b)
    inverse, expected = np.linalg.inv(dense), np.linalg.slogdet(dense)
    first_order = TOL * np.linalg.cond(dense)
    assert F.slogdet() == pytest.approx(expected, abs=first_order)
    assert np.abs(F.diagonal() / inverse.diagonal() - 1).max() < first_order


def test_a_hermitian_matrix_takes_about_half_the_factors():
    M, _ = compressed("hermitian", np.float64)
    lopsided = M + sparse.coo_array(([1e-3], ([0], [1])), M.shape)
    # The row numbers and the dense remainder do not halve.
    assert M.factorize().nbytes < 2 / 3 * lopsided.factorize().nbytes


def test_the_root_is_within_the_error_of_m():
    M, dense = compressed("hermitian", np.float64)
    W = (M + 31 * sparse.eye_array(SIZE)).cholesky()
    assert_is_root(W, dense + 31 * np.eye(SIZE), M.report.error_estimate)


def roughly_factorized(kernel):
    points = np.random.default_rng(0).random((600, 2)) * [8, 1]
    M = blrtag.compress_nested(kernel(points), points, tol=1e-2, hermitian=True, rng=0)
    with pytest.warns(blrtag.AccuracyWarning, match="within its compression error"):
        return M, M.factorize(), normal(np.random.default_rng(0), (600, 3))


def test_gmres_takes_over_where_the_dropped_fill_stalls_refinement(monkeypatch):
    M, F, b = roughly_factorized(log_kernel)
    assert backward_error(M.toarray(), F.solve(b), b) < 1e-13
    monkeypatch.setattr(refinement, "STALLED", np.inf)
    with pytest.warns(blrtag.AccuracyWarning, match="Refinement stopped"):
        F.solve(b)


def test_factors_that_are_too_rough_for_gmres_are_made_again():
    M, F, b = roughly_factorized(lambda points: np.exp(-9 * cdist(points, points) ** 2))
    assert F._factors.accuracy < 1e-3 * M.report.error_estimate
    assert backward_error(M.toarray(), F.solve(b), b) < 1e-13


def test_dropped_fill_does_not_hide_that_m_is_singular():
    M, dense = compressed("hermitian", np.float32)
    lowest = np.linalg.eigvalsh(dense.astype(float))[0]
    with pytest.raises(LinAlgError, match="singular in float32"):
        (M - lowest * sparse.eye_array(SIZE)).factorize()


@pytest.mark.parametrize("sign", [1, -1])
def test_dropped_fill_does_not_make_a_definite_matrix_indefinite(sign):
    M, dense = compressed("hermitian", np.float64)
    shift = 1e-9 - np.linalg.eigvalsh(sign * dense)[0]
    W, b = (sign * M + shift * sparse.eye_array(SIZE)).cholesky(), np.cos(np.arange(SIZE))
    assert norm(W @ (W.H @ b) - sign * dense @ b - shift * b) < TOL * 200 * norm(b)


def test_a_sparse_matrix_is_eliminated_beyond_its_last_level():
    side = 50
    path = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    A, points = sparse.kronsum(path, path), np.indices((side, side)).reshape(2, -1).T
    F = blrtag.compress_nested(A, points, hermitian=True, rng=0).factorize()
    values = 2 - 2 * np.cos(np.pi * np.arange(1, side + 1) / (side + 1))
    assert F.slogdet() == pytest.approx((1, np.log(values[:, None] + values).sum()), rel=1e-12)
    assert F.nbytes < 8 * side**4 / 10


def test_the_factors_grow_linearly():
    def bytes_per_row(size):
        x = np.arange(size)
        M = blrtag.compress_nested(log_kernel(x), x, tol=1e-8, hermitian=True, rng=0)
        return (M - 5 * sparse.eye_array(size)).factorize().nbytes / size

    assert bytes_per_row(3000) < 1.2 * bytes_per_row(750)


def test_factors_that_cannot_fit_are_refused_before_any_block_is_made(monkeypatch):
    M, _ = compressed("hermitian", np.float64)
    monkeypatch.setenv("BLRTAG_MEMORY_GB", str(M.nbytes / 1e9))
    monkeypatch.delattr(sweep, "Assembly")
    with pytest.raises(MemoryError, match=r"factorization of M would take about 0\.0\d+ GB"):
        M.factorize()


def test_the_fill_of_a_term_that_couples_distant_points_is_refused_with_the_remedy(monkeypatch):
    x = np.arange(1500)
    M = blrtag.compress_nested(log_kernel(x), x, tol=1e-3, hermitian=True, rng=0)
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "0.005")
    with pytest.raises(MemoryError, match="couples distant points"):
        (M + sparse.random_array(M.shape, density=0.002, random_state=0)).factorize()

"""`cholesky` in both formats, and what it says of a matrix that has no root."""

import re

import numpy as np
import pytest
from factorization.forms import DTYPES, assert_is_root, grid, random_form, random_graph
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import as_matrix
from numpy.linalg import LinAlgError
from scipy import sparse

import blrtag

POINTS = np.linspace(0, 1, 500)
SMOOTH = 1 / (1 + 50 * (POINTS[:, None] - POINTS) ** 2)
EYE = sparse.eye_array(500)


@pytest.fixture(scope="module", params=[blrtag.compress, blrtag.compress_nested])
def M(request):
    return request.param(SMOOTH, POINTS, tol=1e-5, hermitian=True, rng=0)


@pytest.mark.parametrize("dtype", DTYPES)
@settings(max_examples=6)
@given(st.integers(0, 2**32), st.integers(0, 7), st.sampled_from([None, "T", "H"]))
def test_a_flat_form_has_a_root(dtype, seed, rank, flip):
    rng = np.random.default_rng(seed)
    tessellation = grid(4, 6) if seed % 2 else random_graph(rng, rng.integers(1, 9, 12), 0.2)
    form, dense = random_form(rng, tessellation, rank, rank, dtype, hermitian=True)
    shift = 1.01 * np.linalg.eigvalsh(dense)[-1] * np.eye(len(dense))
    total, dense = sparse.csr_array(shift) - as_matrix(form), shift - dense
    W = (getattr(total, flip) if flip else total).cholesky()
    assert_is_root(W, dense.T if flip == "T" else dense, 200 * np.finfo(dtype).eps)


@pytest.mark.parametrize("scale", [1, 1e-150, 1e150])
def test_the_root_of_a_covariance_is_within_tol(M, scale):
    W = (scale * (M + 0.1 * EYE)).cholesky()
    root = W @ np.eye(500) / scale**0.5
    error = np.linalg.norm(root @ root.T - M.toarray() - 0.1 * np.eye(500), 2)
    assert error < 1e-5 * np.linalg.norm(SMOOTH, 2)
    assert np.allclose(W @ W.solve(1j * POINTS), 1j * POINTS)


def test_the_compression_error_is_named_as_the_cause_with_a_shift_that_works(M):
    with pytest.raises(LinAlgError, match=r"not positive definite.*compression error") as caught:
        M.cholesky()
    shift = float(re.search(r"M \+ (\S+) \*", str(caught.value))[1])
    assert shift < 3e-5 * np.linalg.norm(SMOOTH, 2)
    (M + shift * EYE).cholesky()


def test_a_truly_indefinite_matrix_is_not_blamed_on_the_compression(M):
    for total in M - 0.1 * EYE, -M:
        with pytest.raises(LinAlgError, match=r"not positive definite.*cannot explain"):
            total.cholesky()


def test_only_solves_warn_where_the_error_of_m_hides_its_lowest_eigenvalue(M, recwarn):
    W = (M + (1e-7 - np.linalg.eigvalsh(M.toarray())[0]) * EYE).cholesky()
    W @ POINTS
    assert not recwarn
    with pytest.warns(blrtag.AccuracyWarning, match="within its compression error"):
        W.solve(POINTS)


def test_a_matrix_that_is_not_hermitian_is_refused_with_the_cause(M):
    for total, cause in [
        (blrtag.compress(np.eye(3), [0, 1, 2]), "hermitian=True"),
        (1j * M, "scalar a"),
        (M + sparse.eye_array(500, k=1), "sparse term S"),
    ]:
        with pytest.raises(ValueError, match=f"needs a Hermitian matrix.*{cause}"):
            total.cholesky()


def test_a_bad_right_hand_side_is_refused(M):
    W = (M + EYE).cholesky()
    with pytest.raises(ValueError, match="right-hand side b has shape"):
        W.solve(POINTS[1:])
    with pytest.raises(ValueError, match="right-hand side b holds NaN"):
        W.solve(np.nan * POINTS)

"""`preconditioner` is positive definite however rough M is, and helps `cg` on A itself."""

import pickle

import numpy as np
import pytest
from numpy.linalg import LinAlgError, eigvalsh, norm
from scipy.linalg import eigh
from scipy.sparse import diags_array, eye_array
from scipy.sparse.linalg import cg

import blrtag

SIZE = 300
X = np.linspace(0, 1, SIZE)
SMOOTH = 1 / (1 + 200 * (X[:, None] - X) ** 2)
EYE, DENSE_EYE = eye_array(SIZE), np.eye(SIZE)


@pytest.fixture(params=[blrtag.compress, blrtag.compress_nested])
def compress(request):
    return lambda A, tol: request.param(A, X, tol=tol, hermitian=True, rng=0)


def iterations(A, P):
    steps = []
    assert cg(A, np.cos(SIZE * X**2), M=P, rtol=1e-8, callback=steps.append)[1] == 0
    return len(steps)


@pytest.mark.parametrize(
    ("dtype", "tol", "scale"),
    [(float, 0.3, 1), (complex, 1e-2, 1e150), (np.float32, 1e-3, 1e-20), (float, 1e-7, 1e-150)],
)
def test_it_is_positive_definite_where_m_is_not(compress, dtype, tol, scale):
    phases = np.exp(5j * X) if dtype is complex else np.ones(SIZE)
    M = compress((phases[:, None] * SMOOTH * phases.conj()).astype(dtype), tol).T
    assert eigvalsh(M.toarray())[0] < 0
    P = (scale * M).preconditioner()
    dense = scale * (P @ np.eye(SIZE, dtype=dtype))
    assert dense.dtype == dtype
    rounding = 100 * np.finfo(dtype).eps / tol**0.5  # The root has a condition of tol^(-1/2).
    assert norm(dense - dense.conj().T) < rounding * norm(dense)
    assert eigvalsh(dense)[0] > 0
    assert 0 < P.shift / scale < 3 * tol * norm(SMOOTH, 2)
    assert f"{P.shift:.2g}" in repr(P)


def test_the_shift_is_near_the_least_that_works(compress):
    M = compress(SMOOTH, 1e-2)
    assert 0.8 < M.preconditioner().shift / -eigvalsh(M.toarray())[0] < 1.5


def test_an_accurate_positive_definite_sum_takes_no_shift(compress):
    phases = np.exp(5j * X)
    A = phases[:, None] * SMOOTH * phases.conj()
    P = pickle.loads(pickle.dumps((2 * compress(A, 1e-10) + 0.01 * EYE).T.preconditioner()))
    assert P.shift == 0
    assert np.allclose(P @ (2 * A.T @ X + 0.01 * X), X, atol=1e-5)


def test_a_rough_matrix_saves_cg_most_of_its_iterations(compress):
    A = SMOOTH + 1e-3 * DENSE_EYE
    P = (compress(SMOOTH, 1e-3) + 1e-3 * EYE).preconditioner()
    assert P.shift > 0
    assert iterations(A, P) < iterations(A, None) / 2


def test_a_positive_definite_term_is_the_shape_of_the_shift_and_a_singular_one_is_not(compress):
    M = compress(SMOOTH, 1e-2)
    S = 0.001 * diags_array([-1, 2.1, -1], offsets=[-1, 0, 1], shape=M.shape)
    P = (M + S).preconditioner()
    least = -eigh(M.toarray(), S.toarray(), eigvals_only=True)[0]
    assert 0.9 < (1 + P.multiple) / least < 1.3
    assert P.shift == pytest.approx(0.0021 * P.multiple)
    assert "times S" in repr(P)
    shifted = M.toarray() + (1 + P.multiple) * S
    assert norm(np.linalg.inv(P @ DENSE_EYE) - shifted, 2) < 1e-3 * norm(SMOOTH, 2)
    P = (M + diags_array(1.0 * (X < 0.1))).preconditioner()
    assert P.multiple == 0 < P.shift
    with pytest.raises(LinAlgError, match="clearly not positive definite"):
        (EYE - M).preconditioner()


def test_rows_in_which_m_is_small_get_little_of_the_shift(compress):
    sizes = np.exp(-12 * X)
    M = compress(sizes[:, None] * SMOOTH * sizes, 1e-2)
    P = M.preconditioner()
    added = (np.linalg.inv(P @ DENSE_EYE) - M.toarray()).diagonal()
    assert added.max() == pytest.approx(P.shift, rel=0.1)
    assert added[SIZE // 2 :].max() < P.shift / 5


def test_a_clearly_indefinite_matrix_is_refused_with_the_remedy(compress):
    M = compress(SMOOTH, 1e-4)
    for total in M - 0.5 * EYE, -M:
        with pytest.raises(LinAlgError, match=r"not positive definite.*gmres.*factorize.*minres"):
            total.preconditioner()
    with pytest.raises(LinAlgError, match=r"preconditioner\(\)"):
        M.cholesky()
    with pytest.raises(ValueError, match=r"preconditioner\(\) needs a Hermitian matrix"):
        (1j * M).preconditioner()


def test_a_matrix_of_unknown_error_or_a_zero_one_has_a_preconditioner():
    M = blrtag.compress(SMOOTH, X, rank=2, hermitian=True, check=False, rng=0)
    assert eigvalsh(M.toarray())[0] < 0 < eigvalsh(M.preconditioner() @ DENSE_EYE)[0]
    assert np.allclose((0 * M + 2 * EYE).preconditioner() @ X, X / 2)
    with pytest.raises(LinAlgError, match=r"check=False.*gmres"):
        (-M).preconditioner()

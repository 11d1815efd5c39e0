"""Compressing what is built from compressed matrices: the two errors are kept apart."""

import pickle

import numpy as np
import pytest
from numpy.linalg import LinAlgError, norm
from scipy.linalg import sqrtm
from scipy.sparse import eye_array
from scipy.sparse.linalg import aslinearoperator

import blrtag

SIZE = 200
X = np.linspace(0, 1, SIZE)
SMOOTH = 1 / (1 + 50 * (X[:, None] - X) ** 2)
A = np.eye(SIZE) + SMOOTH


@pytest.fixture(scope="module", params=[blrtag.compress, blrtag.compress_nested])
def compress(request):
    return lambda A, tol, hermitian=True: request.param(A, X, tol=tol, hermitian=hermitian, rng=0)


@pytest.fixture(scope="module")
def M(compress):
    return compress(A, 1e-3)


def distance(found, truth):
    return norm(found - truth, 2) / norm(truth, 2)


def test_errors_that_cancel_neither_raise_the_estimate_nor_loosen_a_factor(compress, M):
    total = compress(M + compress(aslinearoperator(A) - M, 1e-4), 1e-6)
    assert distance(total.toarray(), A) < 1e-6
    assert total.report.error_estimate < 1e-6
    W = total.cholesky() @ np.eye(SIZE)
    assert distance(W @ W.T, A) < 2e-6
    assert total.report.inherited_error > M.report.error_estimate
    assert "inherited" in repr(total.report)
    assert "inherited" not in repr(M.report)


def test_what_is_made_from_the_factors_inherits_too(compress, M):
    F, W, inverse = M.factorize(), M.cholesky(), np.linalg.inv(A)
    nearest_root = sqrtm(A) @ np.linalg.solve(sqrtm(M.toarray()), W @ np.eye(SIZE))
    for operator, truth in [
        (F, inverse),
        (3 * F.H, 3 * inverse),
        (F @ F, inverse @ inverse),
        (M.preconditioner(), inverse),
        (W, nearest_root),
    ]:
        again = compress(operator, 1e-6, hermitian=operator is not W)
        error = distance(again.toarray(), truth)
        assert again.report.error_estimate < error < 2 * again.report.inherited_error < 1e3 * error


def test_an_inherited_error_is_handed_on_and_explains_a_negative_eigenvalue(compress):
    rough = compress(SMOOTH, 1e-3)
    twice = compress(compress(rough, 1e-9), 1e-9)
    assert twice.report.inherited_error == pytest.approx(rough.report.error_estimate, rel=0.2)
    with pytest.raises(LinAlgError, match=r"inherits.*likely cause"):
        twice.cholesky()
    assert twice.preconditioner().shift > 0


def test_the_factors_survive_pickle(M):
    for operator in M.factorize(), M.cholesky(), M.preconditioner():
        assert np.array_equal(pickle.loads(pickle.dumps(operator)) @ X, operator @ X)


@pytest.mark.parametrize("method", ["factorize", "cholesky", "preconditioner", "diagonal"])
def test_a_sum_or_product_of_compressed_matrices_says_to_compress_it(M, method):
    dense, other = M.toarray(), aslinearoperator(eye_array(SIZE))
    for total, truth in [
        (M + M, 2 * dense),
        (M - other, dense - np.eye(SIZE)),
        (M @ M, dense @ dense),
        (M**2, dense @ dense),
        (-(2 * (M + M) / 4).H + M @ other + other, np.eye(SIZE)),
        (pickle.loads(pickle.dumps((M + M).T)), 2 * dense),
    ]:
        assert np.allclose(total @ X, truth @ X)
        with pytest.raises(AttributeError, match=f"no {method}.*Compress the"):
            getattr(total, method)()

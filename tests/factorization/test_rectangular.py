"""The operator class serves a form whose rows and columns have points of their own."""

from types import SimpleNamespace

import numpy as np
import pytest
from matrices import normal
from scipy import sparse
from scipy.sparse.linalg import lsqr

import blrtag
from blrtag.factorization.sums.combination import Combination
from blrtag.matrix import CompressedOperator


def operator_of(A):
    form = SimpleNamespace(
        shape=A.shape,
        dtype=A.dtype,
        nbytes=A.nbytes,
        hermitian=False,
        on_one_set=False,
        apply=lambda X, adjoint=False: (A.conj().T if adjoint else A) @ X,
        toarray=A.copy,
    )
    return CompressedOperator(Combination(form, None, 1e-8))


@pytest.mark.parametrize("shape", [(7, 4), (4, 7), (5, 1), (1, 5), (5, 5)])
def test_multiples_sums_and_flips_are_those_of_the_dense_matrix(shape):
    rng = np.random.default_rng(0)
    A, S = normal(rng, shape, complex), normal(rng, shape, complex)
    M, term = operator_of(A), sparse.csr_array(S)
    for total, dense in [
        (2j * M + term, 2j * A + S),
        (M.H - term.T, A.conj().T - S.T),
        ((term.T + M.T / 2).H, (S + A / 2).conj()),
    ]:
        assert (total.shape, total.hermitian) == (dense.shape, False)
        x, y = (normal(rng, (size,), complex) for size in dense.shape[::-1])
        assert np.allclose(total.toarray(), dense)
        assert np.allclose(total @ x, dense @ x)
        assert np.allclose(total.H @ y, dense.conj().T @ y)
        assert np.allclose(lsqr(total, y, atol=0, btol=0)[0], np.linalg.pinv(dense) @ y)


@pytest.mark.parametrize("method", ["factorize", "cholesky", "preconditioner", "diagonal"])
@pytest.mark.parametrize("shape", [(7, 4), (5, 5)])
def test_what_needs_one_set_of_points_says_so_and_names_lsqr(method, shape):
    rows, columns = map(np.arange, shape)
    M = blrtag.compress_nested(np.ones(shape), rows, columns=columns + 0.5)
    assert repr(M).startswith(f"<{shape[0]}x{shape[1]} ")
    for total in M, 2 * M.H, M + sparse.eye_array(*shape):
        with pytest.raises(ValueError, match=f"{method}.*square matrix on one set of points.*lsqr"):
            getattr(total, method)()


def test_a_term_of_the_transposed_shape_is_refused():
    with pytest.raises(ValueError, match=r"shape \(7, 4\), but M is 4 × 7"):
        operator_of(np.ones((7, 4))).T + sparse.eye_array(7, 4)

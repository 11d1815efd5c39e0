"""Multiples, sparse sums and transposes of M can be factorized, and remember M's error."""

import pickle
from functools import cache

import numpy as np
import pytest
from factorization.forms import DTYPES, assert_inverts, grid, random_form
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import Counted, as_matrix, normal
from nested.elimination.random_forms import random_nested
from numpy.linalg import LinAlgError
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.special import k1

import blrtag

SIZE = 72
EYE = sparse.eye_array(SIZE)
COMPRESSORS = [blrtag.compress, blrtag.compress_nested]
OPERATIONS = {
    "a * M": lambda M, S: 3 * M,
    "M * a": lambda M, S: M * (0.6 + 0.8j),
    "M / a": lambda M, S: M / np.float64(2),
    "-M": lambda M, S: -M,
    "M + S": lambda M, S: M + S,
    "M - S": lambda M, S: M - 1j * S,
    "S + M": lambda M, S: (S + S.T) + M,
    "S - M": lambda M, S: S - M,
    "M.H": lambda M, S: M.H if isinstance(M, LinearOperator) else M.conj().T,
    "M.T": lambda M, S: M.T,
}


def random_matrix(nested=False, dtype=np.float64, hermitian=True, seed=0):
    rng = np.random.default_rng(seed)
    form, dense = (
        random_nested(rng, rng.random((SIZE, 1)), dtype, "hermitian" if hermitian else "general")
        if nested
        else random_form(rng, grid(3, 8), 2, 3, dtype, hermitian=hermitian)
    )
    return as_matrix(form), dense


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.filterwarnings("ignore:M is nearly singular")
@settings(max_examples=25)
@given(
    st.integers(0, 2**32),
    st.sampled_from(DTYPES),
    st.booleans(),
    st.lists(st.sampled_from(sorted(OPERATIONS)), min_size=1, max_size=5),
)
def test_any_chain_of_operations_is_that_of_the_dense_matrix(nested, seed, dtype, hermitian, chain):
    M, dense = random_matrix(nested, dtype, hermitian, seed)
    rng, eps = np.random.default_rng(seed), np.finfo(dtype).eps
    for name in chain:
        S = normal(rng, M.shape, dtype) * (rng.random(M.shape) < 0.005)
        M, dense = OPERATIONS[name](M, sparse.csr_array(S)), OPERATIONS[name](dense, S)
    assert np.finfo(M.dtype).eps == eps
    for found in M.toarray(), M @ np.eye(SIZE), M.rmatmat(np.eye(SIZE)).conj().T:
        assert np.abs(found - dense).max() < 50 * eps * np.abs(dense).max()
    assert np.abs(M.diagonal() - dense.diagonal()).max() < 50 * eps * np.abs(dense).max()
    F, inverse = M.factorize(), np.linalg.inv(dense)
    assert_inverts(F, dense)
    bound = 100 * eps * np.linalg.cond(dense) * np.linalg.norm(inverse, 2)
    assert np.abs(F.diagonal() - inverse.diagonal()).max() < bound


@pytest.mark.parametrize("layout", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
@pytest.mark.parametrize("family", ["array", "matrix"])
@pytest.mark.parametrize("dtype", [bool, np.uint8, float])
def test_a_term_may_have_any_layout_and_type(layout, family, dtype):
    (M, dense), entries = random_matrix(), np.eye(SIZE, k=1)
    S = getattr(sparse, f"{layout}_{family}")(entries.astype(dtype))
    for total, signs in (M + S, (1, 1)), (S + M, (1, 1)), (M - S, (1, -1)), (S - M, (-1, 1)):
        assert np.allclose(total.toarray(), signs[0] * dense + signs[1] * entries)


def test_repeated_entries_add_up_and_later_changes_to_the_term_do_not_count():
    M, dense = random_matrix()
    S = sparse.coo_array(([1.0, 2.0], ([0, 0], [0, 0])), M.shape)
    total = pickle.loads(pickle.dumps(M + S))
    S.data[:] = np.nan
    dense[0, 0] += 3
    assert_inverts(total.factorize(), dense)


def test_a_sum_is_hermitian_if_its_term_is_but_for_rounding():
    M, _ = random_matrix(dtype=np.complex128)
    B = sparse.random_array(M.shape, density=0.2, random_state=0)
    S = B.T @ sparse.diags_array(np.linspace(1, 2, SIZE)) @ B
    assert (S != S.T).nnz
    assert all(total.hermitian for total in (M + S, S - 2 * M, (M + S).T, M + B + B.T))
    assert not any(total.hermitian for total in (M + B, M + 1j * S, 1j * M))


@pytest.mark.parametrize(("dtype", "penalty"), [(np.float64, 1e16), (np.float32, 1e7)])
def test_a_large_entry_does_not_make_the_asymmetry_of_others_pass_for_rounding(dtype, penalty):
    M, dense = random_matrix(dtype=dtype)
    S = np.eye(SIZE, k=1) - np.eye(SIZE, k=-1)
    S[0, 0] = penalty
    total = M + sparse.csr_array(S)
    assert not total.hermitian
    assert np.allclose(total.toarray(), dense + S, atol=1e-4)


def test_scipys_algebra_still_works():
    M, dense = random_matrix()
    x, other = np.cos(np.arange(SIZE)), aslinearoperator(EYE)
    assert np.allclose((2 * M - other + M @ M) @ x, 2 * dense @ x - x + dense @ dense @ x)
    assert np.allclose((other - M**2) @ x, x - dense @ dense @ x)
    assert np.allclose(x @ (M + EYE), x @ dense + x)
    assert np.allclose(M @ EYE, dense)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (lambda M: M + sparse.eye_array(5), r"sparse term S has shape \(5, 5\), but M is 72 × 72"),
        (lambda M: sparse.eye_array(SIZE, 3) - M, "sparse term S has shape"),
        (lambda M: M.T + np.nan * sparse.eye_array(SIZE, k=2), r"term S holds NaN.*S\[0, 2\]"),
        (lambda M: M + 1e60 * EYE, "too large for float32"),
        (lambda M: np.nan * M, "scalar a in a \\* M must be finite"),
        (lambda M: np.array([2.0]) * M, r"write a\[0\] \* M"),
        (lambda M: M / 0, "cannot be divided by zero"),
    ],
)
def test_a_bad_term_is_refused_by_name(operation, message):
    with pytest.raises((ValueError, ZeroDivisionError), match=message):
        operation(random_matrix(dtype=np.float32)[0])


@pytest.mark.parametrize("term", [0.01, np.eye(SIZE)])
def test_a_number_or_a_dense_term_is_refused_with_the_remedy(term):
    M, _ = random_matrix()
    for operation in lambda: M + term, lambda: term + M, lambda: M - term, lambda: term - M:
        with pytest.raises(TypeError, match=r"scipy\.sparse\.eye_array"):
            operation()


@pytest.mark.parametrize("nested", [False, True])
def test_a_term_that_cancels_m_leaves_a_singular_matrix(nested):
    M, dense = random_matrix(nested)
    with pytest.raises(LinAlgError, match="singular"):
        (M - sparse.csr_array(dense)).factorize()
    assert np.allclose((0 * M + 2 * EYE).factorize().solve(np.ones(SIZE)), 0.5)


def test_a_far_term_that_outgrows_the_flat_fronts_is_refused_with_the_remedy(monkeypatch):
    M, _ = random_matrix()
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "1e-6")
    with pytest.raises(MemoryError, match=r"not neighbours.*before compressing"):
        (M + sparse.csr_array(np.ones(M.shape))).factorize()


@cache
def matern(compress, tol, size=800):
    times = np.sort(np.random.default_rng(0).uniform(0, 10, size))
    lags = np.abs(times[:, None] - times)
    # Unlike the orders 1/2, 3/2, …, whose far field has a finite rank on a line.
    K = np.where(lags > 0, lags * k1(lags + 1e-300), 1)
    A = Counted(K)
    return A, times, compress(A, times, tol=tol, hermitian=True, rng=0)


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_one_compression_gives_the_likelihood_at_many_scales_and_noise_levels(compress):
    A, times, M = matern(compress, 1e-10)
    y = np.sin(times) + 0.1 * np.random.default_rng(1).standard_normal(800)
    for scale, noise in (1, 1e-2), (0.1, 1e-3), (10, 1):
        F = (scale * M + noise * sparse.eye_array(800)).factorize()
        K = scale * A.dense + noise * np.eye(800)
        expected = y @ np.linalg.solve(K, y) + np.linalg.slogdet(K).logabsdet
        assert y @ F.solve(y) + F.slogdet().logabsdet == pytest.approx(expected, rel=1e-6)
    assert A.count == M.report.matvecs_total


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_a_term_below_the_error_of_m_warns_however_it_is_added(compress, tmp_path):
    _, times, M = matern(compress, 1e-3, 300)
    shift = 0.01 * M.report.error_estimate * np.linalg.norm(M.toarray(), 2) * sparse.eye_array(300)
    totals = [M + shift, 1e9 * (M + shift).H]
    for A in M + shift, (2 * aslinearoperator(shift) + 2 * M).H:
        compress(A, times, tol=1e-10, hermitian=True, rng=0).save(tmp_path / "again.npz")
        totals.append(blrtag.load(tmp_path / "again.npz"))
    for total in totals:
        with pytest.warns(blrtag.AccuracyWarning, match="within its compression error") as caught:
            total.factorize()
        assert caught[0].filename == __file__


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_the_error_of_m_is_absolute_so_a_large_term_dwarfs_it(compress, recwarn):
    _, _, M = matern(compress, 1e-3, 300)
    (M + sparse.diags_array(np.geomspace(10, 1e9, 300))).factorize()
    assert not recwarn


@pytest.mark.parametrize("nested", [False, True])
def test_a_bar_is_shown_only_on_request(nested, capsys):
    M, _ = random_matrix(nested)
    M.factorize()
    assert not capsys.readouterr().err
    M.factorize(progress=True)
    assert "factorize: 100%" in capsys.readouterr().err


@pytest.mark.parametrize("factor", [1e-50, 3.0, 1e40])
def test_a_multiple_of_a_single_precision_matrix_keeps_its_range_and_its_operands(factor):
    M = blrtag.compress(np.diag(np.float32([2, 4])), [0, 1])
    multiple = factor * M
    assert multiple @ np.ones(2) / factor == pytest.approx([2, 4])
    assert multiple.args == (M, factor)

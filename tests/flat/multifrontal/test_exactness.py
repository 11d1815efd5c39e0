"""The factorization is exact for every uniform BLR form, in every type and at every scale."""

import pickle

import numpy as np
import pytest
from factorization.forms import (
    DTYPES,
    assert_inverts,
    backward_error,
    chain,
    grid,
    near_only,
    normal,
    random_form,
    random_graph,
    shuffled_blocks,
)
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from matrices import factorized
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

from blrtag import Tessellation
from blrtag.flat.multifrontal import front, kernels

TESSELLATIONS = {
    "grid": lambda rng: grid(rng.integers(1, 6), rng.integers(1, 7)),
    "cube": lambda rng: Tessellation.grid(rng.random((120, 3)), 4),
    "chain": lambda rng: chain(rng.integers(1, 12), 7),
    "weak": lambda rng: Tessellation.weak(shuffled_blocks(rng, [9, 0, 1, 12, 7])),
    "graph": lambda rng: random_graph(rng, [1, *rng.integers(0, 10, 12)], 0.15),
    "all near": lambda rng: random_graph(rng, [5, 8, 0, 6], 1),
}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("kind", TESSELLATIONS)
@settings(max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from(DTYPES), st.integers(0, 8), st.booleans())
def test_solves_are_backward_stable_and_slogdet_is_numpys(kind, seed, dtype, rank, hermitian):
    rng = np.random.default_rng(seed)
    tessellation = TESSELLATIONS[kind](rng)
    ranks = rng.integers(0, rank + 1, (2, len(tessellation)))
    M, dense = random_form(rng, tessellation, *ranks, dtype, hermitian=hermitian)
    assume(np.linalg.cond(dense) < 1e5)
    assert_inverts(factorized(M), dense)


@pytest.mark.parametrize("ranks", [(0, 0), (6, 6), (0, 6), (6, 1), (2, 5)])
def test_bases_may_be_empty_full_or_unequal(rng, ranks):
    M, dense = random_form(rng, grid(4, 6), *ranks, np.complex128)
    assert_inverts(factorized(M), dense)


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_fronts_that_are_shared_among_threads_and_split_for_blas(rng, dtype, monkeypatch):
    monkeypatch.setattr(front, "STRIP", 100)
    monkeypatch.setattr(kernels, "SMALL_TRIANGLE", 3)
    M, dense = random_form(rng, grid(4, 15), 2, 3, dtype)
    with threadpool_limits(2):
        F = factorized(M)
    assert_inverts(F, dense)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("direction", [-1, 1])
@pytest.mark.parametrize("share_of_range", [0.49, 0.8])
def test_the_scale_of_M_changes_only_the_scale_of_the_results(dtype, direction, share_of_range):
    scale = 10.0 ** (direction * int(share_of_range * np.log10(np.finfo(dtype).max)))
    (M, _), (_, dense) = (
        random_form(np.random.default_rng(1), grid(4, 6), 2, 2, dtype, scale=factor)
        for factor in (scale, 1)
    )
    F, b, eps = factorized(M), np.ones(96, dtype), np.finfo(dtype).eps
    assert backward_error(dense, F.solve(b) * scale, b) < 20 * eps
    assert backward_error(dense, F.solve(b * scale), b) < 20 * eps
    expected = np.linalg.slogdet(dense).logabsdet + 96 * np.log(scale)
    assert F.slogdet().logabsdet == pytest.approx(expected, rel=20 * float(eps))


def test_each_column_is_solved_at_its_own_scale(rng):
    M, dense = random_form(rng, grid(4, 6), 2, 2)
    b, scales = normal(rng, (96, 4)), np.array([1e-300, 1, 1e300, 0])
    x = factorized(M).solve(b * scales)
    assert backward_error(dense, x[:, :3] / scales[:3], b[:, :3]) < 1e-14
    assert not x[:, 3].any()


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("given", [*DTYPES, np.int64, bool])
@pytest.mark.parametrize("adjoint", [False, True])
def test_the_solution_has_numpys_type_and_the_accuracy_of_M(rng, dtype, given, adjoint):
    M, dense = random_form(rng, chain(5, 6), 2, 2, dtype)
    b = normal(rng, (30, 2), given)
    x = factorized(M).solve(b, adjoint)
    assert x.dtype == np.result_type(dtype, given)
    assert backward_error(dense.conj().T if adjoint else dense, x, b) < 20 * np.finfo(dtype).eps


def test_single_precision_halves_the_factors_and_keeps_its_type():
    single, double = (
        factorized(random_form(np.random.default_rng(0), grid(3, 40), 4, 4, dtype)[0])
        for dtype in (np.float32, np.float64)
    )
    assert single.nbytes < 0.55 * double.nbytes
    assert [value.dtype for value in single.slogdet()] == [np.float32, np.float32]


def test_F_is_the_inverse_as_a_linear_operator(rng):
    M, dense = random_form(rng, grid(4, 5), 2, 1, np.complex128)
    F, inverse, b = factorized(M), np.linalg.inv(dense), normal(rng, (80, 300))
    for operator, matrix in [(F, inverse), (F.H, inverse.conj().T), (F.T, inverse.T)]:
        for columns in (b, b[:, :1], b[:, 0]):
            np.testing.assert_allclose(operator @ columns, matrix @ columns, atol=1e-10)
    np.testing.assert_allclose(F.solve(csr_array(b)), inverse @ b, atol=1e-10)
    assert F.solve(np.empty((80, 0))).shape == (80, 0)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(F)) @ b, inverse @ b, atol=1e-10)


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("order", "CF")
def test_the_callers_arrays_are_unchanged(rng, hermitian, order):
    M, _ = random_form(rng, grid(4, 6), 2, 2, hermitian=hermitian)
    b = np.asarray(normal(rng, (96, 3)), order=order)
    arrays = [b, M.near.data, M.core.data, *M.U, *M.V]
    copies = [array.copy() for array in arrays]
    F = factorized(M)
    for adjoint in (False, True):
        F.solve(b, adjoint)
        F.solve(b[:, 0], adjoint)
    assert all(map(np.array_equal, arrays, copies))


def test_a_matrix_of_one_entry():
    F = factorized(near_only(chain(1, 1), np.array([[-4.0]]))[0])
    assert F.solve([2]) == [-0.5]
    assert F.slogdet() == (-1, pytest.approx(np.log(4)))

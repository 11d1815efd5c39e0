"""Exactly nested matrices come back to rounding, and M agrees with its own dense form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import DTYPES, Counted, normal
from nested_matrices import SYMMETRIES, declared, exactly_nested, kernel
from threadpoolctl import threadpool_limits

import blrtag
from blrtag.nested.sketch import nullification

SIZES = {1: 200, 2: 500, 3: 900}


def distance(A, B):
    return np.linalg.norm(A - B) / np.linalg.norm(A)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("dimension", SIZES)
@settings(max_examples=3)
@given(symmetry=st.sampled_from(SYMMETRIES), rank=st.integers(1, 2), seed=st.integers(0, 10**6))
def test_an_exactly_nested_matrix_is_recovered_to_rounding(dimension, dtype, symmetry, rank, seed):
    points = np.random.default_rng(seed).random((SIZES[dimension], dimension))
    A, eps = Counted(exactly_nested(points, rank, dtype, symmetry, seed)), np.finfo(dtype).eps
    M = blrtag.compress_nested(A, points, tol=2000 * eps, rng=seed, **declared(symmetry))
    assert M.dtype == dtype
    assert M.levels > 0
    assert M.ranks.max() == rank
    assert distance(A.dense, M.toarray()) < 200 * eps
    assert M.report.matvecs_total == A.count < len(points)
    assert (A.backward > 0) == (symmetry == "general")


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_products_and_the_diagonal_are_those_of_the_dense_form(symmetry, dtype):
    rng = np.random.default_rng(0)
    points = rng.random((600, 2))
    A = kernel(points, dtype, symmetry) + np.diag(points[:, 0])
    M = blrtag.compress_nested(A, points, tol=1e-3, rng=0, **declared(symmetry))
    dense = M.toarray()
    assert M.levels > 2
    assert distance(dense.diagonal(), M.diagonal()) < 1e-13
    for shape in (600,), (600, 3), (600, 7), (600, 40):  # Few and many columns take other paths.
        X = normal(rng, shape, complex)
        for ours, theirs in (M, dense), (M.H, dense.conj().T), (M.T, dense.T):
            assert distance(theirs @ X, ours @ X) < 1e-14
    assert np.array_equal(dense, dense.conj().T) == M.hermitian
    assert M.hermitian == (symmetry == "hermitian" or (symmetry, dtype) == ("symmetric", float))
    assert symmetry != "symmetric" or np.array_equal(dense, dense.T)


def test_one_seed_gives_one_result_at_any_thread_count_and_batch_size(monkeypatch):
    points = np.random.default_rng(0).random((1000, 2))
    A, results = kernel(points), []
    for threads, batch_bytes in (1, 2**27), (4, 2**27), (2, 2**16):
        monkeypatch.setattr(nullification, "BATCH_BYTES", batch_bytes)
        with threadpool_limits(threads):
            results.append(blrtag.compress_nested(A, points, tol=1e-4, rng=7))
    first, *others = results
    for M in others:
        assert M.report.matvecs_total == first.report.matvecs_total
        assert np.array_equal(M.ranks, first.ranks)
        assert distance(first.toarray(), M.toarray()) < 1e-11
    other_seed = blrtag.compress_nested(A, points, tol=1e-4, rng=8)
    assert distance(first.toarray(), other_seed.toarray()) > 1e-7


def test_a_banded_matrix_has_rank_zero_and_an_empty_top():
    A = np.eye(500, k=-1) - 2 * np.eye(500) + 3 * np.eye(500, k=1)
    M = blrtag.compress_nested(A, np.arange(500), rng=0)
    assert (M.levels, M.ranks.max()) == (1, 0)
    assert distance(A, M.toarray()) < 1e-14
    assert np.allclose(M.diagonal(), -2)


@pytest.mark.parametrize("size", [1, 2, 13, 400])
def test_the_zero_matrix(size):
    M = blrtag.compress_nested(np.zeros((size, size)), np.arange(size), rng=0)
    assert not M.toarray().any()
    assert M.report.error_estimate == 0


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_a_matrix_too_small_to_compress_is_formed_from_n_products(symmetry, dtype):
    points = np.random.default_rng(0).random((200, 3))
    A = Counted(kernel(points, dtype, symmetry))
    M = blrtag.compress_nested(A, points, tol=100 * np.finfo(dtype).eps, **declared(symmetry))
    assert (M.levels, M.report.matvecs_basis) == (0, 200)
    assert distance(A.dense, M.toarray()) < 50 * np.finfo(dtype).eps

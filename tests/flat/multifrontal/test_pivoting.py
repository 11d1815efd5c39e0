"""Unknowns with bad pivots are delayed, so a well-conditioned M is solved whatever its blocks."""

import numpy as np
import pytest
from factorization.forms import (
    DTYPES,
    assert_inverts,
    backward_error,
    bases,
    chain,
    form,
    grid,
    near_only,
    normal,
    random_form,
)
from hypothesis import assume, given
from hypothesis import strategies as st
from matrices import factorized
from scipy.linalg import block_diag

from blrtag import Tessellation
from blrtag.flat.multifrontal import pivoting


def delays(F):
    return [len(step.candidates) - len(step.lu) for step in F._factors.steps]


def with_scaled_diagonal_blocks(seed, factor, dtype=np.float64, rank=1):
    rng, tessellation = np.random.default_rng(seed), grid(4, 6)
    near = normal(rng, (96, 96), dtype)
    near[tessellation.labels[:, None] == tessellation.labels] *= factor
    return random_form(rng, tessellation, rank, rank, dtype, near=near)


@given(
    st.integers(0, 2**32),
    st.sampled_from([0, 1e-30, 1e-14, 1e-7]),
    st.sampled_from(DTYPES),
    st.integers(0, 2),
)
def test_diagonal_blocks_may_be_zero_or_tiny(seed, factor, dtype, rank):
    M, dense = with_scaled_diagonal_blocks(seed, factor, dtype, rank)
    assume(np.linalg.cond(dense) < 1e4)
    F = factorized(M)
    assert sum(delays(F)) > 0
    assert_inverts(F, dense)


def test_the_factors_are_accurate_before_any_refinement():
    M, dense = with_scaled_diagonal_blocks(0, 1e-9)
    F, b = factorized(M), np.ones((96, 1))
    x = np.ldexp(F._factors.solve(b, adjoint=False), F._matrix.exponent)
    assert backward_error(dense, x, b) < 1e-13


def test_refinement_repairs_factors_that_have_lost_digits(monkeypatch):
    monkeypatch.setattr(pivoting, "GROWTH_LIMIT", np.inf)
    M, dense = with_scaled_diagonal_blocks(0, 1e-6)
    F, b = factorized(M), np.ones((96, 1))
    unrefined = np.ldexp(F._factors.solve(b, adjoint=False), F._matrix.exponent)
    assert backward_error(dense, unrefined, b) > 1e-13
    assert backward_error(dense, F.solve(b), b) < 2e-15


def test_a_permutation_that_swaps_neighbouring_blocks():
    swap = np.kron(np.eye(4), np.kron([[0, 1], [1, 0]], np.eye(5)[::-1]))
    M, dense = near_only(chain(8, 5), swap)
    assert_inverts(factorized(M), dense)


def test_a_saddle_point_matrix_with_regular_blocks_but_zero_complement_pivots():
    """Each diagonal block is U W* + W U*, with W the complement of U."""
    rng, tessellation = np.random.default_rng(0), Tessellation.weak(np.arange(36).reshape(6, 6))
    full = bases(rng, tessellation, 6)
    near = block_diag(*(Q @ np.roll(Q, 3, axis=1).T for Q in full))
    U = [Q[:, :3] for Q in full]
    M, dense = form(tessellation, U, U, 0.1 * normal(rng, (18, 18)), near)
    assert np.linalg.cond(dense) < 10
    F = factorized(M)
    assert sum(delays(F)) == 18
    assert_inverts(F, dense)


def test_one_bad_column_at_the_start_delays_one_unknown():
    near = normal(np.random.default_rng(0), (90, 90)) + 30 * np.eye(90)
    near[:30, 0] = 0
    M, dense = near_only(chain(3, 30), near)
    F = factorized(M)
    assert sum(delays(F)) == 1
    assert_inverts(F, dense)


@pytest.mark.parametrize("dtype", DTYPES)
def test_good_pivots_are_never_delayed(dtype):
    rng = np.random.default_rng(0)
    near = normal(rng, (250, 250), dtype) + 40 * np.eye(250)
    M, _ = random_form(rng, grid(5, 10), 2, 2, dtype, near=near)
    assert sum(delays(factorized(M))) == 0

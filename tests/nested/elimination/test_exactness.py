"""The elimination of a form without error is exact, in every type and with any pivot blocks."""

import numpy as np
import pytest
from factorization.forms import assert_inverts, assert_is_root
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from matrices import as_matrix, factorized, normal
from nested.elimination.random_forms import KINDS, random_nested
from scipy import sparse
from threadpoolctl import threadpool_limits

from blrtag.nested.elimination import sweep
from blrtag.nested.elimination.rotations import diagonalize

SEEDS = st.integers(0, 2**32)


def is_solvable(dense, dtype):
    return np.linalg.cond(dense) < 0.1 * np.finfo(dtype).eps ** -0.75


def unrefined_error(F, dense):
    b = normal(np.random.default_rng(0), (len(dense), 2), F.dtype)
    x = 2.0**F._matrix.exponent * F._factors.solve(b, adjoint=False)
    return np.linalg.norm(b - dense @ x) / (np.linalg.norm(dense, 2) * np.linalg.norm(x))


@pytest.mark.parametrize(("dtype", "symmetry"), KINDS)
@settings(max_examples=6)
@given(SEEDS, st.integers(1, 3), st.sampled_from([0, 0.3]))
def test_a_random_indefinite_form_is_inverted(dtype, symmetry, seed, dimension, hollow):
    rng = np.random.default_rng(seed)
    points = rng.random((150, dimension)) ** rng.choice([1, 3])
    form, dense = random_nested(rng, points, dtype, symmetry, hollow=hollow)
    assume(is_solvable(dense, dtype))
    F, eps = factorized(form), np.finfo(dtype).eps
    assert len(F._factors._rows) < form.size
    assert unrefined_error(F, dense) < 300 * eps
    assert_inverts(F, dense)
    inverse = np.linalg.inv(dense)
    bound = 100 * eps * np.linalg.cond(dense) * np.linalg.norm(inverse, 2)
    assert np.abs(F.diagonal() - inverse.diagonal()).max() < bound


@pytest.mark.parametrize("symmetry", ["general", "hermitian", "symmetric"])
def test_a_form_whose_pivot_blocks_and_top_are_all_singular_is_inverted(symmetry):
    rng = np.random.default_rng(0)
    form, dense = random_nested(rng, rng.random((200, 2)), complex, symmetry, hollow=1, top=False)
    assert_inverts(factorized(form), dense)


@pytest.mark.parametrize(("dtype", "symmetry"), KINDS)
@settings(max_examples=3)
@given(SEEDS, st.sampled_from([-2.5, 1j]), st.sampled_from(["general", "symmetric", "hermitian"]))
def test_a_sum_with_entries_anywhere_is_inverted(dtype, symmetry, seed, scalar, kind):
    rng = np.random.default_rng(seed)
    form, dense = random_nested(rng, rng.random((150, 1)), dtype, symmetry)
    S = normal(rng, (150, 150), complex if seed % 2 else float) * (rng.random((150, 150)) < 1e-3)
    S = S + np.eye(150) + {"general": 0, "symmetric": S.T, "hermitian": S.conj().T}[kind]
    total = scalar * dense + S
    assume(is_solvable(total, dtype))
    F = (scalar * as_matrix(form) + sparse.coo_array(S)).factorize()
    assert unrefined_error(F, total) < 300 * np.finfo(dtype).eps
    assert_inverts(F, total)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@settings(max_examples=4)
@given(SEEDS, st.integers(1, 2))
def test_a_shifted_form_has_a_root(dtype, seed, dimension):
    rng = np.random.default_rng(seed)
    form, dense = random_nested(rng, rng.random((150, dimension)), dtype, "hermitian")
    shift = -1.01 * np.linalg.eigvalsh(dense)[0]
    W = (as_matrix(form) + shift * sparse.eye_array(150)).cholesky()
    assert_is_root(W, dense + shift * np.eye(150), 50 * np.finfo(dtype).eps)


def test_a_form_with_no_top_is_inverted():
    rng = np.random.default_rng(0)
    form, dense = random_nested(rng, np.linspace(0, 1, 400)[:, None], float, "general", (0, 1))
    assert not len(form.top)
    assert_inverts(factorized(form), dense)


@pytest.mark.parametrize("values", [[3, 3, 3, 3], [1, 1, 0, 0], [1, 1e-9, 1e-17, 0], [0, 0, 0, 0]])
def test_a_complex_symmetric_block_with_equal_or_zero_singular_values_is_diagonalized(values):
    U = np.linalg.qr(normal(np.random.default_rng(0), (4, 4), complex))[0]
    block = U @ np.diag(values) @ U.T
    (rotation,), pivots = diagonalize(block[None], "symmetric")
    assert np.abs(rotation @ rotation.conj().T - np.eye(4)).max() < 1e-14
    assert np.abs(rotation @ block @ rotation.T - np.diag(pivots)).max() < 1e-14


def test_threads_do_not_change_a_bit(monkeypatch):
    monkeypatch.setattr(sweep, "THREADED_ROWS", 0)
    rng = np.random.default_rng(0)
    form, _ = random_nested(rng, rng.random((600, 1)), float, "general")
    results = []
    for threads in 1, 4:
        with threadpool_limits(threads, "blas"):
            work = sweep.Sweep(
                form, as_matrix(form)._combination.system(0.1, 1e-6, lambda share: None)
            )
            results.append(np.append(work.run()[1], work.pivots))
    assert np.array_equal(*results)

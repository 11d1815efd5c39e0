"""A change to a few entries of A gives an error within `tol`, or a message that names the cause."""

import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import svds

import blrtag

both_formats = pytest.mark.parametrize("compress", [blrtag.compress, blrtag.compress_nested])


def norm(X):
    return (
        svds(X.astype(np.result_type(X, float)), 1, tol=1e-2, v0=np.cos(np.arange(len(X))))[1][0]
        if X.any()
        else 0.0
    )


@cache
def kernel(size, length, weight, dtype):
    x = np.linspace(0, 1, size)
    A = (np.eye(size) + weight * np.exp(-np.abs(x[:, None] - x) / length)).astype(dtype)
    return A, x, norm(A)


def outcome(compress, A, x, **options):
    """The true error, and all that the user was told."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            M = compress(A, x, **options)
        except ValueError as refusal:
            return np.inf, str(refusal)
    return norm(A - M.toarray()) / norm(A), " ".join(str(each.message) for each in caught)


def changed(A, changes):
    A = A.copy()
    for row, column, change in changes:
        A[row, column] += change
    return A


@pytest.mark.parametrize(("compress", "rng"), [(blrtag.compress, 1), (blrtag.compress_nested, 0)])
def test_a_change_that_the_checkpoint_overlooks_is_found_by_the_check(compress, rng, tmp_path):
    A, x, _ = kernel(1000, 1, 1e-3, np.float32)
    options = {"tol": 1e-5, "hermitian": True, "checkpoint": tmp_path, "rng": rng}
    compress(A, x, **options)
    assert "checkpoint" in outcome(compress, changed(A, [(500, 500, 1e-3)]), x, **options)[1]


@pytest.mark.parametrize(
    ("compress", "size", "place", "change", "tol", "rng"),
    [
        (blrtag.compress, 600, (300, 330), 5e-4, 1e-4, 3),
        (blrtag.compress_nested, 200, (3, 150), 1e-6, 7.5e-7, 6),
    ],
)
def test_one_entry_that_breaks_the_symmetry_is_named(compress, size, place, change, tol, rng):
    A, x, scale = kernel(size, 0.3, 1, float)
    A = changed(A, [(*place, change * scale)])
    with pytest.warns(blrtag.AccuracyWarning, match="hermitian=True, but A differs") as caught:
        compress(A, x, tol=tol, hermitian=True, rng=rng)
    assert float(str(caught[0].message).split("about ")[1][:7]) == pytest.approx(change, rel=0.6)


@both_formats
def test_one_entry_that_the_adjoint_lacks_is_named(compress):
    A, x, scale = kernel(300, 0.3, 1, float)
    other = changed(A, [(3, 150, 3e-7 * scale)])
    with pytest.warns(blrtag.AccuracyWarning, match="adjoint of A is wrong by about"):
        compress((other.dot, A.dot), x, tol=1e-7, rng=0)


@both_formats
def test_a_spread_asymmetry_well_below_tol_gives_no_warning(compress):
    """Its Frobenius norm, which is all that the first dot test sees, is about tol."""
    A, x, scale = kernel(300, 0.3, 1, float)
    E = np.random.default_rng(0).standard_normal(A.shape)
    error, told = outcome(
        compress, A + 6e-8 * scale / norm(E) * E, x, tol=1e-6, hermitian=True, rng=0
    )
    assert error < 1e-6
    assert "hermitian" not in told


SIZE = 300
INDEX = st.integers(0, SIZE - 1)
# In units of tol·‖A‖. Those near 1 are the hardest to judge.
CHANGE = st.floats(-0.3, 0.7) | st.floats(-2, 5)
CASES = {
    "changes": st.lists(st.tuples(INDEX, INDEX, CHANGE), min_size=1, max_size=3),
    "weight": st.sampled_from([1, 1 / SIZE]),
    "precision": st.sampled_from([("f", 1e-5), ("F", 1e-4), ("d", 1e-4), ("d", 1e-9), ("D", 1e-7)]),
    "rng": st.integers(0, 2**32),
}


def before_and_after(changes, weight, dtype, tol):
    A, x, scale = kernel(SIZE, 0.3, weight, dtype)
    return A, changed(A, [(i, j, 10**power * tol * scale) for i, j, power in changes]), x


@both_formats
@settings(max_examples=12)
@given(**CASES)
def test_any_change_under_hermitian_is_harmless_or_told(compress, changes, weight, precision, rng):
    _, A, x = before_and_after(changes, weight, *precision)
    error, told = outcome(compress, A, x, tol=precision[1], hermitian=True, rng=rng)
    assert error <= precision[1] or told


@both_formats
@settings(max_examples=6)
@given(**CASES, hermitian=st.booleans())
def test_any_change_under_a_checkpoint_is_harmless_or_told(
    tmp_path_factory, compress, changes, weight, precision, rng, hermitian
):
    old, A, x = before_and_after(changes, weight, *precision)
    folder = tmp_path_factory.mktemp("products")
    options = {"tol": precision[1], "hermitian": hermitian, "checkpoint": folder, "rng": rng}
    compress(old, x, **options)
    error, told = outcome(compress, A, x, **options)
    assert error <= precision[1] or told

"""`max_matvecs` is never exceeded, and buys the best matrix that it can."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import Counted, spectral_error
from nested_matrices import SYMMETRIES, declared, kernel
from scipy.spatial.distance import cdist

import blrtag
from blrtag import AccuracyWarning

POINTS = np.random.default_rng(0).random(300)
LATTICE = np.indices((20, 20)).reshape(2, -1).T
COULOMB = 1 / cdist(LATTICE, LATTICE).clip(0.4)


def warned(A, points, **options):
    """M, and the messages of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        M = blrtag.compress_nested(A, points, **options)
    return M, [str(each.message) for each in caught]


@settings(max_examples=12)
@given(
    cap=st.integers(20, 150),
    digits=st.integers(2, 12),
    dimension=st.sampled_from([1, 2, 3, 6]),
    symmetry=st.sampled_from(SYMMETRIES),
    seed=st.integers(0, 10**6),
)
def test_the_cap_holds_and_a_miss_is_never_silent(cap, digits, dimension, symmetry, seed):
    points = np.random.default_rng(seed).random((160, dimension))
    A, tol = Counted(kernel(points, complex, symmetry)), 10.0**-digits
    M, messages = warned(A, points, tol=tol, max_matvecs=cap, rng=seed, **declared(symmetry))
    error = spectral_error(A.dense, M)
    assert A.count <= cap
    assert error / 2.5 < M.report.error_estimate < 2.5 * error
    assert error <= tol or f"max_matvecs={cap} is too few" in messages[0]


@pytest.mark.parametrize(
    "points",
    [np.arange(size) for size in (1, 14, 19)]
    + [np.zeros(60), np.repeat(POINTS[:3], 30), 2.0 ** -np.arange(40)],
    ids=["one", "formed", "nearly formed", "one point", "three points", "graded"],
)
def test_twenty_matvecs_are_enough_for_any_points(points):
    A = Counted(np.diag(np.linspace(1, 1.1, len(points))) + 0.1 / len(points))
    products = (lambda X: A @ X, lambda X: A.H @ X)  # Finding their type takes one more.
    M, _ = warned(products, points, max_matvecs=20, rng=0)
    assert A.count <= 20
    error = spectral_error(A.dense, M)
    assert error < min(0.5, 2.5 * M.report.error_estimate + 1e-14)
    assert np.allclose(M @ M.factorize().solve(points + 1), points + 1, rtol=0.5)


def test_fewer_are_refused_before_any_product():
    A = Counted(COULOMB)
    with pytest.raises(ValueError, match=r"max_matvecs=19 is too few .* takes 20"):
        blrtag.compress_nested(A, LATTICE, max_matvecs=19)
    assert A.count == 0


def test_a_small_cap_goes_to_probes_and_more_of_them_lower_the_error():
    errors = []
    for cap in 20, 40, 80, 130:
        M, _ = warned(COULOMB, LATTICE, hermitian=True, max_matvecs=cap, rng=0)
        assert M.report.matvecs_basis == cap - 10
        errors.append(spectral_error(COULOMB, M))
    assert (np.diff(np.log2(errors)) < -1).all()


def test_an_error_far_below_tol_gets_no_warning_though_the_first_norm_is_poor():
    points = np.random.default_rng(0).random((1000, 2))
    A = np.eye(1000) + np.exp(-cdist(points, points))
    M, messages = warned(A, points, hermitian=True, tol=1e-2, max_matvecs=60, rng=0)
    assert M.report.error_estimate < 2e-3
    assert not messages


def test_a_raised_cap_pays_only_for_new_probes_and_the_check(tmp_path):
    options = {"hermitian": True, "rng": 0}
    warned(COULOMB, LATTICE, max_matvecs=40, checkpoint=tmp_path, **options)
    A = Counted(COULOMB)
    resumed, _ = warned(A, LATTICE, max_matvecs=70, checkpoint=tmp_path, **options)
    direct, _ = warned(COULOMB, LATTICE, max_matvecs=70, **options)
    assert resumed.report.matvecs_basis == 30
    assert A.count <= 30 + 9
    assert np.allclose(resumed.toarray(), direct.toarray())


def test_a_cap_is_nearly_as_good_as_the_tolerance_that_costs_as_much():
    A = kernel(POINTS)
    free = blrtag.compress_nested(A, POINTS, tol=1e-7, rng=0)
    with pytest.warns(AccuracyWarning, match="too few to assure tol=1e-13"):
        capped = blrtag.compress_nested(
            A, POINTS, tol=1e-13, max_matvecs=free.report.matvecs_total + 4, rng=0
        )
    assert spectral_error(A, capped) < 2e-7


@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize(
    ("size", "dimension", "tol"),
    [(3, 1, 1e-6), (30, 2, 1e-6), (300, 1, None), (400, 2, 0.1), (300, 2, 1e-3), (200, 8, 1e-6)],
)
def test_a_cap_of_what_the_free_call_takes_changes_nothing(size, dimension, tol, hermitian):
    points = np.random.default_rng(size).random((size, dimension))
    A, options = np.exp(-cdist(points, points)), {"tol": tol, "hermitian": hermitian, "rng": 0}
    free, messages = warned(A, points, **options)
    capped, capped_messages = warned(A, points, max_matvecs=free.report.matvecs_total, **options)
    assert np.array_equal(free.toarray(), capped.toarray())
    assert capped.report.matvecs_total == free.report.matvecs_total
    assert capped_messages == messages

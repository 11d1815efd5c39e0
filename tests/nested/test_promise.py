"""The true error is at most `tol`, in awkward geometries too, and the matvecs are few."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import Counted, log_kernel, spectral_error
from nested_matrices import SYMMETRIES, declared, kernel
from scipy.sparse.linalg import LinearOperator

import blrtag
from blrtag.checking.diagnosis import Diagnosis

RNG = np.random.default_rng(0)
ANGLES = RNG.random(700) * 2 * np.pi
DIRECTIONS = RNG.standard_normal((900, 3))
GEOMETRIES = {
    "graded line": RNG.random(600) ** 8,
    "clusters": RNG.random((5, 2))[RNG.integers(5, size=700)] + 1e-4 * RNG.random((700, 2)),
    "curve": np.column_stack([np.cos(ANGLES), np.sin(2 * ANGLES)]),
    "line in five dimensions": np.outer(RNG.random(500), [1, 0, 0, 2, 0]),
    "surface": DIRECTIONS / np.linalg.norm(DIRECTIONS, axis=1, keepdims=True),
    "repeated points": np.repeat(RNG.random(200), 3),
    "one point many times": np.concatenate([RNG.random(600), np.full(60, 0.5)]),
    "far outlier": np.vstack([RNG.random((700, 2)), [1e9, -1e9]]),
    "thin strip": RNG.random((700, 2)) * [1, 1e-3],
}


@pytest.mark.parametrize("name", GEOMETRIES)
def test_awkward_geometries_meet_the_tolerance_for_fewer_than_n_matvecs(name):
    points = GEOMETRIES[name]
    A = Counted(log_kernel(points) + np.eye(len(points)))
    M = blrtag.compress_nested(A, points, tol=1e-4, hermitian=True, rng=0)
    error = spectral_error(A.dense, M)
    assert error <= 1e-4
    assert error / 2 < M.report.error_estimate < 1.1 * error
    assert A.count < 0.6 * len(points)


@settings(max_examples=12)
@given(
    digits=st.floats(1, 13),
    symmetry=st.sampled_from(SYMMETRIES),
    dtype=st.sampled_from([float, complex]),
    scale=st.sampled_from([1e-200, 1, 1e200]),
    seed=st.integers(0, 10**6),
)
def test_any_tolerance_is_met_at_any_scale(digits, symmetry, dtype, scale, seed):
    points = np.random.default_rng(seed).random(400)
    A, tol = scale * kernel(points, dtype, symmetry), 10**-digits
    M = blrtag.compress_nested(A, points * scale, tol=tol, rng=seed, **declared(symmetry))
    assert M.levels > 0
    assert spectral_error(A, M) <= tol


def test_a_miss_is_rebuilt_from_the_same_sketch(monkeypatch):
    """A strong block far from the diagonal spreads its error further than the threshold allows."""
    x = np.linspace(0, 1, 1000, endpoint=False)
    A = Counted(np.exp(-((((x[:, None] - x) % 1 - 0.5) / 0.01) ** 2)) + np.eye(len(x)))
    checks, error_of = [], Diagnosis.error_of

    def recorded(*arguments):
        checks.append((error_of(*arguments), A.count))
        return checks[-1][0]

    monkeypatch.setattr(Diagnosis, "error_of", recorded)
    M = blrtag.compress_nested(A, x, tol=1e-6, hermitian=True, rng=0)
    (first_error, first_count), (last_error, last_count) = checks
    assert last_error < 0.8e-6 < first_error
    assert last_count < 1.25 * first_count
    assert spectral_error(A.dense, M) <= 1e-6


def convolution(size):
    gaps = np.fft.fftfreq(2 * size, 1 / (2 * size))
    symbol = np.fft.rfft(np.log(1 + np.abs(gaps)))[:, None]

    def product(X):
        return np.fft.irfft(symbol * np.fft.rfft(X.reshape(size, -1), 2 * size, 0), axis=0)[:size]

    return LinearOperator((size, size), product, matmat=product, dtype=float)


def test_the_matvecs_hardly_grow_with_n_and_the_bytes_grow_linearly():
    small, large = (
        blrtag.compress_nested(convolution(size), np.arange(size), hermitian=True, rng=0)
        for size in (1000, 8000)
    )
    assert large.report.matvecs_total < 1.25 * small.report.matvecs_total
    assert large.nbytes < 8.5 * small.nbytes


def test_a_declared_symmetry_nearly_halves_the_cost_and_the_report_foretells_it():
    points = np.random.default_rng(0).random((1200, 2))
    A = kernel(points, complex, "symmetric")
    plain, halved = (
        blrtag.compress_nested(A, points, tol=1e-4, symmetric=flag, rng=0) for flag in (False, True)
    )
    assert halved.report.matvecs_total < 0.58 * plain.report.matvecs_total
    assert halved.nbytes < 0.58 * plain.nbytes
    assert f"symmetric=True would save about {plain.report.matvecs_basis // 2}" in str(plain.report)
    assert halved.report.advice is None


@pytest.mark.parametrize(("symmetry", "advice"), [("hermitian", "hermitian=True"), ("general", "")])
def test_advice_follows_the_symmetry_that_a_has(symmetry, advice):
    points = np.arange(400) / 400
    report = blrtag.compress_nested(kernel(points, complex, symmetry), points, rng=0).report
    assert advice in report.advice if advice else report.advice is None


@pytest.mark.parametrize(("period", "shift"), [(1, 0), ([1, None], 0), (1, 3)])
def test_a_period_saves_matvecs_wherever_the_points_are_given(period, shift):
    points = np.indices((120, 12)).reshape(2, -1).T / 120
    gaps = np.abs(points[:, None] - points)
    gaps[..., 0] = np.minimum(gaps[..., 0], 1 - gaps[..., 0])
    A = np.exp(-8 * np.linalg.norm(gaps, axis=2))
    given = points + shift * np.random.default_rng(0).integers(-2, 3, points.shape)
    options = {"tol": 1e-4, "hermitian": True, "rng": 0}
    wrapped = blrtag.compress_nested(A, given, period=period, **options)
    assert spectral_error(A, wrapped) <= 1e-4
    assert (
        wrapped.report.matvecs_total
        < blrtag.compress_nested(A, points, **options).report.matvecs_total
    )


def test_many_rows_at_each_point_cost_no_more_than_distinct_points():
    points = np.repeat(np.arange(60) / 60, 16)
    A = log_kernel(points) + np.eye(len(points))
    M = blrtag.compress_nested(A, points, tol=1e-6, hermitian=True, rng=0)
    assert spectral_error(A, M) <= 1e-6
    assert M.report.matvecs_total < 120


def test_a_smooth_kernel_that_is_formed_is_not_called_incompressible():
    points = np.random.default_rng(3).random((900, 3))
    A = 1 / (np.linalg.norm(points[:, None] - points, axis=2) + 0.01)
    assert blrtag.compress_nested(A, points, tol=1e-5, hermitian=True, rng=0).levels == 0

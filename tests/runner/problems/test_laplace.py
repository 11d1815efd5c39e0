"""Every Laplace back end applies log‖x_i − x_j‖, wherever the points lie."""

import importlib.util
from functools import cache

import numpy as np
import pytest
from blrtag_experiments.problems import laplace, laplace2d, quadtree
from blrtag_experiments.problems.fmm2d import FMM2DLaplace
from blrtag_experiments.problems.gemm_fmm import GemmLaplace
from blrtag_experiments.problems.log_kernel import DenseLaplace
from hypothesis import given
from hypothesis import strategies as st

needs_fmm2d = pytest.mark.skipif(
    importlib.util.find_spec("fmm2dpy") is None, reason="fmm2dpy is not installed"
)
BACKENDS = ["dense", "gemm", pytest.param("fmm2d", marks=needs_fmm2d)]
OPERATORS = [DenseLaplace, GemmLaplace, pytest.param(FMM2DLaplace, marks=needs_fmm2d)]

POINT_SETS = {
    "lattice": lambda rng: np.mgrid[:45, :45].reshape(2, -1).T,
    "circle": lambda rng: np.exp(2j * np.pi * rng.random((2000, 1))).view(float),
    "line": lambda rng: rng.random((2000, 1)) * [0, 1],
    "clusters": lambda rng: rng.random((8, 2)).repeat(250, 0) + 1e-6 * rng.random((2000, 2)),
    "heavy tails": lambda rng: rng.standard_normal((2000, 2)) ** 3,
    "outlier": lambda rng: np.vstack([rng.random((2000, 2)), [[-3e3, 1e3]]]),
    "coincident": lambda rng: rng.random((500, 2)).repeat(4, axis=0),
    "two places": lambda rng: np.repeat([[0.0, 0.0], [3.0, 1.0]], 300, axis=0),
    "one place": lambda rng: np.full((300, 2), 0.3),
    "tiny": lambda rng: 1e-30 * rng.random((2000, 2)),
}


def kernel_rows(points, rows=slice(None)):
    z = points @ [1, 1j]
    distances = np.abs(z[rows, None] - z)
    return np.log(np.where(distances > 0, distances, 1))


def assert_close(Y, truth, tolerance=1e-13):
    assert np.linalg.norm(Y - truth) <= tolerance * np.linalg.norm(truth)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("n", [1, 2, 3, 17, 400, 1200])
def test_back_end_applies_the_log_kernel(backend, n):
    problem = laplace2d(n, backend=backend)
    X = np.random.default_rng(1).standard_normal((n, 5))
    assert problem.backend == backend
    assert_close(problem.operator @ X, kernel_rows(problem.points) @ X)
    rows, columns = np.arange(n)[::-3], np.arange(n)[::2]
    assert_close(problem.entries(rows, columns), kernel_rows(problem.points, rows)[:, columns])


@cache
def points_and_product(name):
    rng = np.random.default_rng(2)
    points = POINT_SETS[name](rng)
    X = rng.standard_normal((len(points), 3))
    return points, X, kernel_rows(points) @ X


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize("name", POINT_SETS)
def test_accuracy_does_not_need_uniform_points(operator, name):
    points, X, truth = points_and_product(name)
    assert_close(operator(points) @ X, truth)


@pytest.mark.parametrize("backend", BACKENDS[1:])
def test_fmm_error_is_below_1e_13_at_the_papers_first_size(backend):
    problem, rows = laplace2d(20_000, backend=backend), slice(None, None, 100)
    X = np.random.default_rng(3).standard_normal((20_000, 4))
    assert_close((problem.operator @ X)[rows], kernel_rows(problem.points, rows) @ X)


@given(
    size=st.integers(2, 100),
    scale=st.sampled_from([1e-8, 0.01, 1, 1e6]),
    shift=st.sampled_from([0, -0.5, 7, -1e4, 1e9]),
    aspect=st.sampled_from([1, 0.3, 1e-3]),
    family_cost=st.sampled_from([10, 300, 10_000]),
    seed=st.integers(0, 1000),
)
def test_gemm_fmm_gets_every_entry_right_on_any_tree(size, scale, shift, aspect, family_cost, seed):
    points = scale * (np.random.default_rng(seed).random((size, 2)) * [1, aspect] + shift)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(quadtree, "FAMILY_COST", family_cost)
        operator = GemmLaplace(points)
    assert np.abs(operator @ np.eye(size) - kernel_rows(points)).max() < 1e-11


def test_points_depend_on_the_seed_and_not_on_the_back_end():
    points = laplace2d(500, seed=4, backend="dense").points
    assert np.array_equal(points, laplace2d(500, seed=4, backend="gemm").points)
    assert not np.array_equal(points, laplace2d(500, seed=5, backend="dense").points)
    assert points.shape == (500, 2) and 0 <= points.min() < 0.02 and 0.98 < points.max() < 1


@pytest.mark.parametrize("operator", OPERATORS)
def test_operator_keeps_its_own_copy_of_the_points(operator):
    points = np.random.default_rng(6).random((50, 2))
    A, truth = operator(points), kernel_rows(points)
    points[:] = 0
    assert_close(A @ np.eye(50), truth)


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize(
    "points", [np.ones((4, 3)), np.ones(4), np.ones((0, 2)), [[0, np.nan]], [[1j, 0]]]
)
def test_bad_points_are_refused(operator, points):
    with pytest.raises(ValueError, match="points"):
        operator(points)


@pytest.mark.parametrize("n", [0, -5, 2.5, np.nan, np.inf, "many", None, True])
def test_bad_size_is_refused(n):
    with pytest.raises(ValueError, match="whole number"):
        laplace2d(n, backend="dense")


def test_size_may_be_written_as_a_float():
    assert laplace2d(2e1, backend="dense").operator.shape == (20, 20)


def test_unknown_back_end_is_told_the_known_ones():
    with pytest.raises(ValueError, match=r"'fmm'.*auto, fmm2d, gemm, dense"):
        laplace.resolve_backend("fmm")


def test_dense_matrix_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "0.1")
    with pytest.raises(MemoryError, match="another back end"):
        laplace2d(5000, backend="dense")


def test_near_field_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "0.1")
    with pytest.raises(MemoryError, match="clustered"):
        GemmLaplace(np.zeros((5000, 2)))

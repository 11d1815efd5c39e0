"""Ranks from a tolerance, and the warnings when it cannot be met."""

import numpy as np
import pytest
from matrices import (
    Counted,
    exact_blr,
    line_problem,
    log_kernel,
    spectral_error,
    spectral_norm,
    uneven_grid,
)
from scipy.sparse.linalg import LinearOperator

import blrtag
from blrtag import AccuracyWarning, Tessellation


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9, 1e-12])
def test_the_error_is_below_tol_and_the_estimate_is_close_to_it(tol):
    dense, points = line_problem()
    A = Counted(dense)
    M = blrtag.compress(A, points, tol=tol, rng=1)
    error = spectral_error(dense, M)
    assert error < tol
    assert M.report.error_estimate == pytest.approx(error, rel=0.3)
    assert blrtag.relative_error(dense, M, rng=0) == pytest.approx(error, rel=0.1)
    assert M.report.matvecs_total == A.count < 0.6 * len(dense)


def test_each_block_gets_its_own_rank():
    tessellation = uneven_grid(1, size=800)
    ranks = [1, 9, 2, 20, 0, 5, 14, 3]
    M = blrtag.compress(exact_blr(tessellation, ranks), tessellation, tol=1e-10, rng=0)
    assert M.ranks.tolist() == [1, 9, 2, 20, 0, 5, 14, 3]


def test_row_and_column_ranks_may_differ():
    rng = np.random.default_rng(0)
    blocks = np.arange(600).reshape(10, 60)
    A = np.eye(600)
    A[blocks[0], 60:] = rng.standard_normal((60, 9)) @ rng.standard_normal((9, 540))
    M = blrtag.compress(A, Tessellation.weak(blocks), tol=1e-10, rng=0)
    assert np.allclose(M.toarray(), A, atol=1e-10)
    # Ten diagonal blocks, U for the first block only, V for the others, and a 9 × 81 core.
    assert M.nbytes == 8 * (10 * 60 * 60 + 60 * 9 + 540 * 9 + 9 * 81)


@pytest.mark.parametrize("seed", range(5))
def test_tol_holds_when_one_far_block_dominates_a_row(seed):
    rng = np.random.default_rng(seed)
    tessellation = Tessellation.grid(np.arange(900), 12)
    A = np.eye(900)
    for i, block in enumerate(tessellation.blocks):
        left, right = (np.linalg.qr(rng.standard_normal((75, 75)))[0] for _ in range(2))
        A[np.ix_(block, tessellation.blocks[(i + 6) % 12])] = left * 0.5 ** np.arange(75) @ right
    M = blrtag.compress(A, tessellation, tol=1e-5, rng=seed)
    assert 0 < spectral_error(A, M) < 1e-5


@pytest.mark.parametrize("scale", [1e-250, 1e250])
def test_the_scale_of_the_operator_does_not_matter(scale):
    A, points = line_problem()
    plain, scaled = (blrtag.compress(s * A, points, tol=1e-6, rng=0) for s in (1, scale))
    assert np.array_equal(plain.ranks, scaled.ranks)
    assert spectral_error(scale * A, scaled) < 1e-6


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_default_tolerance_is_the_root_of_eps(dtype):
    A, points = line_problem()
    tol = np.finfo(dtype).eps ** 0.5
    assert tol / 1000 < spectral_error(A, blrtag.compress(A.astype(dtype), points, rng=0)) < tol


def test_the_check_costs_at_most_forty_matvecs():
    dense, points = line_problem()
    checked, unchecked = Counted(dense), Counted(dense)
    blrtag.compress(checked, points, rank=10, rng=0)
    assert blrtag.compress(unchecked, points, rank=10, check=False).report.error_estimate is None
    assert 0 < checked.count - unchecked.count <= 40


def test_rank_caps_a_tolerance_and_says_so_when_it_bites():
    A, points = line_problem()
    with pytest.warns(AccuracyWarning, match="rank=4 is too low"):
        assert blrtag.compress(A, points, tol=1e-10, rank=4, rng=0).ranks.max() == 4
    assert blrtag.compress(A, points, tol=1e-4, rank=30, rng=0).ranks.max() < 10


@pytest.mark.parametrize("target", [{"rank": 10}, {"tol": 1e-8}, {"tol": 1e-8, "basis": "tag"}])
def test_points_in_another_order_warn(target):
    A, points = line_problem()
    with pytest.warns(AccuracyWarning, match="another order"):
        blrtag.compress(A, np.random.default_rng(0).permutation(points), rng=0, **target)


@pytest.mark.parametrize("kind", ["random", "single precision", "fixed and unsymmetric"])
def test_an_operator_noisier_than_tol_warns_and_is_still_compressed(kind):
    dense, points = line_problem()
    rng = np.random.default_rng(0)

    def noisy(matrix):
        fixed = matrix + 1e-6 * rng.standard_normal(matrix.shape)
        return {
            "random": lambda X: (matrix @ X) * (1 + 1e-6 * rng.standard_normal(X.shape)),
            "single precision": lambda X: (matrix @ X).astype(np.float32),
            "fixed and unsymmetric": lambda X: fixed @ X,
        }[kind]

    A = LinearOperator(dense.shape, noisy(dense), noisy(dense.T), dtype=float)
    with pytest.warns(AccuracyWarning, match="nois"):
        M = blrtag.compress(A, points, tol=1e-11, rng=0)
    assert spectral_error(dense, M) < 1e-4
    assert M.report.matvecs_total < 0.5 * len(dense)


@pytest.mark.parametrize(("dtype", "tol"), [(np.float32, 1e-9), (np.float64, 1e-18)])
def test_a_tol_below_the_precision_warns_even_unchecked(dtype, tol):
    A, points = line_problem()
    with pytest.warns(AccuracyWarning, match="below the precision"):
        M = blrtag.compress(A.astype(dtype), points, tol=tol, check=False, rng=0)
    assert spectral_error(A, M) < 100 * np.finfo(dtype).eps
    assert M.nbytes < 0.6 * A.astype(dtype).nbytes


@pytest.mark.parametrize("own_blocks", [False, True])
@pytest.mark.parametrize("dimension", [1, 2])
def test_an_incompressible_matrix_costs_at_most_about_twice_its_size(dimension, own_blocks):
    rng = np.random.default_rng(0)
    A, points = Counted(rng.standard_normal((1000, 1000))), rng.random((1000, dimension))
    with pytest.warns(AccuracyWarning, match="does not compress"):
        M = blrtag.compress(A, Tessellation.grid(points, 5) if own_blocks else points, rng=0)
    assert A.count <= (2100 if own_blocks else 1200)
    assert np.array_equal(M.toarray(), A.dense)


def test_a_small_smooth_problem_is_formed_without_a_warning():
    points = np.random.default_rng(0).random((900, 3))
    A = Counted(log_kernel(points))
    M = blrtag.compress(A, points, tol=1e-10, rng=0)
    assert np.array_equal(M.toarray(), A.dense)
    assert A.count < 1.2 * 900


@pytest.mark.parametrize("seed", range(3))
def test_signal_below_the_total_rounding_noise_is_still_found(seed):
    points = np.linspace(0, 1, 1500)
    A = (np.eye(1500) + log_kernel(points) / 1500).astype(np.float32)
    assert spectral_error(A, blrtag.compress(A, points, tol=2e-5, rng=seed)) < 2e-5


def test_without_the_check_a_biting_cap_still_warns():
    A, points = line_problem()
    with pytest.warns(AccuracyWarning, match="may be above tol=1e-10: rank=4 is too low"):
        blrtag.compress(A, points, tol=1e-10, rank=4, check=False, rng=0)
    assert blrtag.compress(A, points, tol=1e-10, check=False, rng=0).ranks.max() > 4


def test_an_error_just_above_tol_is_caught():
    A = np.eye(800) + 1e-6 * np.random.default_rng(0).standard_normal((800, 800))
    tessellation = Tessellation.grid(np.arange(800), 10)
    with pytest.warns(AccuracyWarning):
        error = spectral_error(A, blrtag.compress(A, tessellation, rank=2, tol=1e-6, rng=0))
    with pytest.warns(AccuracyWarning, match="above tol"):
        M = blrtag.compress(A, tessellation, rank=2, tol=0.95 * error, rng=0)
    assert spectral_error(A, M) > 0.95 * error


def test_an_adjoint_that_is_as_accurate_as_tol_is_accepted():
    dense, points = line_problem()
    E = np.random.default_rng(0).standard_normal(dense.shape)
    rough = dense + E * (1e-5 * spectral_norm(dense) / spectral_norm(E))
    A = LinearOperator(dense.shape, dense.dot, rough.T.dot, dtype=float)
    assert spectral_error(dense, blrtag.compress(A, points, tol=1e-3, rng=0)) < 1e-3


def test_a_rank_far_below_the_guess_is_exploited():
    A = Counted(np.eye(2000) + 1)
    M = blrtag.compress(A, np.random.default_rng(0).random((2000, 3)), tol=1e-8, rng=0)
    assert M.ranks.max() == 1
    assert A.count < 1400


def test_blocks_are_not_made_finer_than_the_reach_of_a_banded_matrix():
    gaps = np.abs(np.arange(1500)[:, None] - np.arange(1500))
    A = Counted(np.random.default_rng(0).standard_normal(gaps.shape) * (gaps <= 90))
    M = blrtag.compress(A, np.arange(1500), tol=1e-10, rng=0)
    assert np.allclose(M.toarray(), A.dense, atol=1e-9)
    assert A.count < 600

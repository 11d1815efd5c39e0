"""The families inside `compress`, and the matrix on which their aspect ratios matter."""

import numpy as np
import pytest
from blrtag_experiments.problems.adversarial import adversarial
from matrices import spectral_norm

import blrtag

FAMILIES = ["gaussian", "haar", "sphere", "separable", "designed"]


def dense(problem):
    return problem.operator @ np.eye(len(problem.points))


def error(problem, side, rank, basis, seed=0):
    A, grid = dense(problem), blrtag.Tessellation.grid(problem.points, side)
    M = blrtag.compress(A, grid, rank=rank, basis=basis, recovery="direct", check=False, rng=seed)
    return spectral_norm(A - M.toarray())


def test_without_noise_each_far_block_of_the_adversarial_matrix_holds_one_direction_or_none():
    problem = adversarial(400, rank=6, boxes_per_side=5, noise=0)
    A, grid = dense(problem), blrtag.Tessellation.grid(problem.points, 5)
    blocks = [[A[np.ix_(rows, columns)] for columns in grid.blocks] for rows in grid.blocks]
    ranks = np.array([[np.linalg.matrix_rank(B, tol=1e-12) for B in row] for row in blocks])
    assert np.allclose(A, A.T)
    assert np.linalg.norm(A, 2) == pytest.approx(1)
    assert ranks.max() == 1
    assert not ranks[grid.near].any()
    assert ranks.sum(axis=1).max() == np.median(ranks.sum(axis=1)) == 6


def test_the_noise_is_an_orthogonal_matrix_of_the_given_size():
    noisy, clean = (dense(adversarial(150, rank=3, noise=noise)) for noise in [0.01, 0])
    assert np.allclose(np.linalg.svd(noisy - clean, compute_uv=False), 0.01)


@pytest.mark.parametrize("n", [1, 2, 30])
def test_blocks_may_be_smaller_than_the_rank(n):
    assert np.linalg.norm(dense(adversarial(n, boxes_per_side=4)), 2) <= 1 + 2e-8


@pytest.mark.parametrize("bad", [{"noise": -1}, {"noise": "x"}, {"rank": 0}, {"boxes_per_side": 0}])
def test_bad_settings_of_the_adversarial_matrix_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        adversarial(100, **bad)


@pytest.mark.parametrize("method", [blrtag.Tagging, blrtag.PooledTagging])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_recovers_an_exactly_low_rank_far_field(family, method):
    side = 3 if family == "designed" else 5  # A design for 25 blocks takes seconds.
    problem = adversarial(200, rank=4, boxes_per_side=side, noise=0)
    assert error(problem, side, 4, method(family, 1)) < 1e-11


def test_uneven_tags_magnify_the_noise_and_optimised_tags_hardly_do():
    problem = adversarial(700, rank=8, boxes_per_side=6, noise=1e-8)
    equal, uneven, optimised = (
        np.median([error(problem, 6, 8, basis, seed) for seed in range(3)])
        for basis in ["basic", blrtag.Tagging(extra_columns=0), blrtag.Tagging(extra_columns=3)]
    )
    assert uneven > 20 * equal
    assert optimised < 5 * equal

"""The paper's three methods cost what their formulas say, and are exact on exact BLR matrices."""

import numpy as np
import pytest
from matrices import Counted, exact_blr, log_kernel, spectral_error, spectral_norm, uneven_grid

import blrtag

RANK, OVERSAMPLING = 4, 3
R = RANK + OVERSAMPLING


def step_one_matvecs(basis, tessellation, dimension):
    sizes = np.array([len(block) for block in tessellation.blocks])
    largest_neighbourhood = max(sizes[near].sum() for near in tessellation.neighbours)
    return {
        "tag": 2 * (3**dimension + 4) * R,
        "pooled": 2 * (3**dimension + 2) * R,
        "bn": 2 * (R + largest_neighbourhood),
        "basic": 2 * len(sizes) * R,
    }[basis]


def colour_classes(tessellation):
    classes = {}
    for cell, block in zip(tessellation.cells, tessellation.blocks, strict=True):
        classes.setdefault(tuple(cell % 3), []).append(len(block))
    return list(classes.values())


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("basis", ["tag", "bn", "basic", "pooled"])
def test_counts_match_the_formulas_and_recovery_is_exact(basis, dimension):
    tessellation = uneven_grid(dimension)
    assert len(set(tessellation.sizes)) > 3
    A = Counted(exact_blr(tessellation, RANK))
    M = blrtag.compress(
        A,
        tessellation,
        rank=RANK,
        oversampling=OVERSAMPLING,
        basis=basis,
        recovery="direct",
        check=False,
        rng=0,
    )
    step_one = step_one_matvecs(basis, tessellation, dimension)
    recovery = len(tessellation) * RANK + sum(map(max, colour_classes(tessellation)))
    assert (A.backward, A.forward) == (step_one // 2, step_one // 2 + recovery)
    assert (M.report.matvecs_basis, M.report.matvecs_total) == (step_one, A.count)
    assert np.abs(M.toarray() - A.dense).max() < 1e-11 * np.abs(A.dense).max()


@pytest.mark.parametrize("hermitian", [False, True])
def test_fused_recovery_costs_the_larger_of_the_two_parts_not_their_sum(hermitian):
    tessellation = blrtag.Tessellation.grid(np.indices((36, 36)).reshape(2, -1).T, 9)
    A = Counted(exact_blr(tessellation, RANK, hermitian=hermitian))
    M = blrtag.compress(A, tessellation, rank=RANK, hermitian=hermitian, check=False, rng=0)
    one_side = 11 * (RANK + 10)
    assert A.forward == one_side + max(81 * RANK, 9 * 16)
    assert A.backward == (0 if hermitian else one_side + 9 * RANK)
    assert np.abs(M.toarray() - A.dense).max() < 1e-11 * np.abs(A.dense).max()


@pytest.mark.parametrize("basis", ["tag", "bn", "basic", "pooled"])
def test_oversampling_brings_the_error_near_the_best_possible(basis):
    points = np.random.default_rng(0).random((900, 2))
    tessellation, A = blrtag.Tessellation.grid(points, 5), log_kernel(points)
    far_rows = [
        np.delete(A[block], tessellation.neighbourhood(i), axis=1)
        for i, block in enumerate(tessellation.blocks)
    ]
    best = max(np.linalg.svd(row, compute_uv=False)[12] for row in far_rows) / spectral_norm(A)
    M = blrtag.compress(A, tessellation, rank=12, basis=basis, recovery="direct", rng=0)
    assert best <= spectral_error(A, M) < 10 * best


def test_only_tagging_reports_aspect_ratios_and_the_search_lowers_them():
    tessellation = uneven_grid(2)
    A = exact_blr(tessellation, RANK)
    tagged, plain = (
        blrtag.compress(A, tessellation, rank=RANK, basis=basis, rng=0).report
        for basis in ("tag", "bn")
    )
    assert plain.aspect_ratios is None
    assert tagged.aspect_ratios.shape == (len(tessellation),)
    assert np.median(tagged.aspect_ratios) < np.median(tagged.initial_aspect_ratios)
    assert 0 < tagged.time_sketch < tagged.time_basis < tagged.time_total
    assert f"{tagged.matvecs_total:,}" in str(tagged)


def test_named_methods_run_as_written_where_the_default_forms_the_matrix():
    tessellation = uneven_grid(2)
    dense = exact_blr(tessellation, 15)
    default, named = Counted(dense), Counted(dense)
    M = blrtag.compress(default, tessellation, rank=15, check=False)
    blrtag.compress(named, tessellation, rank=15, basis="tag", check=False)
    assert default.count == len(dense) < named.count
    assert np.array_equal(M.toarray(), dense)


def test_without_the_optimisation_the_same_tags_keep_their_initial_aspect_ratios():
    blocks = uneven_grid(2)
    A = exact_blr(blocks, 3)
    optimised, plain = (
        blrtag.compress(A, blocks, rank=3, basis=blrtag.Tagging(optimise=each), rng=0)
        for each in (True, False)
    )
    assert np.array_equal(plain.report.aspect_ratios, optimised.report.initial_aspect_ratios)
    assert np.median(plain.report.aspect_ratios) > 2 * np.median(optimised.report.aspect_ratios)
    assert spectral_error(A, plain) < 1e-10

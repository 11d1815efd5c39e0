"""The optimisation of §5.3, against an LP solver and exhaustive search."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space
from scipy.optimize import linprog

from blrtag import Tessellation
from blrtag.tags import families, make_tags
from blrtag.tags.minimax import fit_signs


def square_grid(side):
    return Tessellation.grid(np.array(list(itertools.product(range(side), repeat=2)), float), side)


def least_misfit(W, signs):
    ones = np.ones((len(W), 1))
    cost = np.append(np.zeros(W.shape[1]), 1)
    constraints = np.block([[W, -ones], [-W, -ones]])
    return linprog(cost, constraints, np.append(signs, -signs), bounds=(None, None)).fun


@settings(max_examples=40, deadline=None)
@given(rows=st.integers(1, 40), rank=st.integers(1, 8), seed=st.integers(0, 2**16))
def test_minimax_fits_match_an_lp_solver_even_when_rank_deficient(rows, rank, seed):
    rng = np.random.default_rng(seed)
    U, _, Vt = np.linalg.svd(rng.standard_normal((rows, 6)), full_matrices=False)
    W = np.sqrt(rows) * U[:, :rank] @ Vt[:rank]
    signs = np.sign(rng.standard_normal((3, 6)) @ W.T)
    for x, s in zip(fit_signs(W[None], signs[None])[0], signs, strict=True):
        assert np.abs(W @ x - s).max() == pytest.approx(least_misfit(W, s), abs=1e-7)


def test_with_one_extra_column_the_search_matches_a_scan_of_the_whole_circle():
    tessellation = square_grid(6)
    tags = make_tags(tessellation, extra_columns=1, rng=0)
    angles = np.linspace(0, np.pi, 20_000)
    interior = [i for i, near in enumerate(tessellation.neighbours) if len(near) == 9]
    scanned = []
    for i in interior:
        circle = null_space(tags.matrix[tessellation.near[i]]) @ [np.cos(angles), np.sin(angles)]
        sizes = np.abs(tags.matrix[tessellation.far[i]] @ circle)
        scanned.append((sizes.max(axis=0) / sizes.min(axis=0)).min())
    assert np.median(tags.aspect_ratios[interior] / scanned) <= 1
    assert tags.aspect_ratios[interior].max() == pytest.approx(max(scanned), rel=0.01)


def test_three_extra_columns_bring_the_worst_of_81_ratios_to_about_18():
    runs = [make_tags(square_grid(9), rng=seed) for seed in range(9)]
    assert np.median([tags.aspect_ratios.max() for tags in runs]) < 19
    assert np.median([tags.initial_aspect_ratios.max() for tags in runs]) > 1000


def test_fewer_blocks_than_columns_allow_equal_far_tags():
    assert np.allclose(make_tags(square_grid(3), rng=0).aspect_ratios, 1)


@pytest.mark.parametrize("family", ["gaussian", "separable"])
def test_rounding_errors_in_the_matrix_do_not_change_the_null_vectors(family, monkeypatch):
    tessellation, draw = square_grid(6), families.FAMILIES[family]
    exact = make_tags(tessellation, family, rng=0)

    def rounded_differently(*arguments):
        return draw(*arguments)[0] / 3 * 7 / 11 * 33 / 7, None

    monkeypatch.setitem(families.FAMILIES, family, rounded_differently)
    perturbed = make_tags(tessellation, family, rng=0)
    assert not np.array_equal(perturbed.matrix, exact.matrix)
    assert np.allclose(perturbed.null_vectors, exact.null_vectors, atol=1e-8)
    assert np.allclose(perturbed.initial_aspect_ratios, exact.initial_aspect_ratios)

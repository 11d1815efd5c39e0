"""Plücker coordinates on the paper's example: eight blocks in a row, and four columns."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blrtag import Tessellation
from blrtag.tags import (
    cramer_null_vector,
    make_tags,
    plucker_coordinates,
    plucker_objective,
    plucker_residuals,
    projected_minors,
)

ROW = Tessellation.grid(np.arange(8.0), 8)
TAGS = make_tags(ROW, extra_columns=0, rng=0)
T = TAGS.matrix
MINORS = dict(zip(itertools.combinations(range(8), 4), plucker_coordinates(T), strict=True))


def test_coordinates_of_a_vandermonde_matrix_are_products_of_differences():
    nodes = np.array([0, 1, 3, 4, 7, 9])
    expected = [
        math.prod(y - x for x, y in itertools.combinations(subset, 2))
        for subset in itertools.combinations(nodes, 3)
    ]
    assert np.allclose(plucker_coordinates(np.vander(nodes, 3, increasing=True)), expected)


@pytest.mark.parametrize("block", range(1, 7))
def test_projected_tags_equal_the_signed_minors(block):
    near = [block - 1, block, block + 1]
    signed = np.zeros(8)
    for j in set(range(8)) - set(near):
        # Moving row j in front of its three neighbours is an odd permutation.
        signed[j] = MINORS[tuple(sorted([*near, j]))] * (-1 if j < block else 1)
    z = cramer_null_vector(T[near])
    assert np.allclose(T @ z, signed)
    assert np.allclose(projected_minors(T, near), signed)
    assert np.allclose(np.abs(T @ TAGS.null_vectors[block]) * np.linalg.norm(z), np.abs(signed))


def test_cramers_rule_without_its_signs_gives_no_null_vector():
    unsigned = cramer_null_vector(T[1:4]) * [-1, 1, -1, 1]
    assert np.allclose(unsigned, [np.linalg.det(np.delete(T[1:4], k, axis=1)) for k in range(4)])
    assert np.abs(T[1:4] @ unsigned).max() > 0.1


def test_relations_hold_for_a_real_matrix_and_fail_for_any_perturbed_coordinate():
    coordinates = plucker_coordinates(T)
    residuals = plucker_residuals(coordinates, T.shape)
    assert residuals.shape == (56, 56)
    assert np.abs(residuals).max() < 1e-15
    for nudge in 1e-3 * np.linalg.norm(coordinates) * np.eye(70):
        assert np.abs(plucker_residuals(coordinates + nudge, T.shape)).max() > 1e-5


def test_the_only_relation_for_planes_in_four_dimensions_is_the_klein_quadric():
    p01, p02, p03, p12, p13, p23 = p = np.array([1.0, 2, 3, 5, 7, 11])
    quadric = (p01 * p23 - p02 * p13 + p03 * p12) / (p @ p)
    assert np.allclose(np.abs(plucker_residuals(p, (4, 2))), abs(quadric) * np.eye(4)[::-1])


@settings(max_examples=25, deadline=None)
@given(columns=st.integers(1, 4), spare=st.integers(0, 4), seed=st.integers(0, 2**16))
def test_relations_and_cramers_rule_hold_for_every_shape(columns, spare, seed):
    A = np.random.default_rng(seed).standard_normal((columns + spare, columns))
    assert np.abs(plucker_residuals(plucker_coordinates(A), A.shape)).max(initial=0) < 1e-14
    near = np.arange(columns - 1)[::-1]
    assert np.allclose(A @ cramer_null_vector(A[near]), projected_minors(A, near))


@pytest.mark.parametrize("signed", [False, True])
def test_objective_is_the_relative_scatter_of_each_blocks_far_minors(signed):
    expected = 0.0
    for centre in [1, 1, 2, 3, 4, 5, 6, 6]:
        near = [centre - 1, centre, centre + 1]
        t = np.array([MINORS[tuple(sorted([*near, j]))] for j in range(8) if j not in near])
        t = t if signed else np.abs(t)
        expected += np.sum((t - t.mean()) ** 2) / np.sum(t**2)
    assert plucker_objective(T, ROW, signed) == pytest.approx(expected)


def test_objective_depends_only_on_the_column_space():
    mixed = 1e-90 * T @ np.random.default_rng(1).standard_normal((4, 4))
    assert plucker_objective(mixed, ROW) == pytest.approx(plucker_objective(T, ROW))


def test_objective_is_zero_when_all_far_tags_have_one_size():
    lines = [[np.cos(angle), np.sin(angle)] for angle in np.pi / 3 * np.arange(3)]
    assert plucker_objective(lines, Tessellation.weak([[0], [1], [2]])) < 1e-28


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (plucker_coordinates, [np.ones((81, 10))], f"{math.comb(81, 10):,} Plücker coordinates"),
        (plucker_coordinates, [np.ones((1000, 28))], r"2\.2\de\+54 Plücker coordinates"),
        (plucker_residuals, [[1.0], (20, 5)], f"{4845 * 38760:,} Plücker relations"),
        (plucker_coordinates, [T.T], "at least as many blocks"),
        (plucker_coordinates, [T[0]], "two dimensions"),
        (plucker_coordinates, [T * np.nan], "finite"),
        (plucker_residuals, [np.ones(69), (8, 4)], "70 coordinates"),
        (plucker_residuals, [np.zeros(70), (8, 4)], "all zero"),
        (plucker_residuals, [np.ones(70), 8], "blocks, columns"),
        (cramer_null_vector, [T[:2]], "one row fewer"),
        (projected_minors, [T, [0, 1]], "3 different neighbours"),
        (projected_minors, [T, [0, 1, 8]], "from 0 to 7"),
        (plucker_objective, [0 * T, ROW], "full column rank"),
        (plucker_objective, [T[:, :3], ROW], "at least 4 columns"),
        (plucker_objective, [T[[0, 0, 2, 3, 4, 5, 6, 7]], ROW], "minors of block 0 vanish"),
    ],
)
def test_bad_requests_are_refused_with_the_cause(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)

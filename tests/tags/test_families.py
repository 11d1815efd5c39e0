"""What every family promises, on every kind of tessellation."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space

from blrtag import Tessellation
from blrtag.tags import make_tags
from blrtag.tags.pooling import pool_tags

RANDOM_FAMILIES = ["gaussian", "haar", "sphere", "separable"]
FAMILIES = [*RANDOM_FAMILIES, "designed"]


def grid(*shape, without=()):
    cells = [cell for cell in itertools.product(*map(range, shape)) if cell not in without]
    return Tessellation.grid(np.array(cells, dtype=float), shape)


def chain_with_empty_blocks():
    blocks = [[0], [], [1], [2], [], [3], [4], [5]]
    return Tessellation(blocks, [range(max(i - 1, 0), min(i + 2, 8)) for i in range(8)])


def star():
    """Block 0 is near every other, so it has no far field."""
    return Tessellation([[i] for i in range(7)], [range(7), *([0, i] for i in range(1, 7))])


GRIDS = {
    "one block": grid(1),
    "no far field": grid(2, 2),
    "fewer blocks than columns": grid(3, 3),
    "row": grid(8),
    "degenerate axis": grid(7, 1),
    "missing cells": grid(5, 4, without={(1, 1), (2, 1), (2, 2), (4, 0)}),
    "square": grid(6, 6),
    "cube": grid(4, 4, 3),
}
OTHERS = {
    "weak": Tessellation.weak([[i] for i in range(6)]),
    "empty blocks": chain_with_empty_blocks(),
    "star": star(),
}
TESSELLATIONS = GRIDS | OTHERS
RANDOM_CASES = [
    *itertools.product(RANDOM_FAMILIES, GRIDS, [0, 2]),
    *itertools.product(["gaussian", "haar", "sphere"], OTHERS, [0, 2]),
]
CASES = [
    *RANDOM_CASES,
    *itertools.product(["designed"], ["one block", "fewer blocks than columns", *OTHERS], [0]),
]


def ratios_by_definition(weights, tessellation):
    far_weights = [np.abs(row[far]) for row, far in zip(weights, tessellation.far, strict=True)]
    return [w.max() / w.min() if w.size else 1.0 for w in far_weights]


def assert_cancels_only_the_near_field(weights, tags, tessellation):
    scale = np.linalg.norm(tags.matrix, 2)
    assert np.abs(weights[tessellation.near]).max() <= 1e-13 * scale
    assert np.abs(weights[tessellation.far]).min(initial=scale) > 1e-9 * scale
    assert np.allclose(tags.aspect_ratios, ratios_by_definition(weights, tessellation))


@pytest.mark.parametrize(("family", "name", "extra"), CASES)
def test_projected_tags_vanish_on_the_neighbours_and_nowhere_else(family, name, extra):
    tessellation = TESSELLATIONS[name]
    tags = make_tags(tessellation, family, extra, rng=0)
    assert_cancels_only_the_near_field(tags.null_vectors @ tags.matrix.T, tags, tessellation)
    assert np.allclose(np.linalg.norm(tags.null_vectors, axis=1), 1)


@pytest.mark.parametrize(("family", "name", "extra"), [*RANDOM_CASES, ("designed", "weak", 0)])
def test_pooled_bases_are_orthonormal_and_span_the_whole_null_space(family, name, extra):
    tessellation = TESSELLATIONS[name]
    tags = pool_tags(tessellation, family, extra, 0)
    for Z, near in zip(tags.null_bases, tessellation.neighbours, strict=True):
        assert Z.shape == null_space(tags.matrix[near], rcond=1e-14).shape
        assert np.allclose(Z.T @ Z, np.eye(Z.shape[1]))
    weights = np.array([np.linalg.norm(tags.matrix @ Z, axis=1) for Z in tags.null_bases])
    assert_cancels_only_the_near_field(weights, tags, tessellation)


@settings(max_examples=30, deadline=None)
@given(
    blocks=st.integers(1, 20),
    density=st.floats(0, 0.6),
    extra=st.integers(0, 4),
    family=st.sampled_from(["gaussian", "haar", "sphere"]),
    seed=st.integers(0, 2**16),
)
def test_optimised_tags_are_valid_and_no_worse_on_any_graph(blocks, density, extra, family, seed):
    edges = np.random.default_rng(seed).random((blocks, blocks)) < density / 2
    near = edges | edges.T | np.eye(blocks, dtype=bool)
    tessellation = Tessellation([[i] for i in range(blocks)], map(np.flatnonzero, near))
    tags = make_tags(tessellation, family, extra, seed)
    assert tags.matrix.shape == (blocks, near.sum(axis=1).max() + 1 + extra)
    assert_cancels_only_the_near_field(tags.null_vectors @ tags.matrix.T, tags, tessellation)
    assert (tags.aspect_ratios <= tags.initial_aspect_ratios * (1 + 1e-9)).all()


def test_haar_tags_have_orthonormal_columns():
    T = make_tags(grid(6, 6), "haar", rng=0).matrix
    assert np.allclose(T.T @ T, np.eye(13))


def test_haar_and_gaussian_tags_of_one_seed_share_their_only_null_vectors_ratios():
    haar, gaussian = (make_tags(grid(10), family, 0, rng=1) for family in ["haar", "gaussian"])
    assert np.allclose(haar.aspect_ratios[1:-1], gaussian.aspect_ratios[1:-1])


def test_sphere_tags_in_the_plane_are_nearly_equally_spaced_lines():
    T = make_tags(OTHERS["weak"], "sphere", 0, rng=0).matrix
    angles = np.sort(np.arctan2(T[:, 1], T[:, 0]) % np.pi)
    assert np.allclose(np.linalg.norm(T, axis=1), 1)
    assert np.allclose(np.diff(angles), np.pi / 6, rtol=0.1)


def test_sphere_tags_are_further_from_parallel_than_gaussian_tags():
    def coherence(family):
        T = pool_tags(grid(9, 9), family, 3, 0).matrix
        T = T / np.linalg.norm(T, axis=1, keepdims=True)
        return np.abs(np.triu(T @ T.T, 1)).max()

    assert coherence("sphere") < 0.6 * coherence("gaussian")


@pytest.mark.parametrize(
    ("shape", "extra", "columns"),
    [((6, 6), 0, 6), ((6, 6), 1, 7), ((4, 4, 4), 0, 9), ((8,), 0, 4), ((8,), 2, 5), ((8, 1), 1, 4)],
)
def test_separable_tags_have_three_columns_per_axis_and_near_rank_2d_plus_1(shape, extra, columns):
    tessellation = grid(*shape)
    T = make_tags(tessellation, "separable", extra, rng=0).matrix
    assert T.shape[1] == columns
    rank = max(np.linalg.matrix_rank(T[near]) for near in tessellation.neighbours)
    assert rank == 2 * sum(side > 1 for side in shape) + 1


@pytest.mark.parametrize(("shape", "extra", "bound"), [((8,), 0, 2.1), ((9, 9), 3, 7)])
def test_designed_tags_reach_small_ratios(shape, extra, bound):
    tessellation = grid(*shape)
    tags = make_tags(tessellation, "designed", extra, rng=0)
    assert_cancels_only_the_near_field(tags.null_vectors @ tags.matrix.T, tags, tessellation)
    assert tags.aspect_ratios.max() <= bound


@pytest.mark.parametrize("family", FAMILIES)
def test_one_seed_gives_one_result(family):
    first, again, other = (make_tags(grid(4), family, 1, rng) for rng in [3, 3, 4])
    assert np.array_equal(first.null_vectors, again.null_vectors)
    assert np.array_equal(first.matrix, again.matrix)
    assert not np.allclose(first.matrix, other.matrix)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((grid(4), "gauss"), ValueError, "'gauss'.*'gaussian', 'haar', 'sphere', 'separable'"),
        ((grid(4), None), TypeError, "family.*'designed'"),
        ((grid(4), "haar", -1), ValueError, "extra_columns.*at least 0"),
        ((grid(4), "haar", 1.5), ValueError, "extra_columns"),
        ((grid(4), "haar", "3"), TypeError, "extra_columns"),
        ((np.zeros((4, 2)),), TypeError, r"Tessellation\.grid"),
        ((OTHERS["weak"], "separable"), ValueError, r"grids only.*Tessellation\.grid"),
    ],
)
def test_bad_arguments_name_the_cause_and_the_remedy(arguments, error, message):
    with pytest.raises(error, match=message):
        make_tags(*arguments)

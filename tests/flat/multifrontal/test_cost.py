"""The elimination tree is cheap, and its memory estimate is true."""

import tracemalloc

import numpy as np
import pytest
from factorization.forms import bases, chain, grid, normal
from matrices import factorized, representation_from_blocks

from blrtag import Tessellation
from blrtag.flat.multifrontal.tree import elimination_tree, flops, peak_numbers


def tree(tessellation, size, rank):
    ones = np.ones(len(tessellation), int)
    return elimination_tree(tessellation, rank * ones, (size - rank) * ones)


def without_cells(tessellation):
    return Tessellation(tessellation.blocks, tessellation.neighbours)


def test_the_papers_grid_takes_a_twentieth_of_the_flops_of_dense_lu():
    dense = 2 / 3 * (81 * 247) ** 3
    dissection, degree = (flops(tree(t, 247, 30)) for t in (grid(9, 1), without_cells(grid(9, 1))))
    assert dissection < dense / 20
    assert dissection < degree < 1.25 * dissection


def test_weak_admissibility_costs_the_diagonal_blocks_and_the_skeleton():
    nodes = tree(Tessellation.weak(np.arange(50)[:, None]), 100, 5)
    assert flops(nodes) == pytest.approx(2 / 3 * (50 * (100**3 - 5**3) + 250**3))


def test_blocks_that_are_all_neighbours_make_one_front():
    assert [node.width for node in tree(grid(2, 1), 100, 0)] == [400]


def test_a_long_chain_needs_no_recursion():
    assert sum(node.pivots for node in tree(chain(1500, 1), 10, 0)) == 15_000


def test_the_memory_estimate_is_the_peak_and_far_below_the_dense_matrix():
    rng, tessellation = np.random.default_rng(0), grid(9, 40)
    U, V = bases(rng, tessellation, 4), bases(rng, tessellation, 4)

    def near(i, j):
        return normal(rng, (40, 40)) + 60 * (i == j) * np.eye(40)

    M = representation_from_blocks(tessellation, U, V, normal(rng, (324, 324)), near)
    tracemalloc.start()
    try:
        F = factorized(M)
        kept, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 8 * peak_numbers(tree(tessellation, 40, 4), 324) == pytest.approx(peak, rel=0.1)
    assert F.nbytes == pytest.approx(kept, rel=0.05)
    assert peak < 0.4 * 8 * 3240**2

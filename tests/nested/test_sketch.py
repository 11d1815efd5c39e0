"""The sketch stays a sketch, Y = A Ω, of whatever matrix the finished levels leave."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matrices import Counted
from nested_matrices import SYMMETRIES, declared, kernel

import blrtag
from blrtag.nested.sketch.probes import Sketch
from blrtag.numerics.resizable import Resizable
from blrtag.operators.blackbox import BlackBox


def rotation(blocks, size):
    Q = np.eye(size, dtype=complex)
    for index, rows in enumerate(blocks.rows):
        Q[np.ix_(rows, rows)] = blocks[index]
    return Q


@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_it_follows_the_levels_up_and_down_and_pays_for_each_probe_once(symmetry, adjoint):
    points = np.random.default_rng(0).random(200)
    A = kernel(points, complex, symmetry)
    M = blrtag.compress_nested(A, points, tol=1e-3, rng=0, **declared(symmetry))
    counted, live = Counted(M.toarray()), np.arange(200)
    sketch, rest = Sketch(BlackBox(counted), adjoint, seed=1), M.toarray()
    sketch.grow_to(5)
    first = sketch.Y.copy()
    assert M.levels > 1
    for level in M._form.levels:
        sketch.advance(level)
        sketch.grow_to(sketch.width + 3)
        Q, P = (rotation(side.rotations, 200) for side in level.sides())
        rest, live = Q.conj().T @ rest @ P, np.setdiff1d(live, np.concatenate(level.retired))
        left = (rest.conj().T if adjoint else rest)[np.ix_(live, live)]
        np.testing.assert_allclose(sketch.Y[live], left @ sketch.probes(live), atol=1e-10)
    sketch.rewind()
    np.testing.assert_allclose(sketch.Y[:, :5], first, atol=1e-10)
    assert counted.count == sketch.width == 5 + 3 * M.levels


def test_a_probe_does_not_depend_on_the_batch_that_it_was_sent_in():
    at_once, in_steps = (Sketch(BlackBox(np.eye(30)), False, seed=2) for _ in range(2))
    at_once.grow_to(20)
    for width in 1, 9, 20:
        in_steps.grow_to(width)
    assert np.array_equal(at_once.Y, in_steps.Y)


@given(st.integers(0, 2**32), st.booleans())
def test_resizing_keeps_the_entries_even_while_a_view_is_held(seed, holds_views):
    rng, views = np.random.default_rng(seed), []
    X, expected = Resizable(700, np.dtype(float)), np.empty((700, 0))
    for _ in range(4):
        views += [X.array] * holds_views
        old, new = expected.shape[1], rng.random((len(expected), rng.integers(1, 6)))
        X.widen(old + new.shape[1])
        X.array[:, old:] = new
        X.keep_rows(rows := np.flatnonzero(rng.random(len(expected)) < 0.6))
        expected = np.hstack([expected, new])[rows]
        assert np.array_equal(X.array, expected)

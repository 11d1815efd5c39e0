"""In both formats, the cost follows the points' own dimension and not their coordinates' number."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matrices import spectral_error
from scipy.sparse import eye_array
from scipy.spatial.distance import cdist, pdist

import blrtag
from blrtag.geometry.axes import along_own_axes
from blrtag.geometry.levels import BoxTree


def turned(points, dimension, seed=0):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.standard_normal((dimension, points.shape[1])))[0]
    return points @ axes.T + rng.standard_normal(dimension)


@given(st.integers(1, 5), st.integers(6, 80), st.integers(-900, 900), st.integers(0, 2**32))
def test_distances_are_kept_and_empty_axes_dropped(own, dimension, exponent, seed):
    points = np.random.default_rng(seed).random((20, own))
    found = along_own_axes(np.ldexp(turned(points, dimension, seed)[[*range(20), 0]], exponent))
    assert found.shape == (21, own)
    assert np.array_equal(found[0], found[-1])
    assert np.allclose(pdist(np.ldexp(found[:-1], -exponent)), pdist(points))


def test_a_lattice_keeps_its_axes():
    lattice = np.indices((4, 4, 4, 4)).reshape(4, -1).T.astype(float)
    assert np.array_equal(along_own_axes(lattice), lattice)


def test_a_periodic_axis_is_not_turned():
    t = np.arange(200) / 200
    points = np.column_stack([turned(t[:, None] / 100, 9), t])
    tree = BoxTree.around(points, np.append(np.zeros(9), 1))
    boxes = tree.partition(3, np.arange(200))
    assert 199 in boxes.rows(boxes.neighbours(np.array([0]))[0][-1])


@pytest.mark.parametrize("compress", [blrtag.compress, blrtag.compress_nested])
@pytest.mark.parametrize(("own", "single"), [(1, False), (1, True), (2, False)])
def test_a_line_or_a_square_costs_the_same_in_a_hundred_dimensions(compress, own, single):
    points = np.random.default_rng(0).random((700, own))
    A, far = np.exp(-cdist(points, points)), turned(points, 100).astype("f" if single else "d")
    plain, M = (compress(A, each, tol=1e-3, hermitian=True, rng=0) for each in (points, far))
    assert spectral_error(A, M) < 1e-3
    assert M.report.matvecs_total < 1.25 * plain.report.matvecs_total
    assert M.nbytes < 1.25 * plain.nbytes
    if compress is blrtag.compress_nested:
        assert M.levels <= plain.levels + 1


@pytest.mark.parametrize("hermitian", [True, False])
def test_a_smooth_kernel_in_many_dimensions_is_not_formed(hermitian):
    points = turned(np.random.default_rng(0).standard_normal((700, 12)) * 0.7 ** np.arange(12), 30)
    A = np.exp(-cdist(points, points, "sqeuclidean") / 16)
    M = blrtag.compress_nested(A, points, tol=1e-3, hermitian=hermitian, rng=0)
    assert spectral_error(A, M) < 1e-3
    assert M.report.matvecs_total < (200 if hermitian else 400)
    x = (M + eye_array(700)).factorize().solve(A[0])
    assert np.allclose(M @ x + x, A[0], atol=0.05)


@given(st.integers(1, 3), st.integers(0, 2**32))
def test_small_leaves_merge_into_the_usual_ones(dimension, seed):
    points = np.round(np.random.default_rng(seed).random((150, dimension)) ** 3, 2)
    usual, merged = BoxTree.around(points), BoxTree.around(points, leaf_rows=2).coarsened()
    for name in "leaf_of", "leaf_cells", "halved":
        assert np.array_equal(getattr(usual, name), getattr(merged, name))


@pytest.mark.filterwarnings("ignore:A does not compress")
@pytest.mark.parametrize("hermitian", [True, False])
def test_trying_the_box_alone_adds_nothing_to_the_cost_of_forming(hermitian):
    points = np.random.default_rng(0).random((300, 8))
    A = np.exp(-cdist(points, points))
    M = blrtag.compress_nested(A, points, tol=1e-6, hermitian=hermitian, rng=0)
    assert M.report.matvecs_total <= 300 + 13

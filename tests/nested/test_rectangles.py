"""Rows and columns on two sets of points, from products and from entries, against dense truth."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import DTYPES, Counted, normal, spectral_error, spectral_norm
from scipy.sparse import eye_array
from scipy.sparse.linalg import lsqr, svds
from scipy.spatial.distance import cdist

import blrtag

FIXTURES = Path(__file__).parents[1] / "fixtures"
# The tests of A, and the check of M.
CHECK = 12 + 7


def from_products(A, x, y, **options):
    return blrtag.compress_nested(A, x, columns=y, **{"rng": 0, **options})


def from_entries(A, x, y, **options):
    return blrtag.compress_entries(
        lambda rows, columns: A[np.ix_(rows, columns)], x, columns=y, **{"rng": 0, **options}
    )


either_source = pytest.mark.parametrize("compress", [from_products, from_entries])


def kernel(x, y, dtype=float):
    """With weights, so that a row in a column's place or a missing conjugate shows."""
    A = np.log(cdist(x, y) + 1e-3) * (2 + np.sin(x[:, :1]))
    return (A * np.exp(2j * y[:, 0]) if np.dtype(dtype).kind == "c" else A).astype(dtype)


def on_a_line(m=500, n=350, dtype=float):
    rng = np.random.default_rng(0)
    x, y = rng.random((m, 1)), rng.random((n, 1))
    return kernel(x, y, dtype), x, y


def circle(n):
    angles = 2 * np.pi * np.arange(n) / n
    return 0.5 + 0.3 * np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.fixture(scope="module", params=[from_products, from_entries])
def compressed(request):
    A, x, y = on_a_line(dtype=complex)
    M = request.param(A, x, y, tol=1e-8)
    assert M.nbytes < 0.7 * A.nbytes
    return A, M


def test_it_is_an_operator_of_that_shape(compressed):
    A, M = compressed
    assert (type(M), M.shape, M.dtype, M.hermitian) == (blrtag.NestedBLR, A.shape, A.dtype, False)
    for ours, dense in (M, A), (M.H, A.conj().T), (M.T, A.T):
        for width in (), (3,), (40,):
            X = normal(np.random.default_rng(0), (dense.shape[1], *width), complex)
            np.testing.assert_allclose(ours @ X, dense @ X, atol=1e-4)
    error = spectral_error(A, M)
    assert error < 1e-8
    assert error / 2 < blrtag.relative_error(A, M, rng=0) < 1.01 * error
    assert error / 3 < M.report.error_estimate < 1e-8


def test_lsqr_and_svds_take_it(compressed):
    A, M = compressed
    b = normal(np.random.default_rng(0), len(A), complex)
    expected = np.linalg.solve(A.conj().T @ A + 100**2 * np.eye(A.shape[1]), A.conj().T @ b)
    np.testing.assert_allclose(lsqr(M, b, damp=100, atol=1e-10, btol=0)[0], expected, atol=1e-8)
    values = svds(M, 3, v0=np.ones(min(A.shape)), return_singular_vectors=False)
    np.testing.assert_allclose(np.sort(values), np.linalg.svd(A, compute_uv=False)[2::-1], 1e-6)


def test_it_is_saved_and_pickled_whole(compressed, tmp_path):
    M = compressed[1]
    M.save(tmp_path / "M")
    for copy in blrtag.load(tmp_path / "M"), pickle.loads(pickle.dumps(M)):
        assert (repr(copy), copy.nbytes) == (repr(M), M.nbytes)
        assert np.array_equal(copy.toarray(), M.toarray())
        assert asdict(copy.report) == asdict(M.report)


def test_the_plot_has_its_shape_and_its_levels(compressed):
    A, M = compressed
    boxes, _, structure, _ = (figure := M.plot()).axes
    assert len(boxes.collections) == M.levels > 1
    assert list(structure.images[0].get_extent()) == [0, A.shape[1], A.shape[0], 0]
    drawn = structure.images[0].get_array()[..., 3] > 0
    assert 0 < drawn.mean() < 0.5
    plt.close(figure)


@pytest.mark.parametrize("method", ["factorize", "cholesky", "diagonal"])
@either_source
def test_two_sets_have_no_solver_even_if_they_are_equally_large(compress, method):
    M = compress(*on_a_line(20, 20))
    with pytest.raises(ValueError, match=r"(?s)square matrix on one set of points.*lsqr"):
        getattr(M, method)()


def test_only_two_sets_need_the_second_version_of_the_file(tmp_path):
    A, x, y = on_a_line(30, 30)
    for columns, version in (None, 1), (y, 2):
        from_products(A, x, columns).save(tmp_path / "M.npz")
        with np.load(tmp_path / "M.npz") as arrays:
            assert arrays["format_version"] == version


def test_format_2_still_opens():
    """The fixture is never written again. It holds the closed form below, to 1e-5."""
    x, y = np.arange(192.0) * 37 % 192, np.arange(128.0) * 29 % 128
    M = blrtag.load(FIXTURES / "nested_format2.npz")
    assert np.abs(M.toarray() - np.exp(0.1j * y) / (x[:, None] - y + 0.5)).max() < 1e-4
    assert M.levels > 1


@either_source
@settings(max_examples=15)
@given(
    shape=st.sampled_from([(1, 1), (1, 90), (90, 2), (1200, 12), (6, 600), (400, 300), (260, 500)]),
    dimension=st.sampled_from([1, 1, 2, 3, 6]),
    place=st.sampled_from(["shared", "within", "overlapping", "beside", "apart", "cluster"]),
    dtype=st.sampled_from(DTYPES),
    seed=st.integers(0, 99),
)
def test_any_two_sets_meet_the_tolerance(compress, shape, dimension, place, dtype, seed):
    rng = np.random.default_rng(seed)
    x, y = (rng.random((count, dimension)) for count in shape)
    y[:, 0] += {"overlapping": 0.5, "beside": 1, "apart": 5}.get(place, 0)
    y = {"shared": x[rng.integers(len(x), size=len(y))], "cluster": 0.3 + y / 100}.get(place, y)
    A, tol = kernel(x, y, dtype), 1e-3 if np.finfo(dtype).bits == 32 else 1e-5
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A does not compress")  # True, in six dimensions.
        M = compress(A, x, y, tol=tol, rng=seed)
    assert (M.shape, M.dtype) == (shape, dtype)
    assert spectral_error(A, M) <= tol
    assert M.report.matvecs_total <= min(shape) + CHECK


@either_source
@pytest.mark.parametrize("is_wide", [False, True])
def test_a_curve_and_an_area(compress, is_wide):
    x, y = [np.random.default_rng(0).random((1200, 2)), circle(700)][:: -1 if is_wide else 1]
    A = kernel(x, y)
    M = compress(A, x, y, tol=1e-4)
    assert spectral_error(A, M) < 1e-4
    assert M.nbytes < A.nbytes / 3
    assert M.report.matvecs_total < 500


@either_source
@pytest.mark.parametrize("shape", [(300, 240), (240, 300)])
def test_a_matrix_of_zeros(compress, shape):
    _, x, y = on_a_line(*shape)
    assert np.array_equal(compress(np.zeros(shape), x, y).toarray(), np.zeros(shape))


@either_source
def test_a_period_joins_the_two_ends(compress):
    _, x, y = on_a_line()
    x, y = x / 2, (1 + y) / 2
    A = np.log(np.abs(np.sin(np.pi * (x - y.T))))
    M, unaware = (compress(A, x, y, tol=1e-8, period=period) for period in (1, None))
    assert spectral_error(A, M) < 1e-8
    assert M.ranks.max() < unaware.ranks.max()


def test_a_plane_in_many_dimensions_compresses():
    rng = np.random.default_rng(0)
    x, y = (rng.random((count, 2)) @ np.eye(2, 30) for count in (700, 500))
    x, y = (points + 0.01 * rng.random(points.shape) for points in (x, y))
    A = np.exp(-cdist(x, y, "sqeuclidean"))
    M = from_products(A, x, y, tol=1e-3)
    assert spectral_error(A, M) < 1e-3
    assert M.report.matvecs_total < 250


@pytest.mark.parametrize("is_wide", [False, True])
def test_no_short_side_costs_more_than_forming_from_it(is_wide):
    formed = []
    for short in 3, 40, 80, 110, 130, 150, 170, 200, 300:
        A, x, y = on_a_line(*(400, short)[:: -1 if is_wide else 1])
        counted = Counted(A)
        M = from_products(counted, x, y, tol=1e-8)
        assert spectral_error(A, M) < 1e-8
        assert M.report.matvecs_total == counted.count <= short + CHECK
        formed.append(not M.levels)
    assert formed[0] and not formed[-1]


@pytest.mark.parametrize("short", [300, 800])
def test_ranks_that_grow_with_the_boxes_are_foreseen(short):
    _, x, y = on_a_line(900, short)
    counted = Counted(np.abs(cdist(x, y) - 0.3) ** 1.5)
    from_products(counted, x, y, tol=1e-6)
    assert counted.count <= short + CHECK


@pytest.mark.parametrize("short", [130, 160, 400])
def test_a_cluster_has_a_higher_rank_than_distant_rows_show(short):
    rng = np.random.default_rng(0)
    x, y = rng.random((1000, 3)), 0.3 + 0.05 * rng.random((short, 3))
    counted = Counted(1 / cdist(x, y))
    assert spectral_error(counted.dense, from_products(counted, x, y, tol=1e-5)) < 1e-5
    assert counted.count <= min(short + CHECK, 300)


def test_a_matrix_without_structure_is_formed_from_its_short_side_with_a_warning():
    A, x, y = on_a_line(300, 600)
    counted = Counted(normal(np.random.default_rng(0), A.shape))
    with pytest.warns(blrtag.AccuracyWarning, match="does not compress"):
        M = from_products(counted, x, y)
    assert spectral_error(counted.dense, M) < 1e-12
    assert counted.count <= 300 + CHECK


def test_noise_is_not_taken_for_rank():
    (A, x, y), rng = on_a_line(), np.random.default_rng(1)
    level = 1e-7 * spectral_norm(A)

    def noisy(B):
        return lambda X: B @ X + level * normal(rng, (len(B), X.shape[1])) * X.std(axis=0)

    with pytest.warns(blrtag.AccuracyWarning, match="noise"):
        M = from_products((noisy(A), noisy(A.T)), x, y, tol=1e-12)
    assert spectral_error(A, M) < 1e-4
    assert M.report.matvecs_total < 200


@pytest.mark.parametrize("shape", [(160, 120), (120, 160)])
def test_a_cap_holds_and_a_larger_one_gives_a_better_matrix(shape):
    A, x, y = on_a_line(*shape, complex)
    errors = []
    for cap in 20, 50, 100:
        counted = Counted(A)
        with pytest.warns(blrtag.AccuracyWarning, match="max_matvecs"):
            M = from_products(counted, x, y, tol=1e-12, max_matvecs=cap)
        errors.append(spectral_error(A, M))
        assert counted.count <= cap
        assert errors[-1] / 2 < M.report.error_estimate < 2 * errors[-1]
    assert errors[0] > 5 * errors[1] > 25 * errors[2]


@pytest.mark.filterwarnings("ignore:max_matvecs")
@pytest.mark.parametrize("cap", range(22, 42, 3))
def test_one_sketch_cannot_use_up_a_small_cap(cap):
    x, y = np.full((90, 2), 0.5), np.random.default_rng(0).random((90, 2))
    counted = Counted(kernel(x, y))
    assert spectral_error(counted.dense, from_products(counted, x, y, max_matvecs=cap)) < 1
    assert counted.count <= cap


def test_a_cap_that_does_not_bind_changes_nothing():
    A, x, y = on_a_line()
    free = from_products(A, x, y, tol=1e-6)
    for cap in free.report.matvecs_total + 10, 1000:
        M = from_products(A, x, y, tol=1e-6, max_matvecs=cap)
        assert M.report.matvecs_total <= free.report.matvecs_total
        assert spectral_error(A, M) < 1e-6


def test_a_checkpoint_pays_for_both_sketches_once(tmp_path):
    A, x, y = on_a_line()
    first, again = Counted(A), Counted(A)
    M, N = (from_products(each, x, y, tol=1e-6, checkpoint=tmp_path) for each in (first, again))
    assert again.count < 25 < min(first.forward, first.backward)
    np.testing.assert_allclose(N.toarray(), M.toarray(), atol=1e-10)


def test_workers_give_the_same_matrix():
    A, x, y = on_a_line()
    with ThreadPoolExecutor(2) as pool:
        M = from_products(blrtag.ParallelOperator(lambda: A, pool, workers=2), x, y, tol=1e-6)
    np.testing.assert_allclose(M.toarray(), from_products(A, x, y, tol=1e-6).toarray(), atol=1e-9)


@pytest.mark.parametrize("name", ["hermitian", "symmetric"])
@either_source
def test_a_symmetry_is_refused(compress, name):
    with pytest.raises(ValueError, match=f"{name}=True.*columns="):
        compress(*on_a_line(20, 20), **{name: True})


def test_points_that_do_not_fit_are_refused_before_any_product():
    A, x, y = on_a_line(30, 20)
    counted = Counted(A)
    for points, message in [
        ((x, None), "rectangular.*columns="),
        ((y, x), "swapped"),
        ((x, y[1:]), "columns has 19 points"),
        ((x, np.hstack([y, y])), "coordinates"),
    ]:
        with pytest.raises(ValueError, match=message):
            from_products(counted, *points)
    with pytest.raises(TypeError, match="graph"):
        from_products(counted, eye_array(30), y)
    with pytest.raises(ValueError, match=r"rectangular.*compress_nested.*square"):
        blrtag.compress(counted, x)
    assert not counted.count


def test_swapped_sets_are_named_when_the_entries_run_out():
    A, x, y = on_a_line(30, 20)
    with pytest.raises(IndexError, match="swapped"):
        from_entries(A, y, x)


def test_a_sum_of_two_compressed_matrices_says_to_compress_the_sum():
    A, x, _ = on_a_line(20, 20)
    M = blrtag.compress_nested(A, x)
    with pytest.raises((TypeError, ValueError, AttributeError), match=r"(?i)compress the sum"):
        (M + M).factorize()

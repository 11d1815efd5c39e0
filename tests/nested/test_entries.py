"""`compress_entries` against dense matrices: the promise, hard kernels, and what it costs."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matrices import DTYPES, log_kernel, spectral_error
from nested_matrices import SYMMETRIES, declared, kernel
from scipy.sparse import eye_array
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

import blrtag
from blrtag.geometry.levels import BoxTree
from blrtag.nested.entries import driver
from blrtag.nested.entries.sampling.surroundings import Surroundings

N = 1000
POINTS = np.random.default_rng(0).random((N, 2))
R = cdist(POINTS, POINTS)


class Read:
    """An array's entries, with a count of its own. It fails if two threads are inside at once."""

    def __init__(self, A):
        self.A, self.count, self.calls, self._inside = A, 0, 0, threading.Lock()

    def __call__(self, rows, cols):
        assert self._inside.acquire(blocking=False)
        self.count, self.calls = self.count + len(rows) * len(cols), self.calls + 1
        block = self.A[np.ix_(rows, cols)]
        self._inside.release()
        return block


def some_points(rng, size, dimension, layout):
    points = rng.random((size, dimension))
    if layout == "clustered":
        return points[rng.integers(min(size, 4), size=size)] + 1e-3 * points
    return points[rng.integers(1 + size // 100, size=size)] if layout == "coincident" else points


@given(
    st.sampled_from([1, 2, 30, 300, 700]),
    st.sampled_from([1, 2, 3, 6]),
    st.sampled_from(["uniform", "clustered", "coincident"]),
    st.sampled_from(DTYPES),
    st.sampled_from(SYMMETRIES),
    st.sampled_from([1e-2, 1e-4, 1e-9]),
    st.sampled_from([1e-20, 1, 1e20]),
    st.integers(0, 2**32),
)
def test_any_tolerance_is_met(size, dimension, layout, dtype, symmetry, tol, scale, seed):
    points = some_points(np.random.default_rng(seed), size, dimension, layout)
    values = np.exp(-cdist(points, points, "sqeuclidean") / 9) if dimension > 3 else 1
    A = scale * (
        kernel(points[:, :1] if dimension > 3 else points, dtype, symmetry) * values + np.eye(size)
    )
    read, tol = Read(A.astype(dtype)), max(tol, 1000 * np.finfo(dtype).eps)
    M = blrtag.compress_entries(read, points, tol=tol, rng=seed, **declared(symmetry))
    assert M.dtype == dtype
    assert spectral_error(read.A, M) <= tol
    assert (M.report.matvecs_total, M.report.entries_read) == (0, read.count)


def few(count, weight):
    return np.where(np.isin(np.arange(N), np.arange(count) * 97 + 5), weight, 1)


def on_a_sphere():
    x = np.random.default_rng(1).standard_normal((N, 3))
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    normals = x + 0.3 * np.roll(x, 1, axis=1)
    return (x @ normals.T - np.sum(x * normals, 1)) / (cdist(x, x) + np.eye(N)) ** 3, x


def stokeslet():
    gaps = POINTS[: N // 2, None] - POINTS[: N // 2]
    squares = np.sum(gaps**2, 2)[..., None, None] + np.eye(N // 2)[..., None, None]
    blocks = gaps[..., None] * gaps[..., None, :] / squares - np.log(squares) / 2 * np.eye(2)
    return blocks.transpose(0, 2, 1, 3).reshape(N, N), np.repeat(POINTS[: N // 2], 2, axis=0)


def tied_to_the_far_side():
    x = np.arange(N) / N
    return np.exp(-((((x[:, None] - x) % 1 - 0.5) / 0.01) ** 2)) + np.eye(N), x


HARD = {
    "compact support": lambda: (np.maximum(1 - R / 0.3, 0) ** 2, POINTS),
    "narrow Gaussian": lambda: (np.exp(-((R / 0.05) ** 2)), POINTS),
    "no far field at all": lambda: (np.exp(-((R / 1e-4) ** 2)), POINTS),
    "heavy columns": lambda: (log_kernel(POINTS) * few(5, 1e4), POINTS),
    "heavy rows of a narrow kernel": lambda: (np.exp(-R / 0.02) * few(5, 1e4)[:, None], POINTS),
    "columns of another kind": lambda: (
        np.where(few(3, 0), log_kernel(POINTS), np.sin(1e4 * R)),
        POINTS,
    ),
    "normals on a surface": on_a_sphere,
    "two unknowns at a point": stokeslet,
    "oscillation": lambda: (np.exp(25j * R) / np.sqrt(R + np.eye(N)), POINTS),
    "one strong far block": tied_to_the_far_side,
}


@pytest.mark.parametrize("name", HARD)
def test_a_kernel_that_sampling_finds_hard(name):
    A, points = HARD[name]()
    M = blrtag.compress_entries(Read(A), points, tol=1e-5, rng=0)
    error = spectral_error(A, M)
    assert M.levels
    assert error <= 1e-5
    assert M.report.error_estimate >= error / 2 - 1e-15


@pytest.mark.parametrize("seed", range(6))
def test_no_box_misses_the_edge_of_a_compact_support_on_a_line(seed):
    x = np.random.default_rng(0).random(1200)
    A = np.maximum(1 - np.abs(x[:, None] - x) / 0.15, 0) ** 3
    M = blrtag.compress_entries(Read(A), x, tol=1e-8, hermitian=True, rng=seed)
    assert spectral_error(A, M) <= 1e-8


def test_a_miss_that_stays_is_warned_of(monkeypatch):
    A, points = HARD["columns of another kind"]()
    monkeypatch.setattr(driver, "MOST_BUILDS", 1)
    with pytest.warns(blrtag.AccuracyWarning, match="above tol=1e-05. More samples did not"):
        M = blrtag.compress_entries(Read(A), points, tol=1e-5, rng=0)
    assert 0.5 < M.report.error_estimate / spectral_error(A, M) < 10


def test_the_entries_and_bytes_of_a_row_hardly_grow_and_the_calls_are_few():
    costs = []
    for size in 1500, 4500:
        x, calls = np.arange(float(size)), []

        def entries(rows, cols, x=x, calls=calls):
            calls.append(len(rows) * len(cols))
            return np.log(1 + np.abs(x[rows, None] - x[cols]))

        M = blrtag.compress_entries(entries, x, tol=1e-8, hermitian=True, rng=0)
        costs.append(np.array([sum(calls), M.nbytes]) / size)
        assert len(calls) < size / 8
    assert (costs[1] < 1.15 * costs[0]).all()
    assert costs[1][0] < 600


def test_a_period_lowers_the_ranks_for_a_kernel_that_wraps():
    x = POINTS[:600, 0]
    A = np.log(np.abs(np.sin(np.pi * (x[:, None] - x))) + np.eye(600))
    plain, wrapped = (
        blrtag.compress_entries(Read(A), x, tol=1e-8, period=each, rng=0) for each in (None, 1)
    )
    assert spectral_error(A, wrapped) <= 1e-8
    assert wrapped.ranks.max() < plain.ranks.max()


def test_the_result_is_saved_added_to_and_factorized_like_any_other(tmp_path):
    A = np.exp(-R / 0.2)
    M = blrtag.compress_entries(Read(A), POINTS, tol=1e-9, hermitian=True, rng=0)
    M.save(tmp_path / "M")
    loaded, C = blrtag.load(tmp_path / "M"), A + 0.1 * np.eye(N)
    assert loaded.report.entries_read == M.report.entries_read > 0
    assert "entries read" in repr(loaded.report)
    total, b = loaded + 0.1 * eye_array(N), POINTS[:, 0]
    F, W = total.factorize(), total.cholesky()
    np.testing.assert_allclose(F.solve(b), np.linalg.solve(C, b), atol=1e-6)
    np.testing.assert_allclose(W @ (W.H @ b), C @ b, atol=1e-5)
    assert F.slogdet().logabsdet == pytest.approx(np.linalg.slogdet(C).logabsdet, abs=1e-4)


def test_one_seed_gives_one_result_on_any_threads_even_if_entries_reuses_its_buffer(capsys):
    A, buffer = log_kernel(POINTS), np.empty(N * N)

    def reusing(rows, cols):
        block = buffer[: len(rows) * len(cols)].reshape(len(rows), len(cols))
        block[:], rows[:], cols[:] = A[np.ix_(rows, cols)], 0, 0
        return block

    results = []
    for threads, entries in (1, Read(A)), (4, Read(A)), (4, reusing):
        with threadpool_limits(threads, "blas"):
            results.append(
                blrtag.compress_entries(
                    entries, POINTS, tol=1e-4, hermitian=True, rng=0, progress=True
                )
            )
    assert all(np.array_equal(M @ POINTS, results[0] @ POINTS) for M in results)
    assert "compress: 100%" in capsys.readouterr().err


@given(
    st.integers(1, 3), st.sampled_from(["uniform", "clustered"]), st.booleans(), st.integers(0, 99)
)
def test_the_cover_is_exactly_what_lies_beyond_the_ring(dimension, layout, wraps, seed):
    rng = np.random.default_rng(seed)
    tree = BoxTree.around(
        some_points(rng, 300, dimension, layout), np.full(dimension, 2.0 * wraps), 3
    )
    depth, some = rng.integers(1, tree.depth + 1), np.flatnonzero(rng.random(300) < 0.7)
    cells = (tree.leaf_cells >> (tree.halvings(tree.depth) - tree.halvings(depth)))[tree.leaf_of]
    gaps = np.abs(cells - cells[0])
    gaps = np.minimum(gaps, 2 ** tree.halvings(depth) - gaps) if wraps else gaps
    around = Surroundings(tree, some)
    cover = around.cover(depth, cells[0])
    covered = [
        point for span in zip(*cover[:2], strict=True) for point in around.order[slice(*span)]
    ]
    assert sorted(covered) == some[gaps[some].max(axis=1) > 2].tolist()


def test_close_points_in_different_boxes_keep_their_entry():
    rng = np.random.default_rng(0)
    x = rng.random((1000, 12))
    x[-20:] = x[:20] + 0.01 * rng.standard_normal((20, 12))
    A = np.exp(-cdist(x, x, "sqeuclidean") / 0.05**2) + x @ x.T
    M = blrtag.compress_entries(Read(A), x, tol=1e-6, hermitian=True, rng=0)
    assert spectral_error(A, M) <= 1e-6

"""What `compress_entries` says of bad entries, and of a matrix that does not compress."""

import numpy as np
import pytest
from matrices import log_kernel, spectral_error

import blrtag
from blrtag.nested.entries import source

N = 600
POINTS = np.random.default_rng(0).random((N, 2))
A = log_kernel(POINTS)


def of(dense):
    return lambda rows, cols: dense[np.ix_(rows, cols)]


def changed(dense, row, column, value):
    dense = dense.astype(np.result_type(dense, value))
    dense[row, column] = value
    return dense


NEAREST = int(np.argsort(np.linalg.norm(POINTS - POINTS[7], axis=1))[1])


@pytest.mark.parametrize(
    ("entries", "options", "message"),
    [
        (A, {}, r"must be a function.*np\.ix_"),
        (lambda rows, cols: A[rows, cols], {}, r"shape \(1, 1\).*rows \[0\].*np\.ix_"),
        (lambda rows, cols: A[np.ix_(cols, rows)], {}, r"returned shape \(600, 24\) for the rows"),
        (lambda rows, cols: None, {}, r"returned shape \(\)"),
        (of(A.astype(str)), {}, r"<U\d+ for the rows \[0\].*Return numbers"),
        (lambda i, j: np.emath.sqrt(of(A)(i, j)), {}, "complex numbers for the rows.*one type"),
        (of(changed(A, 0, 0, np.inf)), {}, r"infinity at \(0, 0\).*singular kernel"),
        (of(changed(A, 345, 345, np.nan)), {}, r"NaN or infinity at \(345, 345\)"),
        (of(A * (1 + POINTS[:, 0])), {"hermitian": True}, r"is not: A\[\d+, \d+\].*Leave the"),
        (of(changed(A, 7, NEAREST, 0)), {"hermitian": True}, rf"A\[7, {NEAREST}\] is 0\.0"),
        (of(1j * A), {"hermitian": True}, "pass symmetric=True instead"),
        (of(A + 1j * (POINTS[:, :1] - POINTS[:, 0])), {"symmetric": True}, "pass hermitian=True"),
    ],
)
def test_a_fault_is_named_before_the_expensive_work(entries, options, message):
    read = []

    def counted(rows, cols):
        read.append(len(rows) * len(cols))
        return entries(rows, cols)

    with pytest.raises((TypeError, ValueError), match=message):
        blrtag.compress_entries(counted if callable(entries) else entries, POINTS, rng=0, **options)
    assert sum(read) < 120 * N


@pytest.mark.parametrize(
    "options",
    [
        {"tol": 0},
        {"hermitian": "no"},
        {"period": -1},
        {"rng": -1},
        {"geometry": None},
        {"geometry": POINTS.T},
        {"columns": POINTS[:, 0]},
    ],
)
def test_a_bad_argument_is_refused_before_any_entry(options):
    with pytest.raises((TypeError, ValueError)):
        blrtag.compress_entries(pytest.fail, **{"geometry": POINTS, **options})


def test_whole_numbers_become_doubles_and_a_zero_matrix_is_zero():
    M = blrtag.compress_entries(lambda rows, cols: np.minimum.outer(rows, cols), np.arange(N))
    assert M.dtype == float
    assert spectral_error(np.minimum.outer(np.arange(N), np.arange(N)), M) < 1e-8
    assert not blrtag.compress_entries(of(0 * A), POINTS).toarray().any()


def test_a_tol_below_rounding_warns_and_gives_what_rounding_allows():
    with pytest.warns(blrtag.AccuracyWarning, match="rounding of float32"):
        M = blrtag.compress_entries(
            of(log_kernel(POINTS[:, 0]).astype("f")), POINTS[:, 0], tol=1e-10, rng=0
        )
    assert M.levels
    assert spectral_error(log_kernel(POINTS[:, 0]), M) < 1e-5


def test_points_in_another_order_warn_and_the_matrix_is_still_right():
    x = np.arange(float(N))
    with pytest.warns(blrtag.AccuracyWarning, match=r"does not compress.*another order"):
        M = blrtag.compress_entries(of(A), x, rng=0)
    assert spectral_error(A, M) < 1e-8


def test_a_large_matrix_without_structure_is_refused_early(monkeypatch):
    size, read = 8000, []

    def noise(rows, cols):
        read.append(len(rows) * len(cols))
        return (1e3 * np.sin(rows[:, None] + 1.0) * np.cos(cols)) ** 2 % 1

    monkeypatch.setenv("BLRTAG_MEMORY_GB", "1")
    monkeypatch.setattr(source, "HOPELESS_ROWS", 100)
    with pytest.raises(MemoryError, match=r"does not compress.*order of A's rows"):
        blrtag.compress_entries(noise, np.arange(size), rng=0)
    assert sum(read) < size**2 / 8


def test_swapped_sets_are_named():
    with pytest.raises(IndexError, match=r"taken to be 20 × 30.*swapped"):
        blrtag.compress_entries(of(A[:30, :20]), POINTS[:20], columns=POINTS[:30])


def test_drawn_rows_may_be_subnormal():
    rng = np.random.default_rng(0)
    x, y = rng.random((800, 2)), rng.random((600, 2)) + 1
    A = np.exp(-((x[:, None] - y) ** 2).sum(axis=2) / 0.02**2).astype(np.complex64)
    for seed in range(2):
        M = blrtag.compress_entries(lambda i, j: A[np.ix_(i, j)], x, columns=y, tol=1e-4, rng=seed)
        assert np.abs(A - M.toarray()).max() <= 1e-4 * np.abs(A).max()

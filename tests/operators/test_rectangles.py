"""A rectangular A is counted, tested and checkpointed as a square one is."""

from types import SimpleNamespace

import numpy as np
import pytest
from matrices import Counted, normal

import blrtag
from blrtag.compression import Compression

SHAPES = [(40, 7), (7, 40), (1, 9), (9, 1)]


def opened(A, rows, columns, checkpoint=None, hermitian=False, symmetric=False):
    points = None if columns is None else np.arange(columns)
    options = {"checkpoint": checkpoint, "rng": 0, "progress": False, "columns": points}
    return Compression(A, np.arange(rows), hermitian, symmetric, **options)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dtype", [np.float32, complex])
def test_two_functions_are_diagnosed_and_resumed(shape, dtype, tmp_path):
    dense = normal(np.random.default_rng(1), shape, dtype)
    form = SimpleNamespace(
        apply=lambda X, adjoint: 0.9 * (dense.conj().T if adjoint else dense) @ X, dtype=dense.dtype
    )
    X = normal(np.random.default_rng(2), (shape[0], 30), dtype)
    for is_resumed in False, True:
        A = Counted(dense)
        run = opened((lambda X, A=A: (A @ X).astype(dtype), A.rmatmat), *shape, tmp_path)
        with run.spending():
            diagnosis = run.diagnose([])
            diagnosis.test_adjoint(1e-3)
            assert np.allclose(run.operator.H @ X, dense.conj().T @ X, atol=1e-4)
            assert 0.8 < diagnosis.norm / np.linalg.norm(dense, 2) < 1.001
            assert 0.08 < diagnosis.error_of(form, 1e-3) < 0.125
        assert diagnosis.noise.shape == shape[:1]
        assert diagnosis.undeclared_symmetry is None
        assert (A.count < 30) == is_resumed


@pytest.mark.parametrize("shape", SHAPES)
def test_relative_error_takes_a_rectangle(shape):
    A, E = normal(np.random.default_rng(0), (2, *shape))
    expected = np.linalg.norm(E, 2) / np.linalg.norm(A, 2)
    for given in A, (A.dot, A.T.dot):
        assert blrtag.relative_error(given, A - E, rng=0) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("rows", "columns", "declared", "message"),
    [
        (40, 7, {"hermitian": True}, "hermitian=True needs .* one set of points"),
        (40, 7, {"symmetric": True}, "symmetric=True needs .* one set of points"),
        (40, None, {}, "rectangular, 40 × 7.*columns="),
        (7, 40, {}, "swapped"),
        (40, 8, {}, "columns has 8 points, but A has 7 columns"),
        (41, 7, {}, "geometry has 41 points, but A has 40 rows"),
    ],
)
def test_points_that_do_not_fit_are_refused_before_any_product(rows, columns, declared, message):
    A = Counted(np.ones((40, 7)))
    with pytest.raises(ValueError, match=message):
        opened(A, rows, columns, **declared)
    assert A.count == 0


@pytest.mark.parametrize(("rows", "columns"), [(7, 40), (40, None), (7, None)])
def test_a_function_that_fails_on_its_first_probe_is_told_its_shape(rows, columns):
    with pytest.raises(ValueError, match=rf"(?s)taken to be {rows} × {columns or rows}.*columns="):
        opened(np.ones((40, 7)).dot, rows, columns)


def test_the_checkpoint_of_another_number_of_columns_is_refused(tmp_path):
    with (run := opened(np.ones((9, 4)), 9, 4, tmp_path)).spending():
        run.diagnose([])
    other = opened(np.ones((9, 5)), 9, 5, tmp_path)
    with pytest.raises(ValueError, match=r"9 × 4 matrix.*A is 9 × 5"), other.spending():
        pass

import pickle
from dataclasses import asdict
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matrices import DTYPES
from nested_matrices import SYMMETRIES, declared, kernel, with_symmetry
from scipy.sparse import eye_array

import blrtag

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize("size", [3, 200])
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_a_saved_matrix_comes_back_whole(tmp_path, symmetry, dtype, size):
    points = np.random.default_rng(0).random(size)
    A = kernel(points, dtype, symmetry)
    M = blrtag.compress_nested(A, points, tol=1e-3, rng=0, **declared(symmetry))
    M.save(tmp_path / "M")
    loaded = blrtag.load(tmp_path / "M")
    assert (type(loaded), repr(loaded), loaded.nbytes) == (blrtag.NestedBLR, repr(M), M.nbytes)
    assert np.array_equal(loaded.toarray(), M.toarray())
    assert asdict(loaded.report) == asdict(M.report)


@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_format_1_still_opens(symmetry):
    """The fixtures are never written again. They hold the closed form below, to 1e-5."""
    x = np.arange(128.0) * 37 % 128
    expected = with_symmetry(np.exp(0.1j * x) / (x[:, None] - x + 0.5), symmetry)
    M = blrtag.load(FIXTURES / f"nested_format1_{symmetry}.npz")
    assert np.abs(M.toarray() - expected).max() < 1e-4
    assert (M.hermitian, M.levels > 1) == (symmetry == "hermitian", True)
    shifted = M + 10j * eye_array(128)
    assert np.allclose((expected + 10j * np.eye(128)) @ shifted.factorize().solve(x), x, atol=1e-2)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_plot_shows_every_level_and_its_ranks(dimension):
    t = np.linspace(0, 3, 400)
    points = np.column_stack([t, np.sin(t), np.cos(t)])[:, :dimension]
    M = blrtag.compress_nested(kernel(points), points, tol=1e-4, rng=0)
    boxes, ranks, structure, _ = M.plot().axes
    assert len(boxes.collections) == len(ranks.lines[1].get_ydata()) == M.levels > 1
    assert ranks.lines[1].get_ydata().max() <= M.ranks.max()
    left, right = boxes.get_xlim()
    assert left <= 0 < 2.9 < right < 6
    drawn = structure.images[0].get_array()[..., 3] > 0
    assert drawn.diagonal().all()
    assert drawn.mean() < 0.6
    plt.close("all")


def test_the_plot_of_a_formed_matrix_says_so():
    assert "formed" in blrtag.compress_nested(np.eye(3), [1, 2, 3]).plot().axes[0].get_title()
    plt.close("all")


@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_a_pickle_holds_each_number_once(symmetry):
    M = blrtag.load(FIXTURES / f"nested_format1_{symmetry}.npz")
    pickled = pickle.dumps(M)
    assert len(pickled) < 1.25 * M.nbytes
    assert np.array_equal(pickle.loads(pickled).toarray(), M.toarray())


@pytest.mark.parametrize("symmetry", ["hermitian", "symmetric"])
def test_a_formed_matrix_with_a_symmetry_stores_one_triangle(symmetry):
    points = np.random.default_rng(0).random((150, 3))
    A, X = kernel(points, complex, symmetry), np.exp(1j * points)
    M = blrtag.compress_nested(A, points, tol=1e-12, rng=0, **declared(symmetry))
    assert M.levels == 0
    assert M.nbytes < 0.53 * A.nbytes
    for found, expected in [
        (M @ X, A @ X),
        (M.H @ X, A.conj().T @ X),
        (M.diagonal(), A.diagonal()),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-10)
    np.testing.assert_allclose(M.factorize().solve(A @ X), X, atol=1e-8)

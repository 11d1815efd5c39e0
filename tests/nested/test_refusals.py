"""`compress_nested` refuses what `compress` does, as early and in the same words."""

import numpy as np
import pytest
from matrices import Counted, line_problem, log_kernel, spectral_error
from scipy.sparse.linalg import LinearOperator

import blrtag
from blrtag import AccuracyWarning

DENSE, POINTS = line_problem(600)


def refusal(compress, products, arguments):
    """The error, and the matvecs spent before it."""
    calls = []

    def logged(product):
        return product and (lambda x: (calls.append(x.size // 600), product(x))[1])

    products = {"matvec": DENSE.dot, "rmatvec": DENSE.T.dot, **products}
    A = LinearOperator(DENSE.shape, dtype=float, **{k: logged(f) for k, f in products.items()})
    with pytest.raises((ValueError, TypeError)) as caught:
        compress(**{"A": A, "geometry": POINTS, "rng": 0, **arguments})
    return caught.type, str(caught.value).replace(", or pass check=False", ""), sum(calls)


@pytest.mark.parametrize(
    ("products", "arguments"),
    [
        ({}, {"geometry": POINTS[:-1]}),
        ({}, {"geometry": np.ones((2, 600))}),
        ({}, {"geometry": np.where(POINTS > 0.9, np.nan, POINTS)}),
        ({}, {"geometry": POINTS * 1j}),
        ({}, {"geometry": None}),
        ({}, {"tol": 0}),
        ({}, {"tol": "1e-8"}),
        ({}, {"rng": -1}),
        ({}, {"progress": "no"}),
        ({}, {"hermitian": "no"}),
        ({}, {"hermitian": True}),
        ({}, {"A": DENSE[:, :-1]}),
        ({}, {"A": DENSE.astype(object)}),
        ({}, {"A": "DENSE"}),
        ({"matvec": lambda x: x + np.nan}, {}),
        ({"matvec": lambda x: x[:-1]}, {}),
        ({"matvec": lambda x: 1j * DENSE @ x}, {}),
        ({"matvec": lambda x: np.abs(DENSE @ x) + 1000}, {}),
        ({"rmatvec": None}, {}),
        ({"rmatvec": DENSE.dot}, {}),
    ],
)
def test_both_formats_refuse_alike(products, arguments):
    flat, nested = (
        refusal(f, products, arguments) for f in (blrtag.compress, blrtag.compress_nested)
    )
    assert nested == flat


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"period": 0}, "positive and finite"),
        ({"period": np.inf}, "positive and finite"),
        ({"period": [1, 1]}, "2 entries, but the points have 1"),
        ({"period": "1"}, "number or None"),
        ({"period": True}, "number or None"),
        ({"symmetric": "yes"}, "True or False"),
        ({"max_matvecs": 0}, "max_matvecs must be"),
        ({"max_matvecs": 300.5}, "max_matvecs must be"),
        ({"geometry": blrtag.Tessellation.grid(POINTS, 5)}, "chooses its own boxes"),
    ],
)
def test_its_own_bad_arguments_cost_no_product(arguments, message):
    A = Counted(DENSE)
    with pytest.raises((ValueError, TypeError), match=message):
        blrtag.compress_nested(A, **{"geometry": POINTS, **arguments})
    assert A.count == 0


@pytest.mark.parametrize(
    ("phases", "claims", "message"),
    [
        (-1j, {"symmetric": True}, "pass hermitian=True instead"),
        (1j, {"hermitian": True}, "pass symmetric=True instead"),
        (1j, {"hermitian": True, "symmetric": True}, "not Hermitian"),
    ],
)
def test_the_wrong_symmetry_is_named(phases, claims, message):
    A = Counted(np.exp(1j * POINTS[:, None] + phases * POINTS) * log_kernel(POINTS))
    with pytest.raises(ValueError, match=message):
        blrtag.compress_nested(A, POINTS, **claims)
    assert A.count <= 5


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("kind", ["random", "shuffled"])
def test_an_operator_that_does_not_compress_warns_and_costs_about_n(kind, dimension, hermitian):
    rng = np.random.default_rng(0)
    points = rng.random((700, dimension)) ** 2
    dense = (
        rng.standard_normal((700, 700)) if kind == "random" else log_kernel(rng.random((700, 2)))
    )
    A = Counted(dense + dense.T)
    with pytest.warns(AccuracyWarning, match="does not compress.*another order"):
        M = blrtag.compress_nested(A, points, hermitian=hermitian, rng=0)
    assert A.count <= 1.5 * 700
    assert spectral_error(A.dense, M) < 1e-8


def test_a_sketch_that_cannot_fit_is_refused_before_any_product(monkeypatch):
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "0.1")
    A = LinearOperator((90_000, 90_000), pytest.fail, pytest.fail, dtype=float)
    with pytest.raises(MemoryError, match=r"A sketch of \d+ matvecs .* about [\d.]+ GB"):
        blrtag.compress_nested(A, np.indices((300, 300)).reshape(2, -1).T)


def test_a_sketch_does_not_grow_past_the_memory(monkeypatch):
    points = np.random.default_rng(0).random((1500, 2))
    A = Counted(log_kernel(points))

    def shrinking(X):
        monkeypatch.setenv("BLRTAG_MEMORY_GB", "1" if A.count < 150 else "1e-6")
        return A @ X

    with pytest.raises(MemoryError, match=r"Growing the sketch to \d+ matvecs .* larger tol"):
        blrtag.compress_nested(shrinking, points, tol=1e-10, hermitian=True, rng=0)
    assert A.count < 400


def test_a_tolerance_far_below_rounding_gives_rounding():
    with pytest.warns(AccuracyWarning, match="below the precision"):
        M = blrtag.compress_nested(DENSE, POINTS, tol=1e-200, rng=0)
    assert spectral_error(DENSE, M) < 1e-14


def test_points_that_no_halving_can_part_are_named():
    with pytest.warns(RuntimeWarning, match="599 distinct points lie within"):
        M = blrtag.compress_nested(DENSE, np.append(POINTS[:-1], 1e17), rng=0)
    assert spectral_error(DENSE, M) < 1e-8


def test_many_dimensions_are_refused_without_listing_all_neighbours(monkeypatch):
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "0.01")
    A = LinearOperator((40_000, 40_000), pytest.fail, pytest.fail, dtype=float)
    with pytest.raises(MemoryError, match="would take about"):
        blrtag.compress_nested(A, np.random.default_rng(0).random((40_000, 20)))

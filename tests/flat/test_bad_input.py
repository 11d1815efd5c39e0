"""Input that must be refused, by name and before the matvecs are spent."""

import numpy as np
import pytest
from matrices import Counted, line_problem, log_kernel
from scipy.sparse.linalg import LinearOperator

import blrtag
from blrtag import Tessellation

DENSE, POINTS = line_problem(600)


def spoilt(value):
    points = POINTS.copy()
    points[17] = value
    return points


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"geometry": POINTS[:-1]}, "599 points, but A has 600 rows"),
        ({"geometry": np.ones((2, 600))}, "transposed"),
        ({"geometry": np.ones((600, 2, 2))}, r"shape \(N, d\)"),
        ({"geometry": spoilt(np.nan)}, "NaN or infinity, first in row 17"),
        ({"geometry": spoilt(np.inf)}, "NaN or infinity, first in row 17"),
        ({"geometry": POINTS * 1j}, "must be real"),
        ({"geometry": None}, "must be real"),
        ({"geometry": Tessellation.weak([[0, 1], [2]])}, "3 indices, but A has 600"),
        ({"rank": 0}, "rank must be .* at least 1"),
        ({"rank": 1e-8}, "rank must be a whole number"),
        ({"rank": "30"}, "rank must be a whole number"),
        ({"tol": 0}, "between 0 and 1"),
        ({"tol": 30}, "between 0 and 1"),
        ({"tol": np.nan}, "between 0 and 1"),
        ({"oversampling": -1}, "oversampling must be"),
        ({"basis": "tagging"}, "'pooled', 'tag', 'bn', 'basic'"),
        ({"basis": blrtag.Tagging}, "Unknown basis"),
        ({"recovery": "fuse"}, "'fused' or 'direct'"),
        ({"entries": DENSE}, "must be a function"),
        ({"entries": print, "basis": "tag"}, "method of its own"),
        ({"rng": -1}, "rng must be a seed"),
        ({"hermitian": "no"}, "True or False"),
        (
            {
                "basis": blrtag.Tagging("separable"),
                "geometry": Tessellation.weak(np.arange(600).reshape(6, -1)),
            },
            "grid",
        ),
    ],
)
def test_bad_arguments_cost_no_product(arguments, message):
    A = Counted(DENSE)
    with pytest.raises((ValueError, TypeError), match=message):
        blrtag.compress(A, **{"geometry": POINTS, **arguments})
    assert A.count == 0


@pytest.mark.parametrize(
    ("A", "message"),
    [
        (DENSE[:, :-1], r"rectangular.*compress_nested.*columns="),
        (np.zeros((0, 0)), "not empty"),
        (DENSE[0], "must be a matrix"),
        ("DENSE", "LinearOperator"),
        (LinearOperator(DENSE.shape, DENSE.dot).H, "no forward product"),
        (DENSE.astype(object), "dtype object"),
    ],
)
def test_things_that_are_no_square_operator(A, message):
    with pytest.raises((ValueError, TypeError), match=message):
        blrtag.compress(A, POINTS)


def with_nan(X):
    Y = DENSE @ X
    Y[5] = np.nan
    return Y


FAULTS = {
    "NaN or infinity, first in row 5": {"matvec": with_nan},
    "adjoint of A contains NaN or infinity": {"rmatvec": lambda x: x + np.inf},
    "wrong shape: .*cannot reshape": {"matvec": lambda x: x[:-1]},
    r"wrong shape: \(\d+, 600\)": {"matmat": lambda X: (DENSE @ X).T},
    "no adjoint": {"rmatvec": None},
    "adjoint of A is wrong": {"rmatvec": DENSE.dot},
    "adjoint of A is wrong.*e-03": {"rmatvec": lambda x: 1.003 * DENSE.T @ x},
    "declares a real dtype": {"matvec": lambda x: 1j * DENSE @ x},
    "not linear": {"matvec": lambda x: np.abs(DENSE @ x) + 1000},
}


@pytest.mark.parametrize("message", FAULTS)
@pytest.mark.parametrize("target", [{"rank": 8}, {"tol": 1e-6}])
def test_faulty_operators_are_caught_within_a_few_products(message, target):
    calls = []

    def logged(product):
        return product and (lambda x: (calls.append(x.size // 600), product(x))[1])

    products = {"matvec": DENSE.dot, "rmatvec": DENSE.T.dot, **FAULTS[message]}
    A = LinearOperator(DENSE.shape, dtype=float, **{k: logged(f) for k, f in products.items()})
    with pytest.raises((ValueError, TypeError), match=message):
        blrtag.compress(A, POINTS, rng=0, **target)
    assert sum(calls) <= 5


def test_a_missing_adjoint_costs_nothing_without_the_check():
    calls = []
    A = LinearOperator(DENSE.shape, lambda x: calls.append(x), dtype=float)
    with pytest.raises(ValueError, match="no adjoint"):
        blrtag.compress(A, POINTS, rank=8, check=False)
    assert not calls


def test_a_transpose_is_not_the_adjoint_of_a_complex_matrix():
    dense = DENSE * np.exp(1j * POINTS)
    with pytest.raises(ValueError, match="conjugate transpose"):
        blrtag.compress(LinearOperator(dense.shape, dense.dot, dense.T.dot), POINTS)


@pytest.mark.parametrize("dense", [DENSE, (1 + 1j) * log_kernel(POINTS)])
def test_hermitian_is_verified(dense):
    A = Counted(dense)
    with pytest.raises(ValueError, match="not Hermitian"):
        blrtag.compress(A, POINTS, hermitian=True)
    assert A.count <= 5


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (lambda r, c: DENSE[np.ix_(c, r)].T, "disagrees"),
        (lambda r, c: DENSE[r], "submatrix of shape"),
        (lambda r, c: np.full((len(r), len(c)), np.inf), "NaN or infinity"),
    ],
)
def test_faulty_entries(entries, message):
    A = Counted(DENSE)
    with pytest.raises(ValueError, match=message):
        blrtag.compress(A, POINTS, entries=entries)
    assert A.count <= 6


@pytest.mark.parametrize("target", [{"rank": 30}, {"tol": 1e-8}])
def test_a_result_that_cannot_fit_is_refused_with_the_estimate(target, monkeypatch):
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "0.5")
    A = LinearOperator((250_000, 250_000), pytest.fail, pytest.fail, dtype=float)
    with pytest.raises(MemoryError, match=r"about [\d.]+ GB .* 0.5 GB are available"):
        blrtag.compress(A, np.indices((500, 500)).reshape(2, -1).T, **target)


def test_the_machines_own_memory_is_the_default_limit():
    size = 4_000_000
    A = LinearOperator((size, size), pytest.fail, pytest.fail, dtype=float)
    with pytest.raises(MemoryError, match="BLRTAG_MEMORY_GB"):
        blrtag.compress(A, Tessellation.weak(np.arange(size).reshape(2, -1)), rank=5)


def test_a_basis_method_that_yields_nonsense_is_named():
    class Broken:
        def sampler(self, tessellation, rng):
            return self

        def samples(self, A, rounds):
            yield [np.ones((3, 3))]

    with pytest.raises(ValueError, match="one 2-D sample per block"):
        blrtag.compress(DENSE, POINTS, rank=5, basis=Broken())

"""Every operator that users get takes SciPy 1.18's batches of vectors and of matrices."""

import importlib
import pkgutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy
from blrtag_experiments import problems
from scipy.sparse import eye_array
from scipy.sparse.linalg import LinearOperator

import blrtag
from blrtag.numerics.algebra.linear_operator import ColumnOperator
from blrtag.operators.blackbox import BlackBox

N = 64
# Older versions refuse a batch themselves. There we call the hooks, as SciPy 1.18 would.
HOOK = "" if np.lib.NumpyVersion(scipy.__version__) >= "1.18.0" else "_"


def kernel(hermitian=False):
    t = np.arange(N) / N
    gaps = t[:, None] - t
    A = np.exp(-abs(gaps) + 3j * gaps) + np.eye(N)
    return (A if hermitian else A * (1 + t)), t


def compressed(hermitian=False, compress=blrtag.compress):
    return compress(*kernel(hermitian), tol=1e-12, hermitian=hermitian, rng=0)


def nested(hermitian=False):
    return compressed(hermitian, blrtag.compress_nested)


def root_of(M):
    """A root is not unique, so its matrix is taken from its columns, and then checked."""
    W = M.cholesky()
    dense = np.column_stack([W @ unit for unit in np.eye(N)])
    assert_same(dense @ dense.conj().T, kernel(hermitian=True)[0])
    return W, dense


def problem(built):
    return built.operator, np.column_stack([built.operator @ unit for unit in np.eye(N)])


A, SPARSE = kernel()[0], eye_array(N, k=1)
OPERATORS = {
    "M": lambda _: (compressed(), A),
    "M.T": lambda _: (compressed().T, A.T),
    "nested M.H": lambda _: (nested().H, A.conj().T),
    "a * M + S": lambda _: (2j * compressed() + SPARSE, 2j * A + SPARSE),
    "S - nested M": lambda _: (SPARSE - nested(), SPARSE - A),
    "F": lambda _: (compressed().factorize(), np.linalg.inv(A)),
    "F.T": lambda _: (compressed().factorize().T, np.linalg.inv(A).T),
    "nested F.H": lambda _: (nested().factorize().H, np.linalg.inv(A).conj().T),
    "W": lambda _: root_of(compressed(hermitian=True)),
    "nested W": lambda _: root_of(nested(hermitian=True)),
    "parallel": lambda pool: (blrtag.ParallelOperator(lambda: A, pool, 2), A),
    "a basis method's A": lambda _: (BlackBox(A), A),
    "laplace": lambda _: problem(problems.laplace2d(N, backend="gemm")),
    "slab": lambda _: problem(problems.helmholtz_slab(N)),
}


@pytest.fixture(scope="module", params=OPERATORS)
def pair(request):
    with ThreadPoolExecutor(2) as pool:
        yield OPERATORS[request.param](pool)


def normal(shape):
    return np.random.default_rng(0).standard_normal((*shape, 2)) @ [1, 1j]


def assert_same(found, expected):
    assert found.shape == expected.shape
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("batch", [(), (1,), (3,), (N,), (2, 3), (0,)], ids=str)
def test_matvec_takes_a_vector_in_each_row(pair, batch):
    operator, dense = pair
    S = normal((*batch, N))
    assert_same(getattr(operator, f"{HOOK}matvec")(S), S @ dense.T)
    assert_same(getattr(operator, f"{HOOK}rmatvec")(S), S @ dense.conj())


@pytest.mark.parametrize("shape", [(N, 1), (3, N, 2), (N, N, 1), (2, 1, N, N), (0, N, 2)], ids=str)
def test_matmat_takes_a_stack_of_matrices(pair, shape):
    operator, dense = pair
    X = normal(shape)
    assert_same(getattr(operator, f"{HOOK}matmat")(X), dense @ X)
    assert_same(getattr(operator, f"{HOOK}rmatmat")(X), dense.conj().T @ X)
    if X.ndim == 2 or not HOOK:
        assert_same(operator @ X, dense @ X)
        assert_same(X.mT @ operator, X.mT @ dense)


@pytest.mark.filterwarnings("ignore:Calling `r?matvec` on 'column vectors'")
def test_matvec_still_takes_a_column(pair):
    operator, dense = pair
    x = normal((N, 1))
    assert_same(operator.matvec(x), dense @ x)
    assert_same(operator.rmatvec(x), dense.conj().T @ x)


@pytest.mark.parametrize("shape", [(N - 1,), (N, 2), (3, N + 1)], ids=str)
def test_vectors_of_another_length_are_refused(pair, shape):
    with pytest.raises(ValueError, match="imension mismatch"):
        pair[0].matvec(np.ones(shape))


def test_sparse_columns_are_multiplied_as_dense_ones(pair):
    operator, dense = pair
    assert_same(operator.matmat(eye_array(N, 3, format="csc")), dense[:, :3])


def descendants(cls):
    return {found for child in cls.__subclasses__() for found in (child, *descendants(child))}


def test_no_operator_handles_shapes_in_a_way_of_its_own():
    for package in blrtag, problems:
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    ours = [cls for cls in descendants(LinearOperator) if cls.__module__.startswith("blrtag")]
    assert len(ours) > 10
    for hook in "_matvec", "_rmatvec", "_matmat", "_rmatmat":
        assert [c for c in ours if getattr(c, hook) is not getattr(ColumnOperator, hook)] == []

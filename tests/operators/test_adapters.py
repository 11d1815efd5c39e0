"""Plain functions, and the arrays of other libraries, as A and as its results."""

import importlib
import os
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from matrices import Counted, line_problem, log_kernel, spectral_error
from scipy.sparse import diags_array
from scipy.sparse.linalg import LinearOperator, cg

import blrtag

DENSE, POINTS = line_problem(400)
COMPLEX = DENSE * np.exp(1j * POINTS)
FORMATS = [blrtag.compress, blrtag.compress_nested]


def opted_in(library):
    switch = f"BLRTAG_TEST_{library}"
    return pytest.mark.skipif(not os.getenv(switch), reason=f"opt in with {switch}=1")


@pytest.mark.parametrize(
    ("compress", "dense"),
    [(FORMATS[0], DENSE), (FORMATS[0], COMPLEX), (FORMATS[1], COMPLEX.astype(np.complex64))],
)
def test_a_pair_of_functions_has_the_type_of_its_first_product(compress, dense):
    A = Counted(dense)
    pair = (lambda X: A.matmat(X).astype(dense.dtype)), A.rmatmat
    M = compress(pair, POINTS, tol=1e-4, rng=0)
    assert (M.dtype, M.report.matvecs_total) == (dense.dtype, A.count)
    assert spectral_error(dense, M) < 1e-4
    assert blrtag.relative_error(pair, M, rng=0) == pytest.approx(spectral_error(dense, M), rel=0.2)


@pytest.mark.parametrize("geometry", [POINTS, blrtag.Tessellation.grid(POINTS, 8)])
def test_one_function_is_enough_for_a_hermitian_operator(geometry):
    dense = log_kernel(POINTS)
    M = blrtag.compress(dense.dot, geometry, tol=1e-6, hermitian=True, rng=0)
    assert spectral_error(dense, M) < 1e-6


def test_an_iterative_solver_shows_that_it_is_complex():
    K = diags_array([1j, 4, -1j], offsets=[-1, 0, 1], shape=(40, 40))

    def solve(X):
        return np.column_stack([cg(K, x, rtol=1e-14)[0] if x.any() else x for x in X.T])

    M = blrtag.compress_nested(solve, K, hermitian=True, rng=0)
    assert np.allclose(K @ M.toarray(), np.eye(40))


@pytest.mark.parametrize("compress", FORMATS)
@pytest.mark.parametrize(
    ("A", "message"),
    [
        (DENSE.dot, r"no adjoint.*the pair \(A, its adjoint\)"),
        (lambda x: POINTS * x, r"wrong shape: \(400, 400\).*several vectors at once"),
        (lambda x: np.convolve(x, [1, 1], "same"), r"shape \(400, 1\).*only one vector.*dtype="),
        (lambda X: None, "wrong shape: None"),
        (lambda X: np.cumsum(X[::-1], axis=-1), "not linear"),
        ((DENSE.dot, None), "pair of functions"),
        (DENSE.tolist(), "not list"),
    ],
)
def test_mistakes_with_functions_are_named(compress, A, message):
    with pytest.raises((TypeError, ValueError), match=message):
        compress(A, POINTS, rng=0)


class DeviceArray:
    """As JAX's: not a NumPy array, and read-only once converted to one."""

    def __init__(self, values):
        self._values, self.shape, self.dtype = values, values.shape, values.dtype

    @property
    def T(self):
        return DeviceArray(self._values.T)

    def __matmul__(self, X):
        return DeviceArray(self._values @ X)

    def __array__(self, dtype=None, copy=None):
        values = self._values.view()
        values.flags.writeable = False
        return values


class Lazy:
    """It has a shape and @, and whatever else it is given."""

    def __init__(self, values, **attributes):
        self._values, self.shape = values, tuple(values.shape)
        vars(self).update(attributes)

    def __matmul__(self, X):
        return self._values @ X


@pytest.mark.parametrize("compress", FORMATS)
def test_a_shape_and_a_product_are_enough(compress):
    dense = log_kernel(POINTS)
    M = compress(Lazy(dense), POINTS, tol=1e-6, hermitian=True, rng=0)
    assert spectral_error(dense, M) < 1e-6
    with pytest.raises(ValueError, match="no adjoint"):
        compress(Lazy(DENSE), POINTS)


class TensorType(SimpleNamespace):
    is_floating_point = property(lambda self: not self.is_complex)


class Tensor:
    """As PyTorch's: it multiplies only its like, and NumPy has no bfloat16 to turn it into."""

    def __init__(self, values, dtype, device="gpu"):
        self._values, self.dtype, self.device = np.array(values, dtype.held_as), dtype, device
        self.shape = self._values.shape
        if dtype is TORCH.bfloat16:
            self._values.view(np.uint32)[...] &= 0xFFFF0000

    def __matmul__(self, X):
        if (X.device, X.dtype) != (self.device, self.dtype):
            raise (RuntimeError if isinstance(X, Tensor) else TypeError)("not my kind of tensor")
        return Tensor(self._values @ X._values, self.dtype, self.device)

    def to(self, dtype):
        return Tensor(self._values, dtype, self.device)

    def is_complex(self):
        return self.dtype.is_complex

    def is_floating_point(self):
        return self.dtype.is_floating_point

    def numpy(self, force):
        if self.dtype is TORCH.bfloat16:
            raise TypeError("Got unsupported ScalarType BFloat16")
        return self._values


TORCH = SimpleNamespace(Tensor=Tensor, dtype=TensorType, as_tensor=Tensor)
for kind in map(np.dtype, "fdFD"):
    made = TensorType(held_as=kind, is_complex=kind.kind == "c", itemsize=kind.itemsize)
    setattr(TORCH, kind.name, made)
TORCH.bfloat16 = TensorType(held_as=np.float32, is_complex=False, itemsize=2)


def like_gpytorch(dense, dtype):
    told = {"dtype": dtype, "device": "gpu"}
    return Lazy(Tensor(dense, dtype), T=Lazy(Tensor(dense.T, dtype), **told), **told)


def like_keops(dense, dtype):
    A, transposed = Tensor(dense, dtype), Lazy(Tensor(dense.T, dtype))
    told = {"dtype": dense.dtype.name, "variables": ([1.0], A), "Genred": None}
    return Lazy(A, T=transposed, matvec=A.__matmul__, rmatvec=transposed.__matmul__, **told)


def untold(dense, dtype):
    return Lazy(Tensor(dense, dtype, None), T=Lazy(Tensor(dense.T, dtype, None)))


def by_matvec(dense, dtype):
    A, adjoint = Tensor(dense, dtype).__matmul__, Tensor(dense.conj().T, dtype).__matmul__
    return SimpleNamespace(shape=dense.shape, matvec=A, rmatvec=adjoint, dtype=dtype, device="gpu")


@pytest.mark.parametrize("compress", FORMATS)
@pytest.mark.parametrize(
    ("wrap", "dtype"),
    [
        (like_gpytorch, "float32"),
        (like_keops, "float64"),
        (untold, "float32"),
        (by_matvec, "complex128"),
    ],
)
def test_an_operator_that_takes_only_tensors(compress, wrap, dtype, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", TORCH)
    dense = (COMPLEX if "complex" in dtype else DENSE)[:150, :150].astype(dtype)
    M = compress(wrap(dense, getattr(TORCH, dtype)), POINTS[:150], tol=1e-4, rng=0)
    assert M.dtype == dtype
    assert spectral_error(dense, M) < 1e-4


@pytest.mark.parametrize("compress", FORMATS)
def test_products_in_bfloat16_are_noisy_singles(compress, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", TORCH)
    dense = DENSE[:150, :150]
    pair = [lambda X, B=B: Tensor(B @ X, TORCH.bfloat16) for B in (dense, dense.T)]
    for A in pair, like_gpytorch(dense, TORCH.bfloat16):
        with pytest.warns(blrtag.AccuracyWarning, match="noise"):
            M = compress(A, POINTS[:150], tol=1e-5, rng=0)
        assert M.dtype == np.float32
        assert spectral_error(dense, M) < 0.05


@pytest.mark.parametrize("compress", FORMATS)
@pytest.mark.parametrize(
    "geometry", [None, 400, "points.npy", {"x": POINTS}, [[0, 1], [2]], [None]]
)
def test_what_is_no_geometry_is_told_the_choices_before_any_product(compress, geometry):
    A = Counted(DENSE)
    for given in A, (A.matmat, A.rmatmat):
        with pytest.raises((TypeError, ValueError), match=r"point for each.*sparse.*arange\(N\)"):
            compress(given, geometry)
    assert A.count == 0


def assert_compresses(A, dense, tol, tmp_path):
    for number, compress in enumerate(FORMATS):
        checkpoint = tmp_path / f"{dense.dtype} {len(list(tmp_path.iterdir()))}" if number else None
        M = compress(A, POINTS, tol=tol, checkpoint=checkpoint, rng=0)
        assert M.dtype == dense.dtype
        assert spectral_error(dense, M) < tol


def test_an_array_of_another_library(tmp_path):
    assert_compresses(DeviceArray(COMPLEX), COMPLEX, 1e-6, tmp_path)


@opted_in("JAX")
@pytest.mark.parametrize("dense", [DENSE.astype(np.float32), COMPLEX.astype(np.complex64)])
def test_jax(dense, tmp_path):
    import jax
    from jax.experimental.sparse import BCOO

    A = jax.numpy.asarray(dense)
    product, adjoint = jax.jit(lambda X: A @ X), jax.jit(lambda X: A.conj().T @ X)
    by_vectors = LinearOperator(A.shape, product, adjoint, dtype=dense.dtype)
    for given in A, BCOO.fromdense(A), (product, adjoint), by_vectors:
        assert_compresses(given, dense, 1e-4, tmp_path)


@opted_in("TORCH")
@pytest.mark.parametrize("dense", [DENSE, DENSE.astype(np.float32), COMPLEX])
def test_torch(dense, tmp_path):
    import torch

    A = torch.tensor(dense, requires_grad=True)

    def times(B):
        return lambda X: (B.conj() @ torch.from_numpy(X).to(B.dtype).conj()).conj()

    sparse = A.detach().to_sparse(), A.detach().to_sparse_csr()
    for given in A, *sparse, (times(A), times(A.mH)):
        assert_compresses(given, dense, 1e-4, tmp_path)
    whole = np.diag(np.arange(400)) + np.arange(400)
    assert_compresses(torch.tensor(whole), whole.astype(float), 1e-6, tmp_path)


@opted_in("JAX")
@opted_in("TORCH")
def test_real_bfloat16():
    import jax.numpy as jnp
    import torch

    dense = log_kernel(POINTS)
    for product in (
        lambda X: torch.tensor(dense @ X).bfloat16(),
        lambda X: jnp.asarray(dense @ X, jnp.bfloat16),
    ):
        with pytest.warns(blrtag.AccuracyWarning, match="noise"):
            M = blrtag.compress_nested(product, POINTS, tol=1e-5, hermitian=True, rng=0)
        assert spectral_error(dense, M) < 0.05


@opted_in("GPYTORCH")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_gpytorch(dtype, tmp_path):
    import gpytorch
    import torch

    x = torch.tensor(POINTS.astype(dtype), requires_grad=True)
    kernel = gpytorch.kernels.MaternKernel(1.5).to(x.dtype)
    for K in kernel(x), kernel(x).add_jitter(0.1), kernel(x, x + 0.1):
        assert_compresses(K, K.numpy(), 1e-4, tmp_path)
    K = kernel(x)
    assert spectral_error(K.numpy(), blrtag.compress_nested(K, x, tol=1e-4, rng=0)) < 1e-4


@opted_in("KEOPS")
@pytest.mark.parametrize(("library", "dtype"), [("numpy", "float64"), ("torch", "float32")])
def test_keops(library, dtype, tmp_path):
    LazyTensor = importlib.import_module(f"pykeops.{library}").LazyTensor
    x = importlib.import_module(library).asarray(POINTS.astype(dtype))
    K = (-(LazyTensor(x[:, None, None]) - 2 * LazyTensor(x[None, :, None])).abs()).exp()
    dense = np.exp(-np.abs(POINTS[:, None] - 2 * POINTS)).astype(dtype)
    assert_compresses(K, dense, 1e-4, tmp_path)

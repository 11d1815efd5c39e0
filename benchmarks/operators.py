"""Operators of many kinds and geometries, on which the tolerance is put to the test."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from blrtag_experiments.problems import helmholtz_slab, laplace2d
from scipy.fft import fft2, fftfreq, ifft2, irfft2, rfft2
from scipy.sparse.linalg import LinearOperator, splu
from scipy.spatial.distance import cdist
from scipy.special import hankel1

from blrtag.numerics.arrays import Array


class Case(NamedTuple):
    operator: Any
    points: Array
    hermitian: bool = False
    formula: Callable[[Array, Array], Array] | None = None

    @property
    def entries(self) -> Callable[[Array, Array], Array] | None:
        if isinstance(self.operator, np.ndarray):
            return lambda rows, columns: self.operator[np.ix_(rows, columns)]
        return self.formula


def _distances(points: Array) -> Array:
    """With ones on the diagonal, where the kernels are singular."""
    return cdist(points, points) + np.eye(len(points))


def lattice(rows: int, columns: int) -> Array:
    return np.indices((rows, columns)).reshape(2, -1).T / max(rows, columns)


def convolution(kernel: Callable[[Array], Array], side: int) -> Case:
    """kernel(‖x − y‖) on a square lattice, applied by FFT."""
    offsets = fftfreq(2 * side, 1 / 2)
    values = kernel(np.hypot(offsets[:, None], offsets))
    is_real = values.dtype.kind != "c"
    forward, back = (rfft2, irfft2) if is_real else (fft2, ifft2)
    symbol = forward(values).real if is_real else forward(values)

    def apply(weights: Array, x: Array) -> Array:
        spectrum = forward(x.reshape(side, side), (2 * side, 2 * side))
        return back(spectrum * weights)[:side, :side].ravel()

    products = partial(apply, symbol), partial(apply, symbol.conj())
    operator, x = LinearOperator((side**2,) * 2, *products, dtype=values.dtype), lattice(side, side)
    return Case(operator, x, formula=lambda rows, columns: kernel(cdist(x[rows], x[columns])))


def _laplace() -> Case:
    problem = laplace2d(10_000, backend="gemm")
    return Case(problem.operator, problem.points, formula=problem.entries)


def _slab() -> Case:
    problem = helmholtz_slab(10_000)
    return Case(problem.operator, problem.points)


def _double_layer() -> Case:
    t = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    z = (1 + 0.3 * np.cos(5 * t)) * np.exp(1j * t)
    tangent = 1j * z - 1.5 * np.sin(5 * t) * np.exp(1j * t)
    A = (tangent / (z - z[:, None] + np.eye(len(t)))).imag / len(t)
    np.fill_diagonal(A, 0.5)
    return Case(A, np.column_stack([z.real, z.imag]))


def _helmholtz() -> Case:
    t = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    points = np.column_stack([2 * np.cos(t), np.sin(t)])
    return Case(hankel1(0, 30 * _distances(points)), points)


def _cauchy() -> Case:
    x = np.linspace(0, 1, 3000) ** 3
    widths = np.gradient(x)
    return Case(widths / (x[:, None] - x - widths / 2), x)


def _matern() -> Case:
    rng = np.random.default_rng(0)
    centres = rng.random((7, 2))[rng.integers(7, size=4000)]
    points = centres + 0.02 * rng.standard_normal((4000, 2))
    r = cdist(points, points) / 0.2
    return Case((1 + r) * np.exp(-r), points, hermitian=True)


def _coulomb() -> Case:
    points = np.random.default_rng(0).standard_normal((5000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return Case(1 / _distances(points), points, hermitian=True)


def _covariance_in_a_cube() -> Case:
    points = np.random.default_rng(0).random((5000, 3))
    return Case(np.exp(-cdist(points, points, "sqeuclidean")), points, hermitian=True)


def _convection() -> Case:
    def stencil(size: int, wind: float) -> Any:
        weights = [-1 - wind, 2.0, -1 + wind]
        return scipy.sparse.diags_array(weights, offsets=[-1, 0, 1], shape=(size, size))

    lu = splu(scipy.sparse.kronsum(stencil(20, 0), stencil(200, 0.2), format="csc"))
    inverse = LinearOperator(lu.shape, lu.solve, lambda x: lu.solve(x, "T"), dtype=float)
    return Case(inverse, lattice(200, 20))


def _one_strong_pair() -> Case:
    """Each stretch of a line is tied to the one half a line away, and to nothing else."""
    x = np.linspace(0, 1, 3000, endpoint=False)
    return Case(np.exp(-((((x[:, None] - x) % 1 - 0.5) / 0.01) ** 2)) + np.eye(len(x)), x)


CASES: dict[str, Callable[[], Case]] = {
    "log r, square": _laplace,
    "Gaussian, lattice": lambda: convolution(lambda r: np.exp(-((r / 0.2) ** 2)), 100),
    "exponential, lattice": lambda: convolution(lambda r: np.exp(-r / 0.5), 100),
    "inverse multiquadric, lattice": lambda: convolution(lambda r: 1 / np.hypot(r, 0.1), 100),
    "slab Schur complement": _slab,
    "double layer, curve": _double_layer,
    "Helmholtz, complex, curve": _helmholtz,
    "Cauchy, graded line": _cauchy,
    "Matérn, clusters": _matern,
    "1/r, sphere": _coulomb,
    "Gaussian, cube": _covariance_in_a_cube,
    "inverse of convection, strip": _convection,
    "one strong far block, line": _one_strong_pair,
}

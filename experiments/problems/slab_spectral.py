"""The slab's Schur complement through the 2D sine transform, which diagonalises it exactly.

A = (S ⊗ S) diag(σ) (S ⊗ S), with S the orthogonal sine matrix. Products with the dense S do not
slow down where side + 1 is prime, as an FFT does. Every sine is even or odd about the middle of
the lattice, which halves the work to 4 side³ flops a vector.
"""

import numpy as np

from blrtag.numerics.machine.threads import for_each

from .slab_lattice import Lattice, sine_eigenvalues
from .symmetric import CHUNK_BYTES, SymmetricOperator, even_slices

# Vectors of length `side` that go through one product: enough for BLAS, few enough for the cache.
PANEL = 256


class SpectralSlab(SymmetricOperator):
    """The Schur complement on a side × side face, applied in place in the result."""

    def __init__(self, lattice: Lattice) -> None:
        side = lattice.side
        super().__init__(side**2, chunk=min(PANEL, CHUNK_BYTES // (8 * side**2)))
        self._sines = SineTransform(side)
        self._eigenvalues = _eigenvalues(self._sines.modes, lattice)

    def _apply(self, X: np.ndarray, out: np.ndarray) -> None:
        side, count = len(self._eigenvalues), X.shape[1]
        # Splitting an axis never copies, so `result` is a view of `out` whatever its strides.
        source, result = X.reshape(side, side, count), out.reshape(side, side, count)
        sines = self._sines

        def transform_y(x: slice) -> None:
            result[x] = sines.forward(source[x].swapaxes(0, 1)).swapaxes(0, 1)

        def filter_x(y: slice) -> None:
            spectrum = sines.forward(result[:, y])
            spectrum *= self._eigenvalues[:, y, None]
            sines.backward(spectrum, out=result[:, y])

        def restore_y(x: slice) -> None:
            lines = result[x].swapaxes(0, 1)
            sines.backward(lines, out=lines)

        for step in (transform_y, filter_x, restore_y):
            for_each(step, even_slices(side, PANEL // count))

    @staticmethod
    def memory_estimate(lattice: Lattice) -> int:
        size = lattice.side**2
        return 64 * size + min(CHUNK_BYTES, 8 * PANEL * size)


class SineTransform:
    """The orthogonal sine transform along the first axis. `modes` lists the even sines first."""

    def __init__(self, n: int) -> None:
        self._half = half = (n + 1) // 2
        self.modes = np.r_[1 : n + 1 : 2, 2 : n + 1 : 2]
        # Reducing the angle while it is an integer keeps every sine accurate to rounding.
        angles = np.outer(np.arange(1, half + 1), self.modes) % (2 * n + 2) * (np.pi / (n + 1))
        sines = np.sqrt(2 / (n + 1)) * np.sin(angles)
        self._even, self._odd = sines[:, :half].copy(), sines[:, half:].copy()
        # Folding adds the middle point of an odd n to itself.
        sines[n // 2 :] /= 2
        self._to_even, self._to_odd = sines[:, :half].T.copy(), sines[:, half:].T.copy()

    def forward(self, values: np.ndarray) -> np.ndarray:
        half = self._half
        lower, upper = values[:half], values[::-1][:half]
        folded, spectrum = np.empty(lower.shape), np.empty(values.shape)
        flat = spectrum.reshape(len(values), -1)
        np.matmul(self._to_even, np.add(lower, upper, folded).reshape(half, -1), flat[:half])
        np.matmul(self._to_odd, np.subtract(lower, upper, folded).reshape(half, -1), flat[half:])
        return spectrum

    def backward(self, spectrum: np.ndarray, out: np.ndarray) -> None:
        half = self._half
        flat, lower, upper = spectrum.reshape(len(spectrum), -1), out[:half], out[::-1][:half]
        even = (self._even @ flat[:half]).reshape(lower.shape)
        odd = (self._odd @ flat[half:]).reshape(lower.shape)
        np.add(even, odd, lower)
        np.subtract(even, odd, upper)


def _eigenvalues(modes: np.ndarray, lattice: Lattice) -> np.ndarray:
    """For each pair of modes, the last pivot of the tridiagonal matrix across the layers."""
    second_difference = sine_eigenvalues(modes, lattice.side)
    delta = second_difference[:, None] + second_difference + 2 - lattice.shift
    sigma = delta
    # This needs no pivoting: a zero pivot makes the next infinite, and the one after it exact.
    with np.errstate(divide="ignore"):
        for _ in range(lattice.layers - 1):
            sigma = delta - 1 / sigma
    return sigma

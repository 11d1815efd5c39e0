"""The slab's lattice, and the eigenvalues of its interior, which are known in closed form."""

import math
from typing import NamedTuple

import numpy as np


class Lattice(NamedTuple):
    side: int
    layers: int
    points_per_wavelength: float

    @property
    def shift(self) -> float:
        """(κh)², which the stencil takes from its diagonal."""
        return (2 * math.pi / self.points_per_wavelength) ** 2

    def is_definite(self, margin: float = 0.0) -> bool:
        """Whether all eigenvalues of the interior are above `margin`."""
        lowest = 2 * sine_eigenvalues(1, self.side) + sine_eigenvalues(1, self.layers - 1)
        return bool(lowest - self.shift > margin)

    def resonance(self) -> tuple[float, float]:
        """The interior's smallest |eigenvalue|, and the most that one of its modes adds to ‖A‖."""
        along = sine_eigenvalues(np.arange(1, self.side + 1), self.side)
        modes = np.arange(1, self.layers)
        gaps = np.empty(len(modes))
        for i, across in enumerate(sine_eigenvalues(modes, self.layers - 1)):
            wanted = self.shift - across - along
            nearest = np.searchsorted((along[1:] + along[:-1]) / 2, wanted)
            gaps[i] = np.abs(along[nearest] - wanted).min()
        # The square of each mode's value in the layer next to the face.
        weights = 2 / self.layers * np.sin(modes * np.pi / self.layers) ** 2
        with np.errstate(divide="ignore"):
            return float(gaps.min()), float((weights / gaps).max())


def sine_eigenvalues(modes: int | np.ndarray, length: int) -> np.ndarray:
    """Those of the second difference on `length` points, for modes counted from 1."""
    return 4 * np.sin(modes * np.pi / (2 * length + 2)) ** 2

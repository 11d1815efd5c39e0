"""A problem for the smoke check. Our others are real and symmetric, which hides a bad adjoint."""

import numpy as np

from .problem import checked_size


def cauchy(n: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """A well-conditioned complex Cauchy matrix, with a random phase in each row, and its points."""
    x = np.arange(float(checked_size(n)))
    phases = np.exp(1j * np.random.default_rng(seed).random(len(x)))
    return phases[:, None] / (x[:, None] - x + 0.25 + 0.1j), x

"""Whether a product from an earlier run is a product of this operator, within its noise."""

from collections.abc import Callable

import numpy as np

from ..numerics.arrays import Array, frobenius, gaussian

# A repeated product may differ by this many eps, or by this many times the noise, but not grossly.
ROUNDING, TIMES_NOISE, GROSS = 16, 10, 0.1
# Noise that lies in few directions can look far too small in one measurement.
NOISE_MEASUREMENTS = 4


def unexplained_difference(apply: Callable[[Array], Array], x: Array, earlier: Array) -> float:
    """How far A x is from `earlier`, relative to their size, or 0 if noise explains that.

    It takes one matvec, and two more for each measurement of the noise that proves necessary.
    """
    y = apply(x[:, None].copy())[:, 0].copy()
    difference, size = frobenius(y - earlier), max(frobenius(y), frobenius(earlier))
    if difference <= ROUNDING * float(np.finfo(x.dtype).eps) * size:
        return 0.0
    rng = np.random.default_rng(0)
    for _ in range(NOISE_MEASUREMENTS if difference <= GROSS * size else 0):
        z = gaussian(rng, (len(x), 1), x.dtype)[:, 0]
        z *= frobenius(x) / frobenius(z)
        images = apply(np.column_stack([z, 0.6 * x + 0.8 * z]))
        if difference <= TIMES_NOISE * frobenius(images[:, 1] - 0.6 * y - 0.8 * images[:, 0]):
            return 0.0
    return difference / size

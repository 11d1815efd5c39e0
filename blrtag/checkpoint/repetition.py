"""Whether a product from an earlier run is a product of this operator, within its noise."""

from collections.abc import Callable

import numpy as np

from ..numerics.arrays import Array, frobenius, gaussian

# A repeated product may differ by this many eps, or by this many times the noise, but not grossly.
ROUNDING, TIMES_NOISE, GROSS = 16, 10, 0.1
# Beyond rounding, the errors of two products can be of very different sizes.
TIMES_INEXACTNESS = 100
# Noise that lies in few directions can look far too small in one measurement.
NOISE_MEASUREMENTS = 4


def unexplained_difference(apply: Callable[[Array], Array], x: Array, earlier: Array) -> float:
    """How far A x is from `earlier`, relative to their size, or 0 if noise explains that.

    It takes one matvec, and two more for each measurement of the noise that proves necessary.
    """
    y = apply(x[:, None].copy())[:, 0].copy()
    difference, size = frobenius(y - earlier), max(frobenius(y), frobenius(earlier))
    eps = float(np.finfo(x.dtype).eps)
    if difference <= ROUNDING * eps * size:
        return 0.0
    rng, image = np.random.default_rng(0), y[:0]
    for _ in range(NOISE_MEASUREMENTS if difference <= GROSS * size else 0):
        # An iterative solve can be exact on Gaussian probes, and stop early on smooth ones such as
        # were stored. So each measurement after the first is made on the last one's image.
        is_smooth = len(image) == len(x) and image.any()
        z = image if is_smooth else gaussian(rng, (len(x), 1), x.dtype)[:, 0]
        z = z / frobenius(z) * frobenius(x)
        image, mixed = apply(np.column_stack([z, 0.6 * x + 0.8 * z])).T.copy()
        noise = frobenius(mixed - 0.6 * y - 0.8 * image)
        if noise > ROUNDING * eps * max(size, frobenius(image)):
            explained = TIMES_INEXACTNESS * noise
        else:  # A smooth probe's image can be far larger than y, and its rounding with it.
            explained = TIMES_NOISE * noise * size / max(size, frobenius(image))
        if difference <= explained:
            return 0.0
    return difference / size

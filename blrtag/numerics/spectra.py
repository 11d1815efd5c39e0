"""What singular values say about the operator."""

import numpy as np

from .arrays import Array, frobenius, star
from .threads import serial_blas


def flat_level(sigma: Array) -> float:
    """Their median if they hardly decay, as for noise or for shuffled points. Otherwise 0."""
    count = len(sigma)
    is_flat = count >= 16 and sigma[3 * count // 4] > 0.02 * sigma[count // 4]
    return float(sigma[count // 2]) if is_flat else 0.0


@serial_blas()
def norm_of_rows(R: Array) -> float:
    """The spectral norm of a few long rows, from their Gram matrix."""
    # A complex division by a subnormal number overflows.
    scale = max(frobenius(R), float(np.finfo(R.dtype).tiny))
    R = R / scale
    return scale * float(np.linalg.eigvalsh(R @ star(R))[-1]) ** 0.5

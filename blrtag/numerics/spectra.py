"""What singular values say about the operator."""

import numpy as np

from .arrays import Array, frobenius, star
from .machine.threads import serial_blas

STRIP_BYTES = 2**24


def flat_level(sigma: Array) -> float:
    """Their median if they hardly decay, as for noise or for shuffled points. Otherwise 0."""
    count = len(sigma)
    is_flat = count >= 16 and sigma[3 * count // 4] > 0.02 * sigma[count // 4]
    return float(sigma[count // 2]) if is_flat else 0.0


@serial_blas()
def norm_of_rows(R: Array) -> float:
    """The spectral norm of a few long rows, from their Gram matrix."""
    scale = frobenius(R)
    if scale < np.finfo(R.dtype).tiny:  # To divide a complex number by less would overflow.
        return scale
    strips = np.array_split(R, 1 + R.nbytes // STRIP_BYTES, axis=1)
    gram = sum(part @ star(part) for part in (strip / scale for strip in strips))
    return scale * float(np.linalg.eigvalsh(gram)[-1]) ** 0.5

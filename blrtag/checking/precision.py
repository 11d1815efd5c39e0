"""Where the noise in A's products most likely comes from, by its size and by their digits."""

from typing import Literal

import numpy as np

from ..numerics.arrays import Array

NoiseSource = Literal["adjoint", "half", "single", "like single", "rounding", "inexact"]
# The significant bits of float16, of which bfloat16 has fewer, and of float32.
HALF_BITS, SINGLE_BITS = 11, 24


def likeliest_source(images: Array, share: float) -> NoiseSource:
    """For noise that is this share of the images' size."""
    if share < 100 * np.finfo(images.dtype).eps:
        return "rounding"
    if _have_only(HALF_BITS, images):
        return "half"
    in_single_eps = share / np.finfo(np.float32).eps
    if in_single_eps < 100 and _have_only(SINGLE_BITS, images):
        return "single"
    return "like single" if 0.1 < in_single_eps < 3 else "inexact"


def _have_only(bits: int, images: Array) -> bool:
    parts = np.ascontiguousarray(images).view(np.finfo(images.dtype).dtype)
    return not (np.frexp(parts)[0] * 2**bits % 1).any()

"""From the samples of one block to its basis, by a truncated SVD."""

import numpy as np
from scipy.linalg import svd

from ..arrays import Array, star


def leading_vectors(sample: Array, rank: int) -> Array:
    """The first `rank` left singular vectors, or as many as there are."""
    return np.ascontiguousarray(singular_vectors(sample)[:, :rank])


def singular_vectors(sample: Array) -> Array:
    try:
        return np.linalg.svd(sample, full_matrices=False)[0]
    except np.linalg.LinAlgError:  # Divide and conquer fails to converge on rare matrices.
        return svd(sample, full_matrices=False, lapack_driver="gesvd")[0]


def fewest_vectors(vectors: Array, fresh: Array, allowed: float) -> int | None:
    """How many leading `vectors` leave at most `allowed` of `fresh`; None if all leave more."""
    scale = np.abs(fresh).max(initial=0)
    if not scale:
        return 0
    fresh = fresh / scale
    coefficients = star(vectors) @ fresh
    complete = vectors.shape[0] == vectors.shape[1]
    outside = 0 if complete else np.linalg.norm(fresh - vectors @ coefficients)
    # Summed from the small end, since subtracting from the total would cancel.
    squares = np.append(np.linalg.norm(coefficients, axis=1), outside).astype(float) ** 2
    passing = np.sqrt(np.cumsum(squares[::-1])[::-1]) <= allowed / float(scale)
    return int(passing.argmax()) if passing.any() else None


def barely_decays(sample: Array) -> bool:
    """Whether the spectrum is as flat as that of a block with no separation from its far field."""
    sigma = np.linalg.svd(sample, compute_uv=False)
    return len(sigma) >= 16 and bool(sigma[3 * len(sigma) // 4] > 0.02 * sigma[len(sigma) // 4])

"""The optimisation of §5.3: in each block's null space, a vector with a small aspect ratio."""

import numpy as np

DIRECTIONS = 2048


def best_null_vectors(
    T: np.ndarray, bases: list[np.ndarray], far: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A unit vector in the span of each basis, one to a row."""
    vectors = np.array([Z[:, 0] for Z in bases])
    for i in np.flatnonzero(far.any(axis=1)):
        X = bases[i] @ rng.standard_normal((bases[i].shape[1], DIRECTIONS))
        X[:, 0] = vectors[i]
        sizes = np.abs(T[far[i]] @ X)
        vectors[i] = X[:, np.argmax(sizes.min(axis=0) / sizes.max(axis=0))]
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

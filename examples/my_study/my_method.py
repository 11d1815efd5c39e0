"""A method of one's own: a function of an operator and its points, that approximates it."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import LinearOperator
from scipy.spatial import KDTree


def probing(
    A: LinearOperator, points: np.ndarray, rng: np.random.Generator, keep: int
) -> csc_array:
    """The sparse matrix of each column's entries at the `keep` nearest points.

    Columns that keep no row in common get one colour, and share a product, as in Curtis, Powell
    and Reid (1974). The entries that are dropped spoil those that are kept.
    """
    n = len(points)
    rows, columns = KDTree(points).query(points, keep)[1].ravel(), np.repeat(np.arange(n), keep)
    pattern = csc_array((np.ones(n * keep), (rows, columns)), shape=(n, n))
    clashes = (pattern.T @ pattern).tolil().rows
    colour = np.full(n, -1)
    for j in rng.permutation(n):
        colour[j] = np.setdiff1d(np.arange(len(clashes[j])), colour[clashes[j]])[0]
    products = A @ np.eye(colour.max() + 1)[colour]
    return csc_array((products[rows, colour[columns]], (rows, columns)), shape=(n, n))

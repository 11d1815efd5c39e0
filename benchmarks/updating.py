"""What it saves to compress the change of a matrix, in place of the changed matrix.

python -m benchmarks.updating [--n N] [--tol TOL] [--first-tol TOL] [--seeds SEEDS]

A = I + exp(−r / 0.3), on random points in the unit square. The length scale then grows, so that
every entry changes. Counts are medians over the seeds, and errors the worst, by ARPACK.
"""

import argparse

import numpy as np
from scipy.sparse.linalg import aslinearoperator
from scipy.spatial.distance import cdist

import blrtag

from .counting import Counted
from .tolerance import spectral_norm

LENGTH = 0.3
GROWTHS = 0.1, 0.01, 0.001


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--n", type=int, default=2000, help="the matrix size")
    parser.add_argument("--tol", type=float, default=1e-6)
    parser.add_argument("--first-tol", type=float, default=1e-8, help="that of the earlier M")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    points = np.random.default_rng(0).random((options.n, 2))
    distances, identity = cdist(points, points), np.eye(options.n)
    old = identity + np.exp(-distances / LENGTH)

    def compressed(A: object, tol: float, seed: int) -> blrtag.NestedBLR:
        return blrtag.compress_nested(A, points, tol=tol, hermitian=True, rng=seed)

    earlier = [compressed(old, options.first_tol, seed) for seed in range(options.seeds)]
    print(f"The first M took {np.median([M.report.matvecs_total for M in earlier]):.0f} matvecs.")
    print("| change | matvecs afresh | for the change | worst error afresh | for the change |")
    print("|--:|--:|--:|--:|--:|")
    for growth in GROWTHS:
        new = identity + np.exp(-distances / (LENGTH * (1 + growth)))
        norm = spectral_norm(aslinearoperator(new))
        change, rows = spectral_norm(aslinearoperator(new - old)) / norm, []
        for seed, M in enumerate(earlier, options.seeds):
            whole, part = Counted(new), Counted(new)
            afresh = compressed(whole, options.tol, seed)
            updated = M + compressed(part - M, options.tol / change, seed)
            errors = [
                spectral_norm(aslinearoperator(new) - each) / norm for each in (afresh, updated)
            ]
            rows.append([whole.count, part.count, *errors])
        counts = [f"{count:.0f}" for count in np.median(rows, axis=0)[:2]]
        worst = [f"{error:.1e}" for error in np.max(rows, axis=0)[2:]]
        print("|", " | ".join([f"{change:.2%}", *counts, *worst]), "|")


if __name__ == "__main__":
    main()

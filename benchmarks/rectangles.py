"""What rectangular matrices cost, for the log kernel at 1e-8. Prints two Markdown tables.

python -m benchmarks.rectangles [--tiny]
"""

import argparse

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator, svds
from scipy.spatial.distance import cdist

import blrtag
from blrtag.numerics.arrays import Array

from .counting import Counted

TOL = 1e-8
# The rows lie in the unit square.
SHAPES = {
    "the same square": (6000, 3000),
    "a circle inside it": (6000, 2000),
    "the square beside it": (3000, 3000),
}
GROWING_ROWS = 10_000, 20_000, 40_000


def points(place: str, m: int, n: int, seed: int) -> tuple[Array, Array]:
    rng = np.random.default_rng(seed)
    rows, angles = rng.random((m, 2)), 2 * np.pi * np.arange(n) / n
    if place == "a circle inside it":
        return rows, 0.5 + 0.3 * np.column_stack([np.cos(angles), np.sin(angles)])
    return rows, rng.random((n, 2)) + np.array([place == "the square beside it", 0])


def spectral_norm(A: LinearOperator) -> float:
    """By ARPACK, whose test of convergence needs a norm that is not tiny."""
    start = np.random.default_rng(0).standard_normal(A.shape[1])
    scale = np.linalg.norm(A @ start)
    return scale * svds(A / scale, 1, ncv=8, tol=0.1, v0=start, return_singular_vectors=False)[0]


def from_products(place: str, m: int, n: int, seeds: int) -> str:
    """The worst of the seeds, in each column. Each seed has its own points."""
    results = []
    for seed in range(seeds):
        rows, columns = points(place, m, n, seed)
        A = aslinearoperator(np.log(cdist(rows, columns)))
        counted = Counted(A)
        M = blrtag.compress_nested(counted, rows, columns=columns, tol=TOL, rng=seed)
        results.append((counted.count, spectral_norm(A - M) / spectral_norm(A), M.nbytes / 1e6))
    matvecs, error, megabytes = np.max(results, axis=0)
    return f"| {m:,} | {n:,} in {place} | {matvecs:,.0f} | {error:.1e} | {megabytes:.1f} |"


def from_entries(m: int) -> Array:
    """The entries that were read, the bytes and the seconds, each for one row or column."""
    x, y = points("the same square", m, m // 2, seed=0)
    M = blrtag.compress_entries(
        lambda rows, columns: np.log(cdist(x[rows], y[columns])), x, columns=y, tol=TOL, rng=0
    )
    return np.array([M.report.entries_read, M.nbytes, M.report.time_total]) / sum(M.shape)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="one seed, at a tenth of the size")
    shrink, seeds = (10, 1) if parser.parse_args().tiny else (1, 3)
    print("| rows | columns | matvecs | error | M, MB |\n|--:|---|--:|--:|--:|")
    for place, (m, n) in SHAPES.items():
        print(from_products(place, m // shrink, n // shrink, seeds), flush=True)
    print("\nFrom entries, divided by rows plus columns:\n")
    print("| rows | columns | entries | bytes | time, over the first |\n|--:|--:|--:|--:|--:|")
    costs = {m // shrink: from_entries(m // shrink) for m in GROWING_ROWS}
    first = costs[min(costs)][2]
    for m, (entries, nbytes, seconds) in costs.items():
        print(f"| {m:,} | {m // 2:,} | {entries:,.0f} | {nbytes:,.0f} | {seconds / first:.2f} |")


if __name__ == "__main__":
    main()

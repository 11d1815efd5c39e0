"""Is the true error below `tol`, and at what cost? Prints a Markdown table.

python -m benchmarks.tolerance [--format nested] [--seeds 5] [--tols 1e-3 1e-8] [--only sphere]
"""

import argparse
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator, svds
from scipy.stats import gmean

import blrtag
from blrtag.numerics.arrays import Array

from .counting import Counted, CountedEntries
from .operators import CASES, Case

FROM_PRODUCTS: dict[str, Callable[..., Any]] = {
    "flat": blrtag.compress,
    "nested": blrtag.compress_nested,
}


def spectral_norm(A: LinearOperator) -> float:
    """By ARPACK, which shares no code with the library's own estimate."""
    start = np.random.default_rng(0).standard_normal(A.shape[0]).astype(A.dtype)
    scale = np.linalg.norm(A @ start)
    if not scale:
        return 0.0
    return scale * svds(A / scale, 1, ncv=12, tol=0.03, v0=start, return_singular_vectors=False)[0]


def compressed(name: str, case: Case, **options: Any) -> tuple[Any, float]:
    """M, and the share of A that it took: the matvecs over N, or the entries over N²."""
    if name in FROM_PRODUCTS:
        counted = Counted(case.operator)
        return FROM_PRODUCTS[name](counted, case.points, **options), counted.count / len(
            case.points
        )
    read = CountedEntries(case.entries)
    return blrtag.compress_entries(read, case.points, **options), read.count / len(case.points) ** 2


def worst_of_seeds(name: str, case: Case, tol: float, seeds: int) -> Array:
    """The largest error over `tol`, the largest share of A, and the range of estimate / error."""
    A = aslinearoperator(case.operator)
    norm, results = spectral_norm(A), []
    for seed in range(seeds):
        M, share = compressed(name, case, tol=tol, hermitian=case.hermitian, rng=seed)
        error = spectral_norm(A - M) / norm
        results.append((error / tol, share, M.report.error_estimate / error))
    return np.append(np.max(results, axis=0), np.min(results, axis=0)[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--format", choices=[*FROM_PRODUCTS, "entries"], default="flat")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--tols", type=float, nargs="+", default=[1e-3, 1e-6, 1e-8, 1e-12])
    parser.add_argument("--only", default="", help="run the operators whose name contains this")
    options = parser.parse_args()
    print("| operator | N |", *(f"tol {tol:.0e} |" for tol in options.tols))
    print("|---|--:|" + "--:|" * len(options.tols))
    table = []
    for name in (name for name in CASES if options.only in name):
        case = CASES[name]()
        if options.format == "entries" and not case.entries:
            continue
        results = [worst_of_seeds(options.format, case, tol, options.seeds) for tol in options.tols]
        cells = (f"{error:.2f}, {share:.3f} |" for error, share, *_ in results)
        print(f"| {name}{' (H)' * case.hermitian} | {len(case.points):,} |", *cells, flush=True)
        table.append(results)
    errors, shares, highest, lowest = np.transpose(table, (2, 0, 1))
    print("| geometric mean of the shares | |", *(f"{mean:.3f} |" for mean in gmean(shares)))
    print(f"\nThe estimates were {lowest.min():.2f} to {highest.max():.2f} times the errors.")
    worst = errors.max()
    sys.exit(f"An error was {worst:.2f} times its tolerance." if worst > 1 else 0)


if __name__ == "__main__":
    main()

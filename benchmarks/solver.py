"""The direct solvers against LAPACK's dense LU, and a solve against a product, in one run.

python -m benchmarks.solver [--n N] [--problem laplace|slab] [--no-dense]
python -m benchmarks.solver --nested [--n N] [--tol TOL] [--shift S] [--growth G] [--diagonal]
python -m benchmarks.solver --million [--error]
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from blrtag_experiments.problems import helmholtz_slab, laplace2d
from blrtag_experiments.run.measure import peak_memory
from blrtag_experiments.run.methods import boxes_per_side
from scipy.linalg import lu_factor
from scipy.sparse import eye_array

import blrtag
from blrtag.numerics.machine.memory import require_memory

from .counting import Counted
from .measuring import median_time, timed
from .tolerance import spectral_norm

RANK = 30
PROBLEMS = {"laplace": lambda n: laplace2d(n, backend="gemm"), "slab": helmholtz_slab}
MILLION = {"nested": True, "n": 1_000_000, "tol": 1e-8, "shift": 1.0, "no_dense": True}
# A step that takes longer than this is timed only once.
LONG_SECONDS = 20


def show(name: str, value: str) -> None:
    print(f"{name:<22}{value}", flush=True)


def paper_grid(points: np.ndarray) -> blrtag.Tessellation:
    settings = {"rank": RANK, "boxes_per_side": None}
    return blrtag.Tessellation.grid(points, boxes_per_side(settings, *points.shape))


def compressed(problem: Any, options: argparse.Namespace) -> Any:
    A, points = Counted(problem.operator), problem.points
    if options.nested:
        M, seconds = timed(
            lambda: blrtag.compress_nested(A, points, tol=options.tol, hermitian=True, rng=0)
        )
        kind = f"nested, Hermitian, tol {options.tol:g}"
    else:
        grid = paper_grid(points)
        M, seconds = timed(lambda: blrtag.compress(A, grid, rank=RANK, rng=0))
        kind = f"rank {RANK}, {len(grid)} blocks"
    show("matrix", f"N = {M.shape[0]:,}, {kind}")
    show("compress", f"{A.count:,} matvecs, {seconds:.3g} s, {M.report.time_operator:.3g} s in A")
    show("memory", f"M takes {M.nbytes / 1e9:.3g} GB, the peak is {peak_memory() / 1e9:.3g} GB")
    if options.error:
        show("true error", f"{spectral_norm(A - M) / spectral_norm(A):.1e}")
    return M


def steadily_timed(function: Callable[[], Any], calls: int) -> tuple[Any, float]:
    result, seconds = timed(function)
    return result, seconds if seconds > LONG_SECONDS or calls == 1 else median_time(function, calls)


def measure_solver(A: Any, M: Any, options: argparse.Namespace) -> float:
    """Print what the solver takes, and return the time of `factorize`."""
    F, seconds = steadily_timed(M.factorize, 3 if options.nested else 1)
    size = f"{F.nbytes / 1e9:.3g} GB, {F.nbytes / M.nbytes:.2f} times M"
    show("factorize", f"{seconds:.3g} s, F takes {size}")
    b = np.random.default_rng(0).standard_normal(M.shape[0])
    product, (x, solve) = median_time(lambda: M @ b), steadily_timed(lambda: F.solve(b), 7)
    show("solve / product", f"{solve / product:.1f} ({1e3 * solve:.0f} ms, {1e3 * product:.0f} ms)")
    images = M @ x, A @ x + options.shift * x
    with_M, with_A = (np.linalg.norm(b - image) / np.linalg.norm(b) for image in images)
    show("relative residual", f"{with_M:.1e} with M, {with_A:.1e} with the true operator")
    peak, dense = peak_memory(), 8 * M.shape[0] ** 2
    show("peak memory", f"{peak / 1e9:.3g} GB, {peak / dense:.2g} of the dense matrix")
    if options.diagonal:
        measure_diagonal(F)
    return seconds


def measure_diagonal(F: Any) -> None:
    diagonal, seconds = timed(F.diagonal)
    rows = np.random.default_rng(0).choice(len(diagonal), 16, replace=False)
    exact = F.solve(np.arange(len(diagonal))[:, None] == rows)[rows].diagonal()
    error = np.abs(diagonal[rows] - exact).max() / np.abs(exact).max()
    show("inverse's diagonal", f"{seconds:.3g} s, off by {error:.1e} of 16 solved entries")


def dense_lu_time(M: Any) -> float:
    # The transpose is column-major, so LAPACK works in place and no copy is timed.
    dense = M.toarray().T
    return timed(lambda: lu_factor(dense, overwrite_a=True, check_finite=False))[1]


def measure_size(options: argparse.Namespace, size: int, with_dense: bool) -> float:
    problem = PROBLEMS[options.problem](size)
    M = compressed(problem, options)
    if options.shift:
        M = M + options.shift * eye_array(M.shape[0])
    seconds = measure_solver(problem.operator, M, options)
    if with_dense:
        dense = dense_lu_time(M)
        show("dense LU / factorize", f"{dense / seconds:.1f} ({dense:.3g} s, {seconds:.3g} s)")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--n", type=int, default=20_000, help="the matrix size")
    add("--problem", choices=PROBLEMS, default="laplace")
    add("--no-dense", action="store_true", help="skip the dense LU")
    add("--nested", action="store_true", help="the nested format, as Hermitian")
    add("--tol", type=float, default=1e-10, help="the nested format's tolerance")
    add("--shift", type=float, default=0.0, help="add this multiple of the identity to M")
    add("--growth", type=int, help="then repeat at this many times the size")
    add("--diagonal", action="store_true", help="time the inverse's diagonal too")
    add("--error", action="store_true", help="measure M's error by ARPACK")
    add("--million", action="store_true", help="--nested --n 1000000 --tol 1e-8 --shift 1, no LU")
    if parser.parse_args().million:
        parser.set_defaults(**MILLION)
    options = parser.parse_args()
    if not options.no_dense:
        require_memory(8 * options.n**2, "The dense LU", "Pass --no-dense")
    seconds = measure_size(options, options.n, not options.no_dense)
    if options.growth:
        larger = measure_size(options, options.growth * options.n, with_dense=False)
        show("larger / smaller", f"{larger / seconds:.1f} ({larger:.3g} s, {seconds:.3g} s)")


if __name__ == "__main__":
    main()

"""The speed of `compress_entries`. Prints Markdown tables.

python -m benchmarks.entries growth [--n 20000 200000]
python -m benchmarks.entries peer [--n 20000] [--python /usr/bin/python3]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from blrtag_experiments.problems.log_kernel import log_entries
from blrtag_experiments.run.measure import peak_memory
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

import blrtag
from blrtag.numerics.arrays import Array

from .counting import CountedEntries
from .measuring import in_new_process, timed

LENGTH, NOISE, TOL = 0.2, 0.01, 1e-10
PEER_SECONDS = 600


def growth_row(size: int) -> tuple[float, ...]:
    """Entries, microseconds and bytes for a row of Laplace at 1e-8. Then the peak and calls."""
    points = np.random.default_rng(0).random((size, 2))
    read = CountedEntries(log_entries(points))
    M, seconds = timed(
        lambda: blrtag.compress_entries(read, points, tol=1e-8, hermitian=True, rng=0)
    )
    return read.count / size, 1e6 * seconds / size, M.nbytes / size, peak_memory() / 1e9, read.calls


def print_growth(sizes: list[int], repeats: int) -> None:
    print("| N | entries a row | µs a row | bytes a row | peak memory, GB | calls |")
    print("|--:" * 6 + "|")
    rows = np.median([[in_new_process(growth_row, n) for n in sizes] for _ in range(repeats)], 0)
    for size, (*costs, peak, calls) in zip(sizes, rows, strict=True):
        print(
            f"| {size:,} |", *(f"{each:,.0f} |" for each in costs), f"{peak:.1f} | {calls:,.0f} |"
        )
    print("| last over first |", *(f"{each:.2f} |" for each in (rows[-1] / rows[0])[:3]), "| |")


class Solved(NamedTuple):
    x: Array
    compress: float
    factorize: float


class Matern:
    """The Matérn 3/2 covariance, with noise, of random points in the unit square."""

    def __init__(self, size: int) -> None:
        rng = np.random.default_rng(0)
        self.points, self.b = rng.random((size, 2)), rng.standard_normal(size)
        self._scaled = self.points * 3**0.5 / LENGTH

    def entries(self, rows: Array, columns: Array) -> Array:
        r = cdist(self._scaled[rows], self._scaled[columns])
        block = (1 + r) * np.exp(-r)
        block[rows[:, None] == columns] += NOISE
        return block

    def by_us(self, seed: int) -> Solved:
        M, compress = timed(
            lambda: blrtag.compress_entries(
                self.entries, self.points, tol=TOL, hermitian=True, rng=seed
            )
        )
        F, factorize = timed(M.factorize)
        return Solved(F.solve(self.b), compress, factorize)

    def by_hmat(self, python: str, threads: int) -> Solved:
        script, limit = Path(__file__).with_name("hmat_peer.py"), str(threads)
        with tempfile.TemporaryDirectory() as folder:
            given, result = Path(folder, "problem.npz"), Path(folder, "result.npz")
            np.savez(given, points=self.points, b=self.b, length=LENGTH, noise=NOISE, tol=TOL)
            settings = os.environ | {"OMP_NUM_THREADS": limit, "OPENBLAS_NUM_THREADS": limit}
            # -P, since this folder's modules would hide the standard library's.
            command = [python, "-P", str(script), str(given), str(result)]
            if subprocess.run(command, env=settings, timeout=PEER_SECONDS).returncode:
                sys.exit(
                    f"hmat-oss did not run. Name a Python that has it with --python, not {python}."
                )
            with np.load(result) as found:
                return Solved(found["x"], *found["seconds"])

    def by_cholesky(self) -> Solved:
        every = np.arange(len(self.b))
        K = np.empty((len(every), len(every)))

        def fill() -> None:
            for rows in np.array_split(every, 1 + len(every) // 20):
                K[rows, rows[0] :] = self.entries(rows, every[rows[0] :])

        _, form = timed(fill)
        factor, factorize = timed(
            lambda: cho_factor(K.T, True, overwrite_a=True, check_finite=False)
        )
        return Solved(cho_solve(factor, self.b, check_finite=False), form, factorize)


def print_peers(size: int, python: str, repeats: int) -> None:
    """Medians of repeats that take turns. hmat-oss runs with one BLAS thread, and with all."""
    problem, cores = Matern(size), os.cpu_count() or 1
    runs: dict[str, list[Solved]] = {}
    for seed in range(repeats):
        runs.setdefault("`compress_entries`", []).append(problem.by_us(seed))
        for threads in sorted({1, cores}):
            name = f"hmat-oss, {threads} thread{'s' * (threads > 1)}"
            runs.setdefault(name, []).append(problem.by_hmat(python, threads))
    runs["dense Cholesky"] = [truth := problem.by_cholesky()]
    ours = np.median([each.compress + each.factorize for each in runs["`compress_entries`"]])
    print("| method | compress | factorize | both, over ours | error of x |\n|---|--:|--:|--:|--:|")
    for name, results in runs.items():
        first, second, both = np.median([(a, b, a + b) for _, a, b in results], axis=0)
        error = max(np.linalg.norm(each.x - truth.x) for each in results) / np.linalg.norm(truth.x)
        print(f"| {name} | {first:.2f} s | {second:.2f} s | {both / ours:.1f} | {error:.1e} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["growth", "peer"])
    parser.add_argument("--n", type=int, nargs="+")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--python", default="/usr/bin/python3", help="one that imports openturns")
    options = parser.parse_args()
    if options.table == "growth":
        print_growth(options.n or [20_000, 200_000], options.repeats)
    else:
        for size in options.n or [20_000]:
            print_peers(size, options.python, options.repeats)


if __name__ == "__main__":
    main()

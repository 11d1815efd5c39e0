"""What a few dozen products buy: `compress_nested` under a cap, against Nyström's method.

    python -m benchmarks.budget --figure docs/budget.png

The table gives the median over the seeds, and for the nested format the range. The figure is of
the first seed. Errors are measured against the dense matrix, and matvecs are counted at it.
"""

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.blas import dsymv
from scipy.sparse.linalg import LinearOperator, cg, eigsh

import blrtag
from blrtag.numerics.arrays import Array

from . import budget_problems as problems
from .budget_nystrom import nystrom, nystrom_preconditioner
from .counting import Counted

BUDGETS = 20, 35, 60, 110, 210, 500
CG_TOL, MOST_ITERATIONS = 1e-8, 3000
DIGITS_TOL = 1e-3
# An estimate that is further than this factor from the error fails the run.
HONEST = 2.5


class Result(NamedTuple):
    error: float
    estimate: float = np.nan
    matvecs: int = 0
    iterations: int = 0


class Contest:
    """One problem, with each result computed once."""

    def __init__(self, name: str, problem: problems.Problem, caps: Sequence[int] = ()) -> None:
        self.name, self.problem, self.caps = name, problem, caps
        self.norm = self._norm_of(self._times)
        self.nested, self.nystrom = cache(self._nested), cache(self._nystrom)
        self.honesty: list[float] = []

    def prior_alone(self) -> int:
        dense, _, K = self.problem
        return self._iterations(nystrom_preconditioner(dense, K, 0, 0), 0)

    def _nested(self, cap: int | None, seed: int) -> Result:
        A, K = Counted(self.problem.dense), self.problem.prior_root
        tol = None if cap else DIGITS_TOL
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "max_matvecs", blrtag.AccuracyWarning)
            M = blrtag.compress_nested(
                A, self.problem.points, tol=tol, hermitian=True, max_matvecs=cap, rng=seed
            )
        if cap and A.count > cap:
            sys.exit(f"{self.name} took {A.count} matvecs under a cap of {cap}.")
        error, estimate = self._error_of(M.matvec), M.report.error_estimate or 0.0
        if error > 1e-12:
            self.honesty.append(estimate / error)
        iterations = 0 if K is None else self._iterations((M + K @ K).preconditioner(), seed)
        return Result(error, estimate, A.count, iterations)

    def _nystrom(self, products: int, seed: int) -> Result:
        dense, _, K = self.problem
        U, values = nystrom(dense, products, seed)
        result = Result(self._error_of(lambda x: U @ (values * (x @ U))), matvecs=products)
        if K is None:
            return result
        P = nystrom_preconditioner(dense, K, products, seed)
        return result._replace(iterations=self._iterations(P, seed))

    def _times(self, x: Array) -> Array:
        return dsymv(1, self.problem.dense.T, x)

    def _norm_of(self, apply: Callable[[Array], Array]) -> float:
        operator = LinearOperator(self.problem.dense.shape, apply, dtype=float)
        start = np.random.default_rng(99).standard_normal(operator.shape[0])
        return float(abs(eigsh(operator, 1, v0=start, tol=1e-2)[0][0]))

    def _error_of(self, apply: Callable[[Array], Array]) -> float:
        return self._norm_of(lambda x: self._times(x) - apply(x)) / self.norm

    def _iterations(self, preconditioner: Any, seed: int) -> int:
        """Of CG on A + K², for a right-hand side in the range of A, as data give."""
        K, shape = self.problem.prior_root, self.problem.dense.shape
        system = LinearOperator(shape, lambda x: self._times(x) + K @ (K @ x), dtype=float)
        b = self._times(np.random.default_rng([seed, 1]).standard_normal(len(self.problem.dense)))
        steps: list[Array] = []
        cg(system, b, M=preconditioner, rtol=CG_TOL, maxiter=MOST_ITERATIONS, callback=steps.append)
        return len(steps)


def print_rows(contest: Contest, seeds: range) -> None:
    field, style = ("error", ".1e") if contest.problem.prior_root is None else ("iterations", ".0f")
    measure = field if field == "error" else f"iterations (prior alone: {contest.prior_alone()})"
    for cap in contest.caps:
        ours, theirs = (
            [getattr(method(cap, seed), field) for seed in seeds]
            for method in (contest.nested, contest.nystrom)
        )
        cells = contest.name, measure, cap, _spread(ours, style), f"{np.median(theirs):{style}}"
        print("|", *(f"{cell} |" for cell in cells), flush=True)


def _spread(values: Sequence[float], style: str) -> str:
    return f"{np.median(values):{style}} ({min(values):{style}} to {max(values):{style}})"


def draw(contests: list[Contest], budgets: Sequence[int], path: str) -> None:
    """Errors above, and below them the iterations on the Hessians, which come last."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 6.4), layout="constrained")
    above, below = figure.subplots(2, 3)
    for row, shown, field, label in (
        (above, contests[:3], "error", "relative error"),
        (below, contests[-3:], "iterations", "iterations of CG"),
    ):
        for axes, contest in zip(row, shown, strict=True):
            for method, name, style in (
                (contest.nested, "nested", {"color": "#0072B2", "marker": "o"}),
                (contest.nystrom, "Nyström", {"color": "#D55E00", "marker": "s"}),
            ):
                values = [getattr(method(budget, 0), field) for budget in budgets]
                axes.loglog(budgets, values, label=name, **style)
            axes.set(title=contest.name, xlabel="matvecs", ylabel=label)
            axes.set_xticks(budgets, map(str, budgets))
            axes.set_xticks([], minor=True)
            axes.grid(alpha=0.3)
    above[0].legend(frameon=False)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--figure", help="where to draw error and iterations against the budget")
    parser.add_argument("--tiny", action="store_true", help="only see that it runs")
    options = parser.parse_args()
    side, cube_side, images = (10, 5, 150) if options.tiny else (48, 13, 1797)
    seeds, budgets = range(1 if options.tiny else options.seeds), (60,) if options.tiny else BUDGETS
    low, high = ((60,), (60,)) if options.tiny else ((60, 110), (110, 210))
    source = partial(problems.source, side)
    contests = [
        Contest(f"slab, {side}²", problems.slab(side), low),
        Contest(f"1/r, {cube_side}³", problems.cube(cube_side), high),
        Contest("source, all cells read", source(everywhere=True), low),
        Contest("source, 15% read", source(everywhere=False), low),
        Contest("permeability", problems.permeability(side), low),
    ]
    print("| operator | measure | matvecs | nested | Nyström |\n|---|---|--:|--:|--:|")
    for contest in contests:
        print_rows(contest, seeds)
    digits = Contest("digits", problems.digits(images))
    errors, _, matvecs, _ = np.transpose([digits.nested(None, seed) for seed in seeds])
    print(f"\nThe digits at tol={DIGITS_TOL:g} took {_spread(matvecs, '.0f')} matvecs,", end=" ")
    print(f"with errors of {_spread(errors, '.1e')}.", flush=True)
    if options.figure:
        draw(contests, budgets, options.figure)
    honesty = [ratio for contest in (*contests, digits) for ratio in contest.honesty]
    print(f"The estimates were {min(honesty):.2f} to {max(honesty):.2f} times the errors.")
    if not (min(honesty) > 1 / HONEST and max(honesty) < HONEST and errors.max() <= DIGITS_TOL):
        sys.exit("An estimate was too far from its error, or the digits missed their tolerance.")


if __name__ == "__main__":
    main()

"""Tutorial 2. Fit a Gaussian process to scattered data, and predict on a fine grid.

    python examples/2_gaussian_process.py --n 3000 --figure field.png

A satellite measures a smooth field at N points between the clouds. We model the data y as Gaussian,
with covariance C = K + s² I. The kernel matrix K has an unknown length scale ℓ, and the noise an
unknown size s. The best pair minimizes the negative log-likelihood

    (yᵀ C⁻¹ y + log det C + N log 2π) / 2.

You will learn to compress from a formula, to add a sparse matrix, to take a log-determinant and
its finite differences, and to predict with a rectangular matrix.
"""

import argparse
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import eye_array
from scipy.spatial.distance import cdist

import blrtag

TRUE_LENGTH, TRUE_NOISE = 0.15, 0.2
TOL = 1e-7  # The error tol·‖K‖ must lie far below the least s² of the search.


def matern(targets: np.ndarray, sources: np.ndarray, length: float) -> np.ndarray:
    """The Matérn 3/2 kernel: the covariance of the field between two sets of points."""
    r = np.sqrt(3) / length * cdist(targets, sources)
    return (1 + r) * np.exp(-r)


def measurements(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Points between the clouds, and noisy values there of a sum of waves with that covariance."""
    rng = np.random.default_rng(0)
    points = rng.random((3 * n, 2))
    points = points[cdist(points, rng.random((6, 2))).min(axis=1) > 0.12][:n]
    waves = rng.standard_normal((2, 1000)) / np.sqrt(rng.chisquare(3, 1000) / 3) / TRUE_LENGTH
    field = np.cos(points @ waves + 2 * np.pi * rng.random(1000)).sum(axis=1) / np.sqrt(500)
    return points, field + TRUE_NOISE * rng.standard_normal(n)


class Process:
    def __init__(self, points: np.ndarray, y: np.ndarray) -> None:
        self.points, self.y = points, y
        self.kernel = lru_cache(3)(self.compress)  # Another s needs no new compression.

    def compress(self, length: float, rng: int) -> blrtag.NestedBLR:
        """With hermitian=True, the entries that are read and the storage halve."""

        def entries(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
            return matern(self.points[rows], self.points[columns], length)

        return blrtag.compress_entries(entries, self.points, tol=TOL, hermitian=True, rng=rng)

    def factors(self, length: float, noise: float, rng: int = 0) -> Any:
        """The sum of M and a sparse matrix is factorized like M itself."""
        return (self.kernel(length, rng) + noise**2 * eye_array(len(self.y))).factorize()

    def misfit(self, logs: np.ndarray, rng: int = 0) -> float:
        """The negative log-likelihood of log ℓ and log s. One factorization gives both terms."""
        length, noise = np.exp(logs)
        F, y = self.factors(length, noise, rng), self.y
        return (y @ F.solve(y) + F.slogdet().logabsdet + len(y) * np.log(2 * np.pi)) / 2


class Posterior(NamedTuple):
    length: float
    noise: float
    misfit: float
    grid: np.ndarray
    mean: np.ndarray
    line: np.ndarray  # some of the grid's points, by number
    deviation: np.ndarray  # at those


def choose_step(process: Process, start: np.ndarray) -> float:
    """Each seed gives another M within tol, so the likelihood jitters by some δ.

    A difference over a step h then errs by δ / h, which swamps SciPy's usual h = 1e-8. One seed for
    all calls removes most of that, but the likelihood still jumps wherever a rank changes. So fix
    the seed, and also choose h so that δ / h balances the truncation error h·f″ / 2.
    """
    here = process.misfit(start)
    jitter = max(abs(process.misfit(start, rng=1) - here), 1e-15 * abs(here))
    along = np.array([1, 0])
    wide = 0.1 * along
    curvature = abs(process.misfit(start + wide) - 2 * here + process.misfit(start - wide)) / 0.1**2
    step = np.sqrt(2 * jitter / curvature)
    print(f"The likelihood jitters by {jitter:.0e}, so a good step is {step:.0e}.")
    print("  step   slope in log ℓ: two seeds     one seed")
    for h in 1e-8, step:
        two, one = ((process.misfit(start + h * along, rng) - here) / h for rng in (1, 0))
        print(f"  {h:.0e} {two:25.2f} {one:12.2f}")
    return step


def main(n: int, side: int) -> tuple[Process, Posterior]:
    process = Process(*measurements(n))
    points, y = process.points, process.y

    # 1. Choose the step of the finite differences, and fit ℓ and s.
    start = np.log([0.1, 0.3])
    options = {"eps": choose_step(process, start), "ftol": 1e-5}
    bounds = np.log([(0.02, 1), (0.05, 1)])
    fit = minimize(process.misfit, start, method="L-BFGS-B", bounds=bounds, options=options)
    length, noise = np.exp(fit.x)
    print(f"From {fit.nfev} likelihoods at N = {n}: ℓ = {length:.3f} and s = {noise:.3f}.")
    print(f"The data were made with ℓ = {TRUE_LENGTH} and s = {TRUE_NOISE}.")

    # 2. The mean at new points is R C⁻¹ y, where R is the kernel between those and the data's.
    # Its rows and its columns have different points, which columns= says.
    grid = (np.indices((side, side)).reshape(2, -1).T + 0.5) / side

    def entries(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return matern(grid[rows], points[columns], length)

    R = blrtag.compress_entries(entries, grid, columns=points, tol=TOL, rng=0)
    print(f"R is {side**2} × {n}, in {R.nbytes / 1e6:.1f} MB for {8e-6 * side**2 * n:.1f} MB.")
    F = process.factors(length, noise)
    weights = F.solve(y)
    mean = R @ weights

    # 3. The variance at a point is 1 − rᵀ C⁻¹ r, for its row r of R. Each point takes one solve,
    # so we ask for one line across the grid.
    line = np.arange(side) * side + side // 2
    rows = matern(grid[line], points, length)
    deviation = np.sqrt(1 - np.sum(rows.T * F.solve(rows.T), axis=0))
    print(
        f"Along a line, the standard deviation is {deviation.min():.2f} to {deviation.max():.2f}."
    )

    # 4. Those rows are exact, so they also check the compressed R.
    gap = np.abs(mean[line] - rows @ weights).max()
    print(f"There the mean differs from a direct sum by {gap:.0e}.")
    assert gap < 1e-2
    return process, Posterior(length, noise, fit.fun, grid, mean, line, deviation)


def draw(process: Process, posterior: Posterior, path: str) -> None:
    import matplotlib.pyplot as plt

    figure, (data, field, cut) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
    limit, side = np.abs(posterior.mean).max(), len(posterior.line)
    colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    data.scatter(*process.points.T, c=process.y, s=8, **colours)
    data.set(title="Data", xlabel="x₁", ylabel="x₂", xlim=(0, 1), ylim=(0, 1), aspect="equal")
    image = posterior.mean.reshape(side, side).T
    figure.colorbar(field.imshow(image, origin="lower", extent=(0, 1, 0, 1), **colours))
    (x, height), mean = posterior.grid[posterior.line].T, posterior.mean[posterior.line]
    field.plot(x, height, "k--", linewidth=1)
    field.set(title="Posterior mean", xlabel="x₁")
    band = 2 * posterior.deviation
    cut.fill_between(x, mean - band, mean + band, alpha=0.25, label="± 2 standard deviations")
    cut.plot(x, mean, label="mean")
    cut.set(title="Along the dashed line", xlabel="x₁", ylabel="field", xlim=(0, 1))
    cut.legend(frameon=False)
    figure.savefig(path, dpi=120)
    plt.close(figure)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fit a Gaussian process, and predict with it.")
    parser.add_argument("--n", type=int, default=1500, help="data points, 50 or more")
    parser.add_argument("--side", type=int, default=150, help="grid points a side, 2 or more")
    parser.add_argument("--figure", help="where to save a picture; needs matplotlib")
    arguments = parser.parse_args()
    if arguments.n < 50 or arguments.side < 2:
        parser.error("--n must be 50 or more, and --side 2 or more")
    result = main(arguments.n, arguments.side)
    if arguments.figure:
        draw(*result, arguments.figure)

"""Tutorial 3. Find the source in a PDE, with error bars and random samples.

    python examples/3_inverse_problem.py --side 100 --checkpoint products

A pollutant is released at an unknown rate f(x). It diffuses, drifts and decays, so that its
concentration u solves a PDE, L u = f. Sensors read u with noise, on the left of the square only.

With a Gaussian prior of sparse precision matrix R, the posterior of f is Gaussian too. Its
precision is H + R, where H = L⁻ᵀ Bᵀ B L⁻¹ / s² is the Hessian of the data's misfit. B picks the
sensors, and s is their noise. H is dense, and each product with it costs two PDE solves.

You will learn to precondition CG from 60 products, to keep costly products in a checkpoint, to get
all N posterior variances, and to draw samples. Without --checkpoint, the products go to a
temporary folder.
"""

import argparse
import tempfile
import warnings
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg, splu

import blrtag

NOISE = 0.02


class Pollution:
    """Finite differences on a grid of side × side points in the unit square."""

    def __init__(self, side: int) -> None:
        h, shape, identity = 1 / (side + 1), (side, side), sp.eye_array(side**2)
        self.points = h * (1 + np.indices(shape).reshape(2, -1).T)
        second = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=shape) / h**2
        upwind = sp.diags_array([-1.0, 1.0], offsets=[-1, 0], shape=shape) / h
        minus_laplacian = sp.kronsum(second, second)
        self.L = 0.002 * minus_laplacian + 0.05 * sp.kron(sp.eye_array(side), upwind) + identity
        # The prior says that f is smooth over distances of about 0.2, and of size about 0.4.
        roughness = 0.06 * h * (minus_laplacian + 144 * identity)
        self.R = roughness @ roughness
        self.lu = splu(self.L.tocsc())
        self.solves = 0

        rng = np.random.default_rng(0)
        sensors = (self.points[:, 0] < 0.6) & (rng.random(side**2) < 0.25)
        self.B = identity.tocsr()[np.flatnonzero(sensors)]
        plumes = [(0.3, 0.3), (0.45, 0.7)]
        self.source = sum(np.exp(-((self.points - c) ** 2).sum(axis=1) / 0.01) for c in plumes)
        self.data = self.B @ self.lu.solve(self.source) + NOISE * rng.standard_normal(sensors.sum())

    def back(self, readings: np.ndarray) -> np.ndarray:
        """L⁻ᵀ Bᵀ readings / s², by the adjoint PDE."""
        return self.lu.solve(self.B.T @ readings, "T") / NOISE**2

    def hessian(self, X: np.ndarray) -> np.ndarray:
        self.solves += 2 * X.shape[1]
        return self.back(self.B @ self.lu.solve(X))

    def mean_by_cg(self, preconditioner: LinearOperator) -> tuple[np.ndarray, int]:
        """The posterior mean, and the iterations that it took. Each is a product with H."""
        precision = LinearOperator(
            self.R.shape, lambda f: self.hessian(f[:, None])[:, 0] + self.R @ f, dtype=float
        )
        steps: list[np.ndarray] = []
        mean, _ = cg(
            precision, self.back(self.data), rtol=1e-8, M=preconditioner, callback=steps.append
        )
        return mean, len(steps)

    def exact_covariance(self, X: np.ndarray) -> np.ndarray:
        """(H + R)⁻¹ X, for the checks. This model is simple enough to have a sparse formula."""
        middle = self.B.T @ self.B / NOISE**2 + self.L.T @ self.R @ self.L
        return self.L @ splu(middle.tocsc()).solve(self.L.T @ X)


def main(side: int, folder: str) -> None:
    model, n = Pollution(side), side**2

    # 1. Compress H, but not R, which is sparse already. Every product is stored in the folder as
    # it arrives. If the job is killed, run it again: it goes on from the stored products.
    # Sixty products give a rough matrix, and a warning that says how rough.
    compress = partial(
        blrtag.compress_nested, model.hessian, model.points, hermitian=True, checkpoint=folder
    )
    with warnings.catch_warnings(action="ignore", category=blrtag.AccuracyWarning):
        rough = compress(max_matvecs=60, rng=0)
    first_solves = model.solves
    print(f"An error of {rough.report.error_estimate:.0e} took {first_solves} new PDE solves.")

    # 2. That is enough for the posterior mean, by CG on the true H. The rough sum may be
    # indefinite, but its preconditioner is always positive definite.
    cg_mean, iterations = model.mean_by_cg((rough + model.R).preconditioner())
    _, plain = model.mean_by_cg(LinearOperator((n, n), splu(model.R.tocsc()).solve, dtype=float))
    print(f"CG took {iterations} iterations, against {plain} with the prior as preconditioner.")

    # 3. Error bars need an accurate matrix. The stored products serve again, so we pay only for
    # the rest. The mean is then one solve with the precision matrix.
    model.solves = 0
    M = compress(tol=1e-8, rng=0)
    print(f"tol = 1e-08 took {model.solves} new PDE solves.")
    print(f"Compressed N = {n} in {(first_solves + model.solves) // 2} matvecs.")
    precision = M + model.R
    F = precision.factorize()
    mean = F.solve(model.back(model.data))

    # 4. The posterior variances are the diagonal of the inverse. Products with H alone would need
    # an iterative solve for each of the N.
    deviation = np.sqrt(F.diagonal())
    x = model.points[:, 0]
    for name, where in ("Among the sensors", x < 0.6), ("Far from them", x > 0.8):
        error = np.sqrt(np.mean((mean - model.source)[where] ** 2))
        print(f"{name}: error {error:.3f}, standard deviation {np.median(deviation[where]):.3f}")

    # 5. Samples answer questions that are not linear in f, such as that for its peak. If W Wᵀ is
    # the precision and z is standard normal, then W⁻ᵀ z has the posterior's covariance.
    W = precision.cholesky()
    z = np.random.default_rng(1).standard_normal((n, 200))
    offsets = W.solve(z, adjoint=True)
    peaks = (mean[:, None] + offsets)[x < 0.5].max(axis=0)
    low, high = np.quantile(peaks, [0.05, 0.95])
    print(f"With probability 0.9, the peak of f on the left half is {low:.2f} to {high:.2f}.")

    # 6. Check without blrtag: the mean, and the variances at 20 points. For the samples, an
    # offset d = W⁻ᵀ z must have dᵀ (H + R) d = zᵀ z.
    spots = np.linspace(0, n - 1, 20).astype(int)
    units = (np.arange(n)[:, None] == spots).astype(float)
    exact = model.exact_covariance(np.column_stack([units, model.back(model.data)]))
    d = offsets[:, :5]
    energies = np.sum(d * (model.hessian(d) + model.R @ d), axis=0)
    errors = {
        "mean": np.linalg.norm(mean - exact[:, -1]) / np.linalg.norm(exact[:, -1]),
        "mean by CG": np.linalg.norm(cg_mean - exact[:, -1]) / np.linalg.norm(exact[:, -1]),
        "variances": np.abs(deviation[spots] ** 2 / exact[spots].diagonal() - 1).max(),
        "samples": np.abs(energies / np.sum(z[:, :5] ** 2, axis=0) - 1).max(),
    }
    for name, error in errors.items():
        print(f"Relative error of the {name}: {error:.0e}")
        assert error < 1e-3


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Find the source of a pollutant from sensors.")
    parser.add_argument("--side", type=int, default=80, help="grid points on a side, 10 or more")
    parser.add_argument("--checkpoint", help="a folder that keeps the products of one --side")
    arguments = parser.parse_args()
    if arguments.side < 10:
        parser.error("--side must be 10 or more")
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.side, arguments.checkpoint or scratch)

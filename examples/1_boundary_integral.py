"""Tutorial 1. Solve a boundary integral equation for many right-hand sides, and draw a solution.

    python examples/1_boundary_integral.py --n 4000 --figure field.png

The job is to find a harmonic function u inside a curve, given its values f on the curve. We write
u as a "double layer": a sum of dipoles on the curve, of unknown density σ. At N points of the
curve this gives a dense system (D − I/2) σ = f, which is not symmetric.

You will learn to give an operator as a pair of functions, to compress it, to solve with the
result, to evaluate the solutions on a grid with a rectangular matrix, and to use a rough
compression as a preconditioner.
"""

import argparse
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.spatial import KDTree

import blrtag

STRIP = 16  # rows of the matrix that exist at one time

Product = Callable[[np.ndarray], np.ndarray]


class Star:
    """A star with seven arms, at n points that are written as complex numbers."""

    def __init__(self, n: int) -> None:
        t = 2 * np.pi * np.arange(n) / n
        r, dr, ddr = 1 + 0.3 * np.cos(7 * t), -2.1 * np.sin(7 * t), -14.7 * np.cos(7 * t)
        self.n = n
        self.z = r * np.exp(1j * t)
        self.dz = (dr + 1j * r) * np.exp(1j * t)
        ddz = (ddr - r + 2j * dr) * np.exp(1j * t)
        # A dipole's effect on its own point has a finite limit, which the curvature gives.
        self.diagonal = -(ddz / self.dz).imag / (2 * n) - 0.5

    def double_layer(self, targets: np.ndarray) -> np.ndarray:
        """The matrix that takes σ to u at the targets, by the trapezoidal rule."""
        gaps = targets[:, None] - self.z
        gaps[gaps == 0] = np.inf
        return (self.dz / gaps).imag / self.n

    def products(self, targets: np.ndarray) -> tuple[Product, Product]:
        """blrtag needs only these two: that matrix, and its adjoint, times the columns of X.

        They sum directly. In a large job you would call a fast multipole code here.
        """
        strips = [slice(i, i + STRIP) for i in range(0, len(targets), STRIP)]

        def times(X: np.ndarray) -> np.ndarray:
            return np.vstack([self.double_layer(targets[strip]) @ X for strip in strips])

        def adjoint_times(X: np.ndarray) -> np.ndarray:
            result = np.zeros((self.n, X.shape[1]))
            for strip in strips:
                result += self.double_layer(targets[strip]).T @ X[strip]
            return result

        return times, adjoint_times

    def is_well_inside(self, z: np.ndarray) -> np.ndarray:
        """The trapezoidal rule is accurate from about four spacings off the curve."""
        distance, nearest = KDTree(as_points(self.z)).query(as_points(z))
        is_inside = ((z - self.z[nearest]) / self.dz[nearest]).imag > 0
        return is_inside & (distance > 4 * 2 * np.pi / self.n * np.abs(self.dz).max())


def as_points(z: np.ndarray) -> np.ndarray:
    return np.stack([z.real, z.imag], axis=-1)


def main(n: int, side: int, figure: str | None) -> None:
    star = Star(n)

    # 1. Compress. Row i of the matrix belongs to point i, and that is all blrtag needs to know of
    # the problem. It promises ‖A − M‖ ≤ tol·‖A‖, and warns if it cannot keep that promise.
    (D, adjoint), diagonal = star.products(star.z), star.diagonal[:, None]
    A = (lambda X: D(X) + diagonal * X), (lambda X: adjoint(X) + diagonal * X)
    points = as_points(star.z)
    M = blrtag.compress_nested(A, points, tol=1e-10, rng=0)
    print(f"Compressed N = {n} in {M.report.matvecs_total} matvecs.")
    print(f"M takes {M.nbytes / 1e6:.1f} MB, and the dense matrix {8 * n**2 / 1e6:.0f} MB.")

    # 2. Factorize once, and solve for 100 right-hand sides. This takes no product with A.
    # Each f is the potential of one charge outside the star, so the exact u is that potential.
    charges = 2 * np.exp(2j * np.pi * np.arange(100) / 100)

    def exact(targets: np.ndarray) -> np.ndarray:
        return np.log(np.abs(targets[:, None] - charges))

    f = exact(star.z)
    densities = M.factorize().solve(f)
    inside = 0.5 * np.exp(1j * np.arange(20))
    error = np.abs(star.double_layer(inside) @ densities - exact(inside)).max()
    print(f"Largest error of the 100 solutions at some points inside: {error:.0e}")
    assert error < 1e-9

    # 3. Evaluate all of them on a grid. This matrix is rectangular: its rows belong to the grid's
    # points, and its columns to the curve's, which columns= says. A picture needs few digits.
    axis = np.linspace(-1.3, 1.3, side)
    grid = axis + 1j * axis[:, None]
    shown = star.is_well_inside(grid)
    targets = grid[shown]
    B = star.products(targets)
    E = blrtag.compress_nested(B, as_points(targets), columns=points, tol=1e-6, rng=0)
    print(f"Compressed {len(targets)} × {n} in {E.report.matvecs_total} matvecs.")
    u = E @ densities
    errors = np.abs(u - exact(targets))
    print(f"Largest error of the 100 solutions on the grid: {errors.max():.0e}")
    assert errors.max() < 1e-4
    if figure:
        draw(star, shown, u[:, 0], errors[:, 0], figure)

    # 4. For few right-hand sides, a rough M is enough. Its factors precondition GMRES, which
    # iterates with the true operator. The accuracy is then that of GMRES, not that of M.
    rough = blrtag.compress_nested(A, points, tol=1e-4, rng=0)
    print(f"A rough M takes {rough.report.matvecs_total} matvecs.")
    operator = LinearOperator((n, n), matvec=lambda x: A[0](x.reshape(n, 1)), dtype=float)
    for name, preconditioner in ("alone", None), ("with the rough M", rough.factorize()):
        steps: list[float] = []
        options = {"rtol": 1e-11, "restart": 50, "callback_type": "pr_norm"}
        density, _ = gmres(operator, f[:, 0], M=preconditioner, callback=steps.append, **options)
        error = np.abs(star.double_layer(inside) @ density - exact(inside)[:, 0]).max()
        print(f"GMRES {name}: {len(steps)} steps, error {error:.0e}")
        assert error < 1e-9


def draw(star: Star, shown: np.ndarray, u: np.ndarray, error: np.ndarray, path: str) -> None:
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
    titles = "u, for the charge at (2, 0)", "Its distance from the closed form"
    edge = 1.3 * len(shown) / (len(shown) - 1)
    for axes, values, title, norm in zip(
        panels, (u, error), titles, ("linear", "log"), strict=True
    ):
        image = np.full(shown.shape, np.nan)
        image[shown] = values.clip(1e-10) if norm == "log" else values
        figure.colorbar(axes.imshow(image, origin="lower", extent=(-edge, edge) * 2, norm=norm))
        axes.plot(star.z.real, star.z.imag, "k", linewidth=1)
        axes.set(title=title, xlabel="x", ylabel="y")
    figure.savefig(path, dpi=120)
    plt.close(figure)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Solve Laplace's equation inside a star.")
    parser.add_argument("--n", type=int, default=3000, help="points on the curve, 500 or more")
    parser.add_argument("--side", type=int, default=120, help="grid points a side, 10 or more")
    parser.add_argument("--figure", help="where to save a picture; needs matplotlib")
    arguments = parser.parse_args()
    if arguments.n < 500 or arguments.side < 10:
        parser.error("--n must be 500 or more, for an accurate quadrature, and --side 10 or more")
    main(arguments.n, arguments.side, arguments.figure)

"""The dense top: by least squares from the sketch, or all of A from N products."""

import numpy as np
from scipy.linalg import get_lapack_funcs, qr, solve_triangular

from ...numerics.arrays import Array, star
from ...numerics.lapack import Cholesky
from ...numerics.machine.threads import serial_blas
from ..symmetry import Symmetry
from .probes import Sketch


@serial_blas()
def fitted_top(sketch: Sketch, rows: Array) -> Array:
    """From the X that best satisfies Y = X Ω on these rows."""
    Omega, Y = _samples(sketch, rows)
    X = np.zeros((len(Y), len(Omega)), Y.dtype)
    if X.size:
        gram = Cholesky(Omega @ star(Omega))
        X = gram.divide(Y @ star(Omega))
        X += gram.divide((Y - X @ Omega) @ star(Omega))  # Normal equations lose a few digits.
    return _of_A(X, sketch)


@serial_blas()
def two_sided_top(sketches: list[Sketch], rows: Array, symmetry: Symmetry) -> Array:
    """The X that best satisfies Y = X Ω and Z = X* Ψ together, which magnifies their noise less.

    It solves X Ω Ω* + Ψ Ψ* X = Y Ω* + Ψ Z*.
    """
    (Omega, Y), (Psi, Z) = (_samples(each, rows) for each in (sketches * 2)[:2])
    if symmetry == "symmetric":
        Psi, Z = Psi.conj(), Z.conj()
    (left, U), (right, V) = (np.linalg.eigh(G @ star(G)) for G in (Psi, Omega))
    C = star(U) @ (Y @ star(Omega) + Psi @ star(Z)) @ V
    return U @ (C / (left[:, None] + right)) @ star(V)


def formed_matrix(sketch: Sketch) -> Array:
    """All of A. The s probes are Q₁ R, so only the N − s columns Q₂ remain to be sent."""
    size, known = sketch.operator.shape[1], sketch.width
    AQ = np.empty(sketch.operator.shape, sketch.Y.dtype, order="F")
    Q = _Reflectors(sketch.probes())
    if known:
        AQ[:, :known] = solve_triangular(Q.R, sketch.Y.T, trans="T", check_finite=False).T

    def fill(X: Array, batch: slice) -> None:
        np.fill_diagonal(X[known + batch.start :], 1)
        X[:] = Q.times(X)

    for batch, image in sketch.operator.stream(size - known, fill):
        AQ[:, known + batch.start : known + batch.stop] = image
    return _of_A(Q.divide(AQ), sketch)


def _samples(sketch: Sketch, live: Array) -> tuple[Array, Array]:
    columns, rows = live[sketch.with_probes(live)], live[sketch.with_images(live)]
    return sketch.probes(columns), sketch.images(rows)


def _of_A(X: Array, sketch: Sketch) -> Array:
    """The adjoint's sketch gives the adjoint. Overwrites X."""
    return np.conjugate(X, out=X).T if sketch.adjoint else X


class _Reflectors:
    """The square Q of Ω = Q R, kept as Householder reflectors."""

    def __init__(self, Omega: Array) -> None:
        self._empty = not Omega.size
        if not self._empty:
            (self._V, self._tau), self.R = qr(Omega, mode="raw", check_finite=False)
            (self._ormqr,) = get_lapack_funcs(["ormqr"], [Omega])

    def times(self, X: Array) -> Array:
        """Q X."""
        return self._apply("L", "N", np.asfortranarray(X))

    def divide(self, X: Array) -> Array:
        """X Q*, in place for a column-major X."""
        return self._apply("R", "C" if X.dtype.kind == "c" else "T", X)

    def _apply(self, side: str, transposed: str, X: Array) -> Array:
        if self._empty:
            return X
        work = 64 * max(X.shape) + 4160  # what LAPACK's blocked algorithm asks for at most
        return self._ormqr(side, transposed, self._V, self._tau, X, work, overwrite_c=True)[0]

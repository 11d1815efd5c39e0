"""The three symmetries of a nested matrix, and a dense block that stores only one triangle."""

from typing import Literal

import numpy as np

from ..numerics.arrays import Array, even_sizes, spans, star
from ..numerics.strips import column_strips

Symmetry = Literal["general", "hermitian", "symmetric"]

STRIPS = 32


def side_count(symmetry: Symmetry) -> int:
    """The rows' and the columns', unless a symmetry gives one from the other."""
    return 2 if symmetry == "general" else 1


def mirrored(block: Array, symmetry: Symmetry) -> Array:
    """The block across the diagonal from this one."""
    return block.T if symmetry == "symmetric" else star(block)


def symmetrised(top: Array, symmetry: Symmetry) -> Array:
    """The mean of the two triangles' estimates, in place."""
    for strip in column_strips(0, len(top)) if symmetry != "general" else ():
        below = slice(strip.stop, None)
        top[strip, strip] = top[strip, strip] / 2 + mirrored(top[strip, strip], symmetry) / 2
        top[strip, below] = top[strip, below] / 2 + mirrored(top[below, strip], symmetry) / 2
        top[below, strip] = mirrored(top[strip, below], symmetry)
    return top


class Triangle:
    """A copy of a Hermitian or symmetric matrix, as strips of rows from the diagonal on."""

    def __init__(self, dense: Array, symmetry: Symmetry) -> None:
        self.dtype, self._symmetry = dense.dtype, symmetry
        self._rows = spans(even_sizes(len(dense), min(STRIPS, len(dense))))
        self._strips = [dense[rows, rows.start :].copy() for rows in self._rows]
        self.nbytes = sum(strip.nbytes for strip in self._strips)

    def toarray(self) -> Array:
        dense = np.empty((self._rows[-1].stop,) * 2, self.dtype)
        for rows, strip in zip(self._rows, self._strips, strict=True):
            dense[rows.start :, rows] = mirrored(strip, self._symmetry)
            dense[rows, rows.start :] = strip
        return dense

    def times(self, X: Array, adjoint: bool) -> Array:
        if adjoint and self._symmetry == "symmetric":
            return self.times(X.conj(), adjoint=False).conj()
        Y = np.zeros_like(X)
        for rows, strip in zip(self._rows, self._strips, strict=True):
            Y[rows] += strip @ X[rows.start :]
            beside = mirrored(X[rows], self._symmetry) @ strip[:, len(strip) :]
            Y[rows.stop :] += mirrored(beside, self._symmetry)
        return Y

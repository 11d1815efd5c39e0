"""Split each box's samples into its near field and its far field: Y_i = X Ω_N + R.

X is the least-squares solution, and estimates the block of A between box i and its neighbourhood
N. The residual R is free of the near field. It holds s − n Gaussian samples of the far field, for s
probes and n rows in N. This is the block nullification of Levitt and Martinsson.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...geometry.levels import Partition
from ...numerics.arrays import Array, boundaries, frobenius
from ...numerics.lapack import Cholesky
from ...numerics.machine.threads import for_each
from .probes import Sketch

# Boxes are taken in batches, whose probes are copied side by side. This bounds that copy.
BATCH_BYTES = 2**27
# The normal equations leave an error of up to this many roundings of Y in the residual.
NORMAL_EQUATIONS_LOSS = 300


class Split(NamedTuple):
    near: Array  # X, whose columns are the neighbours' rows in turn
    vectors: Array  # the left singular vectors of the far field, all m of them
    values: Array  # and its singular values
    samples: int  # s − n


def batches(sketch: Sketch, sizes: Array) -> Iterator[slice]:
    """Consecutive groups of boxes of these sizes."""
    groups = np.cumsum(sizes) * sketch.Y[0].nbytes // BATCH_BYTES
    edges = [0, *(np.flatnonzero(np.diff(groups)) + 1).tolist(), len(sizes)]
    return map(slice, edges, edges[1:])


class Nullifier:
    """The probes of some neighbourhoods, and the blocks Ω_j Ω_k* of their Gram matrices.

    Several neighbourhoods share each block. Boxes that are consecutive in the partition form a
    *run*, whose probes are adjacent in memory and take one product.
    """

    def __init__(self, sketch: Sketch, boxes: Partition, neighbourhoods: list[list[int]]) -> None:
        self._sketch, self._boxes = sketch, boxes
        partners: dict[int, set[int]] = {}
        for neighbours in neighbourhoods:
            for place, j in enumerate(neighbours):
                partners.setdefault(j, set()).update(neighbours[place:])
        involved = sorted(partners)
        edges = boundaries(boxes.sizes[involved]).tolist()
        self._start = dict(zip(involved, edges, strict=False))
        self._stop = dict(zip(involved, edges[1:], strict=True))
        self._Omega = np.empty((edges[-1], sketch.width), sketch.Y.dtype)
        for_each(self._copy_probes, involved)
        strips = for_each(lambda j: self._gram_strip(j, sorted(partners[j])), involved)
        self._grams = dict(zip(involved, strips, strict=True))

    def split(self, box: int, neighbours: list[int], resolution: float) -> Split:
        """`resolution` is the size of far field that rounding must not hide."""
        Y = self._sketch.images(self._boxes.rows(box))
        X = self._near_field(Y, neighbours, resolution) if neighbours else Y[:, :0].copy()
        # Y now holds R. A QR factorization first makes its SVD a small one.
        vectors, values, _ = np.linalg.svd(np.transpose(np.linalg.qr(Y.T, mode="r")))
        samples = Y.shape[1] - X.shape[1]
        return Split(X, vectors, values.astype(float) / samples**0.5, samples)

    def _near_field(self, Y: Array, neighbours: list[int], resolution: float) -> Array:
        runs = self._runs(neighbours)
        gram = Cholesky(self._gram(neighbours, runs))
        rounding = np.finfo(Y.dtype).eps * frobenius(Y) / Y.shape[1] ** 0.5
        X = self._project_out(Y, runs, gram)
        if NORMAL_EQUATIONS_LOSS * float(rounding) > resolution:
            X += self._project_out(Y, runs, gram)
        return X

    def _project_out(self, Y: Array, runs: list[tuple[slice, slice]], gram: Cholesky) -> Array:
        """Take the best X Ω_N off Y, in place, and return X."""
        conjugate = Y.conj()
        X = gram.divide(np.hstack([conjugate @ self._Omega[run].T for run, _ in runs]).conj())
        for run, columns in runs:
            Y -= X[:, columns] @ self._Omega[run]
        return X

    def _copy_probes(self, j: int) -> None:
        self._sketch.probes(self._boxes.rows(j), out=self._Omega[self._start[j] : self._stop[j]])

    def _runs(self, boxes: list[int]) -> list[tuple[slice, slice]]:
        """Where each run lies in the copied probes, and where among the rows of `boxes`."""
        edges: list[list[int]] = []
        for j in boxes:
            if edges and edges[-1][1] == self._start[j]:
                edges[-1][1] = self._stop[j]
            else:
                edges.append([self._start[j], self._stop[j]])
        runs, offset = [], 0
        for start, stop in edges:
            runs.append((slice(start, stop), slice(offset, offset + stop - start)))
            offset += stop - start
        return runs

    def _gram_strip(self, j: int, partners: list[int]) -> list[tuple[slice, Array]]:
        own = self._Omega[self._start[j] : self._stop[j]].conj()
        return [(run, (own @ self._Omega[run].T).conj()) for run, _ in self._runs(partners)]

    def _gram(self, neighbours: list[int], runs: list[tuple[slice, slice]]) -> Array:
        """The upper triangle of Ω_N Ω_N*."""
        order = runs[-1][1].stop
        G, top = np.empty((order, order), self._Omega.dtype), 0
        for j in neighbours:
            start, bottom = self._start[j], top + self._stop[j] - self._start[j]
            held = iter(self._grams[j])
            span, block = next(held)
            for run, columns in runs:
                if run.stop <= start:
                    continue
                while span.stop < run.stop:
                    span, block = next(held)
                first = max(run.start, start)
                wanted = block[:, first - span.start : run.stop - span.start]
                G[top:bottom, columns.stop - wanted.shape[1] : columns.stop] = wanted
            top = bottom
        return G

"""A block-sparse matrix, stored as one dense panel per block row so that a product is a few gemms.

A Hermitian one keeps only the blocks on and above the diagonal.
"""

import itertools
from functools import cached_property

import numpy as np

from .arrays import Array, even_sizes, overlaps, spans, star
from .machine.threads import for_each, serial_blas

# Below this many multiplications, waking a thread costs more than it saves.
THREADED_WORK = 500_000


class BlockSparse:
    """Panel i holds the stored blocks of block row i side by side; `data` holds all the panels."""

    def __init__(
        self, row_sizes: Array, column_sizes: Array, pattern: Array, hermitian: bool, data: Array
    ) -> None:
        self.row_sizes, self.column_sizes = row_sizes, column_sizes
        self.hermitian, self.data = hermitian, data
        self.shape = int(row_sizes.sum()), int(column_sizes.sum())
        self.pattern = np.triu(pattern) if hermitian else pattern
        self.rows, self.columns = spans(row_sizes), spans(column_sizes)
        widths = self.pattern @ column_sizes
        if data.shape != (row_sizes @ widths,):
            raise ValueError(f"{data.size} numbers do not fit blocks with {row_sizes @ widths}")
        self.panels = [
            data[span].reshape(height, width)
            for span, height, width in zip(
                spans(row_sizes * widths), row_sizes, widths, strict=True
            )
        ]
        self._places = [
            dict(zip(np.flatnonzero(row).tolist(), spans(column_sizes[row]), strict=True))
            for row in self.pattern
        ]

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """The panels are views of `data`, which a pickle would otherwise hold twice."""
        layout = self.row_sizes, self.column_sizes, self.pattern, self.hermitian
        return BlockSparse, (*layout, self.data)

    @staticmethod
    def stored_count(row_sizes: Array, column_sizes: Array, pattern: Array, hermitian: bool) -> int:
        return int(row_sizes @ ((np.triu(pattern) if hermitian else pattern) @ column_sizes))

    @classmethod
    def zeros(cls, sizes: Array, pattern: Array, hermitian: bool, dtype: np.dtype) -> "BlockSparse":
        data = np.zeros(cls.stored_count(sizes, sizes, pattern, hermitian), dtype)
        return cls(sizes, sizes, pattern, hermitian, data)

    @classmethod
    def from_dense(cls, dense: Array, hermitian: bool) -> "BlockSparse":
        """`dense` itself in strips, without a copy; or the upper strips of its Hermitian part."""
        height, width = dense.shape
        rows = even_sizes(height, max(1, min(height, 16)))
        if not hermitian:
            return cls(rows, np.array([width]), np.ones((len(rows), 1), bool), False, dense.ravel())
        strips = cls.zeros(rows, np.ones((len(rows), len(rows)), bool), True, dense.dtype)

        def average(i: int) -> None:
            own, rest = strips.rows[i], slice(strips.rows[i].start, None)
            np.add(dense[own, rest] / 2, star(dense[rest, own]) / 2, out=strips.panels[i])

        for_each(average, range(len(rows)))
        return strips

    def stores(self, i: int, j: int) -> bool:
        return j in self._places[i]

    def block(self, i: int, j: int) -> Array:
        """Block (i, j): a writable view where it is stored, else the adjoint of block (j, i)."""
        if self.hermitian and j < i:
            return star(self.block(j, i))
        return self.panels[i][:, self._places[i][j]]

    def make_diagonal_hermitian(self) -> None:
        """Replace each diagonal block by its Hermitian part, if the matrix is stored as such."""

        def average(i: int) -> None:
            half = self.block(i, i) / 2
            np.add(half, star(half), out=self.block(i, i))

        if self.hermitian:
            for_each(average, range(len(self.panels)))

    def toarray(self) -> Array:
        dense = np.zeros(self.shape, self.data.dtype)
        for i, j in np.argwhere(self.pattern):
            dense[self.rows[i], self.columns[j]] = self.block(i, j)
            if self.hermitian and i != j:
                dense[self.rows[j], self.columns[i]] = self.block(j, i)
        return dense

    def submatrix(self, rows: slice, columns: slice) -> Array:
        """A dense copy of the entries in these ranges."""
        part = np.zeros((rows.stop - rows.start, columns.stop - columns.start), self.data.dtype)
        for i, from_rows, to_rows in overlaps(self.rows, rows):
            for j, from_columns, to_columns in overlaps(self.columns, columns):
                if self.stores(i, j) or (self.hermitian and self.stores(j, i)):
                    part[to_rows, to_columns] = self.block(i, j)[from_rows, from_columns]
        return part

    def apply(self, X: Array, adjoint: bool = False) -> Array:
        """The product with the columns of X, by this matrix or its adjoint."""
        with serial_blas() as threads:
            if self.data.size * X.shape[1] < THREADED_WORK:
                threads = 1
            if adjoint or self.hermitian:
                return self._apply_by_scattering(X, threads)
            Y = np.empty((self.shape[0], X.shape[1]), X.dtype)

            def multiply(i: int) -> None:
                # For a result this short, matmul would keep the GIL.
                np.dot(self.panels[i], self._gather(i, X), out=Y[self.rows[i]])

            shares = self._shares(1 if threads == 1 else 8 * threads)
            for_each(lambda share: [*map(multiply, share)], shares)
            return Y

    def _apply_by_scattering(self, X: Array, threads: int) -> Array:
        """Panels overlap in the result, so each thread sums its own share of them."""

        def partial_sum(share: range) -> Array:
            Y = np.zeros((self.shape[1], X.shape[1]), X.dtype)
            for i in share:
                panel, own = self.panels[i], self.rows[i]
                image = star(star(X[own]) @ panel)
                for target, source in self._runs[i]:
                    Y[target] += image[source]
                if self.hermitian:
                    above = slice(own.stop - own.start, None)
                    Y[own] += panel[:, above] @ self._gather(i, X)[above]
            return Y

        total, *others = for_each(partial_sum, self._shares(min(threads, 8)))
        for other in others:
            total += other
        return total

    def _gather(self, i: int, X: Array) -> Array:
        pieces = [X[target] for target, _ in self._runs[i]]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def _shares(self, count: int) -> list[range]:
        """Consecutive panels in `count` groups with about equally many entries."""
        ends = np.searchsorted(self._midpoints, np.arange(1, count) * self.data.size / count)
        edges = [0, *ends.tolist(), len(self.panels)]
        return [range(start, stop) for start, stop in itertools.pairwise(edges)]

    @cached_property
    def _midpoints(self) -> Array:
        sizes = np.array([panel.size for panel in self.panels])
        return np.cumsum(sizes) - sizes / 2

    @cached_property
    def _runs(self) -> list[list[tuple[slice, slice]]]:
        """For each panel, its stretches of adjacent blocks: (in the matrix, in the panel)."""
        runs = []
        for row, places in zip(self.pattern, self._places, strict=True):
            edges = np.flatnonzero(np.diff(row, prepend=False, append=False)).reshape(-1, 2)
            runs.append(
                [
                    (
                        slice(self.columns[first].start, self.columns[end - 1].stop),
                        slice(places[first].start, places[end - 1].stop),
                    )
                    for first, end in edges.tolist()
                ]
            )
        return runs

"""Counts of matvecs and of entries that do not rely on the library's own."""

from typing import Any

from scipy.sparse.linalg import LinearOperator, aslinearoperator

from blrtag.numerics.arrays import Array


class Counted(LinearOperator):
    def __init__(self, operator: Any) -> None:
        self.operator, self.count = aslinearoperator(operator), 0
        super().__init__(self.operator.dtype, self.operator.shape)

    def _matmat(self, X: Array) -> Array:
        self.count += X.shape[1]
        return self.operator.matmat(X)

    def _rmatmat(self, X: Array) -> Array:
        self.count += X.shape[1]
        return self.operator.rmatmat(X)


class CountedEntries:
    def __init__(self, entries: Any) -> None:
        self.entries, self.count, self.calls = entries, 0, 0

    def __call__(self, rows: Array, columns: Array) -> Array:
        self.count, self.calls = self.count + len(rows) * len(columns), self.calls + 1
        return self.entries(rows, columns)

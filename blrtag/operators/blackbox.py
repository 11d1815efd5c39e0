"""The user's A as the formats see it: an operator that batches, counts and can remember."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from ..numerics.algebra.linear_operator import ColumnOperator
from ..numerics.arrays import Array, apply_in_type, even_sizes, spans
from .adapters import width_of
from .calls import Caller
from .pace import Pace

# A batch of test vectors stays below this size, unless that would leave it very few columns.
BATCH_BYTES = 2**27
MIN_BATCH_COLUMNS = 32


class Store(Protocol):
    """Where products are looked for first, and kept if new. `Checkpoint` describes the methods."""

    def recall(self, X: Array, Y: Array, adjoint: bool) -> Array: ...

    def send(self, X: Array, adjoint: bool) -> Array: ...

    def pinned(self, arrays: list[Array], made_from: Sequence[object]) -> list[Array]: ...


class BlackBox(ColumnOperator):
    """The user's A as a counted operator. `A @ X` leaves X alone and returns a new array.

    A and its adjoint share one meter and one checkpoint.
    """

    def __init__(
        self,
        A: Any,
        hermitian: bool = False,
        symmetric: bool = False,
        shape: tuple[int, int] | None = None,
    ) -> None:
        self.call = Caller(A, shape)
        super().__init__(self.call.dtype, self.call.shape)
        self.hermitian, self.symmetric = hermitian, symmetric
        self.is_adjoint, self.meter = False, self.call.meter
        # So many columns take no longer than one, since each has a worker of its own.
        self.width = width_of(A)
        self.checkpoint: Store | None = None  # It needs short calls.
        self._paces: tuple[Pace, Pace] | None = None

    def keep_calls_short(self) -> None:
        """From now on, split a batch that would keep the operator for more than about a minute."""
        self._paces = Pace(self.width), Pace(self.width)

    def live(self) -> BlackBox:
        """The same operator, whose products neither come from the checkpoint nor go to it."""
        live = copy.copy(self)
        live.checkpoint = None
        return live

    def pinned(self, arrays: list[Array], made_from: Sequence[object]) -> list[Array]:
        return self.checkpoint.pinned(arrays, made_from) if self.checkpoint else arrays

    def stream(
        self, columns: int, fill: Callable[[Array, slice], object], multiple: int = 1
    ) -> Iterator[tuple[slice, Array]]:
        """Apply A to a test matrix that is never whole in memory, and yield (columns, image).

        `fill(X, columns)` writes a batch into the zeroed X. Batches start at multiples of
        `multiple`. An image may be the operator's own buffer: read it before asking for the next.
        """
        for batch in spans(self._batch_sizes(columns, multiple)):
            X = np.zeros((self.shape[1], batch.stop - batch.start), self.dtype)
            fill(X, batch)
            if self.is_adjoint and self.symmetric:  # A = Aᵀ, so A* X is the conjugate of A X̄.
                yield batch, self._image(X.conj(), adjoint=False).conj()
            else:
                yield batch, self._image(X, self.is_adjoint)

    def _batch_sizes(self, columns: int, multiple: int) -> Array:
        widest = max(MIN_BATCH_COLUMNS, BATCH_BYTES // (max(self.shape) * self.dtype.itemsize))
        if self.width == 1:
            groups = columns // multiple
            return multiple * even_sizes(groups, -(-groups // max(1, widest // multiple)))
        # Full batches give every worker equally many columns, which even ones would not.
        full = multiple * max(1, -(-widest // self.width) * self.width // multiple)
        return np.diff([*range(0, columns, full), columns])

    def _image(self, X: Array, adjoint: bool) -> Array:
        if self._paces is None:
            return self.call(X, adjoint)
        pace, checkpoint = self._paces[adjoint], self.checkpoint
        Y = np.empty((self.shape[0], X.shape[1]), self.dtype)
        waiting = checkpoint.recall(X, Y, adjoint) if checkpoint else np.arange(X.shape[1])
        send = checkpoint.send if checkpoint else self.call
        while len(waiting):
            piece, waiting = np.split(waiting, [pace.columns])
            is_whole, before = len(piece) == X.shape[1], self.meter.seconds
            image = send(X if is_whole else X.take(piece, axis=1), adjoint)
            pace.record(len(piece), self.meter.seconds - before)
            if is_whole:
                return image
            Y[:, piece] = image
        return Y

    def _times(self, X: Array, adjoint: bool) -> Array:
        A = self._adjoint() if adjoint else self
        return apply_in_type(A._apply, X, self.dtype)

    def _apply(self, X: Array) -> Array:
        Y = np.empty((self.shape[0], X.shape[1]), self.dtype)
        for batch, image in self.stream(X.shape[1], lambda to, at: np.copyto(to, X[:, at])):
            Y[:, batch] = image
        return Y

    def _adjoint(self) -> BlackBox:
        if self.hermitian:
            return self
        adjoint = copy.copy(self)
        adjoint.is_adjoint, adjoint.shape = not self.is_adjoint, self.shape[::-1]
        return adjoint

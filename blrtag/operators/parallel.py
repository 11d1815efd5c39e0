"""Spread the columns of a product over an executor's workers. The executor does the scheduling."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, Executor, Future, wait
from typing import Any

import numpy as np

from ..numerics.algebra.linear_operator import ColumnOperator
from ..numerics.arguments import whole_number
from ..numerics.arrays import Array, apply_in_type, even_sizes, spans
from .blackbox import BlackBox
from .failures import FROM_WORKER, WorkerError, advice
from .residents import Lease, Ticket, own_operator, this_process


class ParallelOperator(ColumnOperator):
    """A LinearOperator that spreads the columns of each product over several workers.

    Each worker calls `build()` once and keeps the operator that it returns. So the operator need
    not be picklable: only `build` and the vectors travel. The constructor waits for a first build.
    Once you drop this object, a worker frees its operator at its next task from any other.

    Args:
        build: A function without arguments that returns the same A on every worker, as an array,
            a sparse matrix or a LinearOperator. The executor must be able to send it: define it at
            the top level of a module, and bind any arguments with `functools.partial`.
        executor: Any `concurrent.futures` executor, such as a `ProcessPoolExecutor`, Dask's
            `client.get_executor()` or mpi4py's `MPIPoolExecutor`. You shut it down.
        workers: How many workers the executor has. A product is cut into that many tasks.

    Raises:
        TypeError, ValueError: If an argument is not as above.
        Exception: Here and in a product, whatever a worker raises, or the executor for a dead one.

    Example:
        >>> import blrtag, numpy as np
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> with ThreadPoolExecutor(2) as pool:
        ...     A = blrtag.ParallelOperator(lambda: np.diag([1.0, 2.0]), pool, workers=2)
        ...     A @ np.ones((2, 3))
        array([[1., 1., 1.],
               [2., 2., 2.]])
    """

    def __init__(self, build: Callable[[], Any], executor: Executor, workers: int) -> None:
        if not callable(build) or hasattr(build, "shape"):
            raise TypeError(
                f"build must be a function that returns A, not {type(build).__name__}. Each worker "
                "calls it to get an operator of its own."
            )
        if hasattr(executor, "get_executor"):  # Dask's client, whose own futures are another kind
            executor = executor.get_executor()
        if isinstance(executor, type) or not hasattr(executor, "submit"):
            raise TypeError(
                f"executor must be a concurrent.futures executor, such as ProcessPoolExecutor(4), "
                f"not {executor!r}."
            )
        self._columns_at_once = whole_number(workers, "workers", 1)
        self._build, self._executor, self._lease = build, executor, Lease()
        # One for each worker, so that all build at the same time.
        kinds = set(self._results(_kind, [()] * self._columns_at_once))
        if len(kinds) > 1:
            raise ValueError(
                f"build() must give every worker the same A, but the types and shapes are {kinds}."
            )
        super().__init__(*kinds.pop())

    def _times(self, X: Array, adjoint: bool) -> Array:
        def spread(X: Array) -> Array:
            pieces = spans(even_sizes(X.shape[1], min(X.shape[1], self._columns_at_once)))
            tasks = ((np.ascontiguousarray(X[:, piece]), adjoint) for piece in pieces)
            no_columns = np.empty((self.shape[adjoint], 0), self.dtype)
            return np.hstack([no_columns, *self._results(_product, tasks)])

        return apply_in_type(spread, X, self.dtype)

    def _results(self, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> list[Any]:
        futures: list[Future[Any]] = []
        try:
            for arguments in tasks:
                ticket = self._lease.ticket()
                futures.append(
                    self._executor.submit(_task, ticket, self._build, function, *arguments)
                )
            for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                future.result()  # Raises the first failure without waiting for the other tasks.
            return [future.result() for future in futures]
        except WorkerError as carrier:
            raise carrier.unpacked() from carrier
        except Exception as error:
            if FROM_WORKER not in getattr(error, "__notes__", ()):
                error.add_note(advice(error))
            raise
        finally:
            for future in futures:
                future.cancel()


# The rest runs on the workers.


def _task(ticket: Ticket, build: Callable[[], Any], job: Callable[..., Any], *given: Any) -> Any:
    try:
        return job(own_operator(ticket, build), *given)
    except Exception as error:
        error.add_note(FROM_WORKER)
        if ticket.name[0] == this_process():
            raise
        carrier = WorkerError.carrying(error)
    raise carrier  # Out here it has no context, which Dask would try to pickle.


def _kind(A: BlackBox) -> tuple[np.dtype, tuple[int, int]]:
    return A.dtype, A.shape


def _product(A: BlackBox, X: Array, adjoint: bool) -> Array:
    return (A.H if adjoint else A) @ X

"""Work on many blocks at once: a thread per core, with BLAS held to one thread.

A threaded BLAS meets at a barrier in every call, so on small products it stalls whenever another
process takes a core. The limit is lifted on return: the user's operator keeps its own settings.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

from .blas_limit import serial_blas

__all__ = ["for_each", "serial_blas"]

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Helpers:
    """Threads that wait for work. A ThreadPoolExecutor takes none once the main thread ends."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Future[object], Callable[[], object]]] = SimpleQueue()
        self._started = 0

    def offer(self, job: Callable[[], object], count: int) -> list[Future[object]]:
        """Ask for so many threads to run the job. There may be fewer."""
        with suppress(RuntimeError):  # `ulimit -u`, or the interpreter's shutdown
            while self._started < count:
                threading.Thread(target=self._serve, name="blrtag", daemon=True).start()
                self._started += 1
        futures: list[Future[object]] = [Future() for _ in range(min(count, self._started))]
        for future in futures:
            self._jobs.put((future, job))
        return futures

    def _serve(self) -> None:
        while True:
            self._run(*self._jobs.get())  # No variable here may keep the last job's arrays.

    @staticmethod
    def _run(future: Future[object], job: Callable[[], object]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job())
            except BaseException as error:
                future.set_exception(error)


_helpers = _Helpers()
if hasattr(os, "register_at_fork"):
    # A forked child inherits the queue, but none of its threads.
    os.register_at_fork(after_in_child=lambda: _Helpers.__init__(_helpers))


def for_each(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`[function(item) for item in items]`, on as many threads as BLAS may use."""
    waiting = deque(enumerate(items))
    results: list[Any] = [None] * len(waiting)

    def work() -> None:
        try:
            while (task := _next_task(waiting)) is not None:
                results[task[0]] = function(task[1])
        finally:
            waiting.clear()  # After an error or an interrupt, the other threads stop too.

    def help_out() -> None:
        with serial_blas(threads):  # In MKL, each thread has a limit of its own.
            work()

    with serial_blas() as threads:
        helpers = _helpers.offer(help_out, min(threads, len(waiting)) - 1)
        try:
            work()
        finally:
            # Never waiting for a helper that has not started is what makes nested calls safe.
            errors = [helper.exception() for helper in helpers if not helper.cancel()]
    for error in filter(None, errors):
        raise error
    return results


def _next_task(waiting: deque[tuple[int, Item]]) -> tuple[int, Item] | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None

"""Hold BLAS to one thread for a while, and leave its limit as it was found.

Some libraries have one limit for the process, as the OpenBLAS of NumPy's wheels has. Concurrent
callers share one hold on it. Others have a limit for each thread, as MKL and OpenBLAS on OpenMP
have. Apple's Accelerate has none that threadpoolctl can see.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded before the libraries are listed)
from threadpoolctl import ThreadpoolController

# Where no library can be asked, the first of these that is set gives the number of threads.
THREAD_VARIABLES = "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"


class _Limit:
    """The thread limit of one library."""

    def __init__(self, library: Any) -> None:
        self._library = library
        # From threadpoolctl 3.8, the first thread to call OpenBLAS's `set_num_threads` owns the
        # limit, and the calls of other threads do nothing. We must neither own it nor be ignored.
        self._set = getattr(library, "_real_set_num_threads", library.set_num_threads)
        self.is_shared: bool | None = None

    @property
    def count(self) -> int:
        return self._library.num_threads

    def lower(self, count: int) -> int:
        """Go from `count` > 1 threads to one, and return what `restore` needs."""
        if self.is_shared is None:  # It depends on the build and on threadpoolctl, so try it.
            other = threading.Thread(target=self._set, args=(1,))
            with suppress(RuntimeError):  # Where no thread can start, we have no helpers either.
                other.start()
                other.join()
            self.is_shared = self.count == 1
        earlier = self._set(1)
        # MKL returns the thread's own limit. That is 0 while the thread follows the global one.
        return earlier if self._library.internal_api == "mkl" and not self.is_shared else count

    def restore(self, earlier: int) -> None:
        if self.count == 1:  # Otherwise the user has set a new limit meanwhile, and it stays.
            self._set(earlier)


@cache
def _limits() -> list[_Limit]:
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return [_Limit(library) for library in libraries if library.num_threads]


class _Holds:
    """Which threads hold BLAS, and what the shared limits were before."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.allowed: dict[int, int] = {}  # for each holder, the threads that it may use
        self.shared: dict[_Limit, int] = {}

    def take(self, own: dict[_Limit, int], allowed: int | None) -> int:
        """Lower every limit. Those of this thread alone are noted in `own`."""
        with self.lock:
            counts = []
            for limit in _limits():
                if (count := limit.count) > 1:
                    earlier = limit.lower(count)
                    (self.shared if limit.is_shared else own)[limit] = earlier
                counts.append(self.shared.get(limit, count))
            allowed = allowed or max(counts, default=0) or _threads_of_unseen_blas()
            self.allowed[threading.get_ident()] = allowed
            return allowed

    def release(self, own: dict[_Limit, int]) -> None:
        with self.lock:
            self.allowed.pop(threading.get_ident(), None)
            if not self.allowed:
                own, self.shared = own | self.shared, {}
            for limit, earlier in own.items():
                limit.restore(earlier)

    def drop_after_fork(self) -> None:
        """A child inherits the lowered limits, but not the threads that would restore them."""
        self.lock, self.allowed = threading.Lock(), {}
        self.release({})


_holds = _Holds()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_holds.drop_after_fork)


@contextmanager
def serial_blas(allowed: int | None = None) -> Iterator[int]:
    """Hold BLAS to one thread, and yield how many threads it was allowed before.

    A thread that helps another passes that one's number as `allowed`.
    """
    if held := _holds.allowed.get(threading.get_ident()):
        yield held
        return
    own: dict[_Limit, int] = {}
    try:
        yield _holds.take(own, allowed)
    finally:
        _holds.release(own)


def _threads_of_unseen_blas() -> int:
    for name in THREAD_VARIABLES:
        setting = os.environ.get(name, "").split(",")[0].strip()  # OpenMP allows a list.
        if setting.isdecimal() and int(setting):
            return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1

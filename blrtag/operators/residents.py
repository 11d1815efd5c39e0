"""The operators that a worker keeps between tasks, and how it learns which it may drop.

An executor cannot address a worker, so each task carries the news.
"""

import gc
import itertools
import os
import secrets
import threading
import weakref
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from .blackbox import BlackBox

# A worker keeps at most this many operators, even if the caller still refers to more. One that it
# has had to build STEADY_BUILDS times, such as a term of a long sum, is in steady use and stays.
KEPT_OPERATORS, STEADY_BUILDS = 4, 3

Name = tuple[str, int]  # the calling process, and a serial number

_TOKEN = secrets.token_hex(8)


def this_process() -> str:
    return f"{_TOKEN} {os.getpid()}"  # A forked child inherits the token.


class Ticket(NamedTuple):
    """What a task knows of the caller's operators when it is sent."""

    name: Name
    in_use: frozenset[Name]
    as_of: int  # Operators with later numbers are unknown to it.
    label: str  # Dask would answer two equal tasks with one result.


_numbers = itertools.count()
_in_use: set[Name] = set()


class Lease:
    """The caller's hold on one operator in the workers. It ends when this object is freed."""

    def __init__(self) -> None:
        if _in_use:
            gc.collect()  # Those that only a cycle of references holds are not in use.
        self._name = this_process(), next(_numbers)
        _in_use.add(self._name)
        weakref.finalize(self, _end, self._name)

    def ticket(self) -> Ticket:
        as_of = next(_numbers)
        return Ticket(self._name, frozenset(_in_use), as_of, secrets.token_hex(8))


def _end(name: Name) -> None:
    _in_use.discard(name)
    _kept.pop(name, None)  # Workers that are threads of this process need no news.
    _builds.pop(name, None)


# The rest runs on the workers. Each thread has its own operators, which need not be thread-safe.
_kept: dict[Name, threading.local] = {}  # the least recently used first
_builds: Counter[Name] = Counter()
_lock = threading.Lock()


def own_operator(ticket: Ticket, build: Callable[[], Any]) -> BlackBox:
    """This thread's operator. Those no longer needed are freed before it is built."""
    with _lock:
        own = _kept.pop(ticket.name, None)
        needless = _needless(ticket)
        for name in needless:
            _kept.pop(name, None)
        _builds[ticket.name] += own is None
        _kept[ticket.name] = own = own or threading.local()
    if needless:
        gc.collect()  # A SciPy operator and its adjoint refer to each other.
    if not hasattr(own, "operator"):
        own.operator = BlackBox(build())
    return own.operator


def _needless(ticket: Ticket) -> list[Name]:
    caller = ticket.name[0]
    # Another caller has most likely ended. If not, its operators are built again and then stay.
    is_news = ticket.name not in _builds and caller != this_process()

    def has_ended(name: Name) -> bool:
        if name[0] != caller:
            return is_news
        return name[1] < ticket.as_of and name not in ticket.in_use

    others = list(_kept)
    ended = [name for name in others if has_ended(name)]
    idle = [name for name in others if name not in ended and _builds[name] < STEADY_BUILDS]
    return ended + idle[: 1 - KEPT_OPERATORS]

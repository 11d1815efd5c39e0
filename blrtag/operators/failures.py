"""Bring a worker's exception back as it was, and explain those of the executor itself."""

import pickle
import re
import sys
import traceback
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any

FROM_WORKER = "This was raised on a worker of a ParallelOperator, by build or by its operator."
# Dask replaces an exception whose text is longer than 10,000 characters.
LONGEST_TRACEBACK = 6000

_RESUME = "With checkpoint=, the same call goes on from the stored products."


class WorkerError(Exception):
    """An exception in transit. It holds only text and bytes, so any executor can send it."""

    @classmethod
    def carrying(cls, error: Exception) -> "WorkerError":
        trace = "".join(traceback.format_exception(error))[-LONGEST_TRACEBACK:]
        return cls(trace, type(error).__name__, str(error), list(_pickles(error)))

    def __str__(self) -> str:
        return f"\n{self.args[0]}"

    def unpacked(self) -> Exception:
        """The first copy that reads as the original did, or else its words."""
        _, kind, text, pickles = self.args
        for pickled in pickles:
            with suppress(Exception):
                error = pickle.loads(pickled)
                if _without_addresses(str(error)) == _without_addresses(text):
                    return error
        return RuntimeError(f"{kind}: {text}")


def _without_addresses(text: str) -> str:
    return re.sub("0x[0-9a-fA-F]+", "", text)


def _pickles(error: Exception) -> Iterator[bytes]:
    """Pickle calls __init__ with `args`, which fails for such as SciPy's ArpackNoConvergence."""
    dumps = sys.modules.get("cloudpickle", pickle).dumps  # It knows the classes of a notebook.
    notes = {"__notes__": getattr(error, "__notes__", [])}
    for form in error, _Parts(error, error.args, vars(error)), _Parts(error, (str(error),), notes):
        with suppress(Exception):
            yield dumps(form)


class _Parts:
    def __init__(self, error: Exception, args: tuple[Any, ...], attributes: dict[str, Any]) -> None:
        self._parts = type(error), args, attributes

    def __reduce__(self) -> tuple[Any, ...]:
        return _assembled, self._parts


def _assembled(
    kind: type[Exception], args: tuple[Any, ...], attributes: dict[str, Any]
) -> Exception:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(attributes)
    return error


def advice(error: Exception) -> str:
    """For an error of the executor, as opposed to one of the user's code on a worker."""
    kind, text = type(error).__name__, f"{error!r} {error.__cause__!r}"
    if kind == "KilledWorker":
        return (
            "A worker of the ParallelOperator died, or Dask gave it up; its log says which. Dask "
            "gives up a worker that holds Python's GIL for longer than "
            "distributed.scheduler.worker-ttl, 5 minutes by default, as a long call of compiled "
            "code may: set that to None before you start the cluster. Or else the worker passed "
            f"its memory limit or its job's time limit, or crashed. {_RESUME}"
        )
    if kind == "NoWorkerError":
        return (
            "Dask had no worker for longer than distributed.scheduler.no-workers-timeout, which "
            "counts the wait in a cluster's queue too. Unset it, or call client.wait_for_workers "
            f"first. cluster.adapt replaces jobs that have ended. {_RESUME}"
        )
    if isinstance(error, BrokenExecutor):
        return (
            "A worker of the ParallelOperator died. It may have run out of memory, crashed, or "
            f"failed to import build. Start a new executor. {_RESUME}"
        )
    if "interpreter shutdown" in text:
        return "Python stops its executors when the main thread ends. Let that join this thread."
    if "shutdown" in text or kind == "ClosedClientError":
        return "The executor of the ParallelOperator is closed. Use A within its `with` block."
    if isinstance(error, ImportError) or re.search("Can't get attribute|deserializ", text):
        return (
            "A worker could not import build, or blrtag. Define build at the top level of a "
            "module that is on every worker's path."
        )
    if re.search("pickl|local object|serializ", text, re.IGNORECASE):  # as each Python words it
        return (
            "The executor could not send build. Define it at the top level of a module, not as a "
            "lambda or within a function, and let it make what cannot be pickled."
        )
    return "This came from the executor of a ParallelOperator."

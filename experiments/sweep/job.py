"""What a launcher's worker does with one run: claim it, compute it, and store its record."""

import contextlib
import functools
import os
import sys
import threading
import time
from dataclasses import dataclass
from typing import Any

import psutil

from blrtag.numerics.machine.memory import available_memory

from ..plan.memory import memory_estimate
from ..plan.runs import Run
from ..plan.settings import is_our_problem
from ..records.folder import Folder
from ..records.provenance import provenance
from ..records.record import make_record
from .admission import memory_claim
from .child import describe
from .isolation import run_isolated


@dataclass(frozen=True)
class Job:
    run: Run
    folder: Folder
    sys_path: list[str]
    sweep_pid: int | None  # None on a cluster, whose scheduler owns the jobs and their memory
    threads: int | None
    progress: bool

    def __call__(self) -> None:
        sys.path.extend(path for path in self.sys_path if path not in sys.path)
        if self.sweep_pid not in (None, os.getpid()):
            _exit_after(self.sweep_pid)
        with self.folder.lock(self.run.id):
            # Another sweep in this folder may have finished the run in the meantime.
            if not self.run.can_reuse(self.folder.find(self.run.id)):
                store_outcome(self.run, self.folder, self._outcome())

    def _outcome(self) -> dict[str, Any]:
        run, estimate = self.run, memory_estimate(self.run.config)
        log = self.folder.log_path(run.id)
        log.unlink(missing_ok=True)
        try:
            with self._room_for(estimate):
                if is_our_problem(run.config["problem"]):
                    _require_memory(estimate)
                return run_isolated(run.config, log, self.threads, self.progress)
        except Exception as error:  # also submitit's notice that the time is up
            return {"cause": describe(error)}

    def _room_for(self, estimate: int) -> contextlib.AbstractContextManager[None]:
        if self.sweep_pid is None:
            return contextlib.nullcontext()
        return memory_claim(self.folder, self.run.id, estimate)


def store_outcome(run: Run, folder: Folder, outcome: dict[str, Any]) -> None:
    if "provenance" not in outcome:
        outcome = outcome | {"provenance": provenance(run.config)}
    folder.store(make_record(run.config, run.experiment, outcome))


def _require_memory(estimate: int) -> None:
    if estimate > (available := available_memory()):
        raise MemoryError(
            f"refused, since the run needs about {estimate / 1e9:.3g} GB and {available / 1e9:.3g} "
            "GB are available. Lower n, or to try anyway set the environment variable "
            f"BLRTAG_MEMORY_GB={estimate // 10**9 + 1}."
        )


@functools.cache
def _exit_after(sweep_pid: int) -> None:
    """End this worker, and with it its run, once the sweep is gone. Launchers do not."""

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            sweep = psutil.Process(sweep_pid)
            while sweep.is_running() and sweep.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

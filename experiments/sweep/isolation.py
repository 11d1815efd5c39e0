"""Compute one run in a process of its own, so that its death and its memory are its own too."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO, Any

from . import child

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# FMM2D's OpenMP threads spin as they wait. Long spins slow it severalfold on a busy machine, and
# none at all halves its speed on small problems.
BRIEF_SPINS = {"GOMP_SPINCOUNT": "30000"}


def run_isolated(
    config: dict[str, Any], log_path: Path, threads: int | None, progress: bool
) -> dict[str, Any]:
    """The outcome: `results` or a `cause`, and the `provenance` if the run got that far."""
    with log_path.open("w", encoding="utf-8") as log, tempfile.TemporaryFile("w+") as reports:
        request = {"config": config, "progress": progress, "sys_path": sys.path}
        status = _supervise(request, reports.fileno(), None if progress else log, threads)
        reports.seek(0)
        parts = [json.loads(line) for line in reports if line.endswith("\n")]
        outcome = {key: value for part in parts for key, value in part.items()}
        log.write(outcome.pop("traceback", ""))
    return outcome if outcome.keys() & {"results", "cause"} else outcome | {"cause": _death(status)}


def _supervise(
    request: dict[str, Any], reports: int, log: IO[str] | None, threads: int | None
) -> int:
    limits = {} if threads is None else dict.fromkeys(THREAD_VARIABLES, str(threads))
    with subprocess.Popen(
        [sys.executable, "-P", "-m", child.__name__],
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        pass_fds=[reports],
        env=BRIEF_SPINS | os.environ | limits,
        process_group=0,
        text=True,
    ) as process:
        print(json.dumps(request | {"reports": reports}), file=process.stdin, flush=True)
        return process.wait()


def _death(status: int) -> str:
    if status >= 0:
        return f"the process exited with status {status} before it had a result"
    cause = f"the process was killed by signal {-status} ({signal.strsignal(-status)})"
    if status == -signal.SIGKILL:
        return f"{cause}, SIGKILL, which the system sends when memory runs out"
    return cause

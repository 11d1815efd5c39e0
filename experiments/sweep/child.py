"""The process of one run: it reads a request on standard input, and reports to an open file.

Its supervisor holds standard input open. When that closes, for whatever reason, the run and every
process it started are killed.
"""

import faulthandler
import json
import os
import signal
import sys
import traceback
from typing import Any, TextIO


def main() -> None:
    request = json.loads(sys.stdin.readline())
    _start_watchdog()
    sys.path[:] = request["sys_path"]
    faulthandler.enable()
    with os.fdopen(request["reports"], "w") as reports:
        compute(request, reports)
    sys.stdout.flush()
    os._exit(0)  # a thread that the operator left running must not hold up the sweep


def _start_watchdog() -> None:
    """A process, since a thread could not act while compiled code holds the interpreter's lock."""
    if os.fork() == 0:
        sys.stdin.read()
        os.killpg(0, signal.SIGKILL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)


def compute(request: dict[str, Any], reports: TextIO) -> None:
    try:
        # These start BLAS threads, so they are imported after the fork.
        from ..records.provenance import provenance
        from ..run.measure import measure

        _report(reports, provenance=provenance(request["config"]))
        _report(reports, results=measure(request["config"], request["progress"]))
    except Exception as error:
        _report(reports, cause=describe(error), traceback=traceback.format_exc())


def _report(reports: TextIO, **part: Any) -> None:
    print(json.dumps(part), file=reports, flush=True)


def describe(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")


if __name__ == "__main__":
    main()

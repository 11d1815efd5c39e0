"""Hold a run back until it fits in memory beside the others on its machine.

A running run's claim is a locked file that holds its estimate. A file that is not locked was left
by a process that has died.
"""

import contextlib
import hashlib
import socket
import time
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from blrtag.numerics.machine.memory import available_memory

from ..records.folder import Folder

POLL_SECONDS = 0.5


@contextlib.contextmanager
def memory_claim(folder: Folder, run_id: str, estimate: int) -> Iterator[None]:
    """Wait for room. A run that is alone never waits, since no room will come."""
    machine = hashlib.sha256(socket.gethostname().encode()).hexdigest()[:12]
    claim = folder.scratch / "claims" / machine / f"{run_id}.bytes"
    claim.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(claim.with_suffix(".lock")):
        claim.unlink(missing_ok=True)
        while not _try_to_claim(folder, claim, estimate):
            time.sleep(POLL_SECONDS)
        try:
            yield
        finally:
            claim.unlink(missing_ok=True)


def _try_to_claim(folder: Folder, claim: Path, estimate: int) -> bool:
    with folder.lock("claims"):
        others = sum(_live_bytes(other) for other in claim.parent.glob("*.bytes"))
        fits = not others or others + estimate <= available_memory()
        if fits:
            claim.write_text(str(estimate))
        return fits


def _live_bytes(claim: Path) -> int:
    try:
        with FileLock(claim.with_suffix(".lock"), timeout=0):
            claim.unlink(missing_ok=True)
    except Timeout:
        with contextlib.suppress(FileNotFoundError, ValueError):  # it has just finished
            return int(claim.read_text())
    return 0

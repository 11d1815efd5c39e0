"""Digests of data files, so that a changed file is never taken for the one that a run read."""

import contextlib
import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def stamp(path: Path) -> tuple[int, ...]:
    """It changes whenever the file is written or replaced, and so serves as a cache's key."""
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def named_files(value: Any) -> Iterator[Path]:
    """The existing files that a setting names, in lists and mappings too."""
    if isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from named_files(item)
    elif isinstance(value, str):
        with contextlib.suppress(OSError, RuntimeError):  # text that is too long for a path, say
            if (path := Path(value).expanduser()).is_file():
                yield path


def file_digest(path: Path) -> str:
    return _digest_of(path, stamp(path))


@functools.cache
def _digest_of(path: Path, _stamp: tuple[int, ...]) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # The problem's function may never open it, and reports it if it does.
        return "unreadable"

"""Refuse work that cannot fit in memory, before it starts."""

import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

OVERRIDE = "BLRTAG_MEMORY_GB"
MEMBERSHIP, CONTROL_GROUPS = "/proc/self/cgroup", "/sys/fs/cgroup"

# Above memory.high a process is not killed, but throttled until it all but stops.
_LIMIT_FILES = "memory.max", "memory.high", "memory.limit_in_bytes"
# What a control group cannot give back, as memory.stat names it in versions 2 and 1. The page cache
# gives way, except for its shared memory: /dev/shm and any other tmpfs.
_HELD_V2 = "anon|shmem|kernel_stack|pagetables|slab_unreclaimable|sock"
_HELD_V1 = "total_rss|total_shmem"


def available_memory() -> int:
    """The bytes that this process can still take, by the tightest limit that can be read."""
    if setting := os.environ.get(OVERRIDE):
        return _bytes_of(setting)
    limits = [*_machine_room(), *_control_group_room(), *_ulimit_room()]
    return max(0, min(limits, default=sys.maxsize))


def require_memory(nbytes: float, what: str, remedy: str) -> None:
    """Raise a MemoryError that gives the estimate, unless `nbytes` are available."""
    available = available_memory()
    if nbytes > available:
        raise MemoryError(
            f"{what} would take about {nbytes / 1e9:.3g} GB of memory, and "
            f"{available / 1e9:.3g} GB are available. {remedy.rstrip('.')}. To try anyway, set the "
            f"environment variable {OVERRIDE} to the gigabytes that may be used."
        )


def _bytes_of(gigabytes: str) -> int:
    try:
        value = float(gigabytes)
    except ValueError:
        value = math.nan
    if not value > 0:
        raise ValueError(f"{OVERRIDE} must be a positive number such as 16, not {gigabytes!r}.")
    return int(min(value * 1e9, sys.maxsize))


def _text(path: str | Path) -> str:
    try:
        return os.fsdecode(Path(path).read_bytes())
    except OSError:
        return ""


def _numbers(path: str | Path, pattern: str) -> list[int]:
    return [int(found) for found in re.findall(pattern, _text(path), re.MULTILINE)]


def _machine_room() -> Iterator[int]:
    if kilobytes := _numbers("/proc/meminfo", r"^MemAvailable:\s+(\d+)"):
        yield 1024 * kilobytes[0]
    elif "SC_PHYS_PAGES" in getattr(os, "sysconf_names", {}):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _control_group_room() -> Iterator[int]:
    """Containers and Slurm jobs are limited here, on their own group or on one above it."""
    for controllers, group in re.findall(r"^\d+:([^:]*):(.*)$", _text(MEMBERSHIP), re.MULTILINE):
        if not controllers or "memory" in controllers.split(","):
            held = _HELD_V1 if controllers else _HELD_V2
            for level in (Path(group), *Path(group).parents):
                yield from _room_in(Path(f"{CONTROL_GROUPS}/{controllers}{level}"), held)


def _room_in(group: Path, held: str) -> Iterator[int]:
    used = sum(_numbers(group / "memory.stat", rf"^(?:{held}) (\d+)"))
    for name in _LIMIT_FILES:
        yield from (limit - used for limit in _numbers(group / name, r"^\d+"))
    # Version 1 also gives the tightest limit of the groups above, which a container cannot see.
    for limit in _numbers(group / "memory.stat", r"^hierarchical_memory_limit (\d+)"):
        yield limit - used


def _ulimit_room() -> Iterator[int]:
    """`ulimit -v` and `ulimit -d`. Since Linux 4.7 the second counts the mapped arrays too."""
    for name, counter in ("address space", "VmSize"), ("data size", "VmData"):
        used = 1024 * sum(_numbers("/proc/self/status", rf"^{counter}:\s+(\d+)"))
        for limit in _numbers("/proc/self/limits", rf"^Max {name}\s+(\d+)"):
            yield limit - used

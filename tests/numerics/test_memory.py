"""The memory that a container or a Slurm job has left, read from imitations of Linux's files."""

import os
import sys
from pathlib import Path

import pytest

from blrtag.numerics.machine import memory

MB = 10**6
UNLIMITED_V1 = 9223372036854771712


def stat(**megabytes):
    return "".join(f"{name} {value * MB}\n" for name, value in megabytes.items())


# Each holds 10 MB of its own and 20 MB of shared memory, beside 40 MB of other page cache.
STAT_V2 = stat(anon=10, file=60, shmem=20, shmem_thp=8, anon_thp=4, slab_reclaimable=5)
STAT_V1 = stat(rss=3, shmem=4, total_cache=60, total_rss=10, total_rss_huge=4, total_shmem=20)
CASES = {
    "v2: shared memory is not free": (
        "0::/",
        {"memory.max": 100 * MB, "memory.high": "max", "memory.stat": STAT_V2},
        70,
    ),
    "v2: nor is the kernel's": (
        "0::/",
        {"memory.max": 100 * MB, "memory.stat": stat(pagetables=2, slab_unreclaimable=3)},
        95,
    ),
    "v2: only memory.high": (
        "0::/job",
        {"job/memory.max": "max", "job/memory.high": 50 * MB, "job/memory.stat": STAT_V2},
        20,
    ),
    "v2: memory.high on a group above": (
        "0::/job:7/step",
        {
            "job:7/step/memory.max": 100 * MB,
            "job:7/step/memory.stat": stat(anon=1),
            "job:7/memory.high": 90 * MB,
            "job:7/memory.stat": STAT_V2,
        },
        60,
    ),
    "v2: already above memory.high": ("0::/", {"memory.high": MB, "memory.stat": STAT_V2}, 0),
    "v1: a container sees its group as the root": (
        "5:cpu,cpuacct:/docker/1f\n4:memory:/docker/1f\n0::/",
        {"memory/memory.limit_in_bytes": 100 * MB, "memory/memory.stat": STAT_V1},
        70,
    ),
    "v1: mounted with another controller": (
        "4:cpuset,memory:/",
        {"cpuset,memory/memory.limit_in_bytes": 100 * MB, "cpuset,memory/memory.stat": STAT_V1},
        70,
    ),
    "v1: the limit is on a group that cannot be seen": (
        "4:memory:/pod/1f",
        {
            "memory/memory.limit_in_bytes": UNLIMITED_V1,
            "memory/memory.stat": STAT_V1 + stat(hierarchical_memory_limit=80),
        },
        50,
    ),
    "no limit": ("0::/", {"memory.max": "max", "memory.stat": STAT_V2}, 500),
    "no control groups": ("", {}, 500),
}


@pytest.mark.parametrize("name", CASES)
def test_the_room_in_a_control_group(name, tmp_path, monkeypatch):
    membership, files, expected = CASES[name]
    for path, content in {"membership": membership, **files}.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{content}\n")
    monkeypatch.delenv(memory.OVERRIDE, raising=False)
    monkeypatch.setattr(memory, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_machine_room", lambda: [500 * MB])
    assert memory.available_memory() == expected * MB
    with pytest.raises(MemoryError, match=f"{expected / 1000:g} GB are available"):
        memory.require_memory(expected * MB + 1, "It", "Try less")


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's /proc")
@pytest.mark.parametrize(("name", "field"), [("RLIMIT_AS", 0), ("RLIMIT_DATA", 5)])
def test_the_room_under_a_ulimit(name, field, monkeypatch):
    import resource

    monkeypatch.delenv(memory.OVERRIDE, raising=False)
    kind = getattr(resource, name)
    used = int(Path("/proc/self/statm").read_text().split()[field]) * os.sysconf("SC_PAGE_SIZE")
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (used + 200 * MB, before[1]))
    try:
        available = memory.available_memory()
    finally:
        resource.setrlimit(kind, before)
    assert available == pytest.approx(200 * MB, abs=20 * MB)

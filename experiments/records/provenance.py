"""Which code computed a record, and on what machine."""

import contextlib
import functools
import hashlib
import importlib.metadata
import inspect
import json
import platform
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import threadpoolctl

import blrtag

from ..run.target import load_target

LIBRARY = Path(blrtag.__file__).parent
EXPERIMENTS = Path(__file__).parents[1]
PACKAGES = ("blrtag", "numpy", "scipy", "fmm2dpy")


def code_hash(problem: dict[str, Any]) -> str:
    """A hash of the library, the problems, the run, and a user's own target module."""
    digest = hashlib.sha256()
    files = _computing_files() + _target_files(problem)
    for path in dict.fromkeys(file.resolve() for file in files):  # our own targets count once
        # A checkout with Windows line ends holds the same code.
        digest.update(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()[:16]


def _computing_files() -> list[Path]:
    folders = (LIBRARY, EXPERIMENTS / "problems", EXPERIMENTS / "run")
    files = [path for folder in folders for path in sorted(folder.rglob("[!.]*.py"))]
    return [path for path in files if path != LIBRARY / "plot.py"]


def _target_files(problem: dict[str, Any]) -> list[Path]:
    """The module that `_target_` names, and the one that defines it."""
    named = problem["_target_"].replace(":", ".").rpartition(".")[0]
    modules = (sys.modules.get(named), inspect.getmodule(load_target(problem)))
    files = [getattr(module, "__file__", None) for module in modules]
    return [Path(file) for file in files if file and Path(file).is_file()]


def provenance(problem: dict[str, Any]) -> dict[str, Any]:
    pools = [pool for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]
    libraries = sorted({f"{pool['internal_api']} {pool['version']}" for pool in pools})
    return {
        "code_hash": code_hash(problem),
        "commit": _commit(),
        "versions": _versions(),
        "cpu": _cpu(),
        "blas": " + ".join(libraries) or "unknown BLAS",
        "threads": max((pool["num_threads"] for pool in pools), default=None),
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return versions


@functools.cache
def _commit() -> str | None:
    """That of the checkout, or the one that pip installed from."""
    with contextlib.suppress(OSError, importlib.metadata.PackageNotFoundError):
        if (LIBRARY.parent / ".git").exists():
            return _output("git", "-C", str(LIBRARY.parent), "rev-parse", "HEAD") or None
        origin = importlib.metadata.distribution("blrtag").read_text("direct_url.json")
        return json.loads(origin or "{}").get("vcs_info", {}).get("commit_id")
    return None


def _cpu() -> str:
    with contextlib.suppress(OSError):
        if sys.platform == "darwin":
            return _output("sysctl", "-n", "machdep.cpu.brand_string")
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return " ".join(line.partition(":")[2].split())
    return platform.machine()


def _output(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()

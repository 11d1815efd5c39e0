"""A small operator that misbehaves on request, and leaves traces of what it did."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
from scipy.sparse.linalg import LinearOperator

TRACES = "UNRULY_TRACES"


def line(n, seed, act="behave"):
    """The kernel 1 / (|x - y| + 0.01) on n random points of a line."""
    traces = Path(os.environ[TRACES])
    _trace(traces / "events", f"start {act} {os.getpid()}")
    _act(act, traces)
    _trace(traces / "events", f"end {act} {os.getpid()}")
    points = np.random.default_rng(seed).random(n)
    matrix = 1 / (abs(points[:, None] - points) + 0.01)

    def product(X):
        _trace(traces / "matvecs", X.size // n)
        return matrix @ X

    return LinearOperator((n, n), product, product, product, float, product), points


def _act(act, traces):
    if (traces / "mended").exists():
        return
    if act == "raise":
        (traces / "no such folder" / "mesh.dat").read_text()
    elif act == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    elif act == "exit":
        sys.exit(0)
    elif act == "lose_worker":
        psutil.Process().parent().kill()
        time.sleep(60)
    elif act == "lose_worker_once":
        (traces / "mended").touch()
        psutil.Process().parent().kill()
        time.sleep(60)
    elif act == "hog":
        np.ones(40_000_000)
    elif act == "linger":
        time.sleep(1.5)
    elif act == "wait":  # for a second run to start
        while (traces / "events").read_text().count("start") < 2:
            time.sleep(0.05)
    elif act == "hang":
        helper = subprocess.Popen(["sleep", "120"])
        _trace(traces / "hanging", f"{os.getpid()} {helper.pid}")
        time.sleep(120)


def _trace(path, text):
    with path.open("a") as file:
        print(text, file=file)

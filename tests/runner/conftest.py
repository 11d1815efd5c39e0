import json
import os
import shutil
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from blrtag_experiments import cli, paper
from blrtag_experiments.presentation import figures
from blrtag_experiments.sweep import child, isolation

STUDY = Path(__file__).parent / "study"
SMALL = ("--config-dir", str(STUDY), "problem=unruly", "n=300", "rank=6")
OUTCOME_COUNTS = ["id", "status", "matvecs_basis", "matvecs_total", "nbytes"]

# A shell ignores Ctrl-C in its background jobs. A sweep's figures take longer than its runs.
STARTING = """
import signal
from blrtag_experiments.sweep import outputs
signal.signal(signal.SIGINT, signal.default_int_handler)
outputs.draw_sweep = lambda records, experiment, out: []
from {command} import main
main()
"""


@dataclass
class Ending:
    status: int
    out: str
    err: str


class Workspace:
    """An empty folder outside the checkout, in which the commands are run."""

    def __init__(self, path, monkeypatch, capfd):
        self.path, self._monkeypatch, self._capfd = path, monkeypatch, capfd
        self.started = []

    def _call(self, main, args):
        self._monkeypatch.setattr(sys, "argv", ["blrtag", *map(str, args)])
        self._capfd.readouterr()
        with pytest.raises(SystemExit) as ending:
            main()
        return Ending(ending.value.code, *self._capfd.readouterr())

    def blrtag(self, *args):
        return self._call(cli.main, args)

    def figures(self, *args):
        return self._call(paper.main, args)

    def small(self, *args):
        """`blrtag` on the unruly problem, at a size that takes no time."""
        return self.blrtag(*SMALL, "out=out", *args)

    def start_small(self, *args, **streams):
        """The same, as a process that the test may kill."""
        return self.start(cli, *SMALL, "out=out", *args, **streams)

    def start(self, command, *args, **streams):
        code = STARTING.format(command=command.__name__)
        process = subprocess.Popen([sys.executable, "-c", code, *args], **streams)
        self.started.append(process)
        return process

    def table(self, out="out"):
        return pd.read_csv(self.path / out / "runs.csv")

    def records(self, out="out"):
        return {path: path.read_bytes() for path in sorted(self.path.glob(f"{out}/runs/*.json"))}

    def trace(self, name):
        path = self.path / name
        return path.read_text().splitlines() if path.exists() else []

    def starts(self):
        return sum(event.startswith("start") for event in self.trace("events"))

    def copy_study(self):
        return Path(shutil.copytree(STUDY, self.path / "study"))

    def assert_same_outcomes(self, first, second):
        """Equal counts, and errors that are equal but for the rounding of threaded products."""
        first, second = self.table(first), self.table(second)
        assert len(first) and (first["status"] == "ok").all()
        pd.testing.assert_frame_equal(first[OUTCOME_COUNTS], second[OUTCOME_COUNTS])
        assert list(first["rel_error"]) == pytest.approx(list(second["rel_error"]), rel=1e-6)

    @staticmethod
    def wait_for(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "what the test waits for did not happen"
            time.sleep(0.05)


@pytest.fixture
def drawing(tmp_path, monkeypatch, capfd):
    """A workspace in which everything is real."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("UNRULY_TRACES", os.fspath(tmp_path))
    monkeypatch.delenv("BLRTAG_MEMORY_GB", raising=False)
    monkeypatch.setattr(sys, "path", list(sys.path))
    workspace = Workspace(tmp_path, monkeypatch, capfd)
    yield workspace
    for name in ("unruly", "my_method", "my_operator", *(p.stem for p in tmp_path.rglob("*.py"))):
        sys.modules.pop(name, None)
    for process in workspace.started:
        process.kill()
        process.wait()


@pytest.fixture
def isolated(drawing, monkeypatch):
    """A workspace that skips the figures of any sweep, which take longer than the runs."""
    monkeypatch.setattr(figures, "draw_error_vs_matvecs", lambda runs, out: [])
    monkeypatch.setattr(figures, "draw_sweep", lambda runs, swept, out: [])
    return drawing


@pytest.fixture
def inline(monkeypatch):
    """Runs are computed in the test's process, since a new one takes longer than a small run."""

    def supervise(request, reports, log, threads):
        with os.fdopen(os.dup(reports), "w") as file, warnings.catch_warnings(action="default"):
            child.compute(json.loads(json.dumps(request)), file)
        return 0

    monkeypatch.setattr(isolation, "_supervise", supervise)


@pytest.fixture
def here(isolated, inline):
    """The cheapest workspace. A test of a run's death, output or memory needs `isolated`."""
    return isolated

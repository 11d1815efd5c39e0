"""A reader that leaves early, as `head` does, costs no file and changes no exit status."""

import os
import subprocess

import pytest
from blrtag_experiments import paper


@pytest.fixture
def unread():
    reading, writing = os.pipe()
    os.close(reading)
    yield {"stdout": writing, "stderr": subprocess.PIPE, "text": True}
    os.close(writing)


def ending(process):
    _, errors = process.communicate(timeout=240)
    assert "Broken pipe" not in errors
    return process.returncode


def test_the_papers_study_writes_its_figure_and_report(here, unread):
    subset = ("problem=helmholtz_slab", "method=tag", "n=529", "out=out")
    here.blrtag(*subset)
    assert ending(here.start(paper, *subset, **unread)) == 0
    assert (here.path / "out/helmholtz_slab.png").is_file()
    assert "1 finished" in (here.path / "out/REPORT.md").read_text("utf-8")


def test_a_sweep_outlasts_the_reader_of_its_progress_bar_and_of_its_failures(here, unread):
    streams = {"stdout": unread["stdout"], "stderr": subprocess.STDOUT}
    assert here.start_small("-m", "problem.act=behave,raise", **streams).wait(240) == 1
    assert list(here.table()["status"]) == ["ok", "failed"]

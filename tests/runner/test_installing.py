"""What a new user meets first: pip, another platform, and the help."""

import re
import shlex
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

# Windows has no module `resource`. Packages from elsewhere choose their platform's code first.
AS_ON_WINDOWS = """
import sys, filelock, hydra, pandas, psutil, scipy.sparse.linalg, tqdm, blrtag
sys.modules["resource"] = None
from blrtag_experiments.{command} import main
sys.platform = "win32"
main()
"""


def test_pip_is_content_with_a_build_of_fmm2dpy_from_source():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    required = map(Requirement, project["project"]["dependencies"])
    (versions,) = [found.specifier for found in required if found.name == "fmm2dpy"]
    assert "0.0.5" in versions and "1.1.0" in versions


@pytest.mark.parametrize(("command", "line"), [("cli", "-m n=300,400"), ("paper", "--scale smoke")])
def test_windows_is_refused_once_and_by_name(here, command, line):
    code = AS_ON_WINDOWS.format(command=command)
    ending = subprocess.run(
        [sys.executable, "-c", code, *line.split()], capture_output=True, text=True
    )
    (message,) = ending.stderr.splitlines()
    assert ending.returncode == 2 and "Windows" in message and "WSL" in message
    assert not list(here.path.iterdir())


def test_the_help_shows_an_operator_of_ones_own_that_runs(here):
    shown = here.blrtag("--help").out
    module = re.search(r"^ +import numpy.*?\n\n", shown, re.MULTILINE | re.DOTALL)[0]
    (here.path / "mine.py").write_text(textwrap.dedent(module))
    command = re.search(r"blrtag (problem._target_=.*)", shown)[1]
    assert here.blrtag(*shlex.split(command), "n=400").status == 0
    assert here.table("results/run")["rel_error"].item() < 1e-8

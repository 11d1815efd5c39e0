"""The tutorial docs/study.md, step by step as it is written, and the study that is shipped."""

import re
import shlex
from pathlib import Path

import pytest
from blrtag_experiments import load_runs

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/study.md").read_text("utf-8")
SMALLER = PAGE.replace("900", "400").replace("(30, 30)", "(20, 20)")


def type_in(here, line):
    command, _, file = line.replace("\\\n", "").partition(">")
    ending = here.blrtag(*shlex.split(command)[1:])
    assert ending.status == 0 and "warning" not in ending.err, ending.err
    if file:
        (here.path / file.strip()).write_text(ending.out)
    return ending


def test_the_tutorial_runs_at_a_smaller_size(here):
    method, matrix, sweep, table, plot, loading = re.findall(r"```\w+\n(.*?)```", SMALLER, re.S)
    (here.path / "mine.py").write_text(method)
    exec(matrix, {})
    assert "36 to run" in type_in(here, sweep).err
    for command in (table, plot):
        type_in(here, command)
    exec(loading, loaded := {})

    runs = loaded["runs"]
    assert (runs["status"] == "ok").all() and list(loaded["more"]["status"]) == ["ok", "ok"]
    mine = runs[runs["method"] == "low_rank"]
    assert len(mine) == 18 and (mine["matvecs_total"] == 2 * mine["method.samples"]).all()
    errors = mine.groupby("problem")["rel_error"]
    assert errors.max()["file"] < 0.2 and errors.min()["helmholtz_slab"] > 0.8
    assert (runs.drop(mine.index)["rel_error"] <= 1e-3).all()
    rows = re.findall(r"^(?:helm|file).* & 3 & 0 & ", (here.path / "table.tex").read_text(), re.M)
    assert len(rows) == 12
    assert (here.path / "study/rel_error_vs_matvecs_total.png").is_file()

    (here.path / "mine.py").write_text(method + "# edited\n")
    assert "18 to run (18 stale), 18 recorded" in type_in(here, f"{sweep} --dry-run").out


def test_the_shipped_method_recovers_a_matrix_of_its_own_pattern(here):
    (here.path / "band.py").write_text(
        "import numpy as np\n"
        "def band(n):\n"
        "    x = np.arange(n)\n"
        "    return (abs(x[:, None] - x) < 3) * (1.0 + x[:, None] + 2 * x), x\n"
    )
    keys = ("problem._target_=band.band", "n=200", "method=probing", "method.keep=5", "out=out")
    assert here.blrtag("--config-dir", ROOT / "examples/my_study", *keys).status == 0
    (run,) = load_runs("out").to_dict("records")
    assert run["rel_error"] == pytest.approx(0, abs=1e-14) and 5 <= run["matvecs_total"] <= 11

"""The published tables, verdicts and report are what the published records give."""

import itertools
import os
import re
import shlex
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from blrtag_experiments import cli, paper
from blrtag_experiments.errors import InputError
from blrtag_experiments.presentation import figures
from blrtag_experiments.problems import fmm2d
from blrtag_experiments.sweep import outputs as writing
from blrtag_experiments.sweep import resume
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

ROOT = Path(__file__).parents[2]
PUBLISHED = ROOT / "results" / "published"
FOLDERS = sorted(str(runs.parent.relative_to(PUBLISHED)) for runs in PUBLISHED.rglob("runs"))
METHODS = ("tag", "bn", "basic", "fused")
SIZES = {
    "laplace2d": (20_000, 40_000, 60_000, 80_000, 100_000),
    "helmholtz_slab": (141**2, 200**2, 245**2, 283**2, 316**2),
}
COUNTS = ["matvecs_basis", "matvecs_total"]


def table(folder="."):
    return pd.read_csv(PUBLISHED / folder / "runs.csv")


def outputs(folder):
    return sorted(path.name for path in folder.glob("[!.]*") if path.is_file())


def the_forty():
    return table().query("seed == 0 and method != 'nested'")


def commands_of(target):
    """Those that compute. Each must keep the records that are there."""
    make = ["make", "-ns", "-o", "env/installed", target, "VENV=env", "PUBLISHED=copy"]
    recipe = subprocess.check_output(make, cwd=ROOT, text=True, env={"PATH": os.environ["PATH"]})
    commands = [shlex.split(line) for line in recipe.splitlines() if "--plot-only" not in line]
    assert all("reuse=always" in command for command in commands)
    return commands


def carry_out(here, program, *args):
    return here.blrtag(*args) if program.endswith("blrtag") else here.figures(*args[1:])


@pytest.mark.parametrize("name", FOLDERS)
def test_the_records_alone_give_the_committed_files(drawing, monkeypatch, name):
    # Rendering takes most of the time, and a figure's bytes change with matplotlib's version.
    monkeypatch.setattr(ConstrainedLayoutEngine, "execute", lambda *_: None)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    committed, rebuilt = PUBLISHED / name, drawing.path / "copy" / name
    for runs in (*committed.glob("runs"), *committed.glob("crosscheck/runs")):
        shutil.copytree(runs, rebuilt / runs.relative_to(committed))
    command = drawing.figures if name == "." else drawing.blrtag
    assert command("--plot-only", f"out={rebuilt}").status == 0
    assert outputs(rebuilt) == outputs(committed)
    for text in (file for file in outputs(committed) if file.endswith((".csv", ".md"))):
        assert (rebuilt / text).read_text("utf-8") == (committed / text).read_text("utf-8"), text


def test_make_published_finds_every_run_among_the_records(here, monkeypatch):
    shutil.copytree(PUBLISHED, here.path / "copy", ignore=shutil.ignore_patterns("hydra", "*.p*"))
    monkeypatch.setattr(resume, "launch", lambda _, runs: pytest.fail(f"would compute {runs[0]}"))
    monkeypatch.setattr(fmm2d, "load", lambda: None)  # Nothing runs, so it need not be installed.
    for command in (cli, paper):
        monkeypatch.setattr(command, "publish", lambda folder, *_, **__: writing._read(folder))
    commands = commands_of("published")
    # One command for each folder, since checking the tag study's hundreds of runs is slow.
    last = {re.search(r"copy\S*", " ".join(command))[0]: command for command in commands}
    assert len(last) == len(FOLDERS)
    for program, *args in last.values():
        ending = carry_out(here, program, *args)
        assert ending.status == 0 and "0 to run" in ending.err


@pytest.mark.parametrize(
    ("target", "counts"),
    [
        ("published-seeds", {"tag": 20, "basic": 20, "fused": 20, "bn": 8}),
        ("published-errors", dict.fromkeys((*METHODS, "pooled", "nested"), 10) | {"bn": 7}),
        ("published-scaling", {"nested": 10, "entries": 5, "tag": 6, "fused": 6}),
    ],
)
def test_a_part_of_make_published_plans_its_runs_and_none_of_the_forty(
    here, monkeypatch, target, counts
):
    planned = {}

    def note(plan):
        planned.update({run.id: run.config["method"]["name"] for run in plan.runs})
        raise InputError("planned")

    for command in (cli, paper):
        monkeypatch.setattr(command, "complete", note)
    assert all("planned" in carry_out(here, *command).err for command in commands_of(target))
    assert Counter(planned.values()) == counts
    assert planned.keys().isdisjoint(the_forty()["id"])


def test_a_damaged_cross_check_is_named_and_fails_the_redrawing(here, monkeypatch):
    monkeypatch.setattr(figures, "draw_paper_figures", lambda *_: [])
    shutil.copytree(PUBLISHED / "runs", here.path / "copy/runs")
    (here.path / "copy/crosscheck/runs").mkdir(parents=True)
    (here.path / "copy/crosscheck/runs/cut.json").write_text("{")
    ending = here.figures("--plot-only", "--out", "copy")
    assert ending.status == 1
    assert "cut.json is damaged" in ending.err


def test_all_forty_runs_finished_with_the_papers_settings():
    runs = the_forty()
    wanted = [(p, *run) for p in SIZES for run in itertools.product(SIZES[p], METHODS)]
    assert sorted(zip(runs["problem"], runs["n"], runs["method"], strict=True)) == sorted(wanted)
    assert runs.eval("status == 'ok' and rank == 30 and oversampling == 10").all()


@pytest.mark.parametrize("name", ["scaling", "error_vs_matvecs"])
def test_every_nested_run_is_within_its_tolerance(name):
    runs = table(name).query("method == 'nested'")
    assert len(runs) == 10 and runs.eval("status == 'ok' and rel_error <= tol").all()


def test_the_cross_checks_match_their_twins():
    checks = table("crosscheck").set_index(["problem", "n", "method"])
    twins = the_forty().set_index(["problem", "n", "method"]).loc[checks.index]
    assert checks["backend"].to_dict() == {
        **{("laplace2d", 20_000, method): "fmm2d" for method in METHODS},
        ("laplace2d", 100_000, "tag"): "fmm2d",
        ("helmholtz_slab", 141**2, "tag"): "sparse",
    }
    assert set(twins["backend"]) == {"gemm", "spectral"}
    pd.testing.assert_frame_equal(checks[COUNTS], twins[COUNTS])
    assert (checks["rel_error"] / twins["rel_error"]).between(1 / 2, 2).all()


@pytest.mark.parametrize(
    ("folder", "which"),
    [
        (".", "problem == 'laplace2d' and n == 20000 and method == 'tag'"),
        (".", "problem == 'helmholtz_slab' and n == 19881 and method == 'fused'"),
        ("scaling", "problem == 'helmholtz_slab' and n == 10000 and method == 'nested'"),
        ("optimisation", "problem == 'adversarial' and not `method.optimise`"),
        ("solver", "problem == 'helmholtz_slab' and n == 4900"),
        ("tag_study", "problem == 'adversarial' and method == 'pooled' and family == 'separable'"),
    ],
)
def test_a_published_run_repeats_from_its_record(here, folder, which):
    stored = table(folder).query(f"{which} and seed == 0").iloc[0]
    record = PUBLISHED / folder / "runs" / f"{stored['id']}.json"
    assert here.blrtag("--repeat", record).status == 0
    again = here.table("results/repeat").iloc[0]
    assert list(again[["id", *COUNTS]]) == list(stored[["id", *COUNTS]])
    assert again["rel_error"] == pytest.approx(stored["rel_error"], rel=0.01)


def test_the_published_results_take_under_fifteen_megabytes():
    folders = [runs.parent for runs in PUBLISHED.rglob("runs")]
    files = [folder / name for folder in folders for name in outputs(folder)]
    files += PUBLISHED.rglob("runs/*.json")
    assert 0 < sum(path.stat().st_size for path in files) < 15e6

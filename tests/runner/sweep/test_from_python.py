"""`run_sweep` and `load_runs`, and `--dry-run`."""

import importlib
import os
import subprocess
import sys

import hydra
import numpy as np
import pandas as pd
import pytest
from blrtag_experiments import load_runs, run_sweep
from hydra.core.global_hydra import GlobalHydra

SLAB = {"problem": "helmholtz_slab", "n": 100, "out": "out"}
SCRIPT = f"""
import blrtag_experiments
print("started")
print(len(blrtag_experiments.run_sweep({SLAB})))
"""


def test_a_sweep_from_python_is_the_commands_sweep(here):
    values = {"method": ("tag", "bn"), "seed": np.arange(2), "tol": np.float64(1e-3), "rank": None}
    runs = run_sweep(SLAB | values | {"out": here.path / "März, 'a'"})
    assert len(runs) == 4 and (runs["status"] == "ok").all()
    pd.testing.assert_frame_equal(runs, load_runs("März, 'a'"))
    line = "-m problem=helmholtz_slab n=100 method=tag,bn seed=0,1 tol=1e-3"
    assert "0 to run, 4 reused" in here.blrtag(*line.split(), "out=März, 'a'").err


def test_a_script_needs_no_main_guard(here):
    (here.path / "script.py").write_text(SCRIPT)
    lines = subprocess.check_output([sys.executable, "script.py"], text=True).splitlines()
    assert lines.count("started") == 1 and lines[-1] == "1"
    assert list(load_runs("out")["status"]) == ["ok"]


def test_a_function_that_is_edited_under_a_notebook_runs_as_it_now_stands(here):
    module = here.path / "mine.py"
    module.write_text("import numpy\ndef scaled(A, points): return A @ numpy.eye(100) / 2")
    sys.path.append(str(here.path))
    settings = SLAB | {"method._target_": importlib.import_module("mine").scaled}
    assert run_sweep(settings)["rel_error"].item() == pytest.approx(0.5, rel=0.05)
    module.write_text(
        "import numpy\ndef scaled(A, points, by): return 1 / by * (A @ numpy.eye(100))"
    )
    os.utime(module, (0, module.stat().st_mtime + 2))
    runs = run_sweep(settings | {"method.by": [0, 4]})
    assert list(runs["status"]) == ["failed", "ok"] and "ZeroDivisionError" in runs["cause"][0]
    assert runs["rel_error"][1] == pytest.approx(0.75, rel=0.05)


def test_the_callers_own_hydra_is_left_as_it_was(here):
    (here.path / "theirs.yaml").write_text("colour: red")
    GlobalHydra.instance().clear()
    with hydra.initialize_config_dir(str(here.path), version_base="1.3"):
        run_sweep(SLAB)
        assert hydra.compose("theirs") == {"colour": "red"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rnak": 5}, "Did you mean 'rank'"),
        ({"seed": []}, "seed must have a value"),
        ({"method._target_": lambda A, points: A}, "a module defines"),
        ({"method._target_": "__main__.f"}, "Move it to a file"),
        ({"method": np.cov}, "method._target_"),
    ],
)
def test_bad_settings_raise_before_any_work(here, settings, message):
    with pytest.raises(ValueError, match=message):
        run_sweep(SLAB | settings)
    with pytest.raises(ValueError, match="no records"):
        load_runs("out")
    assert not list(here.path.iterdir())


def test_a_dry_run_tells_what_the_command_would_do_and_writes_nothing(here):
    sweep = ("-m", "problem.act=behave,raise", "seed=0,1,2")
    assert here.small("--dry-run", *sweep).status == 0 and not list(here.path.iterdir())
    here.small(*sweep, "seed=0,1")
    path = next(path for path, text in here.records().items() if b'"ok"' in text)
    path.write_text(path.read_text().replace('"code_hash": "', '"code_hash": "older'))
    before = here.records()
    lines = here.small("--dry-run", *sweep).out.splitlines()
    states = sorted(line.split()[-4] for line in lines[1:7])
    assert states == ["failed", "failed", "new", "new", "recorded", "stale"]
    assert "5 to run" in lines[7] and here.records() == before
    assert "5 to run" in here.small(*sweep).err


def test_a_dry_run_says_which_runs_will_not_fit(here):
    assert "1 to run would need more" in here.blrtag("--dry-run", "-m", "n=500,1e9").out

import json
import os
import tempfile

import pytest
from blrtag_experiments.errors import InputError
from blrtag_experiments.plan.compose import Composer
from blrtag_experiments.plan.runs import Plan, Run
from blrtag_experiments.records.folder import Folder
from blrtag_experiments.sweep import launch
from blrtag_experiments.sweep.plain_path import plain_path

SWEEP = ("-m", "method=tag,fused")


@pytest.fixture
def unlimited(monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)


def assert_as_serial_on_half_the_cores(here, *sweep):
    (here.path / "mended").touch()
    assert here.small(*sweep, "out=serial").status == 0
    here.assert_same_outcomes("out", "serial")
    threads = [json.loads(record)["provenance"]["threads"] for record in here.records().values()]
    assert len(threads) == 2
    assert all(count is None or count <= max(1, os.cpu_count() // 2) for count in threads)


def test_submitits_runs_take_turns_if_they_do_not_fit_together(here, unlimited, monkeypatch):
    pytest.importorskip("submitit")
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "0.2")
    sweep = (*SWEEP, "problem.act=linger")
    assert here.small(*sweep, "hydra/launcher=submitit_local").status == 0
    assert [event.split()[0] for event in here.trace("events")] == ["start", "end"] * 2
    assert_as_serial_on_half_the_cores(here, *sweep)


def test_joblib_finishes_every_run_though_a_worker_is_killed(here, unlimited):
    pytest.importorskip("joblib")
    sweep = ("-m", "problem.act=lose_worker_once,linger")
    joblib = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2")
    assert here.start_small(*sweep, *joblib).wait(240) == 0
    assert here.starts() > 2
    assert_as_serial_on_half_the_cores(here, *sweep)


def test_slurm_without_sbatch_is_refused_before_any_work(here, monkeypatch):
    pytest.importorskip("submitit")
    monkeypatch.setenv("PATH", str(here.path))
    ending = here.small("hydra/launcher=submitit_slurm")
    assert ending.status == 2 and "sbatch" in ending.err
    assert not here.records()


def test_submitit_writes_only_into_a_folder_of_any_name(here, monkeypatch):
    out = "5%time%j/%A\\${b} 'c' \"d\" $(e);\nf"
    pytest.importorskip("submitit")
    (here.path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(here.path / "tmp"))
    typed = out.replace("\\${", "\\\\\\${")
    assert here.small("hydra/launcher=submitit_local", f"out={typed}").status == 0
    assert list(here.table(out)["status"]) == ["ok"]
    assert list((here.path / out).rglob("*_log.out"))
    folders = {path.name for path in here.path.iterdir() if path.is_dir()}
    assert folders == {"tmp", out.partition("/")[0]}
    assert not list((here.path / "tmp").iterdir())


def test_slurm_is_refused_a_folder_that_has_no_plain_path(here, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(here.path / "100%"))
    with pytest.raises(InputError, match="misread the '%' in"), plain_path(here.path / "%j", True):
        pass
    assert not list(here.path.iterdir())


@pytest.mark.parametrize(
    ("shown", "asked", "sizes"),
    [
        ("", "null", [1000, 1000, 500]),
        ("MaxArraySize            = 4000001", "null", [1000, 1000, 500]),
        ("MaxArraySize            = 900", "null", [900, 900, 700]),
        ("SchedulerParameters     = defer,max_array_tasks=850", "null", [850, 850, 800]),
        ("MaxArraySize            = 1001", "840", [840, 840, 820]),
    ],
)
def test_slurm_gets_arrays_within_its_limit(here, monkeypatch, shown, asked, sizes):
    pytest.importorskip("submitit")
    (here.path / "scontrol").write_text(f"#!/bin/sh\necho '{shown}'\n")
    (here.path / "scontrol").chmod(0o755)
    monkeypatch.setenv("PATH", str(here.path))
    arrays = []

    def run_jobs(master, scratch, jobs):
        arrays.append(jobs)
        return [ValueError(job.run.config["seed"]) for job in jobs]

    monkeypatch.setattr(launch, "run_jobs", run_jobs)
    overrides = ["hydra/launcher=submitit_slurm", f"hydra.sweeper.max_batch_size={asked}"]
    runs = [Run({"seed": seed}, "hash") for seed in range(2500)]
    losses = launch.launch(Plan(runs, Folder(here.path), Composer().master(overrides)), runs)
    assert [len(array) for array in arrays] == sizes
    assert losses == [f"ValueError: {seed}" for seed in range(2500)]

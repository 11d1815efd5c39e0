import json
import signal
import sys

import psutil
import pytest


def is_computing(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def hanging_processes(here):
    here.wait_for(lambda: here.trace("hanging"))
    return [int(pid) for pid in here.trace("hanging")[0].split()]


def test_a_killed_sweep_keeps_its_records_and_ends_like_one_never_interrupted(here):
    sweep = ("-m", "seed=0,1", "problem.act=behave,hang")
    process = here.start_small(*sweep)
    run_and_its_helper = hanging_processes(here)
    process.kill()
    here.wait_for(lambda: not any(map(is_computing, run_and_its_helper)), seconds=30)
    finished = here.records()
    assert len(finished) == 1

    (here.path / "mended").touch()
    assert "3 to run, 1 reused" in here.small(*sweep).err
    assert finished.items() < here.records().items()
    assert here.small(*sweep, "out=whole").status == 0
    here.assert_same_outcomes("out", "whole")


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_killed_sweep_leaves_no_worker_computing(here, launcher):
    pytest.importorskip(launcher.partition("_")[0])
    seeds = "seed=0,1" if launcher == "joblib" else "seed=0"  # It starts no worker for one run.
    process = here.start_small("-m", "problem.act=hang", seeds, f"hydra/launcher={launcher}")
    run_and_its_helper = hanging_processes(here)
    process.kill()
    here.wait_for(lambda: not any(map(is_computing, run_and_its_helper)), seconds=30)


def test_ctrl_c_stops_the_run_and_records_no_failure(here):
    process = here.start_small("problem.act=hang")
    run_and_its_helper = hanging_processes(here)
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 130
    here.wait_for(lambda: not any(map(is_computing, run_and_its_helper)), seconds=30)
    assert not here.records()


def test_a_record_is_reused_until_the_users_module_changes(here):
    study = here.copy_study()

    def starts_after(*args):
        assert here.small("--config-dir", study, *args).status == 0
        return here.starts()

    assert [starts_after(), starts_after(), starts_after("reuse=never")] == [1, 1, 2]
    with (study / "unruly.py").open("a") as module:
        module.write("EDITED = True\n")
    assert [starts_after("reuse=always"), starts_after(), starts_after()] == [2, 3, 3]
    assert sys.modules["unruly"].__file__ == str(study / "unruly.py")


def test_a_damaged_record_is_named_kept_aside_and_redone(here):
    here.small()
    ((path, whole),) = here.records().items()
    path.write_bytes(whole[:100])
    ending = here.small()
    assert ending.status == 0
    assert f"{path.name} is damaged" in ending.err
    assert path.with_suffix(".damaged").read_bytes() == whole[:100]
    assert here.starts() == 2 and list(here.table()["status"]) == ["ok"]


def test_a_record_of_a_newer_format_is_refused_by_name_and_left_untouched(here):
    here.small()
    (path,) = here.records()
    path.write_text(json.dumps({"format_version": 2, "all else": "is new"}))
    before = here.records()
    for args in (["reuse=never"], ["--plot-only"]):
        ending = here.small(*args)
        assert ending.status == 2
        assert path.name in ending.err and "format 2" in ending.err
    assert here.records() == before


def test_two_sweeps_share_a_folder_and_compute_a_common_run_once(here):
    other = here.start_small("problem.act=wait", "seed=0")
    here.wait_for(here.starts)
    ending = here.small("-m", "problem.act=wait", "seed=1,0")
    assert (other.wait(240), ending.status) == (0, 0) and "2 to run" in ending.err
    assert list(here.table()["seed"]) == [0, 1]
    assert here.starts() == 2


def test_repeating_a_record_gives_the_same_counts_and_error(here):
    here.small("method=pooled", "method.extra_columns=2", "seed=5", "oversampling=4")
    (path,) = here.records()
    assert here.blrtag("--repeat", path, "-cd", here.copy_study(), "out=again").status == 0
    here.assert_same_outcomes("out", "again")


def test_a_stale_result_is_counted_kept_and_restored_only_on_request(here, monkeypatch):
    run = ("problem=helmholtz_slab", "n=100", "out=out")
    here.blrtag(*run)
    (path,) = here.records()
    stale = json.loads(path.read_text())
    stale["provenance"]["code_hash"] = "older"
    path.write_text(json.dumps(stale))
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "0.01")
    assert [here.blrtag(*run).status for _ in range(2)] == [1, 1]
    assert here.blrtag(*run, "reuse=always").status == 0
    monkeypatch.delenv("BLRTAG_MEMORY_GB")
    path.with_suffix(".previous").unlink()
    assert "1 to run (1 stale because the code or data changed)" in here.blrtag(*run).err
    assert json.loads(path.with_suffix(".previous").read_text()) == stale


def test_the_command_line_replaces_the_method_and_problem_of_a_repeated_record(here):
    here.small("method.extra_columns=2")
    (path,) = here.records()
    other = ("-m", "method=bn,tag", "problem=helmholtz_slab", "out=again")
    assert here.blrtag("--repeat", path, *other).status == 0
    rows = here.table("again")[["problem", "method", "rank"]].to_numpy().tolist()
    assert rows == [["helmholtz_slab", "bn", 6], ["helmholtz_slab", "tag", 6]]

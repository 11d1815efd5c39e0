import pytest


def test_runs_that_raise_or_die_become_failed_rows_and_the_others_finish(isolated, request):
    sweep = ("-m", "problem.act=raise,die,exit,hog,behave")
    ending = isolated.small(*sweep)
    rows = isolated.table().set_index("problem.act")
    assert ending.status == 1
    assert "3 of 5 runs failed" in ending.err and "Traceback" not in ending.err
    assert rows.loc["behave", "status"] == "ok"
    for act, cause in {"raise": "FileNotFoundError", "die": "SIGKILL", "exit": "exited"}.items():
        row = rows.loc[act]
        assert row["status"] == "failed" and cause in row["cause"]
        assert f"{row['id']}: {row['cause']}" in ending.err
    peak = rows["peak_memory"]  # each run's own
    assert peak["hog"] > 320e6 and peak["behave"] < peak["hog"] - 250e6
    assert rows["rel_error"].isna().sum() == 3
    assert (
        "Traceback" in (isolated.path / f"out/hydra/logs/{rows.loc['raise', 'id']}.log").read_text()
    )
    assert not any(str(isolated.path).encode() in record for record in isolated.records().values())

    (isolated.path / "mended").touch()
    request.getfixturevalue("inline")
    ending = isolated.small(*sweep)
    assert ending.status == 0 and "3 to run, 2 reused" in ending.err


def test_a_failure_does_not_destroy_the_result_that_it_replaces(here):
    (here.path / "mended").touch()
    here.small("problem.act=raise")
    ((path, result),) = here.records().items()
    (here.path / "mended").unlink()
    for reuse in ("always", "auto"):
        ending = here.small("problem.act=raise", "reuse=never")
        assert ending.status == 1 and f"{path.stem}.previous" in ending.err
        ending = here.small("problem.act=raise", f"reuse={reuse}")
        assert ending.status == 0 and "0 to run, 1 reused" in ending.err
        assert path.read_bytes() == result


def test_a_run_that_cannot_fit_is_refused_with_the_estimate_and_the_override(here, monkeypatch):
    run = ("problem=helmholtz_slab", "n=400", "rank=5", "out=out")
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "0.01")
    ending = here.blrtag(*run)
    assert ending.status == 1
    assert "refused" in ending.err and "needs about" in ending.err
    assert "BLRTAG_MEMORY_GB=1" in ending.err
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "1")
    assert here.blrtag(*run).status == 0


def test_an_absurd_size_is_refused_at_once(here):
    assert "refused" in here.blrtag("n=1e9", "problem.backend=gemm").err


def test_a_lost_submitit_job_is_a_failed_row_and_the_sweep_waits_for_the_others(here):
    pytest.importorskip("submitit")
    ending = here.small("-m", "problem.act=lose_worker,linger", "hydra/launcher=submitit_local")
    rows = here.table().set_index("problem.act")
    assert ending.status == 1
    assert dict(rows["status"]) == {"lose_worker": "failed", "linger": "ok"}
    assert "launcher's job" in rows.loc["lose_worker", "cause"]

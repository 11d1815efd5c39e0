import json

import pytest
from blrtag_experiments import paper
from blrtag_experiments.check.smoke import ceiling_of
from blrtag_experiments.errors import InputError
from blrtag_experiments.presentation import figures
from blrtag_experiments.run.methods import FORMAT_OF

import blrtag


@pytest.fixture
def planned(here, monkeypatch):
    """The configs that a command line would run."""

    def configs(*args, whole=False):
        found = []

        def stop(plan):
            found.extend(run.config for run in plan.runs)
            raise InputError("planned")

        monkeypatch.setattr(paper, "complete", stop)
        assert "planned" in here.figures(*args).err
        if whole:
            return found
        return [(c["problem"]["backend"], c["method"]["name"], c["n"]) for c in found]

    return configs


def test_a_scale_runs_five_methods_on_both_problems(planned):
    runs = planned("--scale", "quick", "n=2500")
    methods = ("tag", "bn", "basic", "fused", "nested")
    assert sorted(runs) == sorted((b, m, 2500) for b in ("gemm", "spectral") for m in methods)


def test_entries_are_left_out_of_the_slab_which_has_none(planned):
    assert planned("n=2500", "method=entries") == [("gemm", "entries", 2500)]
    runs = {run[:2] for run in planned("n=2500", "method=tag,entries")}
    assert runs == {("gemm", "tag"), ("gemm", "entries"), ("spectral", "tag")}


def test_a_setting_of_the_flat_format_leaves_nested_out(planned):
    methods = {method for _, method, _ in planned("n=2500", "rank=20")}
    assert methods == {"tag", "bn", "basic", "fused"}


def test_only_nested_gets_the_scales_tolerance_and_a_users_own_replaces_it():
    def tolerances(*run):
        return [key for key in paper._at(paper.SCALES["quick"], list(run)) if "tol=" in key]

    assert tolerances("problem=laplace2d", "method=nested") == ["tol=1e-10"]
    assert tolerances("problem=helmholtz_slab", "method=nested") == ["tol=2e-08"]
    assert tolerances("problem=laplace2d", "method=nested", "tol=0.1") == ["tol=0.1"]
    assert tolerances("problem=laplace2d", "method=tag") == []


def test_overrides_choose_a_subset(planned):
    subset = ("problem=helmholtz_slab", "method=tag", "n=2e4", "problem.backend=sparse")
    assert planned("--scale", "paper", *subset) == [("sparse", "tag", 19_881)]


def test_the_laplace_back_end_leaves_the_slab_alone(planned):
    runs = planned("method=bn", "--laplace-backend", "dense", "n=100")
    assert runs == [("dense", "bn", 100), ("spectral", "bn", 100)]


@pytest.fixture
def smoke(here, monkeypatch):
    monkeypatch.setattr(figures, "draw_paper_figures", lambda runs, ratios, out: [])
    return lambda *args: here.figures("--scale", "smoke", *args)


def test_check_fails_on_doctored_records_and_only_when_asked(smoke, here):
    subset = ("problem=helmholtz_slab", "method=tag,bn")
    assert smoke(*subset, "--check").status == 0
    assert (here.path / "results/smoke/REPORT.md").exists()
    (path,) = here.path.glob("results/smoke/runs/*-tag-n1369-*")

    def doctor(result):
        record = json.loads(path.read_text())
        record["results"][result] *= 1000
        path.write_text(json.dumps(record))

    doctor("time_sketch")
    assert smoke("--check", "--plot-only").status == 0
    doctor("matvecs_basis")
    assert smoke("--plot-only").status == smoke("--plot-only", "--check", "method=bn").status == 0
    ending = smoke(*subset, "--check", "--plot-only")
    assert ending.status == 1 and "do not hold: 1" in ending.err
    assert all(text in ending.err for text in (path.stem, "1,040,000", "exactly 1,040"))


def test_check_fails_if_the_library_raises_or_is_wrong_for_every_method_alike(smoke, monkeypatch):
    subset = ("--check", "problem=helmholtz_slab", "n=529", "method=tag,bn,basic", "reuse=never")
    compress = blrtag.compress
    monkeypatch.setattr(blrtag, "compress", lambda A, *args, **kw: compress(1.01 * A, *args, **kw))
    ending = smoke(*subset)
    assert ending.status == 1 and ending.err.count("error near the best") == 3
    monkeypatch.setattr(blrtag, "compress", lambda *args, **kw: 1 / 0)
    ending = smoke(*subset)
    assert ending.status == 1 and "ZeroDivisionError" in ending.err


def test_check_fails_if_every_run_only_formed_the_matrix(smoke):
    ending = smoke("--check", "problem=helmholtz_slab", "method=fused", "n=100")
    assert ending.status == 1 and "nothing was tested" in ending.err


def test_the_smoke_experiment_has_every_method_and_solves_with_both_formats(planned):
    configs = planned("--scale", "smoke", "seed=3", whole=True)
    assert {config["method"]["name"] for config in configs} == set(FORMAT_OF)
    assert {config["seed"] for config in configs} == {3}
    solved = {(c["problem"]["name"], FORMAT_OF[c["method"]["name"]]) for c in configs if c["solve"]}
    assert solved == {(c["problem"]["name"], kind) for c in configs for kind in ("flat", "nested")}
    for config in (config for config in configs if config["tol"]):
        assert ceiling_of(config) < config["n"] or config["method"]["name"] == "entries"
        assert ceiling_of(config) > 0


def test_a_subset_of_the_smoke_experiment_has_only_its_own_extra_runs(planned):
    subset = ("--scale", "smoke", "problem=helmholtz_slab", "method=fused")
    runs = planned(*subset, "problem.backend=sparse")
    assert len(runs) > 2 and {run[:2] for run in runs} == {("sparse", "fused")}
    assert planned(*subset, "n=100") == [("spectral", "fused", 100)]


def test_the_report_and_figures_follow_the_records_whichever_command_changes_them(
    here, monkeypatch
):
    slab, out = ("problem=helmholtz_slab", "n=100", "out=out"), here.path / "out"
    assert here.figures(*slab, "method=tag").status == 0
    first = (out / "helmholtz_slab.png").read_bytes()
    assert here.blrtag(*slab, "method=bn").status == 0
    assert "2 finished, 0 failed" in (out / "REPORT.md").read_text()
    assert (out / "helmholtz_slab.png").read_bytes() != first

    monkeypatch.setenv("BLRTAG_MEMORY_GB", "0.01")
    assert here.figures(*slab, "method=tag,bn", "reuse=never").status == 1
    text = (out / "REPORT.md").read_text()
    assert "0 finished, 2 failed" in text and ".png" not in text
    assert not [*out.glob("*.png"), *out.glob("*.pdf")]


def test_a_users_own_report_is_left_alone_by_a_run(here):
    (here.path / "out").mkdir()
    (here.path / "out/REPORT.md").write_text("# Report\n\nMine.")
    assert here.small().status == 0
    assert (here.path / "out/REPORT.md").read_text() == "# Report\n\nMine."

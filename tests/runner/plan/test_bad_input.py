import os

import pytest
from blrtag_experiments.problems import fmm2d


def assert_refused(here, ending, *words):
    assert ending.status == 2
    assert "Traceback" not in ending.err
    (message,) = [line for line in ending.err.splitlines() if line.startswith("error:")]
    assert all(word in message for word in words), message
    assert not list(here.path.rglob("*.json"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rnak=10", ["rnak", "Did you mean 'rank'"]),
        ("+rnak=10", ["rnak", "Did you mean 'rank'"]),
        ("backend=gemm", ["problem.backend"]),
        ("problem.backnd=gemm", ["problem.backend"]),
        ("+problem.colour=red", ["colour"]),
        ("problem.backend={1:2}", ["problem.backend", "keys are text"]),
        ("method=tagg", ["tagg", "basic, bn"]),
        ("method.name=magic", ["magic", "fused"]),
        ("method=bn method.extra_columns=2", ["only to the methods tag"]),
        ("-m method=entries problem=laplace2d,helmholtz_slab", ["helmholtz_slab", "method=nested"]),
        ("method=entries rank=5", ["rank=5", "tol"]),
        ("method.family=cauchy", ["cauchy", "gaussian"]),
        ("method.extra_columns=-1", ["extra_columns", "at least 0"]),
        ("problem=poisson", ["poisson", "laplace2d"]),
        ("problem.backend=sparse", ["sparse", "gemm"]),
        ("problem._target_=nowhere.f", ["nowhere", "--config-dir"]),
        ("experiment=ranks", ["ranks", "oversampling"]),
        ("rank=0", ["rank", "at least 1"]),
        ("rank=true", ["rank", "whole number"]),
        ("n=0", ["n must", "at least 1"]),
        ("n=2.5", ["whole number"]),
        ("n=inf", ["whole number"]),
        ("n=20,000", ["n=20000"]),
        ("-m n=20,000", ["n=20000"]),
        ("n=2,500", ["-m", "n=2500"]),
        ("method=[tag,pooled]", ["write tag,pooled without brackets"]),
        ("-m problem=[laplace2d,adversarial]", ["without brackets"]),
        ("rank=[5,10]", ["write 5,10 without brackets"]),
        ("method.extra_columns=[1,2]", ["write 1,2 without brackets"]),
        ("method.extra_columns=null", ["whole number"]),
        ("out=~nobodyx/y", ["~nobodyx/y", "unknown user"]),
        ("tol=0", ["tol", "between 0 and 1"]),
        ("tol=nan", ["tol", "between 0 and 1"]),
        ("seed=-1", ["seed"]),
        ("hermitian=maybe", ["true or false"]),
        ("reuse=yes", ["auto, always, never"]),
        ("rank", ["key=value"]),
        ("rank=${nothing}", ["nothing"]),
        ("~rank", ["rank"]),
        ("-m rank=10,20,0", ["rank", "at least 1"]),
        ("-m rank=range(5,5)", ["empty"]),
        ("-m experiment=rank,seeds", ["one experiment"]),
        ("-m rank=5,6 out=r${rank}", ["one folder"]),
        ("hydra/launcher=pbs", ["pbs", "basic"]),
        ("--config-dir nowhere", ["not a folder"]),
        ("--repeat nothing.json", ["nothing.json"]),
        ("--plot-only out=nowhere", ["no records"]),
    ],
)
def test_bad_input_gives_one_message_before_any_work(here, line, words):
    assert_refused(here, here.blrtag(*line.split()), *words)
    assert not list(here.path.iterdir())


@pytest.mark.parametrize(
    ("line", "word"),
    [("--laplace-backend fast", "gemm"), ("method=tagg", "tagg"), ("--plot-only", "no records")],
)
def test_paper_figures_refuses_bad_input_too(here, line, word):
    assert_refused(here, here.figures("--scale", "smoke", *line.split()), word)


def test_an_output_folder_that_cannot_be_made_is_refused(here):
    (here.path / "file").write_text("mine")
    assert_refused(here, here.blrtag("out=file/out"), "cannot write", "file/out")
    assert (here.path / "file").read_text() == "mine"


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_a_read_only_output_folder_is_refused(here):
    (here.path / "out").mkdir(mode=0o555)
    assert_refused(here, here.blrtag("out=out"), "cannot write")


def test_fmm2d_that_does_not_load_says_why_and_names_the_other_back_ends(here, monkeypatch):
    def load():
        raise ImportError("there is no wheel")

    monkeypatch.setattr(fmm2d, "load", load)
    assert_refused(here, here.blrtag("problem.backend=fmm2d"), "no wheel", "gemm", "dense")


def test_a_memory_override_that_is_no_number_is_refused(here, monkeypatch):
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "plenty")
    assert_refused(here, here.blrtag(), "BLRTAG_MEMORY_GB")

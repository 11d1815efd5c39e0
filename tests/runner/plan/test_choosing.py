"""Which records the keys choose, under --table and --plot-only."""

import pytest
from blrtag_experiments.errors import InputError
from blrtag_experiments.plan.choosing import Choice
from blrtag_experiments.plan.compose import Composer
from blrtag_experiments.plan.runs import make_plan, output_folder
from blrtag_experiments.presentation import figures
from blrtag_experiments.records.record import make_record

OWN = "method._target_=numpy.cov"
SWEEPS = [
    "problem=helmholtz_slab n=500 method=tag,nested rank=null,5 problem.layers=10,4",
    f"problem.backend=auto n=600 method=bn {OWN} method.name=mine +method.ddof=1,2 tol=1e-3",
    "n=700 method=tag,fused method.optimise=true,false seed=range(2) boxes_per_side=3",
]


@pytest.fixture(scope="module")
def recorded():
    found = {}
    for line in SWEEPS:
        composer = Composer()
        master = composer.master(line.split())
        runs = make_plan(composer, master, output_folder(master, "run")).runs
        found[line] = [make_record(run.config, None, {"provenance": {}}) for run in runs]
    return found


def chosen(recorded, line):
    records = [record for sweep in recorded.values() for record in sweep]
    return Choice(Composer(), line.split()).of(records)


@pytest.mark.parametrize("line", SWEEPS)
def test_the_command_of_a_sweep_chooses_its_runs(recorded, capfd, line):
    assert chosen(recorded, line) == recorded[line]
    assert "warning" not in capfd.readouterr().err


@pytest.mark.parametrize(
    ("line", "methods"),
    [
        ("method=mine,bn out=anywhere hydra/launcher=basic", "bn mine mine"),
        (f"{OWN} ddof=2", "mine"),
        ("problem=helmholtz_slab layers=4 rank=5", "tag nested"),
        ("tol=1e-3", "bn mine mine"),
        ("n=700 method.optimise=false seed=1 method.extra_columns=1,3", "tag fused"),
    ],
)
def test_a_key_chooses_among_the_runs_that_have_it(recorded, line, methods):
    assert [r["config"]["method"]["name"] for r in chosen(recorded, line)] == methods.split()


@pytest.mark.parametrize(
    ("line", "message"),
    [("method=tagg", "no run has method=tagg.*tag,nested"), ("sede=1", "Did you mean 'seed'")],
)
def test_keys_that_choose_nothing_are_refused(recorded, line, message):
    with pytest.raises(InputError, match=message):
        chosen(recorded, line)


def test_plot_only_draws_the_chosen_runs_and_keeps_the_whole_table(here, monkeypatch):
    here.small("-m", "method=tag,bn", "seed=0,1")
    drawn = []
    monkeypatch.setattr(figures, "draw_sweep", lambda runs, swept, out: drawn.append(runs) or [])
    ending = here.blrtag("--plot-only", "out=out", "method=tag,pooled")
    assert ending.status == 0 and "warning: no run has method=pooled" in ending.err
    assert list(drawn[0]["method"]) == ["tag", "tag"] and len(here.table()) == 4

"""A key applies to the methods and problems that have it, and none is ignored in silence."""

import pytest
from blrtag_experiments.errors import InputError
from blrtag_experiments.plan.compose import Composer
from blrtag_experiments.plan.functions import find_modules_in
from blrtag_experiments.plan.overrides import quoted
from blrtag_experiments.plan.runs import make_plan, output_folder
from blrtag_experiments.records.tables import settings_of
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st

MINE = """
def sketch(A, points, rank, rng, power=0): ...
def adaptive(A, points, tol): ...
def anything(A, points, **keys): ...
def tag(A, points): ...
def needy(A, points, width): ...
def pointless(A): ...
def fixed(size=5, layers=None): ...
"""


@pytest.fixture
def runs(here):
    """The given columns of the runs of a command line, or of an experiment file."""
    (here.path / "mine.py").write_text(MINE)
    for group in ("method", "experiment"):
        (here.path / group).mkdir()
    (here.path / "method/quick.yaml").write_text("_target_: mine.sketch\nname: quick\npower: 1")
    find_modules_in(here.path)

    def planned(line, columns="method", experiment=None):
        if experiment:
            (here.path / "experiment/e.yaml").write_text(experiment)
        composer = Composer(here.path)
        master = composer.master([*line.split(), *(["experiment=e"] if experiment else [])])
        plan = make_plan(composer, master, output_folder(master, "run"))
        rows = [settings_of(run.config) for run in plan.runs]
        return " ".join(":".join(str(row.get(c, "-")) for c in columns.split()) for row in rows)

    return planned


@pytest.mark.parametrize(
    ("line", "columns", "expected"),
    [
        ("method=tag,bn method.extra_columns=1,3", "method extra_columns", "tag:1 tag:3 bn:-"),
        ("method=bn,tag method.optimise=false", "method method.optimise", "bn:- tag:False"),
        ("method=tag,nested rank=5,6", "method rank tol", "tag:5:- tag:6:- nested:-:1e-08"),
        ("experiment=rank method=nested,bn rank=4", "method boxes_per_side", "nested:- bn:7"),
        ("problem=laplace2d,helmholtz_slab problem.layers=3,4", "problem.layers", "- 3 4"),
        (
            "method._target_=mine.sketch +method.power=0,2",
            "method method.power",
            "sketch:0 sketch:2",
        ),
        (
            "method=tag method._target_=mine.sketch method.name=x +method.power=0,2",
            "method method.power family",
            "tag:-:gaussian x:0:- x:2:-",
        ),
        ("method=bn,quick +method.power=3", "method method.power", "bn:- quick:3"),
        ("method=bn,quick method._target_=mine.anything", "method._target_", "- mine.anything"),
        (
            "method._target_=mine.sketch,mine.adaptive,mine.tag tol=1e-3",
            "method rank tol oversampling",
            "sketch:30:-:- adaptive:-:0.001:- mine.tag:-:-:-",
        ),
        (
            "method=tag method._target_=mine.anything method.extra_columns=1 +method.depth=2",
            "extra_columns method.depth",
            "1:- -:2",
        ),
        ("problem._target_=mine.fixed +problem.size=${n} n=7,8", "problem.size", "7 8"),
    ],
)
def test_a_key_applies_to_those_that_have_it(runs, capfd, line, columns, expected):
    assert runs(line, columns) == expected
    assert "warning" not in capfd.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("method=bn,nested method.family=haar", "only to the methods tag"),
        ("method=pooled method.optimise=false", "only to the method tag"),
        ("method=tag,quick +method.powr=2", "Did you mean 'method.power'"),
        ("method._target_=mine.needy +method.widht=2", "Did you mean 'method.width'"),
        ("method._target_=mine.needy", "missing .* 'width'"),
        ("method._target_=mine.pointless", r"f\(A, points"),
        ("method._target_=mine.anything method.depth=2", r"write \+method.depth="),
        ("method._target_=mine.absent", "cannot load method._target_=mine.absent"),
        ("problem.matrix=K.npy", "a key of problem=file"),
        ("problem.colour=5", "keys of laplace2d are: problem.backend"),
    ],
)
def test_a_key_that_no_run_has_is_refused(runs, line, message):
    with pytest.raises(InputError, match=message):
        runs(line)


@pytest.mark.parametrize(
    ("line", "experiment", "words"),
    [
        ("problem._target_=mine.fixed n=500,1000", None, "n is ignored for the problem fixed"),
        ("method._target_=mine.adaptive rank=5,6", None, "rank is ignored"),
        ("hydra.sweep.dir=x", None, "out=DIR"),
        ("", "hydra: {run: {dir: x}}", "out=DIR"),
    ],
)
def test_a_key_without_effect_gives_a_warning_and_one_run(runs, capfd, line, experiment, words):
    assert len(runs(line, experiment=experiment).split()) == 1
    (warning,) = [text for text in capfd.readouterr().err.splitlines() if "warning" in text]
    assert words in warning


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        ("seed: [0, 1]\nmethod: bn", "method seed", "bn:0 bn:1"),
        ("seed: range(2)\nrank: 5,6", "seed rank", "0:5 0:6 1:5 1:6"),
        ("tol:\n  - 1e-2\n  - null", "tol", "0.01 -"),
        ("method: [bn, quick]", "method", "bn quick"),
        ("defaults: [method: bn]", "method", "bn"),
        ("defaults: [override /method: [tag, bn]]", "method", "tag bn"),
        ("method: {extra_columns: [1, 2]}", "extra_columns", "1 2"),
        ("problem: helmholtz_slab\nproblem.layers: [3, 4]", "problem.layers", "3 4"),
        (
            "defaults: [/problem: helmholtz_slab]\nproblem: {layers: [3, 4]}",
            "problem.layers",
            "3 4",
        ),
        ("problem: {_target_: mine.fixed, layers: [3, 4]}", "problem.layers", "[3, 4]"),
        ("hydra.sweeper.params: {method: {family: [haar, sphere]}}", "family", "haar sphere"),
        (
            "method: {_target_: mine.sketch, power: 2}\nhydra: {sweeper: {params: {method: bn}}}",
            "method method.power",
            "bn:- sketch:2",
        ),
    ],
)
def test_an_experiment_file_is_read_as_it_was_meant(runs, text, columns, expected):
    assert runs("", columns, text) == expected


def test_the_command_line_replaces_what_an_experiment_gives_in_any_way(runs):
    text = "seed: [0, 1]\nmethod: bn\n+method.power: [1, 2]"
    assert runs("method=quick seed=7 method.power=5", "seed method.power", text) == "7:5"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hydra: {sweeper: {parms: {seed: 1}}}", "'hydra.sweeper.parms'.*'hydra.sweeper.params'"),
        ("hydra: {sweper: {params: {seed: 1}}}", "'hydra.sweper'.*'hydra.sweeper'"),
        ("hydra: {params: {seed: 1}}", "'hydra.params'.*'hydra.sweeper.params'"),
        ("parms: {seed: '0,1'}", "'parms'.*'hydra.sweeper.params'"),
        ("default: [override /method: bn]", "'default'.*'defaults'"),
        ("defaults: [override /metod: bn]", "'metod'.*'method'"),
        ("layers: 5", "'problem.layers'"),
        ("n: [2,500]", "`n: 2500`"),
        ("seed: [0, 1]\nhydra: {sweeper: {params: {seed: 2}}}", "seed is given twice"),
    ],
)
def test_a_slip_in_an_experiment_file_is_named_with_the_right_spelling(runs, text, message):
    with pytest.raises(InputError, match=rf"e\.yaml.*{message}"):
        runs("", experiment=text)


@given(st.text("a'\"\\ ,ä(", max_size=6))
def test_hydra_reads_quoted_text_back(text):
    assert OverridesParser.create().parse_override(f"a={quoted(text)}").value() == text

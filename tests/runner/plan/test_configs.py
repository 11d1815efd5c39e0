import importlib.resources
import sys
from pathlib import Path

import pytest
from blrtag_experiments.errors import InputError
from blrtag_experiments.plan.compose import Composer
from blrtag_experiments.plan.runs import make_plan, output_folder
from blrtag_experiments.run.methods import basis, boxes_per_side

CONF = importlib.resources.files("blrtag_experiments.conf")
EXPERIMENT = (
    "# @package _global_\n# Größe\nrank: 7\nhydra:\n  sweeper:\n    params:\n      n: 10,20\n"
)


def plan(*overrides, config_dir=None):
    composer = Composer(config_dir)
    master = composer.master(list(overrides))
    return make_plan(composer, master, output_folder(master, "run"))


def configs(*overrides, config_dir=None):
    return [run.config for run in plan(*overrides, config_dir=config_dir).runs]


def users_experiment(folder, content, name="mine", overrides=()):
    (folder / "experiment").mkdir(exist_ok=True)
    (folder / "experiment" / f"{name}.yaml").write_bytes(content)
    return configs(f"experiment={name}", *overrides, config_dir=folder)


def names(group):
    return sorted(path.name.removesuffix(".yaml") for path in (CONF / group).iterdir())


@pytest.mark.parametrize("name", names("experiment"))
def test_every_experiment_is_a_sweep_with_a_folder_of_its_own(name):
    planned = plan(f"experiment={name}", "seed=0")
    assert len(planned.runs) > 1
    assert planned.folder.path == Path("results", name)


def test_every_method_and_problem_composes():
    assert len(configs("method=glob(*)")) == len(names("method"))
    assert len(configs("problem=glob(*,exclude=file)")) == len(set(names("problem")) - {"file"})


def test_spellings_of_one_run_are_one_run():
    (config,) = configs("n=2e4,20000,20_000,'20000'", "rank=30,null,30.0")
    assert (config["n"], config["rank"]) == (20_000, 30)
    assert type(config["n"]) is int


def test_an_interpolation_follows_the_swept_value():
    assert [config["oversampling"] for config in configs("rank=5,6", "oversampling=${rank}")] == [
        5,
        6,
    ]


def test_the_slab_takes_the_nearest_square():
    assert [config["n"] for config in configs("problem=helmholtz_slab", "n=2e4,19881")] == [19_881]


def test_a_tolerance_alone_is_not_capped_by_the_default_rank():
    assert [config["rank"] for config in configs("tol=1e-8", "rank=null,40")] == [None, 40]


def test_the_command_line_replaces_the_values_of_an_experiment():
    assert [config["rank"] for config in configs("experiment=rank", "method=bn", "rank=4")] == [4]


@pytest.mark.parametrize(("n", "side"), [(1, 1), (20_000, 9), (100_000, 13)])
def test_the_grid_is_that_of_the_paper(n, side):
    assert boxes_per_side({"rank": 30, "boxes_per_side": None}, n, 2) == side


def test_cfg_shows_the_config_and_runs_nothing(here):
    ending = here.blrtag("--cfg", "job", "-m", "rank=5,6", "seed=7", "out=März")
    assert ending.status == 0 and "seed: 7" in ending.out and "launcher" not in ending.out
    assert not list(here.path.iterdir())


def test_cfg_shows_a_users_method_without_the_keys_of_ours(here):
    shown = here.blrtag("--cfg", "job", "method._target_=mine.f", "+method.power=2").out
    assert shown.endswith("method:\n  _target_: mine.f\n  power: 2\n")


def test_files_may_have_any_name():
    composer, names = Composer(), ["März (2), a.mtx", "b c.npz:K"]
    assert composer.values(composer.master([]), f"problem.matrix={','.join(names)}") == names


def test_an_output_folder_may_have_any_name():
    assert plan("out=März (2), a=b's").folder.path == Path("März (2), a=b's")


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_an_experiment_file_means_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    found = users_experiment(tmp_path, EXPERIMENT.replace("\n", line_end).encode(encoding))
    assert [(config["n"], config["rank"]) for config in found] == [(10, 7), (20, 7)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (EXPERIMENT.encode("cp1252"), "mine.yaml, line 2: .* Save the file as UTF-8"),
        ("rank: 7\n".encode("utf-16-le"), "UTF-16 without a byte-order mark"),
        (b"rnak: 7\n", "Did you mean 'rank'"),
        (b"rank: 7\nrank: 8\n", "duplicate key rank"),
        (b"rank: [7\n", "mine.yaml is not valid YAML"),
        (b"rank=7\n", "key: value"),
        (b"hydra: {sweeper: {params: {tol: null}}}", 'tol: "null"'),
    ],
)
def test_an_experiment_file_that_cannot_be_read_names_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        users_experiment(tmp_path, content)


def test_a_users_experiment_is_not_hidden_by_ours_of_the_same_name(tmp_path):
    assert [config["rank"] for config in users_experiment(tmp_path, b"rank: 3", "rank")] == [3]


def test_replacing_only_the_target_gives_a_problem_of_another_name(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "study")
    (config,) = configs("problem._target_=unruly.line")
    del sys.modules["unruly"]
    assert config["problem"] == {"_target_": "unruly.line", "name": "line"}


@pytest.mark.parametrize(
    ("content", "override", "message"),
    [
        (b"method: {name: pooled}", "method=tag", "conflicts with method.name: pooled"),
        (b"problem: {_target_: my.f}", "problem=helmholtz_slab", "conflicts with problem._target_"),
        (b"method: {extra_columns: 5}", "method=bn", "only to the methods tag, pooled, fused"),
    ],
)
def test_a_choice_that_the_experiment_contradicts_is_refused(tmp_path, content, override, message):
    with pytest.raises(InputError, match=message):
        users_experiment(tmp_path, content, overrides=[override])


def test_a_quoted_null_unsets_a_swept_key(tmp_path):
    content = b'tol: 1e-4\nhydra: {sweeper: {params: {tol: "null"}}}'
    assert [config["tol"] for config in users_experiment(tmp_path, content)] == [None]


@pytest.mark.parametrize("name", ["x", "x.yml"])
def test_a_yml_file_is_to_be_renamed(tmp_path, name):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/x.yml").write_text("rank: 3")
    with pytest.raises(InputError, match=r"Rename it to x\.yaml"):
        configs(f"experiment={name}", config_dir=tmp_path)


@pytest.mark.parametrize(
    "key", ["method.extra_columns=1", "method.family=haar", "boxes_per_side=4"]
)
def test_fused_is_left_to_the_library_only_when_nothing_is_given(key):
    (default,), (given,) = configs("method=fused"), configs("method=fused", key)
    assert default["method"]["extra_columns"] is None and basis(default["method"]) == "pooled"
    assert given["method"]["extra_columns"] == basis(given["method"]).extra_columns == 1


@pytest.mark.parametrize(
    ("line", "released"),
    [
        ("method.name=pooled problem.backend=gemm", "laplace2d-pooled-n5000-4da45f1a2c63"),
        ("problem=helmholtz_slab", "helmholtz_slab-tag-n5041-9ab16b6d7b47"),
        (
            "problem=helmholtz_slab problem.layers=10 method.optimise=true",
            "helmholtz_slab-tag-n5041-9ab16b6d7b47",
        ),
        (
            "problem=helmholtz_slab method=nested oversampling=10",
            "helmholtz_slab-nested-n5041-5f493658bee5",
        ),
        ("problem._target_=numpy.eye +problem.N=3 n=7", "eye-tag-n7-f2d15b1c2b42"),
    ],
)
def test_a_run_keeps_the_id_that_an_earlier_release_gave_it(line, released):
    assert [run.id for run in plan(*line.split()).runs] == [released]

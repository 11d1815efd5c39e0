"""What hydra_internals.py assumes. A failure here names what an upgrade has changed."""

import ast
import inspect
import pkgutil
from functools import partial
from pathlib import Path

import hydra
import pytest
import submitit
from blrtag_experiments import hydra_internals
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

DOCUMENTED = {"hydra.errors", "hydra.types", "hydra.core.config_store"}
LOADER = "hydra._internal.config_loader_impl:ConfigLoaderImpl"
SOURCE = "hydra._internal.core_plugins.file_config_source:FileConfigSource"
SUBMITIT = "hydra_plugins.hydra_submitit_launcher.submitit_launcher:BaseSubmititLauncher"
PARAMETERS = {
    "hydra._internal.callbacks:Callbacks": "config",
    "hydra._internal.config_repository:ConfigRepository.initialize_sources": (
        "self config_search_path"
    ),
    "hydra._internal.hydra:Hydra.create_main_hydra2": "task_name config_search_path",
    "hydra._internal.utils:create_config_search_path": "search_path_dir",
    "hydra.core.plugins:Plugins.instantiate_launcher": "self hydra_context task_function config",
    "hydra.plugins.config_source:ConfigResult": "provider path config header",
    "hydra.types:HydraContext": "config_loader callbacks",
    f"{LOADER}.load_configuration": "self config_name overrides run_mode",
    f"{LOADER}.load_sweep_config": "self master_config sweep_overrides",
    f"{LOADER}._apply_overrides_to_config": "overrides cfg",
    f"{LOADER}._compose_config_from_defaults_list": "self defaults repo",
    f"{SOURCE}._normalize_file_name": "filename",
    f"{SOURCE}.is_config": "self config_path",
    f"{SOURCE}.load_config": "self config_path",
    f"{SUBMITIT}.launch": "self job_overrides initial_job_idx",
    "submitit:Job.results": "self",
}


@pytest.mark.parametrize("name", PARAMETERS)
def test_an_internal_takes_the_arguments_that_we_pass(name):
    ours = PARAMETERS[name].split()
    theirs = list(inspect.signature(pkgutil.resolve_name(name)).parameters.values())
    assert [parameter.name for parameter in theirs[: len(ours)]] == ours
    assert all(parameter.default is not parameter.empty for parameter in theirs[len(ours) :])


def test_the_submitit_launcher_waits_through_job_results():
    assert ".results()[0]" in inspect.getsource(pkgutil.resolve_name(f"{SUBMITIT}.launch"))
    assert issubclass(submitit.core.utils.FailedJobError, submitit.core.utils.UncompletedJobError)


def test_an_override_gives_its_values_up_to_a_number():
    loader = hydra_internals.Loader(None)
    assert loader.values("n=1,2,3", 2) == ["n=1", "n=2"]
    assert loader.values("method=glob(b*)", 9) == ["method=basic", "method=bn"]
    shuffled = loader.values("seed=shuffle(range(50))", 99)
    assert sorted(shuffled) == sorted(ordered := loader.values("seed=range(50)", 99))
    assert shuffled != ordered


@pytest.mark.parametrize(
    "line",
    [
        "seed=3 method=pooled method.extra_columns=2 oversampling=${seed}",
        "method.extra_columns=2 method=fused problem=adversarial +problem.w=[1,2] ++rank=4",
        "experiment=rank ~problem.backend rank=7",
        "problem.backend=gemm problem={backend:dense}",
        "+problem.label=${hydra:overrides.task.1} seed=4 method=bn",
    ],
)
def test_a_run_that_shares_a_composition_is_as_hydra_would_compose_it(line):
    loader = hydra_internals.Loader(None)
    master = loader.master(line.split())
    found = OmegaConf.to_container(loader.run(master, line.split())[0], resolve=True)
    GlobalHydra.instance().clear()
    with hydra.initialize_config_dir(str(hydra_internals.CONF), version_base="1.3"):
        whole = hydra.compose("config", line.split(), return_hydra_config=True)
        HydraConfig.instance().set_config(whole)
        expected = hydra.compose("config", line.split())
        assert found == OmegaConf.to_container(expected, resolve=True)


@pytest.mark.parametrize("launcher", ["basic", "submitit_local"])
def test_a_launcher_calls_each_job_as_it_is_and_hands_back_its_error(tmp_path, launcher):
    master = hydra_internals.Loader(None).master([f"hydra/launcher={launcher}"])
    results = submitit.Job.results
    jobs = [partial(int, "x"), (tmp_path / "called").touch]
    failed, finished = hydra_internals.run_jobs(master, tmp_path, jobs)
    assert isinstance(failed, ValueError) and finished is None
    assert (tmp_path / "called").exists()
    assert submitit.Job.results is results


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


def test_no_other_module_uses_internals_and_none_uses_mocks():
    own = Path(hydra_internals.__file__)
    for path in own.parent.rglob("*.py"):
        banned = ("unittest",) if path == own else ("unittest", "hydra", "submitit")
        found = {name for name in imported_modules(path) if name.startswith(banned)}
        assert found <= DOCUMENTED, path

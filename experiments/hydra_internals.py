"""All that we use of Hydra and submitit beyond their documented interfaces.

`hydra.main` cannot check a whole sweep before it starts, or launch only the missing runs.
tests/runner/test_hydra_internals.py states what is assumed here: start there after an upgrade.
"""

import contextlib
import copy
import functools
import importlib.resources
import itertools
import pickle
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import RangeSweep
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from .plan import source

CONF = Path(str(importlib.resources.files("blrtag_experiments.conf")))
PRIMARY = "config"
SUBMITIT_LAUNCHERS = ("LocalLauncher", "SlurmLauncher")
_Composed = tuple[dict[str, Any], str | None]  # the settings, unresolved, and the experiment


class Loader:
    """Hydra's config loader, on our config folder and perhaps a user's."""

    def __init__(self, config_dir: Path | None) -> None:
        version.setbase("1.3")
        GlobalHydra.instance().clear()
        search_path = create_config_search_path(f"file://{CONF}")
        if config_dir is not None:
            search_path.prepend("user", f"file://{config_dir.resolve()}")
        loader: Any = Hydra.create_main_hydra2("blrtag", search_path).config_loader
        loader.repository = repository = _Repository(search_path)
        self._loader: Any = loader
        self._parser = OverridesParser.create(config_loader=self._loader)
        self._parse = functools.lru_cache(1024)(self._parser.parse_override)
        self._is_group = functools.cache(repository.group_exists)
        self._load = functools.cache(repository.load_config)
        self._shared: dict[tuple[str, ...], _Composed] = {}

    def master(self, overrides: list[str]) -> DictConfig:
        """The runs that choose the same files as the command as a whole share its composition."""
        merged: list[Any] = []

        def merge_files(defaults: Any, repo: Any) -> DictConfig:
            config = ConfigLoaderImpl._compose_config_from_defaults_list(loader, defaults, repo)
            merged.append(OmegaConf.to_container(config))
            return config

        loader = copy.copy(self._loader)
        loader._compose_config_from_defaults_list = merge_files
        master = loader.load_configuration(PRIMARY, overrides, RunMode.MULTIRUN)
        settings = merged[0]
        del settings["hydra"]
        task = [o for o in overrides if not self._parse(o).is_hydra_override()]
        self._shared = {
            self._files_among(task): (settings, master.hydra.runtime.choices.experiment)
        }
        return master

    def values(self, override: str, most: int) -> list[str]:
        """One override for each value that this one sweeps over, or for the first `most`."""
        parsed = self._parser.parse_overrides([override])[0]
        key, sweep = parsed.get_key_element(), parsed.value()
        if not parsed.is_sweep_override():
            return [f"{key}={parsed.get_value_element_as_str()}"]
        if not parsed.is_discrete_sweep():
            raise HydraException(f"{override} has no list of values. Use a,b,c or range(...).")
        if isinstance(sweep, RangeSweep) and sweep.shuffle:  # which would list the whole range
            sweep.shuffle = len(list(itertools.islice(sweep.range(), most))) < most
        return [f"{key}={v}" for v in itertools.islice(parsed.sweep_string_iterator(), most)]

    def value(self, override: str) -> Any:
        return self._parse(override).value()

    def run(self, master: DictConfig, overrides: list[str]) -> tuple[DictConfig, str | None]:
        """One run's settings, and its experiment.

        Composing is slow, so runs that choose the same files share one composition.
        """
        files = self._share(master, overrides)
        settings, experiment = self._shared[files]
        changes = [self._parse(override) for override in overrides if override not in files]
        if master.hydra.searchpath or _needs_composing(files, overrides, settings):
            (settings, experiment), changes = self._compose(master, overrides), []
        config = DictConfig(settings, flags={"struct": True})
        OmegaConf.copy_cache(master, config)  # so that ${now:...} is one time for all runs
        ConfigLoaderImpl._apply_overrides_to_config(changes, config)
        return config, experiment

    def files(self, master: DictConfig, overrides: list[str]) -> dict[str, Any]:
        """The settings in the files that a run chooses, before its other overrides."""
        return self._shared[self._share(master, overrides)][0]

    def _share(self, master: DictConfig, overrides: list[str]) -> tuple[str, ...]:
        files = self._files_among(overrides)
        if files not in self._shared:
            self._shared[files] = self._compose(master, list(files))
        return files

    def _files_among(self, overrides: list[str]) -> tuple[str, ...]:
        return tuple(o for o in overrides if self._is_group(self._parse(o).key_or_group))

    def _compose(self, master: DictConfig, overrides: list[str]) -> _Composed:
        config = self._loader.load_sweep_config(master, overrides)
        HydraConfig.instance().set_config(config)  # for ${hydra:...}
        settings: Any = OmegaConf.to_container(config)
        return settings, settings.pop("hydra")["runtime"]["choices"]["experiment"]

    def option(self, group: str, name: str) -> Any:
        """What one file of a group holds, unresolved. Empty if there is no such file."""
        found = self._load(f"{group}/{name}")
        return OmegaConf.to_container(found.config) if found else {}

    def path_of(self, group: str, name: str | None) -> str:
        """The file of one choice in a group. Empty if there is no such file."""
        file = f"{group}/{str(name).removesuffix('.yaml')}.yaml"
        folders = [s for s in self._loader.get_sources() if isinstance(s, _Folder)]
        return next((str(Path(s.path, file)) for s in folders if s.is_config(file)), "")


def _needs_composing(files: tuple[str, ...], overrides: list[str], settings: Any) -> bool:
    """Whether a run may refer to Hydra's own settings, or sets a whole group as a mapping."""
    mentions_hydra = re.search(r"\bhydra[.:/]", f"{overrides} {settings}")
    return bool(mentions_hydra) or any("{" in override for override in files)


class _Repository(ConfigRepository):
    """Has every folder on the search path read by our rules."""

    def initialize_sources(self, config_search_path: Any) -> None:
        super().initialize_sources(config_search_path)
        self.sources = [
            _Folder(found.provider, found.full_path()) if found.scheme() == "file" else found
            for found in self.sources
        ]


class _Folder(FileConfigSource):
    def is_config(self, config_path: str) -> bool:
        """A user's files come before ours, except for a `config.yaml`, which holds the keys."""
        if self.provider == "user" and self._normalize_file_name(config_path) == f"{PRIMARY}.yaml":
            return False
        if not (found := super().is_config(config_path)):
            source.refuse_yml(Path(self.path), config_path)
        return found

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        text = source.decode(path)
        header = {"package": source.package_of(text, config_path)}
        config = source.parse(text, path, config_path, set(shipped("problem")))
        return ConfigResult(self.provider, self.full_path(), config, header)


@contextlib.contextmanager
def leaving_hydra_as_it_is() -> Iterator[None]:
    """The caller may use Hydra too, whose state is global."""
    holders: list[Any] = [GlobalHydra, HydraConfig, version.VersionBase]
    before = [dict(vars(holder.instance())) for holder in holders]
    try:
        yield
    finally:
        for holder, state in zip(holders, before, strict=True):
            vars(holder.instance()).update(state)


def shipped(group: str) -> list[str]:
    """Our own choices in a group."""
    return sorted(path.stem for path in CONF.glob(f"{group}/*.yaml"))


def launcher_kind(master: DictConfig) -> str:
    return master.hydra.launcher._target_.rpartition(".")[2]


def run_jobs(
    master: DictConfig, scratch: Path, jobs: Sequence[Callable[[], None]]
) -> list[Exception | None]:
    """Have the launcher call each job, and wait for all. Gives the error of each that was lost."""
    master = copy.deepcopy(master)
    master.hydra.sweep.dir = re.sub(r"(\\*)\$\{", r"\1\1\\${", str(scratch))  # no interpolation
    loader: Any = _PlannedJobs()
    context = HydraContext(loader, Callbacks(master))
    launcher = Plugins.instance().instantiate_launcher(context, _work, master)
    overrides = [[pickle.dumps(job).hex()] for job in jobs]
    through_submitit = launcher_kind(master) in SUBMITIT_LAUNCHERS
    with _waiting_for_every_job() if through_submitit else contextlib.nullcontext():
        return [_loss(result) for result in launcher.launch(overrides, initial_job_idx=0)]


class _PlannedJobs:
    """Stands in for Hydra's config loader, which would compose each run again as it starts.

    A job travels whole in its one override, so editing a config file cannot change a sweep that
    is under way.
    """

    def load_sweep_config(self, master: DictConfig, overrides: list[str]) -> DictConfig:
        config = copy.deepcopy(master)
        with open_dict(config):
            config.job = overrides[0]
        return config


def _work(config: DictConfig) -> None:
    pickle.loads(bytes.fromhex(config.job))()


def _loss(result: Any) -> Exception | None:
    if isinstance(result, Exception):
        return result
    try:
        _ = result.return_value
    except Exception as error:
        return error
    return None


@contextlib.contextmanager
def _waiting_for_every_job() -> Iterator[None]:
    """Hydra's submitit launcher stops waiting at the first job that is killed or cancelled."""
    import submitit

    job_class: Any = submitit.Job
    results = job_class.results

    def results_or_error(job: Any) -> list[Any]:
        try:
            return results(job)
        except submitit.core.utils.UncompletedJobError:
            return [RuntimeError(f"the launcher's job {job.job_id} ended as {job.state}")]

    job_class.results = results_or_error
    try:
        yield
    finally:
        job_class.results = results

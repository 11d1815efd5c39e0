"""The plan of a command: where it writes, what launches it, and its distinct runs."""

import functools
import inspect
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf
from tqdm import tqdm

from ..errors import InputError
from ..problems.resolve import data_digest
from ..records.code_hash import code_hash
from ..records.folder import Folder
from ..records.record import Record, run_id
from ..run.target import load_target
from .applying import KeyUse
from .compose import Composer, explained
from .settings import is_our_problem, settings_and_notes
from .values import choice

REUSE = ("auto", "always", "never")
DEFAULT_N = 5000
# Hydra's own ways to place a run's files, each with the value that it has unless it is set.
_HYDRA_FOLDERS = {
    "run.dir": "outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}",
    "sweep.dir": "multirun/${now:%Y-%m-%d}/${now:%H-%M-%S}",
    "sweep.subdir": ".",
    "output_subdir": None,
}


@dataclass(frozen=True)
class Run:
    config: dict[str, Any]
    code_hash: str
    reuse: str = "auto"
    experiment: str | None = None

    @functools.cached_property
    def id(self) -> str:
        return run_id(self.config)

    def can_reuse(self, record: Record | None) -> bool:
        if record is None or record["status"] != "ok" or self.reuse == "never":
            return False
        if self.reuse == "always":
            return True
        return record["provenance"]["code_hash"] == self.code_hash


@dataclass(frozen=True)
class Plan:
    runs: list[Run]
    folder: Folder
    master: DictConfig


def make_plan(
    composer: Composer,
    master: DictConfig,
    folder: Folder,
    adjust: Callable[[list[str]], list[str]] = list,
) -> Plan:
    """Compose and check every run. `adjust` may change each run's overrides first."""
    _refuse_windows()
    experiment = master.hydra.runtime.choices.experiment
    use = KeyUse()
    runs: dict[str, Run] = {}
    notes: dict[str, None] = {}
    hashes: dict[str, str] = {}
    for overrides in tqdm(composer.expand(master), "checking", leave=False, unit="run", delay=3):
        overrides = adjust(overrides)
        composed = composer.compose(master, overrides)
        if composed.get("out", master.out) != master.out:
            raise InputError("`out` must be one folder for the whole sweep. Its runs never clash.")
        try:
            narrowed = use.narrow(composed, composer.unlisted(master, overrides))
            config, said = settings_and_notes(narrowed)
        except InputError:
            use.refuse_misspelt()
            raise
        notes |= dict.fromkeys(said)
        reuse = choice("reuse", composed["reuse"], REUSE)
        run = Run(config, _hash(config, hashes), reuse, experiment)
        if _ignores_n(config):
            notes |= _warning_about_n(int(composed["n"]), config)
            runs.setdefault(run_id(config | {"n": 0}), run)
        else:
            runs[run.id] = run
    for note in [*use.notes(), *notes]:
        print(note, file=sys.stderr)
    return Plan(list(runs.values()), folder, master)


def _hash(config: dict[str, Any], known: dict[str, str]) -> str:
    problem, method = config["problem"], config["method"]
    code = problem["_target_"], method["name"], method.get("_target_"), config["solve"]
    data = [data_digest(section) for section in (problem, method) if "_target_" in section]
    if (key := repr((code, data))) not in known:
        known[key] = code_hash(config)
    return known[key]


def _ignores_n(config: dict[str, Any]) -> bool:
    problem = config["problem"]
    return "n" in problem or "n" not in inspect.signature(load_target(problem)).parameters


def _warning_about_n(asked: int, config: dict[str, Any]) -> dict[str, None]:
    """None where the size is as asked, or reaches the function through an interpolation."""
    problem = config["problem"]
    sizes = config["n"] if is_our_problem(problem) else problem
    if asked == DEFAULT_N or re.search(rf"(?<![\d.]){asked}(?!\d)", str(sizes)):
        return {}
    reason = (
        "which has its own size" if is_our_problem(problem) else "whose function is not given it"
    )
    return {
        f"warning: n is ignored for the problem {problem['name']}, {reason}. Its runs that "
        "differ only in n are computed once.": None
    }


def _refuse_windows() -> None:
    if sys.platform == "win32":
        raise InputError(
            "runs cannot start on Windows, which lacks fork and process groups. Give this command "
            "in WSL, or on Linux or macOS. The library, `import blrtag`, does not need them."
        )


def output_folder(master: DictConfig, default_name: str) -> Folder:
    with explained():
        out = master.get("out")
    name = master.hydra.runtime.choices.experiment or default_name
    if out == "" or (out is None and name.partition("/")[0] == "published"):
        raise InputError("name the output folder with out=DIR.")
    try:
        folder = Folder(Path("results", name) if out is None else Path(str(out)).expanduser())
    except RuntimeError:
        raise InputError(
            f"out={out} starts with the home folder of an unknown user. Write the path in full, "
            f"or out=./{out} for a folder of that name."
        ) from None
    _warn_of_hydras_folders(master, folder)
    return folder


def _warn_of_hydras_folders(master: DictConfig, folder: Folder) -> None:
    """They are not honoured, since a command that has set one must find its records again."""
    hydra: Any = OmegaConf.to_container(master.hydra)
    for key, default in _HYDRA_FOLDERS.items():
        if functools.reduce(dict.get, key.split("."), hydra) != default:
            print(
                f"warning: hydra.{key} does not place the results. They are in {folder.path}: "
                "choose another folder with out=DIR.",
                file=sys.stderr,
            )

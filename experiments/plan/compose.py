"""Have Hydra compose the config of every run that a command line asks for."""

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from ..errors import InputError
from ..hydra_internals import Loader
from .overrides import check_against_default, key_of, quoted, respell_override, respell_values
from .size import MAX_RUNS, check_size, check_written_out
from .slips import GROUPS, KEYS, METHOD_KEYS, PROBLEM_KEYS, unknown_key
from .spelling import Setting
from .values import as_integer

OWN_METHOD = "method._target_"
_FILE_KEYS = ("problem.matrix", "problem.points")
_ENDING = r"\.[A-Za-z]{2,4}(?::\w+)?"  # with the name of an array in the file
_FILE_NAMES = re.compile(rf"""[^'"\[{{][^$]*{_ENDING}""")
_IN_SECTION = re.compile(r"\+{0,2}(problem|method)\.([^.=]+)([^=]*)=")


class Composer:
    """Hydra, on our config folder and perhaps a user's, with its errors as messages."""

    def __init__(self, config_dir: Path | None = None) -> None:
        if config_dir is not None and not config_dir.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder.")
        self._loader = Loader(config_dir)

    def master(self, overrides: list[str]) -> DictConfig:
        """The config of the command as a whole, which holds the launcher and the sweep."""
        with explained():
            lines = [_prepare(override) for override in overrides]
            forced = [_forced(line) if _IN_SECTION.match(line) else line for line in lines]
            master = self._loader.master(forced)
            as_typed = dict(zip(forced, lines, strict=True))
            task: Any = OmegaConf.to_container(master.hydra.overrides.task, resolve=False)
            if _replaces_method(task, self._loader.files(master, task)):
                master = self._loader.master([*forced, "~method"])
            master.hydra.overrides.task = [as_typed[line] for line in task]
            return master

    def expand(self, master: DictConfig) -> list[list[str]]:
        """The overrides of each run. The command line's replace an experiment's for a key."""
        if not master.hydra.sweeper._target_.endswith(".BasicSweeper"):
            raise InputError("only Hydra's basic sweeper is supported. Remove hydra/sweeper=.")
        with explained():
            place = self._loader.path_of("experiment", master.hydra.runtime.choices.experiment)
            params = master.hydra.sweeper.params or {}
            # Unresolved, so that ${key} takes each run's own value.
            given: Any = OmegaConf.to_container(master.hydra.overrides.task, resolve=False)
            lines = {key_of(str(key)): (f"{key}={text}", place) for key, text in params.items()}
            lines |= {key_of(line): (line, "") for line in given}
            values = {key: self._values(master, *line) for key, line in lines.items()}
            ours = self._beside_own_method(values)
        if not all(values.values()):
            raise InputError("the sweep is empty: one of its ranges or patterns has no values.")
        check_size({key: len(found) for key, found in values.items()}, place if params else "")
        runs = (_for_its_method(run, ours) for run in itertools.product(*values.values()))
        return [list(run) for run in dict.fromkeys(runs)]

    def _beside_own_method(self, values: dict[str, list[str]]) -> set[str]:
        """The choices of our methods in a sweep that also has a user's, which this may add."""
        chosen = values.get("method", [])
        files = {line: self._loader.option("method", line.partition("=")[2]) for line in chosen}
        ours = {line for line, file in files.items() if file and "_target_" not in file}
        if len(ours) == len(files):
            if not chosen or OWN_METHOD not in values:
                return set()
            chosen.append("")  # The run that chooses no file has the function alone.
        return ours

    def _values(self, master: DictConfig, line: str, place: str) -> list[str]:
        """One override for each of the line's values, up to the first that is one too many."""
        key, equals, text = line.partition("=")
        setting = Setting(key, place)
        if place:  # again, since an interpolation may have supplied the values
            check_written_out(text, setting)
            text = respell_values(text, setting)
        if re.fullmatch(r"[\w.]+", setting.name):
            default = OmegaConf.select(master, setting.name, throw_on_resolution_failure=False)
            check_against_default(text, setting, default)
        try:
            return self._loader.values(key + equals + text, MAX_RUNS + 1)
        except (HydraException, ArithmeticError) as error:
            raise InputError(f"{place}{place and ': '}{_explain(error, line)}") from None

    def values(self, master: DictConfig, override: str) -> list[Any]:
        """Those that one override of the command line lists."""
        with explained():
            found = self._values(master, _prepare(override), "")
            check_size({key_of(override): len(found)}, "")
            return [self._loader.value(line) for line in found]

    def option(self, group: str, name: str) -> dict[str, Any]:
        """What one file of a group holds. Empty if there is no such file."""
        with explained():
            return self._loader.option(group, name)

    def compose(self, master: DictConfig, overrides: list[str]) -> dict[str, Any]:
        """One run's config, with interpolations resolved."""
        with explained():
            config, experiment = self._loader.run(master, self._fitted(master, overrides)[0])
            if experiment != master.hydra.runtime.choices.experiment:
                raise InputError("`experiment` cannot be swept. Run one experiment at a time.")
            config.n = as_integer(config.n)  # so that ${n} is an integer after n=2e4
            resolved: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
            self._require_chosen_groups(resolved, overrides)
        return resolved

    def unlisted(self, master: DictConfig, overrides: list[str]) -> set[str]:
        """The keys of the run's problem and method that are set without `+`, and in no file."""
        return self._fitted(master, overrides)[1]

    def _fitted(self, master: DictConfig, overrides: list[str]) -> tuple[list[str], set[str]]:
        """Hydra would refuse a key that this run's files lack, though another run may have it."""
        files = self._loader.files(master, overrides)
        if _replaces_method(overrides, files):
            overrides = [*overrides, "~method"]
            files = self._loader.files(master, overrides)
        fitted, unlisted = [], set()
        for line in overrides:
            if found := _IN_SECTION.match(line):
                group, key, deeper = found.groups()
                is_listed = isinstance(files.get(group), dict) and key in files[group]
                if not (is_listed or line.startswith("+")):
                    unlisted.add(f"{group}.{key}")
                line = line if is_listed and deeper else _forced(line)
            fitted.append(line)
        return fitted, unlisted

    def _require_chosen_groups(self, config: dict[str, Any], overrides: list[str]) -> None:
        """Hydra lets an experiment's own `method: {name: ...}` overwrite the chosen method."""
        given = dict(override.lstrip("+").partition("=")[::2] for override in overrides)
        for group, key in GROUPS.items():
            if group not in given or f"{group}.{key}" in given:
                continue
            chosen = self._loader.option(group, given[group])
            if not isinstance(config.get(group), dict) or "${" in str(chosen.get(key)):
                continue
            if key in chosen and chosen[key] != (found := config[group].get(key)):
                raise InputError(
                    f"{group}={given[group]} conflicts with {group}.{key}: {found} in the "
                    f"experiment file. Remove that, and choose the file's {group} with "
                    f"`defaults: [override /{group}: NAME]`, which the command line can replace."
                )


def _forced(line: str) -> str:
    return f"++{line.lstrip('+')}"


def _replaces_method(overrides: list[str], files: Any) -> bool:
    """Whether a user's function is named in place of the default method and its keys."""
    keys = set(map(key_of, overrides))
    is_ours = isinstance(files.get("method"), dict) and "_target_" not in files["method"]
    return OWN_METHOD in keys and is_ours and not keys & {"method", "~method"}


def _for_its_method(run: tuple[str, ...], ours: set[str]) -> tuple[str, ...]:
    """A user's function, and its name, do not replace those of our methods that run beside it."""
    foreign = () if ours.isdisjoint(run) else (OWN_METHOD, "method.name")
    return tuple(line for line in run if line and key_of(line) not in foreign)


def _prepare(override: str) -> str:
    """Hydra's grammar refuses many characters that are common in the names of files and folders."""
    key, _, value = override.partition("=")
    if key.lstrip("+") in _FILE_KEYS and _FILE_NAMES.fullmatch(value) and "null" not in value:
        names = re.findall(rf"\s*(.*?{_ENDING})\s*(?:,|$)", value)
        return f"{key}={','.join(map(quoted, names))}"
    if key != "out":
        check_written_out(value, Setting(key))
        return respell_override(override)
    return override if value.startswith(("'", '"')) else f"out={quoted(value)}"


@contextlib.contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        raise InputError(_explain(error)) from None


def _explain(error: Exception, line: str = "") -> str:
    text = str(error).strip()
    if isinstance(error, ArithmeticError):
        return f"cannot count the values of {line}. A range takes finite numbers."
    if isinstance(error, MissingConfigException) and error.missing_cfg_file and error.options:
        return _unknown_option(error.missing_cfg_file, list(error.options))
    if isinstance(error, OverrideParseException):
        return (
            f"cannot read '{error.override}'. Write key=value, or key=a,b to sweep, with no spaces;"
            " quote a value that has special characters, as in \"key='a b'\"."
        )
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} has no value. Add {error.full_key}=VALUE."
    if unknown := re.match(r"Could not override '([\w.]+)'\.\nTo append", text):
        return _unknown_key(unknown[1])
    if unknown := re.match(
        r"In '(.*?)'.*Key '\w+' not in '\w+'\s+full_key: (\S+)", text, re.DOTALL
    ):
        schema = getattr(error.__context__, "object_type", None)
        fields = dataclasses.fields(schema) if dataclasses.is_dataclass(schema) else ()
        known = [f"{unknown[2].rpartition('.')[0]}.{field.name}" for field in fields]
        return f"{unknown[1]}.yaml: {unknown_key(unknown[2], known)}"
    if isinstance(error.__cause__, OmegaConfBaseException):
        text += " " + str(error.__cause__)
    return " ".join(text.partition("Config search path")[0].split())


def _unknown_option(missing: str, options: list[str]) -> str:
    group, _, name = missing.rpartition("/")
    if group == "hydra/launcher" and name in ("joblib", "submitit_local", "submitit_slurm"):
        return f"the launcher {name} is not installed. Install blrtag with its extra [cluster]."
    return (
        f"unknown {group} '{name}'. Choose one of {', '.join(options)}, or give the folder "
        f"that holds {missing}.yaml with --config-dir."
    )


def _unknown_key(key: str) -> str:
    if key.startswith("hydra."):
        return f"unknown key '{key}'. `--cfg hydra` lists the keys of the chosen launcher."
    if key.startswith(("problem.", "method.")):
        return f"unknown key '{key}'. To add it, write +{key}=VALUE."
    return unknown_key(key, [*KEYS, "experiment", *PROBLEM_KEYS, *METHOD_KEYS])

"""The function that a `_target_` names, and the keys that are its arguments."""

import importlib
import inspect
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

from ..errors import InputError
from ..run.target import load_target
from .slips import nearest
from .spelling import Setting, read_number

_loaded: dict[str, float] = {}  # For each module that was reloaded, the time of its file then.


def find_modules_in(*folders: Path | None) -> None:
    """Let a `_target_` name a module there. They come last, so they hide no package."""
    paths = [str(folder.resolve()) for folder in folders if folder is not None]
    sys.path.extend(path for path in paths if path not in sys.path)
    importlib.invalidate_caches()


def section_of(group: str, value: Any, key: str) -> dict[str, Any]:
    """The settings under `problem` or `method`, which have `key` or name a function."""
    if isinstance(value, dict) and value.keys() & {key, "_target_"}:
        return dict(value)
    for written in map(str, value if isinstance(value, dict) else ()):
        if meant := nearest(written, ["_target_", key]):
            raise InputError(f"unknown key '{group}.{written}'. Did you mean '{group}.{meant}'?")
    raise InputError(
        f"{group} must be a config with the key {key}, not {value!r}. "
        f"Choose one with {group}=NAME, or name a function with {group}._target_=module.function."
    )


def import_function(group: str, section: dict[str, Any]) -> Callable[..., Any]:
    name = str(section["_target_"])
    if name.replace(":", ".").startswith("__main__."):
        raise InputError(
            f"{group}._target_={name} is defined in the script or notebook itself, where a run's "
            "own process cannot find it. Move it to a file such as mine.py, and name it there."
        )
    try:
        _reload_if_edited(name.replace(":", ".").rpartition(".")[0])
        function = load_target(section)
        inspect.signature(function)
    except Exception as error:  # a user's module may raise anything as it is imported
        raise InputError(
            f"cannot load {group}._target_={name} ({type(error).__name__}: {error})."
            " Name a function as module.function, with the module installed, in the current "
            "folder, or in the folder given by --config-dir."
        ) from None
    return function


def _reload_if_edited(name: str) -> None:
    """A notebook outlives edits. The settings must fit the function that the run will import."""
    file = getattr(sys.modules.get(name), "__file__", None)
    if not file or name.startswith("blrtag") or not Path(file).is_file():
        return
    edited = Path(file).stat().st_mtime
    if name not in _loaded:
        _loaded[name] = min(edited, psutil.Process().create_time())
    if edited != _loaded[name]:
        importlib.reload(sys.modules[name])
        _loaded[name] = edited


def checked_arguments(
    group: str, section: dict[str, Any], function: Callable[..., Any]
) -> dict[str, Any]:
    """The section, with numbers where the function declares them, by annotation or default."""
    for key, value in section.items():
        if repr(json.loads(json.dumps(value, default=str))) != repr(value):
            raise InputError(
                f"{group}.{key} cannot be kept in a record as it is. Use numbers, text, lists, "
                "and mappings whose keys are text."
            )
    numbers = {
        key: read_number(section[key], Setting(f"{group}.{key}", is_declared=True))
        for key, parameter in inspect.signature(function).parameters.items()
        if key != "name" and isinstance(section.get(key), str) and _takes_number(parameter)
    }
    return section | {key: number for key, number in numbers.items() if number is not None}


def _takes_number(parameter: inspect.Parameter) -> bool:
    if parameter.annotation is parameter.empty:
        return type(parameter.default) in (int, float)
    return parameter.annotation in (int, float, "int", "float")

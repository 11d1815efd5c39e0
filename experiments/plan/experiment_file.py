"""Bring an experiment file from the way that people write it to the way that Hydra reads it."""

import re
from pathlib import Path
from typing import Any

from ..errors import InputError
from .overrides import quoted
from .slips import GROUPS, KEYS, METHOD_KEYS, PROBLEM_KEYS, nearest, unknown_key
from .spelling import SWEPT

_PARAMS = SWEPT.rstrip(".")


def as_meant(content: dict[str, Any], path: Path, our_problems: set[str]) -> dict[str, Any]:
    """All that is swept goes under hydra.sweeper.params, and a choice of file under `defaults`."""
    try:
        _nest_dotted_keys(content)
        _require_known_keys(content)
        _gather_choices(content)
        _gather_lists(content, our_problems)
        _gather_own_method(content)
        if params := _mapping(content, "hydra", "sweeper", "params"):
            content["hydra"]["sweeper"]["params"] = _as_overrides(params)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return content


def _nest_dotted_keys(content: dict[str, Any]) -> None:
    for key in [key for key in content if str(key).startswith("hydra.")]:
        is_swept = key.startswith(SWEPT)
        parts = [*_PARAMS.split("."), key.removeprefix(SWEPT)] if is_swept else key.split(".")
        _put(content, parts, content.pop(key))


def _put(section: dict[str, Any], parts: list[str], value: Any) -> None:
    """Merge the value in at that place, unless another is there."""
    key, rest = parts[0], parts[1:]
    if rest and section.get(key) is None:
        section[key] = {}
    if rest and isinstance(section[key], dict):
        _put(section[key], rest, value)
    elif key not in section:
        section[key] = value
    elif not rest and isinstance(value, dict):
        for name, item in value.items():
            _put(section, [key, name], item)
    else:
        raise InputError(f"{key} is given twice. Keep one of them.")


def _sweep(content: dict[str, Any], key: str, values: Any) -> None:
    _put(content, [*_PARAMS.split("."), key], values)


def _require_known_keys(content: dict[str, Any]) -> None:
    """Hydra names a misspelt key of its own later, but would not say where `params` belongs."""
    for key in map(str, content):
        if "/" in key:
            raise InputError(f"choose a {key} with `defaults: [override /{key}: NAME]`.")
        if key not in (known := [*KEYS, "defaults", "hydra"]):
            inner = [*METHOD_KEYS, *PROBLEM_KEYS, "hydra.sweeper", _PARAMS]
            listed = f"The keys are {', '.join(known)}."
            raise InputError(unknown_key(key, [*known, *inner], listed))
    for parents in (["hydra"], ["hydra", "sweep"], ["hydra", "sweeper"]):
        for key in (".".join([*parents, str(name)]) for name in _mapping(content, *parents)):
            if nearest(key, [_PARAMS]):
                raise InputError(unknown_key(key, [_PARAMS]))


def _gather_choices(content: dict[str, Any]) -> None:
    """`method: bn` chooses a file, in `defaults` or outside, with or without `override /`."""
    defaults = content.get("defaults") or []
    if isinstance(defaults, dict):  # the dashes were left out
        defaults = [{key: value} for key, value in defaults.items()]
    if not isinstance(defaults, list):
        return
    chosen: dict[str, Any] = {}
    others = []
    for entry in defaults:
        words = re.split("[ /]+", str(*entry)) if len(_mapping(entry)) == 1 else []
        if not words or "optional" in words or "@" in words[-1] or "hydra" in words:
            others.append(entry)
        elif words[-1] in GROUPS:
            _put(chosen, words[-1:], *entry.values())
        elif nearest(words[-1], GROUPS):
            raise InputError(unknown_key(words[-1], GROUPS))
        else:
            others.append(entry)
    for group in GROUPS:
        if isinstance(content.get(group), str) and "${" not in content[group]:
            _put(chosen, [group], content.pop(group))
    for group, name in chosen.items():
        if isinstance(name, list) or "," in str(name):
            _sweep(content, group, name)
        else:
            others.append({f"override /{group}": name})
    if others or "defaults" in content:
        content["defaults"] = others


def _gather_lists(content: dict[str, Any], our_problems: set[str]) -> None:
    """A list is a sweep where no list is a value. A user's function may well take one."""
    keys: list[str] = []
    if "_target_" not in _mapping(content, "method"):
        keys += METHOD_KEYS
    entries = [_mapping(content, "hydra", "sweeper", "params"), *content.get("defaults", [])]
    chosen = [v for e in entries for k, v in _mapping(e).items() if str(k).endswith("problem")]
    names = set(re.findall(r"[\w./-]+", str(chosen)))
    if names and names <= our_problems and "_target_" not in _mapping(content, "problem"):
        keys += PROBLEM_KEYS
    for group, _, key in (key.partition(".") for key in keys):
        if isinstance(values := _mapping(content, group).get(key), list):
            del content[group][key]
            spelled = [quoted(v) if isinstance(v, str) else v for v in values]
            _sweep(content, f"{group}.{key}", spelled)


def _gather_own_method(content: dict[str, Any]) -> None:
    """So that it runs beside the methods that are chosen by name, and does not overwrite them."""
    method = _mapping(content, "method")
    if isinstance(method.get("_target_"), str):
        for key in ("_target_", "name"):
            if isinstance(method.get(key), str):
                _sweep(content, f"method.{key}", quoted(method.pop(key)))


def _as_overrides(params: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    lines: dict[str, Any] = {}
    for key, value in params.items():
        if value in (None, [], {}):
            raise InputError(
                f"{prefix}{key} has no values under {_PARAMS}. Write them as a,b,c, "
                f'or leave it unset with `{key}: "null"`, in quotes.'
            )
        if isinstance(value, dict):
            lines |= _as_overrides(value, f"{prefix}{key}.")
        else:
            is_list = isinstance(value, list)
            lines[f"{prefix}{key}"] = ", ".join(map(_spelled, value)) if is_list else value
    return lines


def _spelled(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_spelled, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_spelled(item)}" for key, item in value.items()) + "}"
    return "null" if value is None else str(value)


def _mapping(value: Any, *keys: str) -> dict[str, Any]:
    for key in keys:
        value = _mapping(value).get(key)
    return value if isinstance(value, dict) else {}

"""Check a single setting's value."""

import contextlib
from collections.abc import Iterable
from typing import Any

from ..errors import InputError
from .slips import unknown_key
from .spelling import has_thousands_points


def choice(key: str, value: Any, options: Iterable[str]) -> str:
    if value not in tuple(options):
        raise InputError(f"{key} must be one of {', '.join(options)}, not {value!r}.")
    return value


def as_integer(value: Any) -> Any:
    """2e4 is 20,000. Anything that is not a whole number comes back as it is."""
    value = as_number(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def as_number(value: Any) -> Any:
    """A number arrives as text when it is quoted, or comes from the environment."""
    with contextlib.suppress(ValueError):
        if isinstance(value, str) and not has_thousands_points(value):
            return int(value) if value.isdecimal() else float(value)
    return value


def integer(key: str, value: Any, least: int) -> int:
    value = as_integer(value)
    if type(value) is not int or not least <= value < 2**63:
        raise InputError(f"{key} must be a whole number of at least {least}, not {value!r}.")
    return value


def optional_count(key: str, value: Any) -> int | None:
    return None if value is None else integer(key, value, 1)


def tolerance(value: Any) -> float | None:
    value = as_number(value)
    if value is not None and not (isinstance(value, float) and 0 < value < 1):
        raise InputError(f"tol must be a number between 0 and 1, such as 1e-8, not {value!r}.")
    return value


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}.")
    return value


def require_keys(section: dict[str, Any], keys: list[str], prefix: str = "") -> None:
    for key in section:
        if key not in keys:
            raise InputError(unknown_key(f"{prefix}{key}", [prefix + name for name in keys]))
    for key in keys:
        if key not in section:
            raise InputError(f"{prefix}{key} has no value. Add +{prefix}{key}=VALUE.")

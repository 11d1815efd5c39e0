"""Offer a record's config to Hydra as an experiment, so that it can be run again or varied."""

from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING

from ..errors import InputError
from ..records.privacy import HIDDEN_FOLDER
from ..records.record import DamagedRecordError, read_record
from .overrides import key_of
from .slips import GROUPS


def repeat_override(path: Path, overrides: list[str]) -> str:
    """A problem or method among `overrides` replaces the stored one, with all its settings."""
    try:
        config = read_record(path)["config"]
    except DamagedRecordError as error:
        raise InputError(f"cannot repeat {path}: {error}. Give a file runs/<id>.json.") from None
    keys = set(map(key_of, overrides))
    chosen = keys.intersection(GROUPS)
    if "method._target_" in keys:
        chosen.add("method")
    config = {key: value for key, value in config.items() if key not in chosen}
    without_groups = [{f"override /{group}": None} for group in GROUPS if group not in chosen]
    node = {"defaults": without_groups, **_ask_for_paths(config), "reuse": "never"}
    ConfigStore.instance().store("repeat", node, group="experiment", package="_global_")
    return "experiment=repeat"


def _ask_for_paths(value: Any) -> Any:
    """A record keeps no absolute path, so the user has to give it again."""
    if isinstance(value, dict):
        return {key: _ask_for_paths(item) for key, item in value.items()}
    return MISSING if HIDDEN_FOLDER in str(value) else value

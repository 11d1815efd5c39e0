"""Offer a record's config to Hydra as an experiment, so that it can be run again or varied."""

from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING

from ..errors import InputError
from ..records.privacy import HIDDEN_FOLDER
from ..records.record import DamagedRecordError, read_record


def repeat_override(path: Path) -> str:
    try:
        config = read_record(path)["config"]
    except DamagedRecordError as error:
        raise InputError(f"cannot repeat {path}: {error}. Give a file runs/<id>.json.") from None
    without_groups = [{"override /problem": None}, {"override /method": None}]
    node = {"defaults": without_groups, **_ask_for_paths(config), "reuse": "never"}
    ConfigStore.instance().store("repeat", node, group="experiment", package="_global_")
    return "experiment=repeat"


def _ask_for_paths(value: Any) -> Any:
    """A record keeps no absolute path, so the user has to give it again."""
    if isinstance(value, dict):
        return {key: _ask_for_paths(item) for key, item in value.items()}
    return MISSING if HIDDEN_FOLDER in str(value) else value

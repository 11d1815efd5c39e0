"""A run's record: its name, its JSON form, and the checks made when it is read."""

import hashlib
import json
import math
import re
import sys
from pathlib import Path
from typing import Any

from ..errors import InputError
from .columns import Use, results_for
from .privacy import scrub_config, scrub_text

Record = dict[str, Any]

FORMAT_VERSION = 1
_NUMBER = (int, float)
_OPTIONAL = type(None)

# What format 1 holds. Later releases must go on reading it, so nothing may be added here.
_EVERY_RECORD = {
    "id": str,
    "status": str,
    "cause": (str, _OPTIONAL),
    "experiment": (str, _OPTIONAL),
    "config": {
        "problem": {"name": str, "_target_": str},
        "method": {"name": str},
        "n": int,
        "rank": (int, _OPTIONAL),
        "tol": (*_NUMBER, _OPTIONAL),
        "seed": int,
    },
    "results": {},
    "provenance": {"code_hash": str, "cpu": str, "blas": str, "threads": (int, _OPTIONAL)},
}
_FINISHED_RESULTS = {
    "backend": str,
    **dict.fromkeys(("n", *results_for(Use.REQUIRED)), _NUMBER),
    **dict.fromkeys(("aspect_ratios", "initial_aspect_ratios"), (list, _OPTIONAL)),
}


class DamagedRecordError(Exception):
    """The file is not a whole record."""


def run_id(config: dict[str, Any]) -> str:
    """A readable name that ends in a hash of the config."""
    # Leaving out what is off keeps old names valid when a release adds a key.
    chosen = {key: v for key, v in config.items() if v is not None and v is not False}
    digest = hashlib.sha256(json.dumps(chosen, sort_keys=True).encode()).hexdigest()[:12]
    label = f"{config['problem']['name'][:60]}-{config['method']['name']}-n{config['n']}"
    return re.sub(r"[^A-Za-z0-9_-]", "_", f"{label}-{digest}")


def make_record(config: dict[str, Any], experiment: str | None, outcome: dict[str, Any]) -> Record:
    """`outcome` has `provenance`, and either `results` or the `cause` of a failure."""
    cause = outcome.get("cause")
    return {
        "format_version": FORMAT_VERSION,
        "id": run_id(config),
        "status": "ok" if cause is None else "failed",
        "cause": cause and scrub_text(cause),
        "experiment": experiment,
        "config": scrub_config(config),
        "provenance": outcome["provenance"],
        "results": outcome.get("results", {}),
    }


def was_formed(results: dict[str, Any]) -> bool:
    """Whether M is A itself. An older record shows it: no basis, and a triangle from N products."""
    n = results["n"]
    is_dense = results["matvecs_total"] >= n and results["matvec_floor"] >= n / 2
    return bool(results.get("formed", results["max_rank"] == 0 and is_dense))


def rounding_of(results: dict[str, Any]) -> float:
    """A relative error that rounding alone explains: 1e-13 in double precision."""
    return 450 * results.get("epsilon", sys.float_info.epsilon)


def to_json(record: Record) -> str:
    results = {name: _spell_nonfinite(value) for name, value in record["results"].items()}
    return json.dumps(record | {"results": results}, indent=1) + "\n"


def read_record(path: Path) -> Record:
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise DamagedRecordError(getattr(error, "strerror", "it is not valid JSON")) from None
    _require(record, {"format_version": int})
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} is a record of format {record['format_version']}, and this release reads up "
            f"to format {FORMAT_VERSION}. It is untouched. Upgrade blrtag, or use another folder."
        )
    _require(record, _EVERY_RECORD)
    record["results"] = {name: _parse_nonfinite(v) for name, v in record["results"].items()}
    if record["status"] != "failed":
        _require_results(record)
    return record


def _require_results(record: Record) -> None:
    if record["status"] != "ok":
        raise DamagedRecordError("its status is neither ok nor failed")
    _require(record, {"results": _FINISHED_RESULTS})
    for name in ("aspect_ratios", "initial_aspect_ratios"):
        for ratio in record["results"][name] or []:
            _require(ratio, _NUMBER, f"one of {name}")


def _require(value: Any, expected: Any, key: str = "its content") -> None:
    if not isinstance(value, dict if isinstance(expected, dict) else expected):
        raise DamagedRecordError(f"{key} is missing or of the wrong type")
    if isinstance(expected, dict):
        for name, inner in expected.items():
            _require(value.get(name, ...), inner, name)


def _spell_nonfinite(value: Any) -> Any:
    """JSON has no numbers for these, so they are stored as "inf" and "nan"."""
    if isinstance(value, list):
        return [_spell_nonfinite(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _parse_nonfinite(value: Any) -> Any:
    if isinstance(value, list):
        return [_parse_nonfinite(item) for item in value]
    return float(value) if value in ("inf", "-inf", "nan") else value

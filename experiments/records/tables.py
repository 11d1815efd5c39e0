"""Turn records into the tables `runs` and `aspect_ratios`. Equal records give equal tables."""

import itertools
import json
import re
from typing import Any

import numpy as np
import pandas as pd

from ..problems.resolve import with_defaults
from .columns import LEADING
from .record import Record, was_formed

RATIO_KEYS = ["id", "problem", "backend", "method", "n", "seed", "family", "extra_columns"]
RATIO_COLUMNS = [*RATIO_KEYS, "block", "aspect_ratio", "initial_aspect_ratio"]
# Apostrophes before a formula get one more, so that taking one off always gives the text back.
_FORMULA = re.compile(r"['\s]*[=+\-@]")
_SHORT_NAMES = {
    "problem.name": "problem",
    "problem.backend": "backend",
    "method.name": "method",
    "method.family": "family",
    "method.extra_columns": "extra_columns",
}


def runs_table(records: list[Record]) -> pd.DataFrame:
    rows = [_run_row(record) for record in sorted(records, key=_order)]
    others = sorted({column for row in rows for column in row} - set(LEADING))
    return pd.DataFrame(rows, columns=LEADING + others)


def aspect_ratios_table(records: list[Record]) -> pd.DataFrame:
    rows = [row for record in sorted(records, key=_order) for row in _ratio_rows(record)]
    table = pd.DataFrame(rows, columns=RATIO_COLUMNS)
    return table.astype({"aspect_ratio": float, "initial_aspect_ratio": float})


def to_csv(table: pd.DataFrame) -> str:
    """Counts stay integers in a column that has gaps, and text is never a formula."""
    table = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = pd.Series(map(_inert, table[name]), table.index, dtype=object)
    floats = table.select_dtypes(float)
    whole = ((floats % 1 == 0) & (floats.abs() < 2**53) | floats.isna()).all()
    table = table.astype(dict.fromkeys(whole.index[whole], "Int64"))
    return table.to_csv(index=False, lineterminator="\n")


def _inert(cell: Any) -> Any:
    """A spreadsheet takes a cell as text if it starts with an apostrophe."""
    if not isinstance(cell, str):
        return cell
    text = re.sub("\r\n?", "\n", cell)  # Python leaves a bare return unquoted, to end the row.
    return f"'{text}" if _FORMULA.match(text) else text


def column_of(key: str) -> str:
    """The column that holds a key of the config."""
    return _SHORT_NAMES.get(key, key)


def settings_of(config: dict[str, Any]) -> dict[str, Any]:
    """The config by columns, with the defaults that a record leaves out, and nothing unset."""
    method = config["method"]
    if method["name"] == "tag":
        method = {"optimise": True} | method
    return _flattened(config | {"problem": with_defaults(config["problem"]), "method": method})


def _flattened(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        name = prefix + key
        if isinstance(value, dict):
            flat |= _flattened(value, f"{name}.")
        elif value is not None:
            cell = json.dumps(value) if isinstance(value, list) else value
            flat[column_of(name)] = cell
    return flat


def _run_row(record: Record) -> dict[str, Any]:
    results = {k: v for k, v in record["results"].items() if not k.endswith("aspect_ratios")}
    if results.get("blocks") == 0:  # the nested format
        results |= {"blocks": np.nan, "max_block": np.nan}
    settings = settings_of(record["config"])
    is_ours = "method._target_" not in settings
    return {
        **settings,
        **results,
        **({"formed": was_formed(results)} if record["status"] == "ok" and is_ours else {}),
        **_ratio_summary(record["results"].get("aspect_ratios")),
        **{key: record[key] for key in ("id", "status", "cause") if record[key] is not None},
        "backend": settings.get("backend", results.get("backend", "custom")),
        "machine": _machine(record["provenance"]),
        "code_hash": record["provenance"]["code_hash"],
        "date": str(record["provenance"].get("date", ""))[:10] or None,
    }


def _machine(provenance: dict[str, Any]) -> str:
    threads = {None: "threads unknown", 1: "1 thread"}.get(
        provenance["threads"], f"{provenance['threads']} threads"
    )
    return f"{provenance['cpu']}, {provenance['blas']}, {threads}"


def _ratio_summary(ratios: list[float] | None) -> dict[str, float]:
    known = [ratio for ratio in ratios or [] if not np.isnan(ratio)]
    return {"aspect_median": float(np.median(known)), "aspect_max": max(known)} if known else {}


def _ratio_rows(record: Record) -> list[list[Any]]:
    run, results = _run_row(record), record["results"]
    keys = [run.get(key, np.nan) for key in RATIO_KEYS]
    initial = results.get("initial_aspect_ratios") or itertools.repeat(np.nan)
    pairs = zip(results.get("aspect_ratios") or [], initial, strict=False)
    return [[*keys, block, *pair] for block, pair in enumerate(pairs)]


def _order(record: Record) -> list[tuple[str, float, str]]:
    """By problem, method and size, then by the other settings, with numbers in numerical order."""
    settings = settings_of(record["config"])
    keys = ["problem", "method", "n", *sorted(settings.keys() - {"seed"}), "seed"]
    pairs = [(key, settings[key]) for key in keys] + [("id", record["id"])]
    return [(k, 0, v) if isinstance(v, str) else (k, v, "") for k, v in pairs]

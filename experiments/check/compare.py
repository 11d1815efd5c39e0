"""`blrtag --compare OLD NEW`: two output folders side by side, as Markdown."""

import math
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..presentation.comparison import describe
from ..presentation.markdown import escape, table
from ..presentation.settings import swept_columns
from ..records.columns import RESULTS
from ..records.folder import Folder
from ..records.record import Record, rounding_of
from ..records.tables import runs_table

# The factor by which each result may grow. Other random draws alone can double an error.
MARGINS = {
    "rel_error": 3,
    "matvecs_total": 1.05,
    "entries_read": 1.05,
    "nbytes": 1.05,
    "factor_nbytes": 1.05,
    "residual": 10,
    "time_total": math.inf,
}
_ERRORS = ("rel_error", "residual")
MOST_PASSING_ROWS = 50


@dataclass(frozen=True)
class Change:
    result: str
    old: float
    new: float
    factor: float

    @property
    def severity(self) -> float:
        """Above 1 if the change is beyond its margin."""
        if MARGINS[self.result] == math.inf or self.factor <= 1:
            return 0
        return math.log(self.factor) / math.log(MARGINS[self.result])

    @property
    def fails(self) -> bool:
        return self.factor > MARGINS[self.result]


def compare_folders(old_path: Path, new_path: Path) -> int:
    """Print the comparison, and return the exit status. A run's id holds all its settings."""
    (old, _), (new, damaged) = _read(old_path), _read(new_path)
    names = _names([*(old | new).values()])
    finished = [{key for key in side if side[key]["status"] == "ok"} for side in (old, new)]
    changes = {key: _changes(old[key], new[key]) for key in finished[0] & finished[1]}
    failed = [key for key in new if key not in finished[1]]
    newly_failed = [key for key in failed if key in finished[0] or key not in old]
    worse = [key for key in changes if any(change.fails for change in changes[key].values())]

    faults = [f"{names[key]} newly failed: {new[key]['cause']}" for key in newly_failed]
    faults += [f"{path.name} is damaged: {reason}" for path, reason in damaged.items()]
    if not changes:
        faults.append("The folders have no finished run in common. Give both the same command.")
    uncompared = {
        "only in the old folder": len(old.keys() - new.keys()),
        "only in the new folder": len(finished[1] - old.keys()),
        "failed in both": len(failed) - len(newly_failed),
        "failed only in the old folder": len((finished[1] & old.keys()) - finished[0]),
    }
    verdict = "Failed" if worse or faults else "Passed"
    others = "".join(f"; {count} {why}" for why, count in uncompared.items() if count)
    parts = [
        f"**{verdict}.** Runs: {len(changes)} compared, {len(worse)} of them worse{others}.",
        "\n".join(f"- {escape(fault)}" for fault in faults),
        _table(changes, names, len(worse)) if changes else "",
    ]
    print("\n\n".join(filter(None, parts)))
    return 1 if worse or faults else 0


def _read(path: Path) -> tuple[dict[str, Record], dict[Path, str]]:
    records, damaged = Folder(path.expanduser()).read_all()
    if not records and not damaged:
        raise InputError(
            f"there are no records in {path / 'runs'}. --compare takes two output folders, as "
            "given to `out`."
        )
    return {record["id"]: record for record in records}, damaged


def _names(records: list[Record]) -> dict[str, str]:
    """Each run by its problem, method and size, and the settings that tell it from the others."""
    if not records:
        return {}
    runs = runs_table(records)
    swept = [key for key in swept_columns(runs) if key not in ("problem", "method", "n")]
    names = {}
    for row in runs.to_dict("records"):
        settings = {k: row[k] for k in ("n", *swept) if pd.notna(row[k]) and row[k] is not False}
        names[row["id"]] = f"{row['problem']}, {row['method']}, {describe(settings)}"
    return names


def _changes(old: Record, new: Record) -> dict[str, Change]:
    changes = {}
    for result in MARGINS:
        before, after = (record["results"].get(result, math.nan) for record in (old, new))
        is_error = result in _ERRORS
        if math.isnan(before) or (math.isnan(after) and not is_error):
            continue
        floor = rounding_of(old["results"]) if is_error else 0
        changes[result] = Change(result, before, after, _factor(before, after, floor))
    return changes


def _factor(old: float, new: float, floor: float) -> float:
    """All values below `floor` count as equal."""
    if math.isnan(new):
        return math.inf
    old, new = max(old, floor), max(new, floor)
    return 1 if old == new else (new / old if old else math.inf)


def _table(changes: dict[str, dict[str, Change]], names: dict[str, str], worse: int) -> str:
    def worst_first(key: str) -> tuple[float, float, str]:
        counted = [change for change in changes[key].values() if change.result != "time_total"]
        gain = min(change.factor for change in counted)
        return -max(change.severity for change in counted), gain, names[key]

    results = [result for result in MARGINS if any(result in row for row in changes.values())]
    shown = sorted(changes, key=worst_first)[: worse + MOST_PASSING_ROWS]
    rows = [[names[key], *(_cell(changes[key].get(r)) for r in results)] for key in shown]
    titles = {result: _title(result) for result in results}
    margins = ", ".join(f"{titles[r]} ×{MARGINS[r]}" for r in results if r != "time_total")
    rest = len(changes) - len(shown)
    return (
        f"{table(['run', *titles.values()], rows, numeric_from=1)}\n\n"
        + (f"Not shown: {rest} more that passed. " if rest else "")
        + f"WORSE marks growth beyond the margin: {margins}. Time never counts."
    )


def _title(result: str) -> str:
    own = {"nbytes": "bytes", "factor_nbytes": "bytes of factors", "time_total": "seconds"}
    return own.get(result, RESULTS[result].title)


def _cell(change: Change | None) -> str:
    if change is None:
        return ""
    write = "{:,.0f}".format if "nbytes" in change.result else RESULTS[change.result].write
    old, new = write(change.old), write(change.new)
    if old == new and not change.fails:
        return new
    return f"{old} → {new} (×{change.factor:.3g}){' WORSE' * change.fails}"

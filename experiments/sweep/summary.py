"""What a command prints at its end: a table of results, and a list of failures."""

import shutil
import sys
from collections.abc import Iterator

import pandas as pd

from ..presentation.comparison import Value, cells, code_versions, label
from ..presentation.over_seeds import SeedTable
from ..records.columns import RESULTS, Use, results_for
from ..records.folder import Folder
from ..records.record import Record
from ..records.tables import runs_table

_WRITERS = {"markdown": SeedTable.markdown, "latex": SeedTable.latex, "csv": SeedTable.csv}
TABLE_STYLES = tuple(_WRITERS)


def print_table(records: list[Record], style: str) -> None:
    """Only the table goes to standard output, so that it can be sent to a file."""
    runs = runs_table(records)
    print(_WRITERS[style](SeedTable.of(runs, also=["nbytes"])))
    for warning in _mixtures(runs):
        print(warning, file=sys.stderr)


def print_results(records: list[Record]) -> None:
    runs = runs_table(records)
    if len(records) > 1:
        width = shutil.get_terminal_size().columns if sys.stdout and sys.stdout.isatty() else None
        print(SeedTable.of(runs).text(width), *_mixtures(runs), sep="\n")
    elif (runs["status"] == "ok").any():
        for name in ("id", "problem", "backend", "method", "n", *results_for(Use.RUN)):
            if (value := cells(runs, name)[0]) is not None:
                stopped = cells(runs, f"{name}_converged") == [False]
                print(f"{name:<22}{_written(name, value)}{' (not converged)' * stopped}")


def _written(column: str, value: Value) -> str:
    if (result := RESULTS.get(column)) and value is not None:
        return f"{result.write(float(value))} {result.unit}".rstrip()
    return label(value)


def _mixtures(runs: pd.DataFrame) -> Iterator[str]:
    finished = runs[runs["status"] == "ok"]
    if finished["machine"].nunique() > 1:
        yield "These runs mix machines or thread counts: see the column `machine` of runs.csv."
    if code_versions(finished) > 1:
        yield "These runs mix versions of the code: see the column `code_hash` of runs.csv."


def print_failures(records: list[Record], folder: Folder) -> int:
    """List the failed runs, and return their number."""
    failed = [record for record in records if record["status"] == "failed"]
    if failed:
        print(f"{len(failed)} of {len(records)} runs failed:", file=sys.stderr)
    for record in failed:
        print(f"  {record['id']}: {record['cause']}", file=sys.stderr)
        log = folder.log_path(record["id"])
        if log.is_file() and log.stat().st_size:
            print(f"    log: {log}", file=sys.stderr)
        if folder.find_previous(record["id"]):
            kept = folder.previous_path(record["id"])
            print(f"    earlier result: {kept} (reuse=always restores it)", file=sys.stderr)
    return len(failed)

"""Write a folder's tables, figures and report, from its records alone."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..records import tables
from ..records.folder import Folder, write_atomically
from ..records.record import Record


@dataclass(frozen=True)
class Contents:
    records: list[Record]
    damaged: list[Path]
    runs: pd.DataFrame
    aspect_ratios: pd.DataFrame


def publish(folder: Folder, draw: Callable[[Contents], list[Path]]) -> Contents:
    """Write the tables of all the folder's records, then draw. One sweep does so at a time."""
    if not any(folder.path.glob("runs/*.json")):
        raise InputError(f"there are no records in {folder.path / 'runs'}. Run the sweep first.")
    folder.prepare()
    with folder.lock("outputs"):
        contents = _read(folder)
        write_atomically(folder.path / "runs.csv", tables.to_csv(contents.runs))
        write_atomically(folder.path / "aspect_ratios.csv", tables.to_csv(contents.aspect_ratios))
        drawn = draw(contents) if (contents.runs["status"] == "ok").any() else []
    names = ["runs.csv", "aspect_ratios.csv", *(path.name for path in drawn)]
    print(f"Wrote to {folder.path}: {', '.join(names)}")
    return contents


def _read(folder: Folder) -> Contents:
    records, damaged = folder.read_all()
    for path, reason in damaged.items():
        print(f"{path} is damaged ({reason}), and is left out of the tables.", file=sys.stderr)
    runs, aspect_ratios = tables.runs_table(records), tables.aspect_ratios_table(records)
    return Contents(records, list(damaged), runs, aspect_ratios)


def draw_sweep(records: list[Record], experiment: str | None, out: Path) -> list[Path]:
    """`sweep.png` if any setting varies, and the figure of an experiment that has its own."""
    if all(record["status"] == "failed" for record in records):
        return []
    runs, swept = tables.runs_table(records), tables.swept_columns(records)
    experiments = {experiment, *(record["experiment"] for record in records)}
    solved = "residual" in runs and (len(records) > 1 or "solver" in experiments)
    if not (swept or solved or "tag_study" in experiments):
        return []
    from .. import figures  # matplotlib takes a second to load

    drawn = figures.draw_sweep(runs, swept, out) if swept else []
    if solved:
        drawn += figures.draw_solver(runs[runs["solve"]], out)
    if "tag_study" in experiments:
        drawn += figures.draw_tag_study(runs, tables.aspect_ratios_table(records), out)
    return drawn


def draw_paper(contents: Contents, out: Path) -> list[Path]:
    from .. import figures, report

    drawn = figures.draw_paper_figures(contents.runs, contents.aspect_ratios, out)
    return [*drawn, report.write_report(contents.runs, contents.aspect_ratios, out)]

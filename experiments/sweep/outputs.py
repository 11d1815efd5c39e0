"""Write a folder's tables, figures and report, from its records alone."""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..presentation import crosscheck, report
from ..presentation.choice import choose_axes
from ..presentation.comparison import PAPER_PROBLEMS
from ..presentation.settings import swept_columns
from ..records import tables
from ..records.atomic import write_atomically
from ..records.folder import Folder
from ..records.record import Record

_PAPER_FIGURES = (*PAPER_PROBLEMS, "matvecs", "fused")
_STUDIES = ("thickness", "resolution", "optimisation")  # Their figures take the place of `sweep`.
_OWN_FIGURES = ("scaling", "tag_study", *_STUDIES)  # Only the experiment of that name asks for one.
_SWEEP_FIGURES = ("sweep", "error_vs_matvecs", "solver", *_OWN_FIGURES)


@dataclass(frozen=True)
class Contents:
    records: list[Record]
    damaged: list[Path]
    runs: pd.DataFrame
    aspect_ratios: pd.DataFrame

    @property
    def any_finished(self) -> bool:
        return any(record["status"] == "ok" for record in self.records)


def publish(
    folder: Folder, draw: Callable[[Contents], list[Path]], with_report: bool = False
) -> Contents:
    """Write the tables of all the folder's records, then draw. One sweep does so at a time.

    Figures and a report that another command left there are brought up to date too.
    """
    _require_records(folder)
    folder.prepare()
    with folder.lock("outputs"):
        contents = _read(folder)
        changed = _write_tables(contents, folder.path)
        drawn = draw(contents) if contents.any_finished else []
        if changed:
            drawn += _renew_figures(contents, folder.path, drawn)
        if with_report or report.has_report(folder.path):
            checks = _read(Folder(folder.path / crosscheck.FOLDER))
            contents = replace(contents, damaged=contents.damaged + checks.damaged)
            drawn.append(
                report.write_report(contents.runs, contents.aspect_ratios, folder.path, checks.runs)
            )
    names = ["runs.csv", "aspect_ratios.csv", *(path.name for path in drawn)]
    print(f"Wrote to {folder.path}: {', '.join(names)}")
    return contents


def _write_tables(contents: Contents, out: Path) -> bool:
    """Returns whether they replace other tables, from which figures may have been drawn."""
    path, runs = out / "runs.csv", tables.to_csv(contents.runs)
    changed = path.is_file() and path.read_bytes() != runs.encode()
    write_atomically(path, runs)
    write_atomically(out / "aspect_ratios.csv", tables.to_csv(contents.aspect_ratios))
    return changed


def _renew_figures(contents: Contents, out: Path, fresh: list[Path]) -> list[Path]:
    """Redraw the folder's other figures from all its records, or remove them if they have none."""
    names = (*_PAPER_FIGURES, *_SWEEP_FIGURES)
    files = [out / f"{name}.{kind}" for name in names for kind in ("png", "pdf")]
    outdated = [path for path in files if path.is_file() and path not in fresh]
    for path in outdated:
        path.unlink()
    wanted = {path.stem for path in outdated}
    drawn = _draw_named(wanted, contents, out) if wanted and contents.any_finished else []
    if removed := [path.name for path in outdated if path not in drawn]:
        print(f"Removed from {out}, as out of date: {', '.join(removed)}")
    return [path for path in drawn if path not in fresh]


def _draw_named(names: set[str], contents: Contents, out: Path) -> list[Path]:
    drawn = draw_paper(contents, out) if names.intersection(_PAPER_FIGURES) else []
    return drawn + _draw_of_sweep(names, contents.records, out)


def read_folder(folder: Folder) -> Contents:
    """It writes nothing, so the folder may be read-only."""
    _require_records(folder)
    return _read(folder)


def _require_records(folder: Folder) -> None:
    if not any(folder.path.glob("runs/*.json")):
        raise InputError(f"there are no records in {folder.path / 'runs'}. Run the sweep first.")


def _read(folder: Folder) -> Contents:
    records, damaged = folder.read_all()
    for path, reason in damaged.items():
        print(f"{path} is damaged ({reason}), and is left out of the tables.", file=sys.stderr)
    runs, aspect_ratios = tables.runs_table(records), tables.aspect_ratios_table(records)
    return Contents(records, list(damaged), runs, aspect_ratios)


def draw_sweep(records: list[Record], experiment: str | None, out: Path) -> list[Path]:
    """The figures that any sweep gets, and that of an experiment that has its own."""
    if all(record["status"] == "failed" for record in records):
        return []
    experiments = {experiment, *(record["experiment"] for record in records)}
    names = {name for name in _SWEEP_FIGURES if name in experiments or name not in _OWN_FIGURES}
    if len(records) == 1 and "solver" not in experiments:
        names.remove("solver")
    if experiments.intersection(_STUDIES):
        names.remove("sweep")
    return _draw_of_sweep(names, records, out)


def _draw_of_sweep(names: set[str], records: list[Record], out: Path) -> list[Path]:
    """Those of the named figures that these records have something for."""
    runs = tables.runs_table(records)
    swept = swept_columns(runs)
    has_runs = {
        "sweep": bool(swept),
        "error_vs_matvecs": "rank" in swept or "tol" in swept,
        "solver": "residual" in runs,
    }
    wanted = [name for name in _SWEEP_FIGURES if name in names and has_runs.get(name, True)]
    if not wanted:
        return []
    from ..presentation import figures  # matplotlib takes a second to load

    draw: dict[str, Callable[[], list[Path]]] = {
        "sweep": lambda: figures.draw_sweep(runs, swept, out),
        "error_vs_matvecs": lambda: figures.draw_error_vs_matvecs(runs, out),
        "solver": lambda: figures.draw_solver(runs[runs["solve"]], out),
        "scaling": lambda: figures.draw_scaling(runs, out),
        "tag_study": lambda: figures.draw_tag_study(runs, tables.aspect_ratios_table(records), out),
        **{name: partial(figures.draw_study, runs, name, out) for name in _STUDIES},
    }
    return [path for name in wanted for path in draw[name]()]


def draw_plot(records: list[Record], x: str, y: str, out: Path) -> list[Path]:
    """`<y>_vs_<x>.png`, where each is a column of runs.csv or a key of the config."""
    runs = tables.runs_table(records)
    columns = choose_axes(runs, x, y)
    from ..presentation import figures

    return figures.draw_chosen(runs, *columns, out, re.sub(r"[^\w.-]", "_", f"{y}_vs_{x}"))


def draw_paper(contents: Contents, out: Path) -> list[Path]:
    from ..presentation import figures

    return figures.draw_paper_figures(contents.runs, contents.aspect_ratios, out)

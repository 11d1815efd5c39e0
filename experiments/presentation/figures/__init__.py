"""The figures, as functions of the tables. Each returns the files it wrote: none without runs."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..comparison import PAPER_METHODS, PAPER_PROBLEMS, of_methods, where
from .fused import OURS, fused_figure, matvecs_figure
from .paper import paper_figure
from .solver import solver_figure, solver_runs
from .style import journal_style, save
from .sweep import chosen_figure, scaling_figure, study_figure, sweep_figure
from .tag_study import draw_tag_study
from .trade_off import error_vs_matvecs_figure

__all__ = [
    "draw_chosen",
    "draw_error_vs_matvecs",
    "draw_paper_figures",
    "draw_scaling",
    "draw_solver",
    "draw_study",
    "draw_sweep",
    "draw_tag_study",
]


@journal_style()
def draw_paper_figures(
    runs: pd.DataFrame, aspect_ratios: pd.DataFrame, out: Path | str
) -> list[Path]:
    """The paper's figure for each of its problems, the matvecs, and our methods if run."""
    paths = []
    for problem in PAPER_PROBLEMS:
        theirs = of_methods(where(runs, problem=problem), PAPER_METHODS)
        if not theirs.empty:
            paths += save(paper_figure(theirs, aspect_ratios), out, problem)
    if paths:  # Beside the paper's problems, others would crowd the two figures that follow.
        runs = pd.concat(where(runs, problem=problem) for problem in PAPER_PROBLEMS)
    if not (compared := of_methods(runs, [*PAPER_METHODS, *OURS])).empty:
        paths += save(matvecs_figure(compared), out, "matvecs")
    if not of_methods(runs, OURS).empty:
        paths += save(fused_figure(of_methods(runs, ["tag", *OURS])), out, "fused")
    return paths


@journal_style()
def draw_sweep(runs: pd.DataFrame, swept: Sequence[str], out: Path | str) -> list[Path]:
    """Error, matvecs and time against the columns `swept`."""
    return [] if runs.empty else save(sweep_figure(runs, swept), out, "sweep")


@journal_style()
def draw_error_vs_matvecs(runs: pd.DataFrame, out: Path | str) -> list[Path]:
    """Error against all matvecs, for runs that sweep `rank` or `tol`."""
    return [] if runs.empty else save(error_vs_matvecs_figure(runs), out, "error_vs_matvecs")


@journal_style()
def draw_scaling(runs: pd.DataFrame, out: Path | str) -> list[Path]:
    """Matvecs, storage, time outside the operator and factorization time against N."""
    return [] if runs.empty else save(scaling_figure(runs), out, "scaling")


@journal_style()
def draw_study(runs: pd.DataFrame, name: str, out: Path | str) -> list[Path]:
    """The figure of the experiment `thickness`, `resolution` or `optimisation`."""
    return [] if runs.empty else save(study_figure(runs, name), out, name)


@journal_style()
def draw_chosen(runs: pd.DataFrame, x: str, y: str, out: Path | str, name: str) -> list[Path]:
    """The numbers of the column `y` against any column `x`."""
    return save(chosen_figure(runs, x, y), out, name)


@journal_style()
def draw_solver(runs: pd.DataFrame, out: Path | str) -> list[Path]:
    """Times, residual and GMRES iterations of the runs with `solve=true`."""
    runs = solver_runs(runs)
    return [] if runs.empty else save(solver_figure(runs), out, "solver")

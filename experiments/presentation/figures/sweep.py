"""Results against a setting: for any sweep, for the studies, and for the columns a user names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...records.columns import RESULTS
from ..comparison import distinct, having, varying
from ..settings import follows_the_file, swept_columns
from . import notes
from . import quantities as q
from .rows import figure_of_rows, rows_of, under_n
from .trade_off import trade_off_figure

_RESULTS = (q.ERROR, q.STEP_ONE_MATVECS, q.TOTAL_MATVECS, q.TOTAL_TIME)
_COSTS = (q.MATVECS_ON_LOG_AXIS, q.STORAGE, q.TIME_OUTSIDE, q.FACTORIZATION_TIME)
# The setting that goes along x if it is swept, and the panels.
_STUDIES = {
    "thickness": ("problem.layers", (q.ERROR, q.TOTAL_MATVECS)),
    "resolution": ("problem.points_per_wavelength", (q.ERROR, q.TOTAL_MATVECS)),
    "optimisation": ("extra_columns", (q.ERROR, q.MEDIAN_RATIO, q.WORST_RATIO)),
}
_REMARKS = {
    "problem.points_per_wavelength": "At few points per wavelength, modes near a resonance raise "
    "‖A‖₂, which lowers the relative error."
}


def sweep_figure(runs: pd.DataFrame, swept: Sequence[str]) -> Figure:
    """One of `swept` goes along x. Any other setting that varies gets curves of its own."""
    return figure_of_rows(rows_of(runs, lambda its: along_x(its, swept)), _measured(runs, _RESULTS))


def study_figure(runs: pd.DataFrame, name: str) -> Figure:
    setting, ys = _STUDIES[name]

    def along(its: pd.DataFrame) -> str:
        return setting if varying(its, [setting]) else along_x(its, swept_columns(its))

    rows = [replace(row, remarks=[_REMARKS.get(row.x.column, "")]) for row in rows_of(runs, along)]
    return figure_of_rows(rows, ys)


def scaling_figure(runs: pd.DataFrame) -> Figure:
    """A method may stop at a smaller size than the others."""
    rows = rows_of(runs, "n", may_have_gaps=True)
    rows = [
        replace(row, remarks=[*notes.early_ends(row.x, row.curves), notes.errors(row.curves)])
        for row in rows
    ]
    return figure_of_rows(rows, _measured(runs, _COSTS), {q.MATVECS_ON_LOG_AXIS: under_n})


def chosen_figure(runs: pd.DataFrame, x: str, y: str) -> Figure:
    if x in RESULTS:
        return trade_off_figure(runs, q.of_column(runs, x), q.of_column(runs, y))
    return figure_of_rows(rows_of(runs, x, may_have_gaps=True), [q.of_column(runs, y)])


def along_x(runs: pd.DataFrame, swept: Sequence[str]) -> str:
    """Numbers before categories, and then the setting with most values. Seeds give the spread."""

    def merit(column: str) -> tuple[bool, bool, bool, int, int]:
        its = having(runs, column)
        values = distinct(its, column)
        numeric = any(isinstance(value, float) for value in values)
        return column != "seed", column != "method", numeric, len(values), len(its)

    free = [column for column in swept if column not in follows_the_file(runs)]
    return max(varying(runs, free), key=merit, default="method")


def _measured(runs: pd.DataFrame, ys: Sequence[q.Quantity]) -> list[q.Quantity]:
    """The first, and those of the others that some run has."""
    return [y for y in ys if y is ys[0] or np.isfinite(q.values(runs, y.column)).any()]

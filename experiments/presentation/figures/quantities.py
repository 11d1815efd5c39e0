"""What a figure shows of each run, and the words on its axis."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...records.columns import RESULTS
from ..comparison import matches, numbers
from ..over_seeds import result_title

# Of a run that formed the matrix, these are mere rounding, which would flatten the other curves.
EXACT_IF_FORMED = ("rel_error", "residual")


@dataclass(frozen=True)
class Quantity:
    """`column` is one of the table's, or `cost` or `time_outside`, which `values` works out."""

    column: str
    title: str
    axis_title: str
    log: bool = True

    @property
    def is_time(self) -> bool:
        return self.column.startswith("time_")


ERROR = Quantity("rel_error", "Relative error", "‖A − M‖₂ / ‖A‖₂")
STEP_ONE_MATVECS = Quantity("matvecs_basis", "Step I matvecs", "matvecs", log=False)
TOTAL_MATVECS = Quantity("cost", "Total matvecs", "matvecs", log=False)
MATVECS_ON_LOG_AXIS = Quantity("cost", "Total matvecs", "matvecs")
STORAGE = Quantity("nbytes", "Storage", "size of M (MB)")
MEDIAN_RATIO = Quantity("aspect_median", "Median aspect ratio", "largest / smallest far weight")
WORST_RATIO = Quantity("aspect_max", "Worst aspect ratio", "largest ratio of any block")
SKETCH_TIME = Quantity("time_sketch", "Sketching time", "time (s)")
STEP_ONE_TIME = Quantity("time_basis", "Step I time", "time (s)")
TOTAL_TIME = Quantity("time_total", "Total time", "time (s)")
TIME_OUTSIDE = Quantity("time_outside", "Time outside the operator", "time (s)")
FACTORIZATION_TIME = Quantity("time_factorize", "Factorization time", "time (s)")


def values(runs: pd.DataFrame, column: str) -> np.ndarray:
    """In the unit of the axis, and NaN where a run has nothing to show."""
    if column == "cost":  # A matvec yields N numbers, and so do N entries.
        per_row = np.nan_to_num(numbers(runs, "entries_read") / numbers(runs, "n"))
        return numbers(runs, "matvecs_total") + per_row
    if column == "time_outside":
        return numbers(runs, "time_total") - numbers(runs, "time_operator")
    found = numbers(runs, column)
    if column in EXACT_IF_FORMED:
        return np.where(matches(runs, {"formed": True}), np.nan, found)
    return found / 1e6 if column in RESULTS and RESULTS[column].unit == "MB" else found


def of_column(runs: pd.DataFrame, column: str) -> Quantity:
    """Any column of numbers, on a log scale if they span more than a decade."""
    if column == ERROR.column:
        return ERROR
    found = values(runs, column)
    positive = found[found > 0]
    log = len(positive) > 0 and positive.max() > 10 * positive.min() and not (found < 0).any()
    title = result_title(column) if column in RESULTS else column
    return Quantity(column, "", title, bool(log))

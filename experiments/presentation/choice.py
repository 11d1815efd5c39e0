"""The columns that a user names for the axes of a plot."""

import difflib

import pandas as pd

from ..errors import InputError
from ..records.columns import RESULTS
from ..records.tables import column_of
from .comparison import distinct, where


def choose_axes(runs: pd.DataFrame, x: str, y: str) -> tuple[str, str]:
    finished = where(runs, status="ok")
    if finished.empty:
        raise InputError("none of the chosen runs finished, so there is nothing to plot.")
    across, up = _column(finished, "--x", x), _column(finished, "--y", y)
    if any(isinstance(value, str) for value in distinct(finished, up)):
        raise InputError(f"--y {y} holds text. Give --y a column of numbers, and put {y} on --x.")
    return across, up


def _column(runs: pd.DataFrame, flag: str, name: str) -> str:
    filled = [str(column) for column in runs if distinct(runs, column) != [None]]
    if (column := column_of(name)) in filled:
        return column
    if column in runs or column in RESULTS:
        problem = f"{flag} {name} is empty in all the chosen runs."
        raise InputError(f"{problem} The columns with values are {', '.join(filled)}.")
    lower = name.lower()
    containing = [c for c in filled if lower in c.lower()] if len(lower) > 2 else []
    close = dict.fromkeys([*containing, *difflib.get_close_matches(lower, filled)])
    hint = f"Did you mean {' or '.join(close)}?" if close else f"There are {', '.join(filled)}."
    raise InputError(f"{flag} {name} is no column of these runs. {hint}")

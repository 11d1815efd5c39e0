"""Which settings tell runs apart, and the words for those that are held fixed."""

import pandas as pd

from . import comparison
from .comparison import Settings, belongs_to_method, describe, distinct, groups, label


def swept_columns(runs: pd.DataFrame) -> list[str]:
    """The settings that differ among the runs, other than by following problem and method."""
    kinds = [rows for _, rows in groups(runs, ["problem", "method"])]
    named = [column for column in ("problem", "method") if _differs(runs, column)]
    columns = [*comparison.setting_columns(runs), "seed"]
    return named + [c for c in columns if any(_differs(rows, c) for rows in kinds)]


def telling_columns(runs: pd.DataFrame) -> list[str]:
    """The settings, other than the seed, that a row of a table or a curve must name.

    With those that `fixed_settings` words, they give all the settings of each run.
    """
    columns = [c for c in comparison.setting_columns(runs) if not _owner(runs, c)[0]]
    telling = [column for column in columns if not _is_fine_print(column)]
    for column in filter(_is_fine_print, columns):
        if any(_differs(rows, column) for _, rows in groups(runs, ["problem", "method", *telling])):
            telling.append(column)
    return telling


def fixed_settings(runs: pd.DataFrame, apart_from: str = "") -> str:
    """Those of all runs, then those of each problem and method. The unset and false go unsaid."""
    parts: dict[str, Settings] = {"": {}}
    for column in comparison.setting_columns(runs):
        is_fixed, owner = _owner(runs, column)
        if not is_fixed or column in ("problem", "method", apart_from) or _is_fine_print(column):
            continue
        for key, rows in groups(runs, [owner] if owner else []):
            if (value := distinct(rows, column)[0]) is not None and value is not False:
                parts.setdefault(f"{label(key[owner])}: " if owner else "", {})[column] = value
    merged: dict[str, list[str]] = {}
    for name, settings in parts.items():
        if settings:
            merged.setdefault(describe(settings), []).append(name)
    return "; ".join(", ".join(names).replace(": ,", ",") + text for text, names in merged.items())


def follows_the_file(runs: pd.DataFrame) -> list[str]:
    """The settings that come with `problem.matrix`, where the runs have several matrices."""
    files = [rows for _, rows in groups(runs, ["problem.matrix"])]
    columns = ("n", "problem.points", "problem.digest") if len(files) > 1 else ()
    return [column for column in columns if not any(_differs(rows, column) for rows in files)]


def _owner(runs: pd.DataFrame, column: str) -> tuple[bool, str]:
    """Whether a setting is fixed, and if it is so only for each problem or method, which."""
    values = distinct(runs, column)
    if len(values) <= 1 or column in ("problem", "method"):
        return len(values) <= 1, ""
    owner = "problem" if column == "backend" or column.startswith("problem.") else "method"
    may_differ = owner == "problem" or belongs_to_method(column) or values[:-1] == [None]
    is_fixed = not any(_differs(rows, column) for _, rows in groups(runs, [owner]))
    return may_differ and is_fixed, owner


def _is_fine_print(column: str) -> bool:
    """A name says as much, unless two functions or two versions of a file share it."""
    return column.endswith(("._target_", ".digest"))


def _differs(runs: pd.DataFrame, column: str) -> bool:
    return len(distinct(runs, column)) > 1

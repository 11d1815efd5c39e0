"""Which settings tell runs apart, and the words for those that are held fixed."""

import pandas as pd

from . import comparison
from .comparison import Settings, belongs_to_method, describe, distinct, groups, label


def swept_columns(runs: pd.DataFrame) -> list[str]:
    """The settings that differ among the runs, other than by following problem and method."""
    kinds = [rows for _, rows in groups(runs, ["problem", "method"])]
    named = [column for column in ("problem", "method") if _differs(runs, column)]
    columns = [*telling_columns(runs), "seed"]
    return named + [c for c in columns if any(_differs(rows, c) for rows in kinds)]


def telling_columns(runs: pd.DataFrame) -> list[str]:
    """The settings, other than the seed, that a row of a table or a curve must name.

    With those that `fixed_settings` words, they give all the settings of each run.
    """
    columns = [c for c in comparison.setting_columns(runs) if not _owner(runs, c)[0]]
    telling = [column for column in columns if column not in _fine_print(runs)]
    for column in (c for c in columns if c in _fine_print(runs)):
        if any(_differs(rows, column) for _, rows in groups(runs, ["problem", "method", *telling])):
            telling.append(column)
    return telling


def fixed_settings(runs: pd.DataFrame, apart_from: str = "") -> str:
    """Those of all runs, then those of some problems or methods. The unset and false go unsaid."""
    parts: dict[str, Settings] = {"": {}}
    for column in comparison.setting_columns(runs):
        is_fixed, owner = _owner(runs, column)
        if not is_fixed or column in ("problem", "method", apart_from, *_fine_print(runs)):
            continue
        for key, rows in groups(runs, [column]):
            if key[column] is not None and key[column] is not False:
                names = f"{', '.join(map(label, distinct(rows, owner)))}: " if owner else ""
                parts.setdefault(names, {}).update(key)
    return "; ".join(names + describe(settings) for names, settings in parts.items() if settings)


def follows_the_file(runs: pd.DataFrame) -> list[str]:
    """The settings that come with `problem.matrix`, where the runs have several matrices."""
    files = [rows for _, rows in groups(runs, ["problem.matrix"])]
    columns = ("n", "problem.points") if len(files) > 1 else ()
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


def _fine_print(runs: pd.DataFrame) -> list[str]:
    """What a name implies, unless two functions or two versions of a file share that name."""
    of_files = ["problem.digest", "backend"] if "problem.matrix" in runs else []
    return ["problem._target_", "method._target_", *of_files]


def _differs(runs: pd.DataFrame, column: str) -> bool:
    return len(distinct(runs, column)) > 1

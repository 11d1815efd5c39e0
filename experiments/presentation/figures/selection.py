"""Of a folder that mixes settings, the runs that one figure against N can show."""

from collections.abc import Sequence

import pandas as pd

from .. import comparison
from ..comparison import PAPER_SETTINGS, PAPER_TAGS, PAPER_VALUES, Settings


def main_series(runs: pd.DataFrame, free: Sequence[str] = ()) -> pd.DataFrame:
    """The runs of one combination of settings, with one variant of each method.

    It is the one that covers most methods and sizes, or of those the nearest to the paper's.
    The settings in `free` may still vary.
    """
    shared = [column for column in comparison.shared_columns(runs) if column not in free]
    runs = _fullest(runs, shared, PAPER_SETTINGS)
    own = comparison.method_columns(runs)
    methods = comparison.groups(runs, ["method"])
    return pd.concat([_fullest(rows, own, _usual_tags(key)) for key, rows in methods])


def _usual_tags(key: Settings) -> Settings:
    return PAPER_TAGS | {"extra_columns": None} if key["method"] == "fused" else PAPER_TAGS


def _fullest(runs: pd.DataFrame, columns: Sequence[str], preferred: Settings) -> pd.DataFrame:
    usual = (preferred | PAPER_VALUES).items()

    def merit(group: tuple[Settings, pd.DataFrame]) -> tuple[int, int]:
        settings, rows = group
        points = comparison.groups(comparison.where(rows, status="ok"), ["method", "n"])
        return len(points), sum((key, value) in usual for key, value in settings.items())

    return max(comparison.groups(runs, columns), key=merit)[1]

"""The runs that a folder lacks: those that one method has and another, set up alike, has not."""

import pandas as pd

from . import comparison
from .comparison import Settings, describe, distinct, groups, label, where
from .settings import swept_columns


def missing(runs: pd.DataFrame) -> list[tuple[str, int]]:
    """A name for each method and size that lacks some seeds, and the number that it lacks."""
    shown, found = [column for column in identifying_columns(runs) if column != "seed"], []
    for shared, alike in groups(runs, comparison.shared_columns(runs)):
        methods = groups(alike, comparison.method_columns(runs))
        for method, rows in methods:
            # Methods that have no size in common were not meant to be compared.
            peers = [its for _, its in methods if {*distinct(its, "n")} & {*distinct(rows, "n")}]
            for size, of_size in groups(pd.concat(peers), ["n"]):
                run, own = shared | method | size, distinct(where(rows, **size), "seed")
                if seeds := [label(s) for s in distinct(of_size, "seed") if s not in own]:
                    name = name_of({key: run[key] for key in shown})
                    found.append((f"{name}, seed = {' and '.join(seeds)}", len(seeds)))
    return found


def identifying_columns(runs: pd.DataFrame) -> list[str]:
    """The columns that tell the runs apart."""
    return list(dict.fromkeys(["problem", "method", "n", *swept_columns(runs)]))


def name_of(settings: Settings) -> str:
    return describe({key: value for key, value in settings.items() if value is not None})

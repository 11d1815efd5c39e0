"""The runs that the paper's claims speak of, and how they are lined up for a comparison."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .. import comparison
from ..comparison import PAPER_METHODS, PAPER_PROBLEMS, PAPER_TAGS, PAPER_VALUES

MIN_BLOCKS = 16
MIN_SPAN = 1.9  # A doubling, less the slab's rounding to a square.

SCOPE = (
    "Only the paper's two problems count, `laplace2d` and `helmholtz_slab`, the slab with "
    "the paper's thickness and resolution. There, only the "
    "finished runs of `tag`, `bn` and `basic` count, with a fixed rank, the default grid and, for "
    "`tag`, optimised Gaussian tags with three extra columns. "
    "A *case* compares runs that agree in every "
    "other setting, and in their seed, so each seed is judged by itself. One case against a claim "
    "refutes it. A case that lacks a method can refute a claim, but not confirm it.\n\n"
    "A rule sets a result aside where the test would be unfair. Every rule does so on grids of "
    f"fewer than {MIN_BLOCKS} blocks, since below 4 × 4 some block has no far field. Such a result "
    "cannot refute a claim. But if it goes against the claim, the verdict is never that it holds."
)


def in_scope(runs: pd.DataFrame) -> pd.DataFrame:
    named = [problem in PAPER_PROBLEMS for problem in comparison.cells(runs, "problem")]
    runs = runs[np.array(named, dtype=bool) & comparison.is_built_in(runs)]
    runs = comparison.of_methods(runs, PAPER_METHODS)
    runs = comparison.where(runs, status="ok", tol=None, boxes_per_side=None)
    for key, value in (PAPER_VALUES | {"method._target_": None}).items():
        runs = runs[comparison.matches(runs, {key: value}) | comparison.matches(runs, {key: None})]
    is_tag = comparison.matches(runs, {"method": "tag"})
    has_rank = ~comparison.matches(runs, {"rank": None})
    return runs[has_rank & (~is_tag | comparison.matches(runs, PAPER_TAGS))]


def alike(runs: pd.DataFrame, *also: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Groups that agree in every shared setting, in `also` and in the seed, each with a name."""
    columns = [*comparison.shared_columns(runs), *also, "seed"]
    for problem, of_problem in comparison.groups(runs, ["problem"]):
        telling = comparison.varying(of_problem, columns)
        for settings, group in comparison.groups(of_problem, columns):
            shown = {key: value for key, value in settings.items() if key in telling or key == "n"}
            name = [comparison.label(problem["problem"]), comparison.describe(shown)]
            yield ", ".join(filter(None, name)), group


def by(runs: pd.DataFrame, key: str, values: np.ndarray) -> dict:
    """The `values` of a case's runs, by their `key`. A NaN is kept, and fails any rule."""
    return {
        value: float(values[comparison.matches(runs, {key: value})].mean())
        for value in comparison.distinct(runs, key)
    }


def with_far_fields(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[comparison.numbers(runs, "blocks") >= MIN_BLOCKS]


def too_few_blocks(runs: pd.DataFrame) -> str:
    return f"fewer than {MIN_BLOCKS} blocks" if len(with_far_fields(runs)) < len(runs) else ""


def spans_a_doubling(runs: pd.DataFrame) -> bool:
    sizes = comparison.numbers(runs, "n")
    return len(sizes) > 0 and sizes.max() >= MIN_SPAN * sizes.min()


def absent(found: dict, methods: Sequence[str] = PAPER_METHODS) -> str:
    return " and ".join(method for method in methods if method not in found)

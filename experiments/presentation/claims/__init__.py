"""Eight claims of the paper (arXiv:2501.05528), each judged by a fixed rule from the tables."""

import pandas as pd

from .accuracy import COMPARABLE_ACCURACY, SLAB_ERROR_FALLS
from .aspect_ratios import CONTROLLED_RATIOS
from .matvecs import CONSTANT_STEP_ONE, FEWER_THAN_DENSE
from .scope import in_scope
from .times import LEAST_SKETCHING, LESS_POST_PROCESSING, MOST_EFFICIENT
from .verdict import DOES_NOT_HOLD, HOLDS, NOT_TESTED, Case, Verdict

__all__ = ["DOES_NOT_HOLD", "HOLDS", "NOT_TESTED", "Case", "Verdict", "judge"]

_CLAIMS = (
    CONSTANT_STEP_ONE,
    LEAST_SKETCHING,
    LESS_POST_PROCESSING,
    FEWER_THAN_DENSE,
    COMPARABLE_ACCURACY,
    CONTROLLED_RATIOS,
    SLAB_ERROR_FALLS,
    MOST_EFFICIENT,
)


def judge(runs: pd.DataFrame, aspect_ratios: pd.DataFrame) -> list[Verdict]:
    """One verdict for each claim, in order."""
    runs = in_scope(runs)
    return [
        Verdict(
            claim.number,
            claim.title,
            claim.paper_says,
            claim.rule,
            claim.uses_clock,
            tuple(claim.find_cases(runs, aspect_ratios)),
            claim.find_caveat(runs, aspect_ratios),
        )
        for claim in _CLAIMS
    ]

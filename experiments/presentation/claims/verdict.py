"""A claim, the cases that bear on it, and the verdict that follows from them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import pandas as pd

HOLDS = "holds"
DOES_NOT_HOLD = "does not hold"
NOT_TESTED = "not tested at this scale"


@dataclass(frozen=True)
class Case:
    """One comparison of like with like. `remark` says why it was not tested.

    A case `casts_doubt` if the rule sets aside results that go against the claim.
    """

    where: str
    measured: str
    outcome: str
    remark: str = ""
    casts_doubt: bool = False


def decide(where: str, measured: str, passed: bool, unfair: str = "", lacking: str = "") -> Case:
    """An unfair case cannot refute, and one that lacks a method can. Neither can confirm."""
    if unfair:
        return Case(where, measured, NOT_TESTED, unfair, casts_doubt=not passed)
    if not passed:
        return Case(where, measured, DOES_NOT_HOLD)
    if lacking:
        return Case(where, measured, NOT_TESTED, f"lacks {lacking}")
    return Case(where, measured, HOLDS)


@dataclass(frozen=True)
class Claim:
    """Its functions take the runs in scope and the aspect ratios.

    `find_caveat` words what a reader should know though the rule lets it pass, or returns "".
    """

    number: int
    title: str
    paper_says: str
    rule: str
    find_cases: Callable[[pd.DataFrame, pd.DataFrame], Iterable[Case]]
    uses_clock: bool = False
    find_caveat: Callable[[pd.DataFrame, pd.DataFrame], str] = lambda *_: ""


@dataclass(frozen=True)
class Verdict:
    number: int
    title: str
    paper_says: str
    rule: str
    uses_clock: bool
    cases: tuple[Case, ...]
    caveat: str

    @property
    def outcome(self) -> str:
        """One case against outweighs any number for. If it was set aside, the claim stays open."""
        outcomes = {case.outcome for case in self.cases}
        if DOES_NOT_HOLD in outcomes:
            return DOES_NOT_HOLD
        in_doubt = any(case.casts_doubt for case in self.cases)
        return HOLDS if HOLDS in outcomes and not in_doubt else NOT_TESTED

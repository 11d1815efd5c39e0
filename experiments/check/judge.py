"""Apply every rule to every finished run, and say what came of it."""

import math
import sys
from dataclasses import dataclass

from ..records.record import Record
from .rules import ACCURACY_RULES, RULES, Bound, Run


@dataclass(frozen=True)
class Finding:
    run_id: str
    rule: str
    bound: Bound


def judge(records: list[Record]) -> list[Finding]:
    runs = {record["id"]: Run(record) for record in records if record["status"] == "ok"}
    return [
        Finding(run_id, name, bound)
        for run_id, run in runs.items()
        for name, rule in RULES.items()
        if (bound := rule(run)) is not None
    ]


def check_runs(records: list[Record]) -> bool:
    """Print what each rule found. Returns whether the runs pass."""
    findings = judge(records)
    print(f"{'rule':<22}{'runs judged':>12}{'broken':>8}{'least room':>12}")
    for name in RULES:
        bounds = [finding.bound for finding in findings if finding.rule == name]
        broken = sum(not bound.holds for bound in bounds)
        print(f"{name:<22}{len(bounds):>12}{broken:>8}{'-' if broken else _room(bounds):>12}")
    faults = [_breach(finding) for finding in findings if not finding.bound.holds]
    if not any(finding.rule in ACCURACY_RULES for finding in findings):
        faults.append(
            "nothing was tested, since no finished run compressed its matrix to a rank or a "
            "tolerance that can be judged. A run that forms the matrix does not count. Choose "
            "more runs, a larger n, a lower rank or a larger tol."
        )
    for fault in faults:
        print(f"--check: {fault}", file=sys.stderr)
    return not faults


def _room(bounds: list[Bound]) -> str:
    if bounds and all(bound.least == bound.most for bound in bounds):
        return "exact"
    room = min((bound.room for bound in bounds), default=math.inf)
    return f"{room:.3g}" if room < math.inf else "-"


def _breach(finding: Finding) -> str:
    bound = finding.bound
    if bound.least == bound.most:
        allowed = f"exactly {_number(bound.most)}"
    elif bound.measured < bound.least or bound.most == math.inf:
        allowed = f"at least {_number(bound.least)}"
    else:
        allowed = f"at most {_number(bound.most)}"
    measured = _number(bound.measured)
    return f'{finding.run_id} breaks "{finding.rule}": measured {measured}, allowed {allowed}.'


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

"""Say what a command would do, and write nothing."""

from collections import Counter

import pandas as pd

from ..plan.memory import memory_estimate
from ..plan.runs import Plan, Run
from ..plan.settings import is_our_problem
from ..records.folder import Folder
from ..records.tables import settings_of
from ..run.methods import is_own
from .resume import memory_at_hand, restorable

_ALWAYS = ["problem", "method", "n"]


def print_plan(plan: Plan) -> None:
    available = memory_at_hand()
    states = [_state(run, plan.folder) for run in plan.runs]
    sizes = [memory_estimate(run.config) for run in plan.runs]
    memory = [_memory(run, size) for run, size in zip(plan.runs, sizes, strict=True)]
    table = _settings(plan.runs).assign(state=states, memory=memory)
    print(table.assign(id=[run.id for run in plan.runs]).to_string(index=False))
    to_run = [size for size, state in zip(sizes, states, strict=True) if state != "recorded"]
    counts = Counter(state for state in states if state != "recorded")
    why = ", ".join(f"{count} {state}" for state, count in counts.items())
    print(
        f"{len(to_run)} to run{why and f' ({why})'}, {len(sizes) - len(to_run)} recorded, "
        f"in {plan.folder.path}. Nothing was run."
    )
    if any(text.endswith("+") for text in memory):
        print("+: and what your own problem or method needs, which cannot be estimated.")
    if too_large := sum(size > available for size in to_run):
        print(f"{too_large} to run would need more than the {available / 1e9:.3g} GB available.")


def _state(run: Run, folder: Folder) -> str:
    record = folder.find(run.id)
    if record is None:
        return "damaged" if folder.record_path(run.id).is_file() else "new"
    if run.can_reuse(record) or restorable(run, folder):
        return "recorded"
    if record["status"] == "failed":
        return "failed"
    return "again" if run.reuse == "never" else "stale"


def _memory(run: Run, size: int) -> str:
    is_whole = is_our_problem(run.config["problem"]) and not is_own(run.config["method"])
    return f"{size / 1e6:,.0f} MB{'' if is_whole else '+'}"


def _settings(runs: list[Run]) -> pd.DataFrame:
    """Those that tell runs of one problem and method apart."""
    table = pd.DataFrame([settings_of(run.config) for run in runs], dtype=object)
    table = table.fillna("-").astype(str)
    varying = table.groupby(["problem", "method"]).nunique().max() > 1
    others = [name for name in varying.index[varying] if name not in _ALWAYS]
    return table[_ALWAYS + sorted(others, key=lambda name: name == "seed")]

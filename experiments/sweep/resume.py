"""Bring a folder up to date with a plan: run what is missing, failed, damaged or stale."""

import sys
from concurrent.futures import BrokenExecutor

from blrtag.numerics.machine.memory import available_memory

from ..errors import InputError
from ..plan.runs import Plan, Run
from ..records.folder import Folder
from ..records.record import Record
from .child import describe
from .job import store_outcome
from .launch import check_launcher, launch
from .progress import Pending, sweep_progress

ATTEMPTS = 3


def complete(plan: Plan) -> list[Record]:
    """The records of the plan's runs, each of them `ok` or `failed`."""
    check_launcher(plan.master)
    memory_at_hand()
    _name_damaged(plan)
    plan.folder.prepare()
    for run in plan.runs:
        _restore(run, plan.folder)
    missing = [run for run in plan.runs if not run.can_reuse(plan.folder.find(run.id))]
    print(_tally(plan, missing), file=sys.stderr)
    if missing:
        pending = Pending(plan.folder, missing)
        with sweep_progress(pending, len(plan.runs)):
            _mark_as_failed(plan, pending, _launch_all(plan, pending))
    return [record for run in plan.runs if (record := plan.folder.find(run.id))]


def memory_at_hand() -> int:
    try:
        return available_memory()
    except ValueError as error:
        raise InputError(str(error)) from None


def _name_damaged(plan: Plan) -> None:
    _, damaged = plan.folder.read_all()
    for path in (plan.folder.record_path(run.id) for run in plan.runs):
        if path in damaged:
            print(f"{path} is damaged ({damaged[path]}), and is redone.", file=sys.stderr)


def _restore(run: Run, folder: Folder) -> None:
    """Put back an earlier result that can be reused, in place of a failed or stale record."""
    if restorable(run, folder):
        with folder.lock(run.id):  # Another sweep may be computing the run.
            if previous := restorable(run, folder):
                folder.store(previous)
                print(f"Restored {folder.previous_path(run.id)}.", file=sys.stderr)


def restorable(run: Run, folder: Folder) -> Record | None:
    current = folder.find(run.id)
    if current is None or run.can_reuse(current):  # To delete a record is to ask for a new one.
        return None
    previous = folder.find_previous(run.id)
    return previous if run.can_reuse(previous) else None


def _tally(plan: Plan, missing: list[Run]) -> str:
    records = [plan.folder.find(run.id) for run in missing if run.reuse == "auto"]
    stale = sum(record is not None and record["status"] == "ok" for record in records)
    why = f" ({stale} stale because the code or data changed)" if stale else ""
    reused = len(plan.runs) - len(missing)
    return f"{len(missing)} to run{why}, {reused} reused, in {plan.folder.path}"


def _launch_all(plan: Plan, pending: Pending) -> dict[str, str | None]:
    """For each run, the launcher's reason if it was lost."""
    for _ in range(ATTEMPTS):
        if not (runs := pending.runs()):
            return {}
        try:
            return dict(zip([run.id for run in runs], launch(plan, runs), strict=True))
        except BrokenExecutor:  # joblib drops all its workers when one of them is killed
            continue
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"the launcher failed ({describe(error)}). Finished runs are kept. "
                "Check the hydra.launcher settings, and give the command again."
            ) from None
    return {run.id: f"joblib's workers were killed {ATTEMPTS} times" for run in pending.runs()}


def _mark_as_failed(plan: Plan, pending: Pending, losses: dict[str, str | None]) -> None:
    """A worker that was killed along with its run has left no record."""
    for run in pending.runs():
        if cause := losses.get(run.id):
            store_outcome(run, plan.folder, {"cause": cause})

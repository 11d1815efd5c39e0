"""Hand runs to Hydra's launcher: the basic one, joblib or submitit."""

import contextlib
import copy
import os
import pickle
import shutil
import sys
from collections.abc import Iterator
from typing import Any

import psutil
from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict

from ..errors import InputError
from ..plan.runs import Plan, Run
from ..records.folder import Folder
from .child import describe
from .isolation import THREAD_VARIABLES
from .job import Job


class _PlannedJobs:
    """Stands in for Hydra's config loader, which would compose each run again as it starts.

    A job travels whole in its one override, so editing a config file cannot change a sweep that
    is under way.
    """

    def load_sweep_config(self, master: DictConfig, overrides: list[str]) -> DictConfig:
        config = copy.deepcopy(master)
        with open_dict(config):
            config.job = overrides[0]
        return config


def _work(config: DictConfig) -> None:
    pickle.loads(bytes.fromhex(config.job))()


def check_launcher(master: DictConfig) -> None:
    if _kind(master) == "SlurmLauncher" and shutil.which("sbatch") is None:
        raise InputError(
            "sbatch is not on the PATH. Start the sweep on a node that can submit to Slurm, "
            "or use hydra/launcher=joblib."
        )
    if _kind(master) == "JoblibLauncher" and master.hydra.launcher.n_jobs == 0:
        raise InputError("hydra.launcher.n_jobs cannot be 0. Give the number of workers.")


def launch(plan: Plan, runs: list[Run]) -> list[str | None]:
    """Wait for all the runs. Gives, for each, the launcher's reason if its worker was lost."""
    master, folder = copy.deepcopy(plan.master), Folder(plan.folder.path.resolve())
    master.hydra.sweep.dir = str(folder.scratch).replace("${", r"\${")
    loader: Any = _PlannedJobs()
    context = HydraContext(loader, Callbacks(master))
    launcher = Plugins.instance().instantiate_launcher(context, _work, master)
    jobs = [[pickle.dumps(job).hex()] for job in _jobs(plan, folder, runs)]
    with _waiting_for_every_job(master):
        return [_loss(result) for result in launcher.launch(jobs, initial_job_idx=0)]


def _jobs(plan: Plan, folder: Folder, runs: list[Run]) -> list[Job]:
    workers = _local_workers(plan.master, len(runs))
    pid = None if workers is None else os.getpid()
    threads = _threads_each(plan.master, workers)
    progress = len(plan.runs) == 1 and _kind(plan.master) == "BasicLauncher"
    return [Job(run, folder, sys.path, pid, threads, progress) for run in runs]


def _kind(master: DictConfig) -> str:
    return master.hydra.launcher._target_.rpartition(".")[2]


def _local_workers(master: DictConfig, runs: int) -> int | None:
    """How many runs this machine takes at once, or None if they run elsewhere."""
    if _kind(master) == "JoblibLauncher":
        from joblib import effective_n_jobs

        return min(runs, effective_n_jobs(master.hydra.launcher.n_jobs))
    return {"BasicLauncher": 1, "LocalLauncher": runs}.get(_kind(master))


def _threads_each(master: DictConfig, workers: int | None) -> int | None:
    """A worker's share of the cores, within any limit that the user has set. None: no limit."""
    share = max(1, _cores() // workers) if workers else master.hydra.launcher.get("cpus_per_task")
    if not share or _kind(master) == "BasicLauncher":
        return None
    limits = [os.environ.get(name, "") for name in THREAD_VARIABLES]
    return min([share, *(int(limit) for limit in limits if limit.isdecimal() and int(limit))])


def _cores() -> int:
    process = psutil.Process()
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1


def _loss(result: Any) -> str | None:
    try:
        if isinstance(result, Exception):
            raise result
        _ = result.return_value
    except Exception as error:
        return describe(error)
    return None


@contextlib.contextmanager
def _waiting_for_every_job(master: DictConfig) -> Iterator[None]:
    """Hydra's submitit launcher stops waiting at the first job that is killed or cancelled."""
    if _kind(master) not in ("LocalLauncher", "SlurmLauncher"):
        yield
        return
    from unittest.mock import patch

    import submitit

    def results_or_error(job: Any, results: Any = submitit.Job.results) -> list[Any]:
        try:
            return results(job)
        except submitit.core.utils.UncompletedJobError:
            return [RuntimeError(f"the launcher's job {job.job_id} ended as {job.state}")]

    with patch.object(submitit.Job, "results", results_or_error):
        yield

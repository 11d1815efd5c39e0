"""The command `blrtag`: one run, a sweep or an experiment."""

import argparse
import importlib.metadata
from pathlib import Path

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from .errors import InputError, exit_with
from .hydra_internals import shipped
from .plan.compose import Composer
from .plan.repeat import repeat_override
from .plan.runs import Plan, find_modules_in, make_plan, output_folder
from .plan.slips import thousands_hint
from .records.folder import Folder
from .sweep.outputs import draw_sweep, publish
from .sweep.resume import complete
from .sweep.summary import print_failures, print_results

EPILOG = """\
keys, with their defaults:
  problem=laplace2d    {problem}
  method=tag           {method}
  experiment=null      {experiment}
  n=5000  rank=30  tol=null  oversampling=10  boxes_per_side=null  hermitian=false
  seed=0  solve=false  out=results/<name>  reuse=auto (or always, never)
  problem.backend  method.family  method.extra_columns  hydra/launcher
  method=nested works from tol alone (default 1e-8): give it no rank or boxes_per_side.

examples:
  blrtag problem=laplace2d method=tag n=20000
  blrtag -m problem=helmholtz_slab method=tag,bn,basic rank=10,20,30 out=results/ranks
  blrtag experiment=seeds hydra/launcher=joblib

your own operator:
  Write a function that returns (operator, points). The operator is an array or a
  SciPy LinearOperator, and points has a row of coordinates for each of its rows.
  The function is given n and seed, if it has such parameters. With this in mine.py,
  in the current folder:

    import numpy as np
    def kernel(n, seed, width):
        x = np.random.default_rng(seed).random(n)
        return np.exp(-abs(x[:, None] - x) / width), x

  name it, and pass each other argument with +problem.NAME=VALUE:

    blrtag problem._target_=mine.kernel +problem.width=0.1 n=2000 tol=1e-8

  To keep such settings in files, put DIR/problem/NAME.yaml or DIR/experiment/NAME.yaml
  in a folder, and add --config-dir DIR. See "Your own experiments and operators" in
  docs/sweeps.md.
"""


def main() -> None:
    exit_with(_command)


def _parser() -> argparse.ArgumentParser:
    groups = {group: ", ".join(shipped(group)) for group in ("problem", "method", "experiment")}
    parser = argparse.ArgumentParser(
        prog="blrtag",
        description="Compress a test problem or your own operator, and record the results.",
        epilog=EPILOG.format(**groups),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    add("-m", "--multirun", action="store_true", help="sweep over every KEY=A,B,C")
    add("-cd", "--config-dir", type=Path, metavar="DIR", help="a folder of your own configs")
    add("--plot-only", action="store_true", help="redraw from the records in `out`; run nothing")
    add("--repeat", type=Path, metavar="RECORD", help="run a record's config again")
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="show the config; run nothing")
    add("--version", action="version", version=importlib.metadata.version("blrtag"))
    return parser


def _command() -> int:
    args = _parser().parse_intermixed_args()
    find_modules_in(Path.cwd(), args.config_dir)
    composer = Composer(args.config_dir)
    repeated = [repeat_override(args.repeat, args.overrides)] if args.repeat else []
    master = composer.master(repeated + args.overrides)
    if args.cfg:
        return _show(master, args.cfg)
    folder = output_folder(master, "sweep" if args.multirun else "run")
    if args.plot_only:
        return _redraw(folder, master.hydra.runtime.choices.experiment)
    if not (args.multirun or _is_sweep(master)) and len(composer.expand(master)) > 1:
        hint = "".join(map(thousands_hint, args.overrides))
        raise InputError(f"a key has several values. Add -m to sweep over them.{hint}")
    return _carry_out(make_plan(composer, master, folder))


def _show(master: DictConfig, part: str) -> int:
    """Swept keys appear at their defaults."""
    keys = [str(key) for key in master if part == "all" or (key == "hydra") == (part == "hydra")]
    print(OmegaConf.to_yaml(OmegaConf.masked_copy(master, keys)), end="")
    return 0


def _is_sweep(master: DictConfig) -> bool:
    return bool(master.hydra.sweeper.get("params")) or master.hydra.mode == RunMode.MULTIRUN


def _carry_out(plan: Plan) -> int:
    records = complete(plan)
    print_results(records)
    publish(plan.folder, lambda _: draw_sweep(records, plan.runs[0].experiment, plan.folder.path))
    return 1 if print_failures(records, plan.folder) else 0


def _redraw(folder: Folder, experiment: str | None) -> int:
    contents = publish(folder, lambda found: draw_sweep(found.records, experiment, folder.path))
    print_results(contents.records)
    return 1 if print_failures(contents.records, folder) or contents.damaged else 0

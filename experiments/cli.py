"""The command `blrtag`: one run, a sweep or an experiment, and what is made of their records."""

import argparse
import importlib.metadata
from pathlib import Path

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from .check.compare import compare_folders
from .errors import InputError, exit_with
from .hydra_internals import shipped
from .plan.choosing import Choice
from .plan.compose import Composer
from .plan.functions import find_modules_in
from .plan.repeat import repeat_override
from .plan.runs import Plan, make_plan, output_folder
from .plan.slips import thousands_hint
from .sweep.dry_run import print_plan
from .sweep.outputs import Contents, draw_plot, draw_sweep, publish, read_folder
from .sweep.resume import complete
from .sweep.summary import TABLE_STYLES, print_failures, print_results, print_table

EPILOG = """\
keys, with their defaults:
  problem=laplace2d    {problem}
  method=tag           {method}
  experiment=null      {experiment}
  n=5000  rank=30  tol=null  oversampling=10  boxes_per_side=null  hermitian=false
  seed=0  solve=false  out=results/<name>  reuse=auto (or always, never)
  method.family  method.extra_columns  method.optimise  hydra/launcher
  problem.backend  problem.layers  problem.points_per_wavelength
  problem.matrix  problem.points  problem.inverse
  A key applies to the methods and problems that have it. nested and entries take tol alone.
  With --table and --plot-only, keys choose among the runs in `out`.

examples:
  blrtag problem=laplace2d method=tag n=20000
  blrtag problem=file problem.matrix=K.npy problem.points=x.csv method=nested tol=1e-6
  blrtag -m problem=helmholtz_slab method=tag,bn,basic rank=10,20,30 out=results/ranks
  blrtag --table latex out=results/ranks method=tag,bn
  blrtag --plot-only --x matvecs_total --y rel_error out=results/ranks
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

your own method:
  Write a function f(A, points, ...) that returns an array or a LinearOperator near A.
  It is given rank, tol, oversampling, hermitian and rng, if it has such parameters.
  It runs beside the methods that you name:

    blrtag -m method=tag,nested method._target_=mine.f +method.power=0,2

To keep settings in files, put problem/NAME.yaml, method/NAME.yaml or experiment/NAME.yaml
in a folder, and add --config-dir DIR. See docs/study.md and docs/sweeps.md.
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
    add("--repeat", type=Path, metavar="RECORD", help="run a record's config again")
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="show the config; run nothing")
    add("--version", action="version", version=importlib.metadata.version("blrtag"))
    instead = parser.add_argument_group("instead of running")
    either = instead.add_mutually_exclusive_group().add_argument
    either("--dry-run", action="store_true", help="list the runs, their state and their memory")
    either("--table", choices=TABLE_STYLES, help="print a table of the runs in `out`")
    either("--plot-only", action="store_true", help="redraw from the records in `out`")
    compared = "two output folders side by side; fail if NEW is worse"
    either("--compare", nargs=2, type=Path, metavar=("OLD", "NEW"), help=compared)
    for axis in "xy":
        described = f"with --plot-only: the {axis} axis of <y>_vs_<x>.png"
        instead.add_argument(f"--{axis}", metavar="COLUMN", help=described)
    return parser


def _command() -> int:
    args = _parser().parse_intermixed_args()
    if (args.x, args.y) != (None, None) and not (args.plot_only and args.x and args.y):
        raise InputError("a plot needs all of --plot-only --x COLUMN --y COLUMN, and out=DIR.")
    if args.compare:
        if args.overrides:
            raise InputError(
                f"--compare takes two folders and no keys. Remove {args.overrides[0]}."
            )
        return compare_folders(*args.compare)
    find_modules_in(Path.cwd(), args.config_dir)
    composer = Composer(args.config_dir)
    repeated = [repeat_override(args.repeat, args.overrides)] if args.repeat else []
    if (args.plot_only or args.table) and not args.cfg:
        return _present(Choice(composer, repeated + args.overrides), args)
    master = composer.master(repeated + args.overrides)
    if args.cfg:
        return _show(master, args.cfg)
    folder = output_folder(master, "sweep" if args.multirun else "run")
    if not (args.multirun or _is_sweep(master)) and len(composer.expand(master)) > 1:
        hint = "".join(map(thousands_hint, args.overrides))
        raise InputError(f"the keys ask for several runs. Add -m to sweep over them.{hint}")
    plan = make_plan(composer, master, folder)
    if args.dry_run:
        print_plan(plan)
        return 0
    return _carry_out(plan)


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


def _present(choice: Choice, args: argparse.Namespace) -> int:
    """The folder's tables and report stay those of all its records, whichever are chosen."""
    folder = output_folder(choice.master, "sweep" if args.multirun else "run")
    if args.table:
        contents = read_folder(folder)
        print_table(choice.of(contents.records), args.table)
        return 1 if contents.damaged else 0
    experiment, chosen = choice.master.hydra.runtime.choices.experiment, []

    def draw(found: Contents) -> list[Path]:
        chosen.extend(choice.of(found.records))
        if args.x:
            return draw_plot(chosen, args.x, args.y, folder.path)
        return draw_sweep(chosen, experiment, folder.path)

    contents = publish(folder, draw)
    chosen = chosen or choice.of(contents.records)  # Nothing is drawn if no run has finished.
    if not args.x:
        print_results(chosen)
    return 1 if print_failures(chosen, folder) or contents.damaged else 0

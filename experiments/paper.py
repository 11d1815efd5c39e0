"""The command `blrtag-figures`: run the paper's study at one scale, draw it, judge its claims."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from .check.judge import check_runs
from .check.smoke import extra_runs
from .errors import exit_with
from .plan.choosing import Choice
from .plan.compose import Composer
from .plan.functions import find_modules_in
from .plan.runs import Plan, make_plan, output_folder
from .records.folder import Folder
from .records.record import Record
from .records.tables import aspect_ratios_table, runs_table
from .run.methods import FLAT_KEYS
from .sweep.outputs import Contents, draw_paper, publish
from .sweep.resume import complete
from .sweep.summary import print_failures, print_results


@dataclass(frozen=True)
class Scale:
    """The two tolerances are those of the nested format, which has no fixed rank."""

    sizes: tuple[int, ...]
    laplace_backend: str
    laplace_tol: float
    slab_tol: float


# The small sizes are squares, so both problems share them, and each has a grid of its own. The
# tolerances give about the error of rank 30. At the smoke scale that would only form the matrix.
SCALES = {
    "smoke": Scale((529, 1369), "auto", 1e-3, 1e-3),
    "quick": Scale((1225, 2500, 4900, 10_000), "gemm", 1e-10, 2e-8),
    "paper": Scale((20_000, 40_000, 60_000, 80_000, 100_000), "auto", 1e-10, 5e-9),
}
_CHOOSING = ("problem", "method", "problem.backend", "seed", "out", "reuse")


def main() -> None:
    exit_with(_command)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description="Run the paper's experiments, draw its figures and write REPORT.md.",
        epilog="Overrides are those of `blrtag -m`, as in: problem=helmholtz_slab method=tag,bn",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE", help="choose a subset, or change a setting")
    add("--scale", choices=SCALES, default="quick", help="the sizes to run (default: quick)")
    add("--out", metavar="DIR", help="the output folder (default: results/<scale>)")
    add("--laplace-backend", metavar="NAME", help="auto, fmm2d, gemm or dense")
    add("--check", action="store_true", help="fail if a run breaks a rule, or a claim fails")
    add("--plot-only", action="store_true", help="redraw from the records; run nothing")
    return parser


def _command() -> int:
    args = _parser().parse_intermixed_args()
    find_modules_in(Path.cwd())
    composer = Composer()
    args.overrides += [] if args.out is None else [f"out={args.out}"]
    if args.plot_only:
        choice = Choice(composer, args.overrides)
        folder = output_folder(choice.master, args.scale)
        contents = _publish(folder, choice.of)
        records = contents.records
    else:
        plan = _plan(composer, args)
        folder, records = plan.folder, complete(plan)
        print_results(records)
        contents = _publish(folder, list)
    refuted = _print_verdicts(contents)
    failures = print_failures(records, folder)
    broken = args.check and not check_runs(records)
    damaged = args.plot_only and contents.damaged
    if args.check and refuted:
        print(f"--check: these claims do not hold: {', '.join(refuted)}.", file=sys.stderr)
    return 1 if failures or damaged or broken or (args.check and refuted) else 0


def _plan(composer: Composer, args: argparse.Namespace) -> Plan:
    scale = SCALES[args.scale]
    scale = replace(scale, laplace_backend=args.laplace_backend or scale.laplace_backend)
    plans = [
        make_plan(composer, master, output_folder(master, args.scale), partial(_at, scale))
        for master in map(composer.master, _sweeps(args))
    ]
    plan = replace(plans[0], runs=[run for each in plans for run in each.runs])
    return _with_extra_runs(plan, composer, args)


def _sweeps(args: argparse.Namespace) -> list[list[str]]:
    """The slab has no entries, so that method is left out of it, unless the user named it."""
    whole = _overrides(args)
    listed = next(each for each in whole if _key(each) == "method")
    methods = [name.strip() for name in listed.partition("=")[2].split(",")]
    if "entries" not in methods or "problem" in map(_key, args.overrides):
        return [whole]
    rest = [each for each in whole if _key(each) not in ("problem", "method")]
    others = ",".join(name for name in methods if name != "entries")
    slab = [["problem=helmholtz_slab", f"method={others}", *rest]] if others else []
    return [["problem=laplace2d", listed, *rest], *slab]


def _publish(folder: Folder, choose: Callable[[list[Record]], list[Record]]) -> Contents:
    """Draw the chosen records, and return them. The tables and the report are of all records."""

    records: list[Record] = []

    def chosen(found: Contents) -> Contents:
        records[:] = records or choose(found.records)  # only once, since it may print warnings
        return Contents(records, found.damaged, runs_table(records), aspect_ratios_table(records))

    def draw(found: Contents) -> list[Path]:
        contents = chosen(found)
        return draw_paper(contents, folder.path) if contents.any_finished else []

    return chosen(publish(folder, draw, with_report=True))


def _overrides(args: argparse.Namespace) -> list[str]:
    """The scale's sweep, with the user's values for any key that both give."""
    given = {_key(override) for override in args.overrides}
    sweep = {
        "n": ",".join(map(str, SCALES[args.scale].sizes)),
        "problem": "laplace2d,helmholtz_slab",
        "method": "tag,bn,basic,fused" + ("" if given.intersection(FLAT_KEYS) else ",nested"),
    }
    own = [f"{key}={values}" for key, values in sweep.items() if key not in given]
    return [*own, *args.overrides]


def _with_extra_runs(plan: Plan, composer: Composer, args: argparse.Namespace) -> Plan:
    """The smoke experiment's own runs of the chosen problems and methods.

    A user who changes a size or an accuracy has described all the runs that they want.
    """
    given = {_key(override) for override in args.overrides}
    if args.scale != "smoke" or any(k not in _CHOOSING and k[:5] != "hydra" for k in given):
        return plan
    problems, methods = (
        {run.config[key]["name"] for run in plan.runs} if key in given else None
        for key in ("problem", "method")
    )
    # A back end belongs to one problem, so it is passed on only if the problem was chosen too.
    kept = ("seed", "out", "reuse", *(["problem.backend"] if problems else []))
    shared = [override for override in args.overrides if _key(override) in kept]
    scale = replace(SCALES["smoke"], laplace_backend=args.laplace_backend or "dense")
    runs = {run.id: run for run in plan.runs}
    for own in extra_runs(problems, methods):
        master = composer.master(_at(scale, [*own, *shared]))
        runs |= {run.id: run for run in make_plan(composer, master, plan.folder).runs}
    return replace(plan, runs=list(runs.values()))


def _key(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def _at(scale: Scale, run: list[str]) -> list[str]:
    """One run's overrides, with what the scale chooses for the keys that the user left out."""
    laplace, own = "problem=laplace2d" in run, {}
    if laplace:
        own["problem.backend"] = scale.laplace_backend
    if "method=nested" in run or "method=entries" in run:
        own["tol"] = str(scale.laplace_tol if laplace else scale.slab_tol)
    given = {_key(override) for override in run}
    return [*run, *(f"{key}={value}" for key, value in own.items() if key not in given)]


def _print_verdicts(contents: Contents) -> list[str]:
    """Returns the numbers of the claims that do not hold and do not depend on a clock."""
    from .presentation import claims

    verdicts = claims.judge(contents.runs, contents.aspect_ratios)
    for verdict in verdicts:
        print(f"{verdict.number}. {verdict.title}: {verdict.outcome}. {verdict.caveat}".rstrip())
    return [
        str(v.number) for v in verdicts if v.outcome == claims.DOES_NOT_HOLD and not v.uses_clock
    ]

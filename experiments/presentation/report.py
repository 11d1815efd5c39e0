"""REPORT.md: the figures, the verdict on each claim of the paper, and the tables behind them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from ..records.atomic import write_atomically
from ..records.columns import RESULTS, Use, results_for
from . import claims, comparison, crosscheck, gaps
from .claims.scope import SCOPE, in_scope
from .comparison import cells, distinct, groups, label, symbol, where
from .deviations import deviations
from .markdown import Markup, escape, table
from .over_seeds import result_title
from .settings import fixed_settings, telling_columns

_FIGURES = {
    "laplace2d": "Our version of the paper's figure for the 2D Laplace kernel (§7.1)",
    "helmholtz_slab": "Our version of the paper's figure for the slab (§7.2)",
    "matvecs": "All matvecs of the paper's methods and of ours",
    "fused": "Our methods beside the paper's `tag`",
    "sweep": "The latest sweep",
    "error_vs_matvecs": "Error against matvecs",
    "solver": "Our direct solver",
    "scaling": "The costs as N grows",
    "tag_study": "Families of tags",
    "thickness": "Error against the slab's thickness",
    "resolution": "Error against the slab's resolution",
    "optimisation": "Tagging with and without the optimisation of §5.3",
}

_HEADING = "# Report"
_CREDIT = "`tag`, `bn` and `basic` are the methods of Pearce, Yesypenko, Levitt and Martinsson"


def has_report(out: Path) -> bool:
    """Whether `out` holds a REPORT.md of ours, and not a user's file of that name."""
    path = out / "REPORT.md"
    opening = f"{_HEADING}\n\n{_CREDIT}"
    return path.is_file() and path.read_text("utf-8", errors="replace").startswith(opening)


def write_report(
    runs: pd.DataFrame,
    aspect_ratios: pd.DataFrame,
    out: Path | str,
    cross_checks: pd.DataFrame | None = None,
) -> Path:
    """Write `out`/REPORT.md. It shows the figures that are in `out`, so draw them first."""
    verdicts = claims.judge(runs, aspect_ratios)
    paragraphs = [
        *_opening(runs),
        *_summary(verdicts),
        *_figures(Path(out)),
        *_claims(verdicts),
        *_results(runs),
        *_cross_checks(cross_checks, runs),
        *_gaps(runs),
        *_provenance(runs),
        "## Deviations and assumptions",
        "\n".join(f"- {deviation}" for deviation in deviations(runs)),
    ]
    path = Path(out, "REPORT.md")
    write_atomically(path, "\n\n".join(paragraphs) + "\n")
    return path


def _opening(runs: pd.DataFrame) -> Iterable[str]:
    finished = where(runs, status="ok")
    yield _HEADING
    yield (
        f"{_CREDIT} "
        "([arXiv:2501.05528](https://arxiv.org/abs/2501.05528)), whose sections § cites. `fused`, "
        "`pooled`, `nested` and `entries` are ours, and "
        "bear on no verdict. N is the matrix size, b the "
        "number of blocks, m the largest block, k the rank and p the oversampling. A matvec is one "
        "vector sent through the matrix or its adjoint. Step I is the part of a compression that "
        "finds the bases."
    )
    yield (
        f"Runs: {len(finished)} finished, {len(runs) - len(finished)} failed, "
        f"{sum(count for _, count in gaps.missing(runs))} missing. The verdicts rest on the "
        f"{len(in_scope(runs))} that are of the paper's methods and settings."
    )
    if (count := len(distinct(finished, "machine"))) > 1:
        yield (
            f"> **Mixed machines.** The runs come from {count} machines or thread counts, so "
            "their times are not comparable. [Provenance](#provenance) says which are from where."
        )
    if (count := comparison.code_versions(finished)) > 1:
        yield (
            f"> **Mixed code versions.** The runs come from {count} versions of the code. "
            "See [Provenance](#provenance)."
        )


def _summary(verdicts: Sequence[claims.Verdict]) -> Iterable[str]:
    yield "## Verdicts"
    rows = [
        (str(v.number), Markup(v.title), _stress(v.outcome), _tally(v), Markup(v.caveat))
        for v in verdicts
    ]
    yield table(("", "claim", "verdict", "cases for / against / not tested", "caveat"), rows)


def _tally(verdict: claims.Verdict) -> str:
    found = [case.outcome for case in verdict.cases]
    outcomes = (claims.HOLDS, claims.DOES_NOT_HOLD, claims.NOT_TESTED)
    return " / ".join(str(found.count(outcome)) for outcome in outcomes)


def _figures(out: Path) -> Iterable[str]:
    drawn = {name: title for name, title in _FIGURES.items() if (out / f"{name}.png").exists()}
    if drawn:
        yield "## Figures"
    for name, title in drawn.items():
        yield f"{title} ([PDF]({name}.pdf)):\n\n![{title}]({name}.png)"


def _claims(verdicts: Sequence[claims.Verdict]) -> Iterable[str]:
    yield "## Claims"
    yield SCOPE
    for verdict in verdicts:
        clock = " It depends on a clock, so `--check` ignores it." if verdict.uses_clock else ""
        yield f"### {verdict.number}. {verdict.title}"
        yield f"**The paper says.** {verdict.paper_says}"
        yield f"**Rule.** {verdict.rule}"
        rows = [(case.where, case.measured, _outcome(case)) for case in verdict.cases]
        cases = table(("case", "measured", "outcome"), rows)
        yield f"**Measured.**\n\n{cases}" if rows else "**Measured.** No run bears on it."
        open_ = verdict.outcome == claims.NOT_TESTED and any(c.casts_doubt for c in verdict.cases)
        doubt = " Results that the rule sets aside go against the claim." if open_ else ""
        caveat = f" {verdict.caveat}" if verdict.caveat else ""
        yield f"**Verdict: {verdict.outcome}.**{caveat}{doubt}{clock}"


def _outcome(case: claims.Case) -> str:
    if case.casts_doubt:
        return f"against the claim, but not tested: {case.remark}"
    return f"not tested: {case.remark}" if case.remark else case.outcome


def _results(runs: pd.DataFrame) -> Iterable[str]:
    finished = where(runs, status="ok")
    if not finished.empty:
        yield "## Tables"
        yield "Every column is in `runs.csv`, and each block's ratio in `aspect_ratios.csv`."
    if not where(finished, formed=True).empty:
        yield "A run marked as formed took N products to get the matrix itself, and so is exact."
    for key, rows in groups(finished, ["problem"]):
        yield f"### {escape(label(key['problem']))}"
        if fixed := fixed_settings(rows):
            yield f"Settings: {escape(fixed)}."
        keys = ["n", "method", *telling_columns(rows), *comparison.varying(rows, ["seed"])]
        keys = list(dict.fromkeys(keys))
        yield _result_table(rows, keys, results_for(Use.REPORT, without=Use.SOLVER))
        solved = rows[~comparison.matches(rows, {"time_factorize": None})]
        if not solved.empty:
            yield _result_table(solved, keys, results_for(Use.REPORT | Use.SOLVER))


def _result_table(runs: pd.DataFrame, keys: list[str], columns: list[str]) -> str:
    rows = []
    columns = [column for column in columns if distinct(runs, column) != [None]]
    columns = [c for c in columns if c != "formed" or True in distinct(runs, c)]
    for settings, alike in groups(runs, [*keys, "id"]):
        rows.append(_key_cells(settings, keys) + [_result(alike, column) for column in columns])
    titles = [result_title(column) for column in columns]
    return table([*map(symbol, keys), *titles], rows, numeric_from=len(keys))


def _key_cells(settings: comparison.Settings, keys: list[str]) -> list[str]:
    return ["" if settings[key] is None else label(settings[key]) for key in keys]


def _result(run: pd.DataFrame, column: str) -> str:
    value = cells(run, column)[0]
    return "" if value is None else RESULTS[column].write(float(value))


def _cross_checks(checks: pd.DataFrame | None, runs: pd.DataFrame) -> Iterable[str]:
    if checks is None or checks.empty:
        return
    yield "## Cross-checks"
    yield (
        f"The runs in `{crosscheck.FOLDER}/` use another back end than their twins above. A cell "
        "gives the cross-check, then its twin. They agree if the counts are equal and the errors "
        f"are within a factor of {crosscheck.ERROR_FACTOR}, or both mere rounding."
    )
    keys = [key for key in gaps.identifying_columns(checks) if key != "backend"]
    rows = []
    for check in crosscheck.pair_with_twins(checks, runs):
        both = [run for run in (check.run, check.twin) if not run.empty]
        backends = " / ".join(label(cells(run, "backend")[0]) for run in both)
        results = [" / ".join(_result(run, c) for run in both) for c in crosscheck.COMPARED]
        rows.append([*_key_cells(check.settings, keys), backends, *results, label(check.outcome)])
    titles = [result_title(column) for column in crosscheck.COMPARED]
    yield table([*map(symbol, keys), "back end", *titles, "outcome"], rows)


def _gaps(runs: pd.DataFrame) -> Iterable[str]:
    failed = runs[~comparison.matches(runs, {"status": "ok"})]
    columns = gaps.identifying_columns(runs)
    rows: list[Sequence[str]] = []
    for settings, _ in groups(failed, [*columns, "id", "cause"]):
        record, cause = settings.pop("id"), settings.pop("cause")
        reason = label(cause) if cause else "no cause was recorded"
        rows.append((gaps.name_of(settings), f"failed: {reason}", Markup(f"`runs/{record}.json`")))
    rows += [(name, f"{count} missing: not run", "") for name, count in gaps.missing(runs)]
    yield "## Failed and missing runs"
    yield table(("run", "reason", "record"), rows) if rows else "None."


def _provenance(runs: pd.DataFrame) -> Iterable[str]:
    rows = []
    for origin, alike in groups(where(runs, status="ok"), ["date", "machine", "code_hash"]):
        which = [", ".join(map(label, distinct(alike, c))) for c in ("problem", "method", "seed")]
        rows.append((*map(label, origin.values()), *which, str(len(alike))))
    if rows:
        yield "## Provenance"
        header = ("day", "machine", "code hash", "problems", "methods", "seeds", "finished runs")
        yield table(header, rows, numeric_from=6)


def _stress(outcome: str) -> Markup:
    return Markup(outcome if outcome == claims.NOT_TESTED else f"**{outcome}**")

"""A measured figure in the README is what the published records give, to the digits it shows."""

import re
from decimal import Decimal
from pathlib import Path

import pandas as pd
from blrtag_experiments.presentation.claims.scope import in_scope

ROOT = Path(__file__).parents[2]
PUBLISHED = ROOT / "results" / "published"
README = (ROOT / "README.md").read_text("utf-8")
RUNS = in_scope(pd.read_csv(PUBLISHED / "runs.csv"))
SCALING = pd.read_csv(PUBLISHED / "scaling/runs.csv").query("problem == 'laplace2d'")
NUMBER = r"(?<![\w.§])\d(?:[\d,]*\d)?(?:\.\d+)?(?:e-\d+)?"
VERDICT = r"^\| (\d) \| [^|]+ \| \**([^|*]+)\** \|(.*)"


def false_figures(text, truths):
    """The numbers in `text` that are none of `truths`, rounded. Trailing zeros may be rounding."""

    def is_true(number):
        last_digit = 10.0 ** Decimal(number).normalize().as_tuple().exponent
        margin = min(last_digit / 2, float(number) / 20)
        return any(abs(float(number) - truth) <= margin for truth in truths)

    return [n for n in re.findall(NUMBER, text) if not is_true(n.replace(",", ""))]


def by_method(values):
    """A row for each problem, seed and size, and a column for each of the paper's methods."""
    runs = RUNS.assign(value=RUNS.eval(values))
    return runs.pivot(index=["problem", "seed", "n"], columns="method", values="value")


def ends(values):
    return [values.min(), values.max()]


def lead_of_tag(values, others=("bn", "basic")):
    wide = by_method(values).dropna()  # Without bn, the next best method is not known.
    return ends(wide[list(others)].min(axis=1) / wide["tag"])


def test_the_table_of_costs():
    assert SCALING.eval("tol == 1e-8 and hermitian").all()
    header, _, *rows = re.search(r"^\|.*N = 10,000 .*(\n\|.*)+", README, re.M)[0].splitlines()
    sizes = [re.search(r"N = ([\d,]+)|$", cell)[1] for cell in header.split("|")]
    assert len(rows) >= 3
    for row in rows:
        runs = SCALING[SCALING["method"] == re.search(r"`(\w+)`", row)[1]].set_index("n")
        for n, cell in zip(sizes, row.split("|"), strict=True):
            if n and cell.strip():
                run = runs.loc[int(n.replace(",", ""))]
                per_row = run.get("entries_read", 0) / run.name
                assert false_figures(cell, [run.matvecs_total, per_row, run.rel_error]) == []


def test_what_a_million_rows_take():
    runs = SCALING.query("n == 1_000_000")
    seconds = [*runs["time_total"], *runs["time_factorize"]]
    truths = {
        "seconds": seconds,
        "minutes": [time / 60 for time in seconds],
        "GB": [size / 1e9 for size in (*runs["nbytes"], *runs["peak_memory"])],
    }
    paragraphs = [text for text in README.split("\n\n") if "million rows" in text]
    stated = re.findall(rf"({NUMBER})\s({'|'.join(truths)})", " ".join(paragraphs))
    assert stated and [n for n, unit in stated if false_figures(n, truths[unit])] == []


def test_the_verdicts_and_the_runs_that_they_rest_on():
    report = (PUBLISHED / "REPORT.md").read_text("utf-8")  # Another test holds it to the records.
    stated, found = (re.findall(VERDICT, text, re.M) for text in (README, report))
    assert len(found) == 8 and [row[:2] for row in stated] == [row[:2] for row in found]
    assert set(re.findall(r"(\d+)\sruns", README)) <= {str(len(RUNS))}


def test_what_was_measured_for_each_claim():
    errors, tag = by_method("rel_error"), RUNS.query("method == 'tag'")
    spread = (errors.max(axis=1) / errors.min(axis=1)).groupby("problem").max()
    tag_is_worst = (errors.idxmax(axis=1) == "tag").groupby("problem").agg(["sum", "size"])
    slab = errors.loc["helmholtz_slab"].unstack("seed").dropna(axis=1)
    medians = tag.groupby("blocks")["aspect_median"].median()
    truths = {
        "1": by_method("matvecs_basis").max(),
        "2": lead_of_tag("time_sketch"),
        "3": lead_of_tag("time_basis - time_sketch", ["bn"]),
        "4": [100_000 / tag.query("n == 100_000")["matvecs_total"].max()],
        "5": [*spread, *tag_is_worst.to_numpy().ravel()],
        "6": [*ends(medians), tag["aspect_max"].max(), *RUNS["n"]],
        "7": ends(slab.iloc[0] / slab.iloc[-1]),
        "8": [*lead_of_tag("matvecs_total"), *lead_of_tag("time_total")],
    }
    stated = re.findall(VERDICT, README, re.M)
    assert {claim: false_figures(text, truths[claim]) for claim, _, text in stated} == {
        claim: [] for claim in truths
    }

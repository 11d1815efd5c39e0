"""REPORT.md says what the tables hold, and what they lack."""

import pandas as pd
import pytest
from blrtag_experiments.presentation.claims import judge
from blrtag_experiments.presentation.report import write_report
from runner.presentation.synthetic import doctor, fail, ratios, rows, solved, table

RUNS = table(rows((20_000, 100_000)))


@pytest.fixture
def report(tmp_path):
    return lambda runs: write_report(runs, ratios(runs), tmp_path).read_text(encoding="utf-8")


def section(text, heading):
    return text.split(f"# {heading}")[1].split("\n#")[0]


def test_each_claim_has_its_statement_rule_measurement_and_verdict(report):
    runs = doctor(RUNS, "method == 'tag' and n == 100000", matvecs_total=20_000)
    text = report(runs)
    for verdict in judge(runs, ratios(runs)):
        its_text = section(text, f"{verdict.number}. {verdict.title}")
        assert verdict.paper_says in its_text
        assert verdict.rule in its_text
        assert f"Verdict: {'does not hold' if verdict.number == 4 else 'holds'}." in its_text
    assert "| 20,000 matvecs at N = 100,000; N / matvecs = 5.00 | does not hold |" in text


def test_the_tables_have_a_row_for_each_run_and_a_column_for_what_varies(report):
    text = section(report(table(rows([20_000]), rows([20_000], rank=7))), "laplace2d")
    assert "| N | method | rank |" in text
    assert "| 20,000 | tag | 7 |" in text
    assert text.count("| 20,000 |") == 6


def test_solver_results_get_a_table(report):
    assert "| 500 | no | 3 | yes |" in report(solved(RUNS))
    assert "GMRES" not in report(RUNS)


def test_failed_and_missing_runs_are_listed_with_their_reasons(report):
    runs = fail(RUNS, "method == 'bn' and n == 100000", cause="Killed | at\n<step I>")
    text = report(runs.query("method != 'basic' or n != 19881"))
    gaps = section(text, "Failed and missing runs")
    assert r"method = bn, N = 100,000" in gaps
    assert r"| failed: Killed \| at &lt;step I> | `runs/run003.json` |" in gaps
    assert "method = basic, N = 19,881" in gaps
    assert "10 finished, 1 failed, 1 missing" in text
    assert section(report(RUNS), "Failed and missing runs").strip() == "None."


def test_a_method_with_fewer_seeds_is_listed_and_its_runs_are_counted_as_missing(report):
    runs = table(rows((20_000, 100_000), ["laplace2d"], seeds=(0, 1, 2)))
    text = report(runs.query("method != 'bn' or seed == 0 or n == 20000"))
    assert "16 finished, 0 failed, 2 missing" in text
    assert "method = bn, N = 100,000, seed = 1 and 2 | 2 missing" in text


def test_methods_with_no_size_in_common_are_not_missed_at_each_others(report):
    runs = table(rows([20_000], methods=["tag"]), rows([40_000], methods=["pooled"]))
    assert "0 missing" in report(runs)


@pytest.mark.parametrize(
    ("column", "notice"), [("machine", "Mixed machines"), ("code_hash", "Mixed code versions")]
)
def test_mixed_provenance_gets_a_notice(report, column, notice):
    assert "Mixed" not in report(RUNS)
    text = report(doctor(RUNS, "method == 'bn'", **{column: "another"}))
    assert text.count("Mixed") == text.count(notice) == 1
    assert "another" in section(text, "Provenance")


def test_runs_that_use_other_code_may_differ_in_their_code_hash(report):
    runs = doctor(RUNS.assign(solve=False), "method == 'bn'", code_hash="another", solve=True)
    assert "Mixed" not in report(runs)


def test_only_a_users_problem_may_differ_in_its_code_hash(report):
    runs = doctor(RUNS, "problem == 'laplace2d'", code_hash="another")
    runs["problem._target_"] = "blrtag_experiments.problems." + runs["problem"]
    assert "Mixed code versions" in report(runs)
    mine = doctor(runs, "problem == 'laplace2d'", **{"problem._target_": "mine.kernel"})
    assert "Mixed" not in report(mine)


@pytest.mark.parametrize(("ran", "other"), [("gemm", "fmm2d"), ("fmm2d", "gemm")])
def test_the_deviations_name_the_laplace_back_end_that_ran(report, ran, other):
    text = report(doctor(RUNS, "problem == 'laplace2d'", backend=ran))
    assert f"Laplace back end `{ran}`" in section(text, "Deviations")
    assert other not in text


def test_only_figures_that_exist_are_shown(report, tmp_path):
    (tmp_path / "fused.png").touch()
    text = report(RUNS)
    assert "(fused.png)" in text
    assert "laplace2d.png" not in text


def test_the_report_does_not_depend_on_row_order_or_a_trip_through_csv(report, tmp_path):
    runs = fail(table(rows(seeds=(0, 1))), "method == 'bn' and n > 70000")
    runs.sample(frac=1, random_state=0).to_csv(tmp_path / "runs.csv", index=False)
    assert report(pd.read_csv(tmp_path / "runs.csv")) == report(runs)


def test_an_empty_table_gives_a_report_that_claims_nothing(tmp_path):
    text = write_report(pd.DataFrame(), pd.DataFrame(), tmp_path).read_text(encoding="utf-8")
    assert text.count("Verdict: not tested at this scale") == 8

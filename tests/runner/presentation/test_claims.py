"""Each claim can be made to hold, to fail and to go untested, and compares only like with like."""

import numpy as np
import pandas as pd
import pytest
from blrtag_experiments.presentation.claims import DOES_NOT_HOLD, HOLDS, NOT_TESTED, judge
from hypothesis import given, settings
from hypothesis import strategies as st
from runner.presentation.synthetic import doctor, fail, ratios, rows, table

PAPER = table(rows())
TAG_AT_60K = "method == 'tag' and problem == 'laplace2d' and n == 60000"
SLAB_TAG = "method == 'tag' and problem == 'helmholtz_slab'"


def outcomes(runs, aspect_ratios=None):
    verdicts = judge(runs, ratios(runs) if aspect_ratios is None else aspect_ratios)
    return {verdict.number: verdict.outcome for verdict in verdicts}


def numbered(outcome, found):
    return {number for number, its_outcome in found.items() if its_outcome == outcome}


def test_all_eight_hold_on_tables_that_agree_with_the_paper():
    assert outcomes(PAPER) == dict.fromkeys(range(1, 9), HOLDS)


def test_only_the_claims_about_time_use_a_clock():
    assert [v.number for v in judge(PAPER, ratios(PAPER)) if v.uses_clock] == [2, 3, 8]


@pytest.mark.parametrize(
    ("claims", "query", "changes"),
    [
        ({1}, TAG_AT_60K, {"matvecs_basis": 1041}),
        ({1}, "method == 'bn'", {"matvecs_basis": 5000}),
        ({1}, "method == 'basic' and n > 90000", {"matvecs_basis": 100}),
        ({2}, TAG_AT_60K, {"time_sketch": 60.0, "time_basis": 61.0}),
        ({2}, "method == 'basic' and n == 60000", {"time_sketch": 0.1}),
        ({3}, TAG_AT_60K, {"time_basis": 200.0}),
        ({4}, SLAB_TAG + " and n > 90000", {"matvecs_total": 13_000}),
        ({8}, TAG_AT_60K, {"time_total": 200.0}),
        ({8}, TAG_AT_60K, {"matvecs_total": 17_000}),
        ({5}, TAG_AT_60K, {"rel_error": 9e-10}),
        ({5}, TAG_AT_60K, {"rel_error": np.nan}),
        ({5}, "method == 'bn' and problem == 'laplace2d'", {"rel_error": 1e-8}),
        ({5}, "problem == 'laplace2d'", {"rel_error": 1.0}),
        ({7}, "problem == 'helmholtz_slab' and n > 90000", {"rel_error": 4e-8}),
        ({7}, "problem == 'helmholtz_slab' and 50000 < n < 90000", {"rel_error": 1e-3}),
        ({7}, "problem == 'helmholtz_slab'", {"rel_error": 1e-8}),
        ({5, 7}, SLAB_TAG + " and n == 40000", {"rel_error": np.nan}),
    ],
)
def test_a_doctored_result_refutes_its_claim_and_no_other(claims, query, changes):
    assert numbered(DOES_NOT_HOLD, outcomes(doctor(PAPER, query, **changes))) == claims


@pytest.mark.parametrize(
    ("query", "changes"),
    [
        ("block == 0", {"aspect_ratio": 5.0, "initial_aspect_ratio": 4.0}),
        ("block == 80 and n == 20000", {"aspect_ratio": 101.0}),
        ("block == 80 and n == 20000", {"aspect_ratio": np.inf}),
        ("n == 20000", {"aspect_ratio": 20.0, "initial_aspect_ratio": 39.0}),
    ],
    ids=["one rises", "one stays large", "one is infinite", "the median barely falls"],
)
def test_doctored_aspect_ratios_refute_claim_six(query, changes):
    assert numbered(DOES_NOT_HOLD, outcomes(PAPER, doctor(ratios(PAPER), query, **changes))) == {6}


def test_blocks_without_a_far_field_have_no_ratio_to_judge():
    blocks = doctor(ratios(PAPER), "block == 0", aspect_ratio=np.nan, initial_aspect_ratio=np.nan)
    assert outcomes(PAPER, blocks)[6] == HOLDS


@pytest.mark.parametrize(("total", "outcome"), [(12_120, HOLDS), (12_123, DOES_NOT_HOLD)])
def test_the_saving_is_rounded_to_one_decimal_like_the_papers(total, outcome):
    runs = doctor(PAPER, "method == 'tag' and n == 100000", matvecs_total=total)
    assert outcomes(runs)[4] == outcome


@pytest.mark.parametrize(
    ("untested", "runs"),
    [
        ({4}, rows(sizes=(20_000, 80_000))),
        ({4}, rows(hermitian=True)),
        ({4}, rows(rank=20)),
        (set(range(1, 9)), rows(problems=["mine"])),
        ({7}, rows(problems=["laplace2d"])),
        ({7}, rows(rel_error=0.0)),
        ({1, 7}, rows(sizes=[100_000])),
        ({1, 7}, rows(sizes=[80_000, 100_000])),
        ({2, 3, 4, 7, 8}, rows(sizes=(1000, 3000))),
        ({1, 2, 5, 8}, rows(methods=("tag", "bn"))),
        ({1, 2, 3, 5, 8}, rows(methods=["tag"])),
        ({1, 2, 3, 4, 5, 6, 8}, rows(methods=("bn", "basic"))),
        ({1, 2, 3, 4, 5, 6, 8}, rows(family="haar")),
        (set(range(1, 9)), rows(sizes=(150, 450))),
        (set(range(1, 9)), rows(methods=["fused"])),
        (set(range(1, 9)), rows(tol=1e-8)),
        (set(range(1, 9)), rows(problems=["helmholtz_slab"], **{"problem.layers": 5})),
        (
            {1, 2, 3, 4, 5, 6, 8},
            rows(methods=["tag"], **{"method.optimise": False}) + rows(methods=["bn"]),
        ),
        (set(range(1, 9)), rows(boxes_per_side=5)),
    ],
)
def test_a_claim_is_untested_where_the_runs_cannot_speak_to_it(untested, runs):
    found = outcomes(table(runs))
    assert numbered(NOT_TESTED, found) == untested
    assert not numbered(DOES_NOT_HOLD, found)


@pytest.mark.parametrize("runs", [pd.DataFrame(), PAPER.iloc[:0], fail(PAPER, "n > 0")])
def test_nothing_is_tested_without_a_finished_run(runs):
    assert set(outcomes(runs, pd.DataFrame()).values()) == {NOT_TESTED}


def test_the_sizes_that_finished_are_judged_when_others_failed():
    assert set(outcomes(fail(PAPER, "method == 'bn' and n > 50000")).values()) == {HOLDS}


def test_a_case_that_lacks_a_method_can_still_refute():
    runs = doctor(table(rows(methods=("tag", "bn"))), TAG_AT_60K, rel_error=1e-3, matvecs_basis=9)
    assert numbered(DOES_NOT_HOLD, outcomes(runs)) == {1, 5}


@pytest.mark.parametrize(
    "setting",
    [{"rank": 10}, {"backend": "dense"}, {"hermitian": True}, {"problem.kappa": 3}, {"mine": [1]}],
)
def test_runs_with_another_setting_are_not_compared(setting):
    odd = {"matvecs_basis": 7, "time_sketch": 1e6, "time_basis": 1e9, "rel_error": 1e-2}
    runs = table(rows(), rows([20_000], methods=["tag"], **odd, **setting))
    assert set(outcomes(runs).values()) == {HOLDS}


def test_times_from_different_machines_are_not_compared():
    runs = doctor(PAPER, "method == 'tag'", machine="a slow one", time_sketch=1e6, time_basis=1e7)
    assert numbered(NOT_TESTED, outcomes(runs)) == {2, 3, 8}


def test_claim_seven_does_not_hold_by_leaving_out_the_sizes_against_it():
    runs = table(rows((1225, 2500, 4900, 10_000), problems=["helmholtz_slab"]))
    runs["rel_error"] = runs["n"].map({1225: 2.4e-9, 2500: 2.3e-8, 4900: 2.6e-8, 10_000: 1.6e-8})
    verdict = judge(runs, ratios(runs))[6]
    assert [case.outcome for case in verdict.cases] == [NOT_TESTED] * 3
    assert verdict.cases[0].measured.startswith("2.4e-09 (N = 1,225, not counted) → ")


@pytest.mark.parametrize(
    ("claim", "size", "against"),
    [
        (1, 300, {"matvecs_basis": 999}),
        (2, 3000, {"time_sketch": 5.0, "time_basis": 5.01}),
        (3, 3000, {"time_basis": 50.0}),
        (5, 300, {"rel_error": 0.1}),
        (7, 900, {"rel_error": 1e-12}),
        (8, 3000, {"time_total": 50.0}),
    ],
)
def test_a_result_that_is_set_aside_keeps_a_claim_that_it_goes_against_open(claim, size, against):
    runs = table(rows((size, 20_000, 100_000)))
    assert outcomes(runs)[claim] == HOLDS
    assert outcomes(doctor(runs, f"method == 'tag' and n < {2 * size}", **against))[claim] == (
        NOT_TESTED
    )


def test_large_ratios_beyond_the_papers_grids_keep_claim_six_open():
    runs = table(rows((20_000, 1_100_000), methods=["tag"]))
    assert outcomes(runs)[6] == HOLDS
    large = doctor(ratios(runs), "block == 575", aspect_ratio=148.0)
    assert outcomes(runs, large)[6] == NOT_TESTED


def test_claim_six_counts_the_runs_that_share_their_tags_as_one_draw():
    runs = table(rows(seeds=(0, 1)))
    cases = judge(runs, ratios(runs))[5].cases
    assert len(cases) == 2 * runs["blocks"].nunique() == 8
    assert cases[4].where.startswith("b = 144, seed = 0 (laplace2d at N = 60,000 and 80,000; ")
    other = doctor(ratios(runs), "n == 80000 and block == 0", aspect_ratio=101.0)
    assert len(judge(runs, other)[5].cases) == 10


@pytest.mark.parametrize(
    ("claim", "query", "against"),
    [
        (1, "method == 'bn'", {"matvecs_basis": 5000}),
        (2, TAG_AT_60K, {"time_sketch": 60.0, "time_basis": 61.0}),
        (3, TAG_AT_60K, {"time_basis": 200.0}),
        (4, "method == 'tag' and n == 100000", {"matvecs_total": 13_000}),
        (5, TAG_AT_60K, {"rel_error": 1e-3}),
        (7, "problem == 'helmholtz_slab'", {"rel_error": 1e-8}),
        (8, TAG_AT_60K, {"time_total": 200.0}),
    ],
)
def test_one_seed_of_three_refutes_a_claim(claim, query, against):
    runs = doctor(table(rows(seeds=(0, 1, 2))), f"{query} and seed == 1", **against)
    assert numbered(DOES_NOT_HOLD, outcomes(runs)) == {claim}


def test_further_seeds_may_stop_at_a_smaller_size():
    runs = table(rows(seeds=(0, 1, 2))).query("method != 'bn' or seed == 0 or n <= 40000")
    assert set(outcomes(runs).values()) == {HOLDS}


@settings(max_examples=15, deadline=None)
@given(st.lists(st.integers(0, len(PAPER) - 1), unique=True, min_size=1))
def test_no_subset_of_agreeing_runs_refutes_a_claim_and_their_order_is_immaterial(picked):
    blocks = ratios(PAPER)
    verdicts = judge(PAPER.iloc[picked], blocks)
    assert DOES_NOT_HOLD not in {verdict.outcome for verdict in verdicts}
    assert verdicts == judge(PAPER.iloc[sorted(picked)], blocks)


@pytest.mark.parametrize(
    "other", [{"problem": "adversarial"}, {"problem._target_": "my.laplace2d"}]
)
def test_only_the_papers_problems_bear_on_its_claims(other):
    against = [row | {"rel_error": 2.0, "rank": 29} for row in rows(problems=["laplace2d"])]
    assert outcomes(table(rows(), against))[5] == DOES_NOT_HOLD
    assert outcomes(table(rows(), [row | other for row in against])) == outcomes(PAPER)


@pytest.mark.parametrize(
    ("size", "seconds", "matvecs", "outcome"),
    [
        (20_000, 1.05, 0.9, HOLDS),
        (20_000, 0.5, 1, HOLDS),
        (20_000, 1, 1, DOES_NOT_HOLD),
        (20_000, 1.2, 0.9, DOES_NOT_HOLD),
        (20_000, 0.5, 1.01, DOES_NOT_HOLD),
        (1000, 1.3, 0.9, HOLDS),  # within a tenth of a second
    ],
)
def test_a_tie_in_one_cost_leaves_claim_eight_to_the_other(size, seconds, matvecs, outcome):
    runs = table(rows((size, 40_000), ["laplace2d"]))
    basic = runs.query(f"method == 'basic' and n == {size}").iloc[0]
    costs = {
        "time_total": seconds * basic.time_total,
        "matvecs_total": matvecs * basic.matvecs_total,
    }
    runs = doctor(runs, f"method == 'tag' and n == {size}", **costs)
    runs = doctor(runs, "method == 'bn'", time_total=1e3, matvecs_total=1e6)
    assert outcomes(runs)[8] == outcome


def caveats(runs, blocks=None):
    verdicts = judge(runs, ratios(runs) if blocks is None else blocks)
    return {verdict.number: verdict.caveat for verdict in verdicts if verdict.caveat}


def test_a_verdict_says_what_its_rule_lets_pass():
    runs = doctor(PAPER, "method == 'tag' and problem == 'laplace2d'", rel_error=1e-11)
    found = caveats(doctor(runs, "method == 'bn' and n == 60025", rel_error=8e-9))
    assert "4 of 5 cases of `helmholtz_slab`, by up to 1.5 times" in found[5]
    assert "laplace2d" not in found[5]
    assert "from 8.4 at b = 81 to 18 at b = 169" in found[6]
    assert "in 1 from N = 40,000 to 60,025" in found[7]


def test_a_verdict_has_no_caveat_where_there_is_nothing_to_add():
    runs = doctor(PAPER, "method == 'tag'", rel_error=1e-11)
    assert caveats(runs, ratios(runs).assign(aspect_ratio=5.0)) == {}

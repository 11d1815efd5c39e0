"""Earlier releases' records are judged by what they hold, and the closed forms fit any grid."""

import copy
from pathlib import Path

import numpy as np
import pytest
from blrtag_experiments.check.judge import check_runs, judge
from blrtag_experiments.problems import Problem
from blrtag_experiments.records.folder import Folder
from blrtag_experiments.records.record import read_record
from blrtag_experiments.run import flat
from blrtag_experiments.run.counting import Counted
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

PUBLISHED = Path(__file__).parents[3] / "results/published"
(RELEASED,) = map(read_record, (Path(__file__).parents[1] / "records/format_1").glob("*.json"))


@pytest.mark.parametrize("runs", sorted(PUBLISHED.rglob("runs")), ids=lambda path: path.parent.name)
def test_the_published_records_pass(runs):
    assert check_runs(Folder(runs.parent).read_all()[0])


@pytest.mark.parametrize(
    ("result", "factor", "rule"),
    [
        ("rel_error", 1e9, "error for the rank"),
        ("rel_error", np.nan, "error for the rank"),
        ("matvecs_basis", 1.01, "step I by formula"),
        ("matvecs_total", 1.2, "matvecs by formula"),
    ],
)
def test_a_released_record_is_held_to_the_rules_that_it_allows(result, factor, rule, capsys):
    assert check_runs([RELEASED])
    doctored = copy.deepcopy(RELEASED)
    doctored["results"][result] *= factor
    assert [finding.rule for finding in judge([doctored]) if not finding.bound.holds] == [rule]
    assert not check_runs([doctored]) and RELEASED["id"] in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::blrtag.AccuracyWarning")
@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    name=st.sampled_from(["tag", "bn", "basic", "pooled", "fused"]),
    shape=st.tuples(st.integers(5, 80), st.integers(1, 3)),
    side=st.integers(1, 5),
    rank=st.integers(1, 6),
    oversampling=st.integers(0, 4),
    extra_columns=st.integers(0, 1),
    hermitian=st.booleans(),
)
def test_the_closed_forms_give_the_count_at_the_operator(
    name, shape, side, rank, oversampling, extra_columns, hermitian
):
    rng = np.random.default_rng(0)
    points = rng.random(shape)
    A = Counted(aslinearoperator(np.exp(points @ points.T)))
    method = {"name": name, "family": "gaussian", "extra_columns": extra_columns}
    config = {"method": method, "rank": rank, "tol": None, "boxes_per_side": side}
    config |= {"oversampling": oversampling, "hermitian": hermitian}
    formula = flat.compress(Problem(A, points), config, rng, False)[1]["matvecs_formula"]
    assert A.tally.count <= formula if name == "fused" else A.tally.count == formula

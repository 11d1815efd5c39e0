from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from blrtag_experiments.plan.memory import memory_estimate
from blrtag_experiments.plan.settings import check_settings
from blrtag_experiments.run import measure as measuring
from blrtag_experiments.run.measure import measure

import blrtag

EXAMPLE = Path(__file__).parents[3] / "examples" / "my_study"
TAGS = {"family": "gaussian", "extra_columns": 1}


def config(method="tag", problem="helmholtz_slab", **changes):
    defaults = {"n": 1225, "rank": None, "tol": None, "oversampling": 10, "boxes_per_side": None}
    defaults |= {"hermitian": False, "seed": 0, "solve": False, "out": None, "reuse": "auto"}
    defaults["problem"] = {"_target_": f"blrtag_experiments.problems.{problem}"}
    defaults["method"] = {"name": method} | ({} if method in ("bn", "basic") else TAGS)
    if method == "fused":
        defaults["method"]["extra_columns"] = None
    return check_settings(defaults | changes)


@pytest.fixture
def compressions(monkeypatch):
    """The arguments and the result of each call of `compress`."""
    calls, compress = [], blrtag.compress

    def watched(A, geometry, **options):
        M = compress(A, geometry, **options)
        calls.append({"A": A, "geometry": geometry, "M": M, **options})
        return M

    monkeypatch.setattr(blrtag, "compress", watched)
    return calls


def test_a_run_records_the_matvecs_at_the_operator_without_those_of_the_error(here):
    ending = here.small("n=3e2")
    (row,) = here.table().to_dict("records")
    widths = [int(width) for width in here.trace("matvecs")]
    assert row["matvecs_total"] in np.cumsum(widths)
    assert 20 <= sum(widths) - row["matvecs_total"] <= 200
    assert row["matvecs_basis"] == 2 * (3 + 1 + 3) * (6 + 10)
    assert f"{row['rel_error']:.1e}" in ending.out
    ratios = pd.read_csv(here.path / "out/aspect_ratios.csv")
    assert len(ratios) == row["blocks"]
    assert ratios["aspect_ratio"].max() == pytest.approx(row["aspect_max"])
    written = {path.name for path in (here.path / "out").iterdir()}
    assert written == {"runs", "runs.csv", "aspect_ratios.csv", "hydra"}


def test_without_the_optimisation_the_same_tags_keep_their_first_ratios():
    small = config(n=400, rank=2, oversampling=2, boxes_per_side=5)
    plain = measure(small | {"method": small["method"] | {"optimise": False}})
    optimised = measure(small)
    assert plain["aspect_ratios"] == pytest.approx(optimised["initial_aspect_ratios"])
    assert max(plain["aspect_ratios"]) > 2 * max(optimised["aspect_ratios"])
    assert plain["matvecs_total"] == optimised["matvecs_total"]


def test_the_recorded_error_and_floor_are_those_of_the_dense_matrices(compressions):
    results = measure(config("basic", n=400, rank=4))
    A, M = compressions[0]["A"] @ np.eye(400), compressions[0]["M"]
    error = np.linalg.norm(A - M.toarray(), 2) / np.linalg.norm(A, 2)
    assert results["rel_error"] == pytest.approx(error, rel=0.15)
    assert results["matvec_floor"] == M.nbytes / 8 / 400


def test_fused_is_the_librarys_default_and_pooled_is_run_as_written(compressions):
    for method in ("fused", "pooled"):
        measure(config(method, n=400, rank=4))
    fused, pooled = compressions
    assert (fused["basis"], fused["recovery"]) == ("pooled", "fused")
    assert fused["geometry"].shape == (400, 2)
    assert isinstance(pooled["basis"], blrtag.PooledTagging) and pooled["recovery"] == "direct"
    assert len(pooled["geometry"]) == 25
    assert not fused["check"]


def test_a_seed_fixes_the_points_whatever_the_method_and_they_share_no_stream(monkeypatch):
    seeds, build = [], measuring.build_problem

    def watched(problem, n, seed):
        seeds.append(seed)
        return build(problem, n, seed)

    monkeypatch.setattr(measuring, "build_problem", watched)
    runs = [("tag", 3), ("tag", 3), ("basic", 3), ("tag", 4)]
    errors = [measure(config(method, n=400, rank=4, seed=s))["rel_error"] for method, s in runs]
    assert seeds[0] == seeds[1] == seeds[2] != seeds[3] and 3 not in seeds
    assert errors[0] == pytest.approx(errors[1], rel=1e-9)
    assert errors[0] != pytest.approx(errors[3], rel=1e-6)


def test_a_tolerance_and_hermitian_reach_the_library():
    general, hermitian = (
        measure(config("fused", n=900, tol=1e-4, hermitian=flag)) for flag in (False, True)
    )
    assert max(general["rel_error"], hermitian["rel_error"]) < 1e-4
    assert hermitian["nbytes"] < 0.7 * general["nbytes"]


def test_the_solver_is_judged_against_the_true_operator():
    rough, fine = (measure(config(n=900, rank=rank, solve=True)) for rank in (2, 20))
    assert rough["residual"] > 1e-6 and fine["residual"] < rough["residual"] / 100
    assert fine["gmres_plain_converged"] and fine["gmres_preconditioned_converged"]
    assert fine["gmres_preconditioned"] < rough["gmres_preconditioned"] < rough["gmres_plain"]


def test_the_memory_estimate_is_near_the_measured_peak(isolated):
    isolated.blrtag("problem=helmholtz_slab", "method=fused", "n=10000", "out=out")
    (peak,) = isolated.table()["peak_memory"]
    assert 0.6 < memory_estimate(config("fused", n=10_000)) / peak < 2


def test_a_users_own_folder_runs_outside_the_checkout_and_is_redrawn_alike(drawing, inline):
    experiment = ("--config-dir", EXAMPLE, "experiment=length_scale")
    assert drawing.blrtag(*experiment, "n=400", "method=tag").status == 0
    out = drawing.path / "results/length_scale"
    assert list(drawing.table(out)["problem.length_scale"]) == [0.05, 0.2, 0.8]
    made = {path: path.read_bytes() for path in out.glob("*.*")}
    assert out / "sweep.png" in made
    for path in made:
        path.unlink()
    assert drawing.blrtag("--plot-only", f"out={out}").status == 0
    assert {path: path.read_bytes() for path in out.glob("*.*")} == made


def test_fused_keeps_a_grid_that_is_given_even_where_the_identity_is_cheaper():
    results = measure(config("fused", n=400, boxes_per_side=4))
    assert results["blocks"] == 16 and results["matvecs_basis"] > 0

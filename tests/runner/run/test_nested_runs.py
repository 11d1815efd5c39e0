"""`method=nested`: its settings, its results, and its place beside the flat methods."""

import numpy as np
import pytest
from blrtag_experiments.plan.compose import Composer
from blrtag_experiments.plan.memory import memory_estimate
from blrtag_experiments.plan.settings import check_settings
from blrtag_experiments.records.folder import Folder
from blrtag_experiments.records.record import make_record, run_id
from blrtag_experiments.records.tables import runs_table
from blrtag_experiments.run.measure import measure

import blrtag

SLAB = ("problem=helmholtz_slab", "method=nested")
PROVENANCE = {"code_hash": "", "cpu": "", "blas": "", "threads": 1}


def config(*keys):
    composer = Composer()
    return check_settings(composer.compose(composer.master(list(keys)), list(keys)))


def row_of(settings):
    outcome = {"provenance": PROVENANCE, "results": measure(settings)}
    return runs_table([make_record(settings, None, outcome)]).iloc[0]


def test_its_record_holds_a_tolerance_and_none_of_the_flat_formats_settings():
    found = config(*SLAB)
    assert [found[key] for key in ("tol", "rank", "oversampling")] == [1e-8, None, None]
    assert run_id(found) == run_id(config(*SLAB, "tol=1e-8", "oversampling=null"))


@pytest.mark.parametrize("key", ["rank=30", "oversampling=5", "boxes_per_side=4"])
def test_a_setting_of_the_flat_format_is_refused_before_any_run(here, key):
    ending = here.blrtag("method=nested", key, "out=out")
    assert ending.status == 2 and f"{key} does not apply to method=nested" in ending.err
    assert not (here.path / "out").exists()


def test_a_setting_of_the_tags_is_refused(here):
    ending = here.blrtag(*SLAB, "method.family=haar")
    assert ending.status == 2 and "applies only to the methods tag" in ending.err


def test_the_results_are_those_of_the_dense_matrices_and_hermitian_halves_them(monkeypatch):
    calls, compress = [], blrtag.compress_nested

    def watched(A, *args, **options):
        calls.append((A, compress(A, *args, **options)))
        return calls[-1][1]

    monkeypatch.setattr(blrtag, "compress_nested", watched)
    rows = [row_of(config(*SLAB, "n=900", "tol=1e-3", f"hermitian={h}")) for h in (False, True)]
    for row, (A, M) in zip(rows, calls, strict=True):
        dense = A @ np.eye(900)
        error = np.linalg.norm(dense - M.toarray(), 2) / np.linalg.norm(dense, 2)
        assert row["rel_error"] == pytest.approx(error, rel=0.15) and error <= 1e-3
        assert row["levels"] == M.levels > 0 and not row["formed"] and np.isnan(row["blocks"])
    for cost in ("matvecs_total", "nbytes"):
        assert rows[1][cost] < 0.7 * rows[0][cost]


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize(
    ("keys", "formed"),
    [
        ("method=nested tol=1e-10 n=100", True),
        ("method=fused n=100", True),
        ("method=fused tol=1e-10 n=400", True),
        ("method=bn boxes_per_side=2 n=100", True),
        ("method=bn boxes_per_side=4 rank=2 n=100", False),
        ("method=pooled tol=0.3 n=256", False),
        ("method=basic boxes_per_side=5 tol=0.9 n=400", False),
    ],
)
def test_a_run_is_marked_as_formed_if_it_got_the_matrix_itself(keys, formed, hermitian):
    row = row_of(config("problem=helmholtz_slab", f"hermitian={hermitian}", *keys.split()))
    assert row["formed"] == formed == (row["rel_error"] < 1e-14)


def test_entries_are_counted_where_they_are_read_and_take_no_product(monkeypatch):
    sizes, compress = [], blrtag.compress_entries

    def watched(entries, *args, **options):
        def read(rows, columns):
            sizes.append((block := entries(rows, columns)).size)
            return block

        return compress(read, *args, **options)

    monkeypatch.setattr(blrtag, "compress_entries", watched)
    row = row_of(config("problem.backend=dense", "method=entries", "n=600", "tol=1e-3"))
    assert (row["entries_read"], row["matvecs_total"]) == (sum(sizes), 0)
    assert row["dense_error"] <= 1e-3 and not row["formed"]


def test_entries_of_a_users_operator_that_has_none_are_a_failed_run(here):
    ending = here.small("method=entries", "rank=null")
    assert ending.status == 1 and "offers only products" in ending.err and not here.trace("matvecs")


def test_the_solver_is_judged_against_the_true_operator():
    results = measure(config(*SLAB, "n=900", "tol=1e-3", "hermitian=true", "solve=true"))
    assert 1e-8 < results["residual"] < 1e-2 and results["gmres_preconditioned_converged"]
    assert results["gmres_preconditioned"] < results["gmres_plain"] / 2


def test_a_sweep_beside_a_flat_method_resumes_and_repeats(here):
    sweep = ("-m", "problem=helmholtz_slab", "method=fused,nested", "n=900", "tol=1e-2", "out=out")
    assert here.blrtag(*sweep).status == 0
    assert "0 to run, 2 reused" in here.blrtag(*sweep).err
    records, damaged = Folder(here.path / "out").read_all()
    assert len(records) == 2 and not damaged
    (path,) = here.path.glob("out/runs/*nested*.json")
    assert here.blrtag("--repeat", path, "out=again").status == 0
    first, again = here.table().iloc[1], here.table("again").iloc[0]
    assert list(again[["id", "matvecs_total"]]) == list(first[["id", "matvecs_total"]])


def test_the_memory_estimate_is_near_the_measured_peak(isolated):
    keys = (*SLAB, "n=10000", "tol=1e-5")
    isolated.blrtag(*keys, "out=out")
    (peak,) = isolated.table()["peak_memory"]
    assert 0.6 < memory_estimate(config(*keys)) / peak < 2


@pytest.mark.parametrize("keys", ["problem.backend=gemm", "problem=helmholtz_slab tol=1e-5"])
def test_the_largest_runs_of_the_scaling_study_are_admitted_on_24_gigabytes(keys):
    largest = config("experiment=scaling", "n=1000000", *keys.split())
    assert 10e9 < memory_estimate(largest) < 22e9

"""`method._target_`: a function of the user's, run and measured as ours are."""

import sys

import numpy as np
import pytest
from blrtag_experiments.plan.compose import Composer
from blrtag_experiments.plan.settings import check_settings
from blrtag_experiments.records.code_hash import code_hash
from blrtag_experiments.run.measure import measure

MINE = """
import time
import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator
import blrtag

def matrix(n=60):
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.normal(size=(n, n)) + 1j * rng.normal(size=(n, n)))[0] for _ in "UV")
    return U * 0.5 ** np.arange(n) @ V

def reusing_its_buffer(n):
    A, y = matrix(n), np.empty(n, complex)
    times = lambda B: lambda x: np.matmul(B, x.ravel(), out=y)
    return LinearOperator(A.shape, times(A), times(A.conj().T), dtype=complex), np.arange(n)

def truncated(A, points, rank, returns="array"):
    U = np.linalg.svd(A @ np.eye(len(points)))[0][:, :rank]
    A.T @ U[:, 0], U.T[:2] @ A
    time.sleep(0.02)
    B = (A.H @ U).conj().T
    return {
        "array": U @ B,
        "product": aslinearoperator(U) @ aslinearoperator(B),
        "no_adjoint": LinearOperator(A.shape, lambda x: U @ (B @ x), dtype=complex),
        "lazy": aslinearoperator(U @ U.conj().T) @ A,
        "factors": (U, B),
        "small": B,
        "nans": np.nan * U @ B,
    }[returns]

def wrapper(A, points, rng, tol=1e-3):
    return blrtag.compress_nested(A, points, tol=tol, rng=rng)
"""


@pytest.fixture
def config(tmp_path, monkeypatch):
    (tmp_path / "own_methods.py").write_text(MINE)
    monkeypatch.syspath_prepend(tmp_path)

    def of(function, *keys):
        keys = [f"method._target_=own_methods.{function}", "n=60", *keys]
        keys.append("problem._target_=own_methods.reusing_its_buffer")
        composer = Composer()
        return check_settings(composer.compose(composer.master(keys), keys))

    yield of
    sys.modules.pop("own_methods", None)


@pytest.mark.parametrize("returns", ["array", "product", "no_adjoint"])
def test_its_products_are_counted_and_its_error_is_the_first_dropped_value(config, returns):
    results = measure(config("truncated", "rank=5", f"+method.returns={returns}", "solve=true"))
    assert results["matvecs_total"] == 60 + 1 + 2 + 5
    assert results["rel_error"] == pytest.approx(0.5**5, rel=1e-6)
    assert 0 < results["time_operator"] <= results["time_total"] - 0.02
    assert np.isnan(results["matvecs_basis"]) and "residual" not in results
    assert np.isnan(results["nbytes"]) == (returns != "array")


@pytest.mark.parametrize(
    ("returns", "cause"),
    [
        ("lazy", "still multiplies by A"),
        ("factors", "returned tuple"),
        ("small", r"shape \(5, 60\)"),
        ("nans", "NaN"),
    ],
)
def test_a_result_that_cannot_be_measured_is_refused(config, returns, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        measure(config("truncated", "rank=5", f"+method.returns={returns}"))


@pytest.mark.filterwarnings("ignore::blrtag.AccuracyWarning")
def test_a_matrix_of_the_library_is_also_solved_with(config, monkeypatch):
    settings = config("wrapper", "solve=true")
    monkeypatch.setattr("own_methods.matrix", lambda n: np.eye(n) + 1j / n)
    assert measure(settings)["residual"] < 1e-3


def test_an_edit_of_its_file_changes_the_code_hash(config, tmp_path):
    settings = config("wrapper") | {
        "problem": {"_target_": "blrtag_experiments.problems.laplace2d"}
    }
    before = code_hash(settings)
    (tmp_path / "own_methods.py").write_text(MINE + "# edited\n")
    assert code_hash(settings) != before


def test_an_exception_is_a_failed_run_beside_the_others(config, here):
    keys = ("method._target_=own_methods.truncated", "+method.returns=product,typo", "rank=5")
    ending = here.blrtag("-m", "problem.backend=dense", "n=60", "out=out", *keys)
    assert ending.status == 1 and "KeyError: 'typo'" in ending.err
    table = here.table().set_index("status")
    assert table.loc["ok", "method"] == "truncated" and table.loc["ok", "matvecs_total"] == 68
    assert table.loc["ok", ["blocks", "max_rank", "matvecs_basis", "nbytes"]].isna().all()

"""With a checkpoint, no product is paid for twice."""

import itertools
import shutil
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matrices import DTYPES, Counted, line_problem, log_kernel, normal, spectral_error
from scipy.sparse.linalg import LinearOperator

import blrtag
from blrtag.checking.diagnosis import MOST_CHECK_MATVECS, USUAL_CHECK_MATVECS
from blrtag.checkpoint.folder import Folder
from blrtag.checkpoint.products import Checkpoint
from blrtag.operators.blackbox import MIN_BATCH_COLUMNS, BlackBox
from blrtag.operators.pace import Pace

TESTS = Path(__file__).parents[1]
DENSE, POINTS = line_problem(600)
FORMATS = [blrtag.compress, blrtag.compress_nested]
# Verifying a checkpoint takes one product a side, or three where rounding needs measuring.
VERIFYING = 6
LIVE_CHECK = 4 + USUAL_CHECK_MATVECS


def stored_widths(folder):
    return [np.load(file)["products"].shape[1] for file in folder.glob("[fa]*.npz")]


def box_with(folder, A, **symmetry):
    box = BlackBox(A, **symmetry)
    box.keep_calls_short()
    box.checkpoint = checkpoint = Checkpoint(Folder(folder), box)
    checkpoint.verify()
    checkpoint.seeds = (1, 2)
    return box


@pytest.mark.parametrize(
    ("compress", "rng"),
    [*itertools.product(FORMATS, [lambda: None]), (blrtag.compress, np.random.default_rng)],
)
def test_the_same_call_again_only_verifies_and_checks(compress, rng, tmp_path):
    first = compress(DENSE, POINTS, tol=1e-7, checkpoint=tmp_path / "new" / "folder", rng=rng())
    A = Counted(DENSE)
    again = compress(A, POINTS, tol=1e-7, checkpoint=str(tmp_path / "new" / "folder"), rng=rng())
    assert 2 <= A.count == again.report.matvecs_total <= VERIFYING + LIVE_CHECK
    assert np.allclose(again.toarray(), first.toarray(), rtol=0, atol=1e-11)


@pytest.mark.parametrize("compress", FORMATS)
def test_a_checkpoint_changes_neither_the_result_nor_the_count(compress, tmp_path):
    plain, kept = (compress(DENSE, POINTS, tol=1e-6, checkpoint=c, rng=0) for c in (None, tmp_path))
    assert kept.report.matvecs_total == plain.report.matvecs_total
    assert np.allclose(kept.toarray(), plain.toarray(), rtol=0, atol=1e-9)


KILLED = """
import os, signal, sys
import blrtag, blrtag.operators.blackbox
from matrices import line_problem

name, folder, log, fatal, moment = sys.argv[1:]
blrtag.operators.blackbox.BATCH_BYTES = 0
dense, points = line_problem(600)
sent = 0

def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)

def product(matrix, X):
    global sent
    sent += X.shape[1]
    with open(log, "a") as file:
        print(X.shape[1], file=file)
    if sent >= int(fatal):
        die() if moment == "product" else setattr(os, "fsync", die)
    return matrix @ X

A = lambda X: product(dense, X), lambda X: product(dense.T, X)
rng = None if os.path.exists(folder) else 0  # The later jobs must find the seed in the folder.
getattr(blrtag, name)(A, points, tol=1e-7, checkpoint=folder, rng=rng)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL")
@pytest.mark.parametrize(
    ("compress", "moments"),
    [(blrtag.compress, ["write", "product"]), (blrtag.compress_nested, ["product"])],
)
def test_a_killed_job_repeats_one_batch_at_most(compress, moments, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(TESTS))
    folder, log = tmp_path / "products", tmp_path / "log"
    fresh = compress(DENSE, POINTS, tol=1e-7, rng=0).report.matvecs_total

    def stored():
        return sum(stored_widths(folder))

    for moment in moments:
        before, fatal = stored(), 2 * fresh // (1 + 2 * len(moments))
        arguments = compress.__name__, folder, log, fatal, moment
        job = subprocess.run([sys.executable, "-c", KILLED, *map(str, arguments)], check=False)
        assert job.returncode == -signal.SIGKILL
        *finished, lost = map(int, log.read_text().split())
        log.unlink()
        assert lost <= MIN_BATCH_COLUMNS
        assert 0 <= sum(finished) - (stored() - before) <= 1 + VERIFYING  # 1 tells the type.

    before, A = stored(), Counted(DENSE)
    M = compress(A, POINTS, tol=1e-7, checkpoint=folder)
    assert spectral_error(DENSE, M) < 1e-7
    assert fresh / 4 < before < fresh
    assert A.count <= fresh - before + VERIFYING + 4


@pytest.mark.parametrize("recovery", ["fused", "direct"])
@pytest.mark.parametrize("hermitian", [False, True])
def test_a_flat_run_resumes_on_a_machine_that_rounds_differently(
    recovery, hermitian, tmp_path, monkeypatch
):
    points = np.sort(POINTS)  # Neighbouring rows make the top of each basis nearly singular.
    dense = log_kernel(points) * (1 if hermitian else 1 + points)
    options = {"rank": 14, "check": False, "recovery": recovery, "hermitian": hermitian}
    blrtag.compress(dense, points, checkpoint=tmp_path, **options)
    svd, rng = np.linalg.svd, np.random.default_rng(0)

    def other_svd(X, **keywords):
        return svd(X * (1 + 2e-16 * rng.standard_normal(X.shape)), **keywords)

    A = Counted(dense)
    with monkeypatch.context() as patch:
        patch.setattr(np.linalg, "svd", other_svd)
        M = blrtag.compress(A, points, checkpoint=tmp_path, **options)
    assert A.count <= VERIFYING
    assert spectral_error(dense, M) < 1e-7


def test_the_bases_of_blocks_of_other_sizes_are_not_used(tmp_path):
    line = np.linspace(0, 1, 600)
    dense = log_kernel(line)
    for points in line, line**1.2:
        blocks = blrtag.Tessellation.grid(points, 10)
        kept, plain = (
            blrtag.compress(dense, blocks, rank=8, checkpoint=c, rng=0) for c in (tmp_path, None)
        )
        assert np.allclose(kept.toarray(), plain.toarray(), rtol=0, atol=1e-9)


def test_bases_that_outlive_their_products_are_not_used_for_another_operator(tmp_path):
    options = {"rank": 12, "checkpoint": tmp_path, "rng": 0}
    blrtag.compress(DENSE, POINTS, **options)
    for file in tmp_path.glob("[fa]*.npz"):
        file.unlink()
    other = DENSE * np.cos(40 * POINTS)
    assert spectral_error(other, blrtag.compress(other, POINTS, **options)) < 1e-6


@pytest.mark.parametrize(
    "change", [{"tol": 1e-10}, {"geometry": POINTS + POINTS**2}, {"hermitian": True}]
)
def test_the_nested_format_pays_only_for_the_probes_that_it_lacks(change, tmp_path):
    options = {"A": log_kernel(POINTS), "geometry": POINTS, "tol": 1e-6, "rng": 0}
    options["A"] = options["A"] if "hermitian" in change else DENSE
    with warnings.catch_warnings(action="ignore"):  # It may say that A is Hermitian.
        first = blrtag.compress_nested(**options, checkpoint=tmp_path).report.matvecs_total
    options |= change
    fresh = blrtag.compress_nested(**options).report.matvecs_total
    M = blrtag.compress_nested(**options, checkpoint=tmp_path)
    checking = MOST_CHECK_MATVECS  # The check's probes depend on M, so they are new.
    assert M.report.matvecs_total <= max(0, fresh - first) + checking + VERIFYING < fresh / 1.5
    assert spectral_error(options["A"], M) < options["tol"]


def test_another_seed_is_obeyed_with_a_warning(tmp_path):
    blrtag.compress(DENSE, POINTS, rank=12, checkpoint=tmp_path, rng=0)
    with pytest.warns(RuntimeWarning, match="another rng.*leave rng out") as caught:
        M = blrtag.compress(DENSE, POINTS, rank=12, checkpoint=tmp_path, rng=1)
    assert caught[0].filename == __file__
    expected = blrtag.compress(DENSE, POINTS, rank=12, rng=1)
    assert np.allclose(M.toarray(), expected.toarray(), rtol=0, atol=1e-9)


@given(
    st.sampled_from(DTYPES),
    st.sampled_from([{}, {"symmetric": True}]),
    st.lists(st.tuples(st.booleans(), st.lists(st.integers(0, 7), min_size=1)), max_size=4),
)
def test_any_request_gets_its_true_product_and_is_free_the_second_time(
    tmp_path_factory, dtype, symmetry, requests
):
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("products")
    dense, X = normal(rng, (30, 30), dtype), normal(rng, (30, 8), dtype)
    dense = dense + dense.T if symmetry else dense
    eps = np.finfo(dtype).eps
    X[:, 5], X[:, 6], X[:, 7] = 0, -X[:, 0], X[:, 0] * (1 + 1000 * eps)
    for order, rounding in (1, 1), (-1, 1 + eps):
        A = Counted(dense)
        box = box_with(folder, A, **symmetry)
        verifying = A.count
        for adjoint, columns in requests[::order]:
            probes = X[:, columns[::order]] * rounding
            expected = (dense.conj().T if adjoint else dense) @ probes
            image = (box.H if adjoint else box) @ probes
            assert np.linalg.norm(image - expected) <= 20 * eps * np.linalg.norm(expected)
    distinct = {(adjoint, tuple(columns)) for adjoint, columns in requests}
    if len(distinct) == len(requests) and not any(5 in columns for _, columns in requests):
        assert A.count == verifying


def test_a_probe_that_is_sent_twice_keeps_both_of_its_noisy_products(tmp_path):
    rng = np.random.default_rng(0)
    noisy = LinearOperator((50, 50), lambda x: x + 1e-6 * rng.standard_normal(50), dtype=float)
    x = normal(rng, (50, 1))
    runs = []
    for _ in range(2):
        box = box_with(tmp_path, noisy, hermitian=True)
        runs.append({(box @ x).tobytes() for _ in range(2)})
    assert len(runs[0]) == 2
    assert runs[0] == runs[1]


def test_a_folder_of_format_1_still_serves(tmp_path):
    shutil.copytree(TESTS / "fixtures" / "checkpoint_format1", tmp_path, dirs_exist_ok=True)
    x = np.arange(12.0)
    dense, X = 1 / (x[:, None] - x + 0.5j), np.exp(1j * np.outer(x, x[:5]))
    A = Counted(dense)
    box = box_with(tmp_path, A)
    verifying = A.count
    assert np.allclose(box @ X, dense @ X, rtol=1e-13)
    assert np.allclose(box.H @ X[:, :2], dense.conj().T @ X[:, :2], rtol=1e-13)
    assert np.array_equal(box.pinned([-x], ["bases", x])[0], x)
    assert A.count == verifying


def calls_at(seconds_of, width=1, count=12):
    pace, calls = Pace(width), []
    for _ in range(count):
        calls.append((pace.columns, seconds_of(pace.columns)))
        pace.record(*calls[-1])
    return calls


@given(st.floats(1e-4, 25), st.floats(0, 10), st.integers(1, 64))
def test_a_call_lasts_most_of_a_minute_and_fills_every_worker(each, overhead, width):
    calls = calls_at(lambda columns: overhead + each * columns / width, width)
    assert all(seconds <= 60 and columns % width == 0 for columns, seconds in calls)
    assert calls[-1][1] > 20


def test_products_that_take_minutes_are_stored_singly_after_one_try():
    assert [columns for columns, _ in calls_at(lambda columns: 300 * columns)] == [1, 2] + [1] * 10


def test_an_operator_that_is_slow_for_each_call_gets_wide_calls():
    columns, seconds = calls_at(lambda columns: 100 + 0.01 * columns)[-1]
    assert columns > 1000
    assert seconds < 125


def test_a_slow_operator_is_stored_minute_by_minute(tmp_path, monkeypatch):
    A = Counted(DENSE)
    monkeypatch.setattr("blrtag.operators.calls.perf_counter", lambda: 4.0 * A.count)
    blrtag.compress(A, POINTS, rank=12, checkpoint=tmp_path, rng=0)
    widths = stored_widths(tmp_path)
    assert 0 < A.count - sum(widths) <= USUAL_CHECK_MATVECS  # The check is not stored.
    assert 8 <= max(widths) <= 60 / 4

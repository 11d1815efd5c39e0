"""Workers give the serial result, and their failures reach the caller."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from itertools import count
from multiprocessing import get_context

import dask
import numpy as np
import pytest
import workers
from distributed import Client, KilledWorker, LocalCluster
from hypothesis import given
from hypothesis import strategies as st
from matrices import DTYPES, Counted, normal
from scipy.sparse.linalg import LinearOperator

import blrtag
from blrtag import ParallelOperator
from blrtag.operators.blackbox import BlackBox

ROUNDING = 1e-11


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(5) as pool:
        yield pool


def test_a_process_pool(tmp_path):
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        A = ParallelOperator(partial(workers.inverse, tmp_path / "builds"), pool, 2)
        assert workers.difference_from_serial(A) < ROUNDING
        builders = (tmp_path / "builds").read_text().split()
        assert len(builders) == len(set(builders))
        assert str(os.getpid()) not in builders

        with pytest.raises(ArithmeticError, match="diverged") as caught:
            blrtag.compress(ParallelOperator(workers.diverging, pool, 2), workers.POINTS)
        assert "in solve" in str(caught.value.__cause__)
        with pytest.raises(Exception, match="top level of a module"):
            ParallelOperator(lambda: workers.K, pool, 2)
        with pytest.raises(BrokenProcessPool, match="A worker of the ParallelOperator died"):
            blrtag.compress_nested(ParallelOperator(workers.dying, pool, 2), workers.POINTS)


def test_a_dask_cluster():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        A = ParallelOperator(workers.inverse, client.get_executor(), 2)
        assert workers.difference_from_serial(A) < ROUNDING
        with pytest.raises(ArithmeticError, match="diverged"):
            blrtag.compress(ParallelOperator(workers.diverging, client, 2), workers.POINTS)
        with pytest.raises(KilledWorker, match="A worker of the ParallelOperator died"):
            ParallelOperator(workers.dying, client, 1) @ workers.POINTS


@pytest.mark.skipif(not os.getenv("BLRTAG_TEST_MPI"), reason="opt in with BLRTAG_TEST_MPI=1")
def test_an_mpi_pool():
    on_this_machine = ["--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]
    launch = ["mpiexec", *on_this_machine, "--oversubscribe", "-n", "3"]
    launch += [sys.executable, "-m", "mpi4py.futures"]
    job = subprocess.run([*launch, workers.__file__], capture_output=True, text=True, timeout=300)
    assert job.returncode == 0, job.stderr
    assert float(job.stdout) < ROUNDING


@given(st.sampled_from(DTYPES), st.sampled_from(DTYPES), st.integers(0, 12), st.integers(1, 7))
def test_products_are_those_of_the_matrix(threads, dtype, probe_type, columns, pieces):
    rng = np.random.default_rng(0)
    dense, X = normal(rng, (9, 9), dtype), normal(rng, (9, columns), probe_type)
    A = ParallelOperator(dense.copy, threads, pieces)
    assert (A.shape, A.dtype) == (dense.shape, dense.dtype)
    for ours, expected in (A @ X, dense @ X), (A.H @ X, dense.conj().T @ X):
        assert (ours.shape, ours.dtype) == (expected.shape, expected.dtype)
        assert np.allclose(ours, expected, atol=1e-4)


def test_every_worker_has_an_equal_share_of_each_batch(threads, monkeypatch):
    monkeypatch.setattr("blrtag.operators.blackbox.BATCH_BYTES", 0)
    everyone, shares = threading.Barrier(5, timeout=60), []

    def product(X):
        everyone.wait()
        shares.append(X.shape[1])
        return X

    identity = LinearOperator((8, 8), None, matmat=product, dtype=float)
    box = BlackBox(2 * ParallelOperator(lambda: identity, threads, 5))
    assert box.width == 5
    assert np.array_equal(box @ np.ones((8, 80)), np.full((8, 80), 2))
    assert shares == [7] * 10 + [2] * 5


def test_a_failure_does_not_wait_for_the_other_workers(threads):
    released = threading.Event()

    def product(x):
        return x if x[0] and released.wait(60) else 1 // 0

    A = ParallelOperator(lambda: LinearOperator((1, 1), product, dtype=float), threads, 2)
    with pytest.raises(ZeroDivisionError):
        A @ np.array([[1.0, 0.0]])
    released.set()


def test_workers_and_a_checkpoint_work_together(threads, tmp_path):
    options = {"tol": 1e-6, "checkpoint": tmp_path}
    A = ParallelOperator(workers.inverse, threads, 5)
    first = blrtag.compress_nested(A, workers.POINTS, **options)
    serial = Counted(workers.inverse() @ np.eye(workers.SIZE))
    again = blrtag.compress_nested(serial, workers.POINTS, **options)
    assert serial.count < 35 < first.report.matvecs_total / 2
    assert np.allclose(again.toarray(), first.toarray(), rtol=0, atol=1e-9)


def test_bad_arguments(threads):
    sizes, both = count(2), threading.Barrier(2, timeout=60)
    for arguments, message in [
        ((workers.inverse(), threads, 2), "build must be a function"),
        ((workers.inverse, 4, 2), "executor must be"),
        ((workers.inverse, ThreadPoolExecutor, 2), "executor must be"),
        ((workers.inverse, threads, 0), "workers must be"),
        ((lambda: None, threads, 2), "not NoneType"),
        ((lambda: workers.K.dot, threads, 2), r"does not tell its size.*dtype="),
        ((lambda: (both.wait(), np.eye(next(sizes)))[1], threads, 2), "the same A"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            ParallelOperator(*arguments)


def test_a_missing_adjoint_is_named(threads):
    A = ParallelOperator(lambda: LinearOperator((400, 400), workers.K.dot), threads, 2)
    with pytest.raises(ValueError, match="A has no adjoint"):
        blrtag.compress(A, workers.POINTS)

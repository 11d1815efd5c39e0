"""Workers give the serial result, and their failures reach the caller."""

import gc
import os
import subprocess
import sys
import threading
import traceback
import weakref
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from itertools import count, cycle
from multiprocessing import get_context
from pathlib import Path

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


@pytest.fixture(scope="module", autouse=True)
def quick_collections():
    """A ParallelOperator may collect garbage, which need not visit what other tests have left."""
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(5) as pool:
        yield pool


@pytest.fixture(scope="module")
def process():
    """One worker, which therefore sees every task."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        yield pool


def assert_errors_arrive_as_raised(executor):
    for message, make in workers.ERRORS.items():
        with pytest.raises(Exception) as caught:
            ParallelOperator(partial(workers.failing, message), executor, 1) @ workers.POINTS
        error, original = caught.value, make()
        assert str(error).removeprefix("Local: ") == message
        assert type(error) is type(original) or "home" in message
        assert getattr(error, "eigenvalues", None) == getattr(original, "eigenvalues", None)
        told = "".join(traceback.format_exception(error))
        assert "in solve" in told
        assert "on a worker" in told
        assert "send build" not in told


def test_a_process_builds_once_and_gives_the_serial_result(process, tmp_path):
    A = ParallelOperator(partial(workers.inverse, tmp_path / "builds"), process, 2)
    assert workers.difference_from_serial(A) < ROUNDING
    (builder,) = (tmp_path / "builds").read_text().split()
    assert builder != str(os.getpid())


def test_an_error_arrives_as_it_was_raised(process, threads):
    assert_errors_arrive_as_raised(process)
    assert_errors_arrive_as_raised(threads)


def test_a_worker_holds_only_the_operators_in_use(process, tmp_path):
    build = partial(workers.census, tmp_path / "held")
    steady = ParallelOperator(build, process, 1)
    for _ in range(3):
        passing = ParallelOperator(build, process, 1)
        passing.cycle = passing
        assert passing @ [1] == steady @ [1] == 2
        del passing
    assert (tmp_path / "held").read_text().split() == ["0", "1", "1", "1"]
    gc.collect()
    assert steady @ [1] == 1


def test_threads_free_an_operator_with_its_last_reference(threads):
    built = []

    def build():
        built.append(weakref.ref(matrix := np.eye(3)))
        return matrix

    A = ParallelOperator(build, threads, 5)
    assert all(matrix() is not None for matrix in built)
    del A
    assert {matrix() is None for matrix in built} == {True}


def test_many_operators_are_all_held_only_if_used_by_turns(process, tmp_path):
    log = tmp_path / "held"
    terms = [ParallelOperator(partial(workers.census, log), process, 1) for _ in range(6)]
    assert max(term @ [1] for term in terms) == 4
    total = sum(terms[1:], start=terms[0])
    total @ [1]
    builds = log.read_text()
    assert total @ [1] == 6 * 6
    assert log.read_text() == builds


def test_a_worker_drops_the_operators_of_an_earlier_caller(process, tmp_path, monkeypatch):
    build = partial(workers.census, tmp_path / "held")
    with monkeypatch.context() as patch:
        patch.setattr("blrtag.operators.residents._TOKEN", "another program")
        earlier = ParallelOperator(build, process, 1)
    A = ParallelOperator(build, process, 1)
    assert A @ [1] == 1
    assert earlier @ [1] == A @ [1] == earlier @ [1] == 2  # If it has not ended, both stay.


def test_the_executors_own_errors_are_explained(process):
    with pytest.raises(Exception, match="top level of a module"):
        ParallelOperator(lambda: workers.K, process, 2)
    with ThreadPoolExecutor(1) as pool:
        A = ParallelOperator(workers.inverse, pool, 1)
    with pytest.raises(RuntimeError, match="`with` block"):
        A @ workers.POINTS
    with (
        ProcessPoolExecutor(1, get_context("spawn"), initializer=os._exit, initargs=(1,)) as pool,
        pytest.raises(BrokenProcessPool, match="A worker of the ParallelOperator died"),
    ):
        ParallelOperator(dict, pool, 1)


def test_a_dask_cluster():
    scheduler = {"allowed-failures": 0, "no-workers-timeout": "0.2s"}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        dask.config.set({f"distributed.scheduler.{key}": scheduler[key] for key in scheduler}),
        LocalCluster(n_workers=0, **local) as cluster,
        Client(cluster) as client,
    ):
        # Without a nanny, which would start a second worker when this one dies.
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--no-nanny", "--no-dashboard", "--nthreads", "2", "--host", "127.0.0.1"]
        worker = subprocess.Popen(command, cwd=Path(workers.__file__).parent)
        try:
            client.wait_for_workers(1, timeout=120)
            A = ParallelOperator(workers.inverse, client.get_executor(), 2)
            assert workers.difference_from_serial(A) < ROUNDING
            assert_errors_arrive_as_raised(client)
            with pytest.raises(KilledWorker, match=r"GIL.*worker-ttl"):
                ParallelOperator(workers.dying, client, 1) @ workers.POINTS
            with pytest.raises(Exception, match="counts the wait in a cluster's queue"):
                A @ workers.POINTS
        finally:
            worker.kill()
            worker.wait()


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


@pytest.mark.parametrize("shape", [(7, 3), (1, 4)])
@pytest.mark.parametrize("columns", [0, 1, 6])
def test_a_rectangular_operator_is_applied_vector_by_vector(threads, shape, columns):
    dense = normal(np.random.default_rng(0), shape, complex)
    by_vectors = LinearOperator(shape, dense.dot, dense.conj().T.dot, dtype=complex)
    A = ParallelOperator(lambda: by_vectors, threads, 2)
    for ours, expected in (A, dense), (A.H, dense.conj().T):
        X = normal(np.random.default_rng(1), (expected.shape[1], columns))
        np.testing.assert_allclose(ours @ X, expected @ X, strict=True)


class ByTurns(Executor):
    """Its workers take the tasks in turn, so that each is sure to be used."""

    def __init__(self, pools):
        self._pools = cycle(pools)

    def submit(self, *task):
        return next(self._pools).submit(*task)


@pytest.mark.parametrize("compress", [blrtag.compress, blrtag.compress_nested])
@pytest.mark.parametrize("difference", [1, 1e-3, 1e-5])
def test_workers_that_build_different_operators_are_named(compress, difference):
    scales = count(1, difference)
    with (
        ThreadPoolExecutor(1) as first,
        ThreadPoolExecutor(1) as second,
        pytest.raises((ValueError, blrtag.AccuracyWarning), match=r"build\(\).*the same A"),
    ):
        A = ParallelOperator(lambda: next(scales) * workers.KERNEL, ByTurns([first, second]), 2)
        compress(A, workers.POINTS, tol=1e-8, hermitian=True, rng=0)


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

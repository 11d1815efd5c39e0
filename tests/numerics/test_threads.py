"""BLAS is held to one thread while we work on blocks, and its limit is the user's afterwards."""

import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from blrtag.numerics.machine import blas_limit
from blrtag.numerics.machine.threads import for_each, serial_blas

# The real library's limit, and who owns it, last as long as the process. So each script gets
# a fork of one that has only done the imports.
PRELUDE = """
import json, os, sys, threading
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits
import blrtag
from blrtag.numerics.machine.threads import for_each, serial_blas

def counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

def limited():
    with threadpool_limits(1):
        return counts()

def held():
    with serial_blas():
        return counts()

before, codes = counts(), {}
if before != {2} or not hasattr(os, "fork"):
    sys.exit(77)
for name, script in json.load(sys.stdin).items():
    if not os.fork():
        pool = ThreadPoolExecutor(1)
        exec(script)
        sys.exit() if "outlives" in name else os._exit(0)
    codes[name] = os.wait()[1]
print(json.dumps(codes), flush=True)
os._exit(0)
"""
SCRIPTS = {
    "products from two threads": """
t = np.arange(300.0)
M = blrtag.compress(1 / (t[:, None] - t + 0.5), t, rank=8)
with ThreadPoolExecutor(2) as callers:
    list(callers.map(M.dot, [t] * 100))
    assert counts() == before
assert pool.submit(limited).result() == {1}
""",
    "the first to hold is not the last to leave": """
hold = serial_blas()
with serial_blas():
    pool.submit(hold.__enter__).result()
assert pool.submit(counts).result() == {1}
pool.submit(hold.__exit__, None, None, None).result()
assert counts() == pool.submit(counts).result() == before
""",
    "the user owns the limit": """
with threadpool_limits(2):
    assert pool.submit(held).result() == {1}
    assert counts() == before
""",
    "a fork while another thread holds": """
hold = serial_blas()
pool.submit(hold.__enter__).result()
if not os.fork():
    os._exit(not (counts() == before and held() == {1} and counts() == before))
assert os.wait()[1] == 0
""",
    "a thread that outlives the main one": """
def late():
    threading.main_thread().join()
    t = np.arange(300.0)
    A = 1 / (t[:, None] - t + 0.5)
    for compress in blrtag.compress, blrtag.compress_nested:
        M = compress(A, t, tol=1e-6, rng=0, progress=True)
        assert np.allclose(A @ M.factorize().solve(t), t, atol=0.1)
    if not (3, 12) <= sys.version_info < (3, 12, 3):  # These start no thread by now.
        meeting = threading.Barrier(2, timeout=20)
        assert sorted(for_each(lambda _: meeting.wait(), "ab")) == [0, 1]
    assert counts() == before
    os._exit(0)

threading.excepthook = lambda failure: (sys.excepthook(*failure[:3]), os._exit(1))
threading.Thread(target=late).start()
""",
}


def test_the_installed_blas_keeps_its_limit():
    variables = {f"{library}_NUM_THREADS": "2" for library in ("OMP", "OPENBLAS", "MKL")}
    command, env = [sys.executable, "-c", PRELUDE], os.environ | variables
    done = subprocess.run(
        command, input=json.dumps(SCRIPTS), env=env, capture_output=True, text=True
    )
    if done.returncode == 77:
        pytest.skip("needs fork, two cores, and a BLAS that threadpoolctl can see")
    assert json.loads(done.stdout or "{}") == dict.fromkeys(SCRIPTS, 0), done.stderr


class SharedBlas:
    """One limit for the process."""

    internal_api = "openblas"
    num_threads = 4

    def set_num_threads(self, count):
        self.num_threads = count


class Mkl:
    """A thread follows the global limit while its own is 0. Setting it returns the earlier one."""

    internal_api = "mkl"

    def __init__(self):
        self.global_limit, self.thread = 4, threading.local()

    @property
    def num_threads(self):
        return getattr(self.thread, "limit", 0) or self.global_limit

    def set_num_threads(self, count):
        earlier, self.thread.limit = getattr(self.thread, "limit", 0), count
        return earlier


@pytest.fixture
def install(monkeypatch):
    def install(*libraries):
        found = SimpleNamespace(select=lambda user_api: SimpleNamespace(lib_controllers=libraries))
        monkeypatch.setattr(blas_limit, "ThreadpoolController", lambda: found)
        blas_limit._limits.cache_clear()
        return libraries

    yield install
    blas_limit._limits.cache_clear()


def on_two_threads(function):
    """The results of two calls that must overlap."""
    meeting = threading.Barrier(2, timeout=20)
    return for_each(lambda _: (meeting.wait(), function())[1], range(2))


def allowed_threads():
    with serial_blas() as threads:
        return threads


def test_every_working_thread_is_held_and_knows_the_callers_limit(install):
    (mkl,) = install(Mkl())
    mkl.set_num_threads(2)
    assert on_two_threads(lambda: (mkl.num_threads, allowed_threads())) == [(1, 2), (1, 2)]
    assert mkl.num_threads == 2


def test_work_goes_on_where_no_thread_can_start(install, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    (shared,) = install(SharedBlas())
    shared.num_threads = 999
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert for_each(lambda item: item * shared.num_threads, range(999)) == list(range(999))
    assert shared.num_threads == 999


def test_a_helpers_error_reaches_the_caller(install):
    install(SharedBlas())
    caller = threading.get_ident()
    with pytest.raises(ZeroDivisionError):
        on_two_threads(lambda: 1 / (threading.get_ident() == caller))


def test_a_thread_follows_the_global_limit_of_mkl_again(install):
    (mkl,) = install(Mkl())
    assert allowed_threads() == 4
    mkl.global_limit = 3
    assert mkl.num_threads == 3


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(steps=st.lists(st.tuples(st.integers(0, 2), st.booleans()), max_size=20))
def test_holds_may_begin_and_end_in_any_order(install, steps):
    shared, mkl = install(SharedBlas(), Mkl())
    holds = [[], [], []]
    with ExitStack() as stack:
        threads = [stack.enter_context(ThreadPoolExecutor(1)) for _ in holds]
        for who, begins in steps + [(who, False) for who, _ in steps]:
            if begins:
                holds[who].append(serial_blas())
                assert threads[who].submit(holds[who][-1].__enter__).result() == 4
            elif holds[who]:
                threads[who].submit(holds[who].pop().__exit__, None, None, None).result()
            own = [thread.submit(getattr, mkl, "num_threads").result() for thread in threads]
            assert own == [1 if held else 4 for held in holds]
            assert shared.num_threads == (1 if any(holds) else 4)


@pytest.mark.parametrize(("before", "meanwhile"), [(4, 3), (1, 4)])
def test_a_limit_that_the_user_sets_meanwhile_stays(install, before, meanwhile):
    (shared,) = install(SharedBlas())
    shared.set_num_threads(before)
    with serial_blas():
        shared.set_num_threads(meanwhile)
    assert shared.num_threads == meanwhile


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, 6),
        ({"OMP_NUM_THREADS": "3,1"}, 3),
        ({"VECLIB_MAXIMUM_THREADS": "2", "OMP_NUM_THREADS": "3"}, 2),
        ({"VECLIB_MAXIMUM_THREADS": "0", "OMP_NUM_THREADS": "many"}, 6),
    ],
)
def test_a_blas_that_cannot_be_seen_gets_every_core(install, monkeypatch, variables, expected):
    install()
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 6)
    monkeypatch.setattr(os, "environ", variables)
    assert allowed_threads() == expected
    assert len(set(on_two_threads(threading.get_ident))) == 2

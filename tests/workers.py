"""Operators for workers to build. They stand in a module, for other processes to import."""

import os
import signal
import threading
import weakref
from functools import cache
from pathlib import Path

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, aslinearoperator, splu

import blrtag

SIZE = 400
POINTS = np.arange(SIZE)
K = diags_array([-1.0, 2.01, -0.99], offsets=[-1, 0, 1], shape=(SIZE, SIZE)).tocsc()
# With this term the ranks are not exact, so another seed or threshold gives another result.
KERNEL = np.log(1 + np.abs(POINTS[:, None] - POINTS))


def inverse(log=None):
    """It holds a sparse LU, which cannot be pickled. Each build leaves a line in the log."""
    if log:
        with Path(log).open("a") as file:
            print(os.getpid(), file=file)
    lu = splu(K)
    solver = LinearOperator(K.shape, lu.solve, lambda x: lu.solve(x, "H"), dtype=float)
    return solver + aslinearoperator(KERNEL)


class Diverged(ArithmeticError):
    """Pickle would word its message twice."""

    def __init__(self, steps):
        super().__init__(f"diverged in {steps} steps")


class Locked(Exception):
    def __init__(self):
        super().__init__("a lock was held")
        self.lock = threading.Lock()


def local_error():
    class Local(Exception):
        pass

    return Local("of a class without a home")


ERRORS = {
    "diverged in 7 steps": lambda: Diverged(7),
    "ARPACK error -1: no convergence": lambda: ArpackNoConvergence("no convergence", [2.0], []),
    "a lock was held": Locked,
    "of a class without a home": local_error,
    "[Errno 2] No such file: 'mesh.pickle'": lambda: OSError(2, "No such file", "mesh.pickle"),
}


def failing(message):
    def solve(x):
        raise ERRORS[message]()

    return LinearOperator(K.shape, solve, solve, dtype=float)


_alive = weakref.WeakSet()


def census(log):
    """Each build logs how many earlier operators its process holds, and each product returns it."""
    with Path(log).open("a") as file:
        print(len(_alive), file=file)
    A = LinearOperator((1, 1), lambda x: len(_alive) * x, dtype=float)
    A.cycle = A
    _alive.add(A)
    return A


def dying():
    return LinearOperator(K.shape, lambda x: os.kill(os.getpid(), signal.SIGKILL), dtype=float)


@cache
def _serial(compress):
    return compress(inverse(), POINTS, tol=1e-6, rng=0).toarray()


def difference_from_serial(A):
    """The largest, over both formats, relative to the largest entry."""
    differences = []
    for compress in blrtag.compress, blrtag.compress_nested:
        ours, serial = compress(A, POINTS, tol=1e-6, rng=0).toarray(), _serial(compress)
        differences.append(np.abs(ours - serial).max() / np.abs(serial).max())
    return max(differences)


if __name__ == "__main__":
    from mpi4py.futures import MPIPoolExecutor

    with MPIPoolExecutor() as pool:
        print(difference_from_serial(blrtag.ParallelOperator(inverse, pool, pool.num_workers)))

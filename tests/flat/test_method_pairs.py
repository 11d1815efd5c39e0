"""Every basis method with every recovery, in every type and dimension, against the dense matrix."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import DTYPES, Counted, exact_blr, line_problem, normal, spectral_error, uneven_grid
from threadpoolctl import threadpool_limits

import blrtag
from blrtag import Tessellation
from blrtag.flat.bases.tagging import ScreenedPooling
from blrtag.operators import blackbox

# The default method as an object, which never gives way to forming the matrix.
BASES = {"pooled": ScreenedPooling(), "tag": "tag", "bn": "bn", "basic": "basic"}
METHODS = [(basis, recovery) for basis in BASES for recovery in ("fused", "direct")]
METHODS.append(("entries", None))
every_method = pytest.mark.parametrize(("basis", "recovery"), METHODS)


def compress_by(basis, recovery, A, geometry, **options):
    if basis == "entries":
        dense = getattr(A, "dense", A)
        return blrtag.compress(A, geometry, entries=lambda r, c: dense[np.ix_(r, c)], **options)
    return blrtag.compress(A, geometry, basis=BASES[basis], recovery=recovery, **options)


def assert_equal_to_rounding(M, dense):
    assert M.dtype == dense.dtype
    assert np.linalg.norm(M.toarray() - dense) <= 3000 * np.finfo(M.dtype).eps * np.linalg.norm(
        dense
    )


# Each method meets every type, dimension and pair of flags, and the mixture shifts from one method
# to the next. Three dimensions cost most, so there a method has only two of the types.
FLAGS = list(itertools.product([False, True], repeat=2))
CASES = [
    (*method, dtype, dimension, *FLAGS[(m // 2 + t + dimension) % 4], 100 * m + t)
    for m, method in enumerate(METHODS)
    for t, dtype in enumerate(DTYPES)
    for dimension in (1, 2, 3)
    if dimension < 3 or (m // 2 + m + t // 2 + t) % 2
]


@pytest.mark.parametrize(
    ("basis", "recovery", "dtype", "dimension", "hermitian", "adaptive", "seed"), CASES
)
def test_exact_blr_matrices_are_recovered(
    basis, recovery, dtype, dimension, hermitian, adaptive, seed
):
    tessellation = uneven_grid(dimension, size=110 * dimension, seed=seed)
    A = Counted(exact_blr(tessellation, 3, dtype, hermitian, seed))
    target = {"tol": 1000 * np.finfo(dtype).eps} if adaptive else {"rank": 3}
    M = compress_by(basis, recovery, A, tessellation, hermitian=hermitian, rng=seed, **target)
    assert_equal_to_rounding(M, A.dense)
    assert M.report.matvecs_total == A.count
    if hermitian:
        assert A.backward == 0
        assert np.array_equal(M.toarray(), M.toarray().conj().T)


@st.composite
def arbitrary_tessellations(draw):
    """Blocks that may be empty, tiny or near all others, joined by any symmetric graph."""
    sizes = draw(st.lists(st.integers(0, 14), min_size=1, max_size=12).filter(any))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    near = rng.random((len(sizes),) * 2) < draw(st.sampled_from([0, 0.1, 0.5]))
    near |= near.T | np.eye(len(sizes), dtype=bool)
    blocks = np.split(rng.permutation(sum(sizes)), np.cumsum(sizes)[:-1])
    return Tessellation(blocks, [np.flatnonzero(row) for row in near])


@every_method
@settings(max_examples=15)
@given(tessellation=arbitrary_tessellations(), hermitian=st.booleans(), adaptive=st.booleans())
def test_any_blocks_and_neighbours_work(basis, recovery, tessellation, hermitian, adaptive):
    ranks = np.arange(len(tessellation)) % 5
    A = exact_blr(tessellation, ranks, complex, hermitian)
    target = {"tol": 1e-10} if adaptive else {"rank": 4}
    M = compress_by(basis, recovery, A, tessellation, hermitian=hermitian, rng=0, **target)
    assert_equal_to_rounding(M, A)
    X = normal(np.random.default_rng(0), (len(A), 2), complex)
    assert np.allclose(M @ X, A @ X)
    assert np.allclose(M.H @ X, A.conj().T @ X)
    assert np.allclose(M.diagonal(), A.diagonal())
    assert (M.ranks <= (ranks if adaptive else 4)).all()


@every_method
@pytest.mark.parametrize("hermitian", [False, True])
def test_narrow_batches_change_neither_counts_nor_result(basis, recovery, hermitian, monkeypatch):
    tessellation = Tessellation.grid(np.random.default_rng(0).random((200, 2)), 4)
    dense = exact_blr(tessellation, 6, complex, hermitian)
    wide, narrow = Counted(dense), Counted(dense)
    compress_by(basis, recovery, wide, tessellation, rank=6, hermitian=hermitian, rng=0)
    monkeypatch.setattr(blackbox, "BATCH_BYTES", 0)
    monkeypatch.setattr(blackbox, "MIN_BATCH_COLUMNS", 5)
    M = compress_by(basis, recovery, narrow, tessellation, rank=6, hermitian=hermitian, rng=0)
    assert wide.count == narrow.count
    assert_equal_to_rounding(M, dense)


@every_method
def test_a_tolerance_is_kept_on_a_kernel(basis, recovery):
    A, points = line_problem(700)
    M = compress_by(basis, recovery, A, points, tol=1e-7, rng=0)
    assert 1e-12 < spectral_error(A, M) < 1e-7
    assert M.nbytes < 0.6 * A.nbytes


@pytest.mark.parametrize("target", [{"rank": 5}, {"tol": 1e-4}])
def test_one_seed_gives_one_result_whatever_the_threads_and_the_check(target):
    A, points = line_problem(700)
    results = []
    for threads, check, seed in (1, True, 7), (4, False, 7), (1, True, 8):
        with threadpool_limits(threads):
            results.append(blrtag.compress(A, points, rng=seed, check=check, **target).toarray())
    assert np.abs(results[0] - results[1]).max() < 1e-11 < np.abs(results[0] - results[2]).max()


def test_users_can_bring_their_own_basis_method():
    class OneBlockAtATime:
        def sampler(self, tessellation, rng):
            self.tessellation, self.rng = tessellation, rng
            return self

        def samples(self, A, rounds):
            for columns in rounds:
                yield [self.sample(A, i, columns) for i in range(len(self.tessellation))]

        def sample(self, A, i, columns):
            Omega = self.rng.standard_normal((A.shape[0], columns))
            for j in self.tessellation.neighbours[i]:
                Omega[self.tessellation.blocks[j]] = 0
            return (A @ Omega)[self.tessellation.blocks[i]]

    tessellation = uneven_grid(1)
    A = Counted(exact_blr(tessellation, 3))
    M = blrtag.compress(A, tessellation, tol=1e-10, basis=OneBlockAtATime(), rng=0)
    assert_equal_to_rounding(M, A.dense)
    assert M.report.matvecs_total == A.count


@pytest.mark.parametrize("hermitian", [False, True])
def test_entry_access_reads_only_near_and_interpolation_entries(hermitian):
    tessellation = uneven_grid(2)
    A = Counted(exact_blr(tessellation, 4, hermitian=hermitian))
    seen = np.zeros(A.shape, bool)

    def entries(rows, cols):
        seen[np.ix_(rows, cols)] = True
        return A.dense[np.ix_(rows, cols)]

    M = blrtag.compress(A, tessellation, rank=4, entries=entries, hermitian=hermitian, check=False)
    assert_equal_to_rounding(M, A.dense)
    assert A.count == (1 if hermitian else 2) * (4 + 10)
    far_seen = seen & tessellation.far[np.ix_(tessellation.labels, tessellation.labels)]
    for block in tessellation.blocks:
        assert far_seen[block].any(axis=1).sum() <= 4
        assert far_seen[:, block].any(axis=0).sum() <= 4

"""A matrix in a file is that matrix, whatever held it, and bad files are refused before any run."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from blrtag_experiments.problems import stored
from blrtag_experiments.problems.files import from_files
from blrtag_experiments.problems.problem import as_problem
from blrtag_experiments.problems.resolve import resolve_problem
from scipy import sparse
from scipy.io import mmwrite, savemat

N = 12
RNG = np.random.default_rng(0)
X = RNG.random((N, 2))
REAL = 4 * np.eye(N) + RNG.standard_normal((N, N)) * (RNG.random((N, N)) < 0.3)
COMPLEX = REAL + 1j * np.triu(REAL, 1)
DENSE = {
    "K.npy": np.save,
    "F.npy": lambda name, A: np.save(name, np.asfortranarray(A, A.dtype.newbyteorder(">"))),
    "K.npz": lambda name, A: np.savez_compressed(name, K=A),
    "K.mat": lambda name, A: savemat(name, {"K": A}),
    "K.mtx": lambda name, A: mmwrite(name, A, precision=17),
}
SPARSE = {
    "csc.npz": lambda name, A: sparse.save_npz(name, sparse.csc_matrix(A)),
    "dia.npz": lambda name, A: sparse.save_npz(name, sparse.dia_array(A)),
    "S.mat": lambda name, A: savemat(name, {"K": sparse.csc_array(A)}),
    "S.mtx": lambda name, A: mmwrite(name, sparse.coo_array(A), precision=17),
}
MARKET = "%%MatrixMarket matrix coordinate {}\n% 2D, made by hand\n2 2 3\n{}"


@pytest.fixture(autouse=True)
def in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(stored, "STRIP_ENTRIES", 5 * N)
    np.save("x.npy", X)
    np.save("K.npy", REAL)


def resolved(matrix, points=None, **keys):
    target = f"{from_files.__module__}.from_files"
    return resolve_problem({"_target_": target, "matrix": matrix, "points": points, **keys}, 5000)


def digest(*files):
    return resolved(*files).settings["digest"]


def assert_applies(operator, A):
    for V in (X, X + 1j * X[::-1], X[:, 0]):
        assert np.allclose(operator @ V, A @ V, rtol=0, atol=1e-13)
        assert np.allclose(operator.H @ V, A.conj().T @ V, rtol=0, atol=1e-13)


@pytest.mark.parametrize("A", [REAL, COMPLEX], ids=["real", "complex"])
@pytest.mark.parametrize("writers", [DENSE, SPARSE], ids=["dense", "sparse"])
def test_every_format_gives_the_matrix_and_one_digest(writers, A):
    for name, write in writers.items():
        write(name, A)
        problem, known = from_files(name, "x.npy"), resolved(name, "x.npy")
        assert_applies(problem.operator, A)
        assert np.array_equal(problem.points, X)
        assert (known.n, known.itemsize, known.is_hermitian) == (N, A.itemsize, False)
        assert known.has_entries == (problem.entries is not None) == (writers is DENSE)
        if writers is DENSE:
            assert np.array_equal(problem.entries([3, 0], [1, 3, 3]), A[[3, 0]][:, [1, 3, 3]])
        else:
            assert_applies(from_files(name, inverse=True).operator, np.linalg.inv(A))
    assert len({digest(name, "x.npy") for name in writers}) == 1


def test_the_digest_follows_the_values_of_matrix_and_points():
    savemat("x.mat", {"x": X.T})
    np.savetxt("x.txt", X.T)
    first = digest("K.npy", "x.npy")
    assert digest("K.npy", "x.mat") == digest("K.npy", "x.txt") == first
    np.save("K.npy", REAL + 1e-9 * np.eye(N, k=-9))
    second = digest("K.npy", "x.npy")
    np.save("x.npy", X[::-1])
    assert len({first, second, digest("K.npy", "x.npy")}) == 3
    with pytest.raises(ValueError, match="changed after the run was planned"):
        from_files("K.npy", "x.npy", digest=second)
    assert "new run" in resolved("K.npy", "x.npy", digest=second).notes[0]


def test_a_hermitian_matrix_is_told_from_a_symmetric_one():
    for A, is_hermitian in [(COMPLEX + COMPLEX.conj().T, True), (COMPLEX + COMPLEX.T, False)]:
        for name in ("K.npy", "S.mtx"):
            (DENSE | SPARSE)[name](name, A)
            assert resolved(name, "x.npy").is_hermitian == is_hermitian


def test_a_graph_serves_as_points():
    order = np.random.default_rng(1).permutation(50)
    path = (sparse.eye_array(50, k=1) + sparse.eye_array(50)).tocsr()[order][:, order]
    sparse.save_npz("path.npz", path)
    for problem in (from_files("path.npz"), as_problem((path, path), "mine")):
        steps = np.diff(problem.points[np.argsort(order), 0])
        assert (steps > 0).all() or (steps < 0).all()


@pytest.mark.parametrize("name", ["data.npz", "data.mat"])
def test_several_arrays_are_listed_and_one_is_chosen(name):
    np.savez("data.npz", K=REAL, x=X)
    savemat("data.mat", {"K": REAL, "x": X})
    for given in (name, f"{name}:k"):
        with pytest.raises(ValueError, match=rf"K \(12 × 12.*x \(12 × 2.*matrix={name}:K"):
            resolved(given, "x.npy")
    assert digest(f"{name}:K", f"{name}:x") == digest("K.npy", "x.npy")


def test_a_field_of_a_matlab_struct_is_chosen():
    savemat("S.mat", {"Problem": {"title": "a matrix", "A": sparse.csc_array(REAL)}})
    with pytest.raises(ValueError, match=r"Problem\.A \(12 × 12"):
        resolved("S.mat")
    assert_applies(from_files("S.mat:Problem.A").operator, REAL)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled():
    np.save("a.npy", np.array([Trap()]))
    np.savez("b.npz", K=np.array([Trap()]))
    np.savez("c.npz", format="csr", shape=[1, 1], data=np.array([Trap()]))
    Path("d.npy").write_bytes(pickle.dumps(Trap()))
    for name in ("a.npy", "b.npz", "c.npz", "d.npy"):
        with pytest.raises(ValueError, match=name):
            resolved(name, "x.npy")
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_matrix_market_as_fortran_and_editors_write_it(line_end):
    text = MARKET.format("real symmetric", "1 1 2.5D+01\n\n 2\t1  -1.d0\n2 2 3 ")
    Path("K.mtx.gz").write_bytes(gzip.compress(text.replace("\n", line_end).encode("utf-8-sig")))
    assert (from_files("K.mtx.gz").operator @ np.eye(2)).tolist() == [[25, -1], [-1, 3]]


@pytest.mark.parametrize(
    "kind, entries, message",
    [
        ("real general", "1 1 2\n2 1 2,5\n2 2 1\n", "line 5: '2 1 2,5'"),
        ("integer general", "1 1 2.5\n2 1 2\n2 2 1\n", "line 4"),
        ("real general", "1 1 2 7\n2 1 2 7\n2 2 1 7\n", "line 4"),
        ("real symmetric", "1 1 2\n2 1 5\n1 2 5\n", "both triangles"),
        ("real general", "1 1 2\n2 1 5\n", "damaged"),
        ("real general", "0 0 2\n1 0 5\n1 1 1\n", "damaged"),
        ("real general", "1 1 2\n2 1 nan\n2 2 1\n", "row 1 and column 0"),
    ],
)
def test_matrix_market_is_never_half_read(kind, entries, message):
    Path("K.mtx").write_text(MARKET.format(kind, entries))
    with pytest.raises(ValueError, match=message):
        resolved("K.mtx")


@pytest.mark.parametrize(
    "A, x, keys, message",
    [
        (REAL[:5], X, {}, r"matrix=K.npy: .*square.*\(5, 12\)"),
        (np.where(np.eye(N, k=-7), np.inf, REAL), X, {}, "row 7 and column 0"),
        (REAL.astype(str), X, {}, "not numbers"),
        (0 * REAL, X, {}, "zero"),
        (REAL, X[1:], {}, "points=x.npy: There are 11 points, but A has 12 rows"),
        (REAL, X * np.nan, {}, "NaN"),
        (REAL, REAL, {}, "as the matrix is"),
        (REAL, X, {"points": None}, "Add problem.points"),
        (REAL, X, {"matrix": None}, "Add problem.matrix"),
        (REAL, X, {"matrix": "k.npz"}, "no such file"),
        (REAL, X, {"inverse": True}, "sparse"),
        (REAL, X, {"inverse": "false"}, "true or false"),
    ],
)
def test_bad_input_is_refused_before_any_run(A, x, keys, message):
    np.save("K.npy", A)
    np.save("x.npy", x)
    with pytest.raises(ValueError, match=message):
        resolved(**{"matrix": "K.npy", "points": "x.npy"} | keys)


@pytest.mark.parametrize("name", DENSE | SPARSE)
def test_a_file_cut_short_is_refused(name):
    (DENSE | SPARSE)[name](name, REAL)
    whole = Path(name).read_bytes()
    for length in (0, 30, len(whole) // 2):
        Path(name).write_bytes(whole[:length])
        with pytest.raises(ValueError, match=name):
            resolved(name, "x.npy")


def test_a_sparse_index_out_of_bounds_is_refused():
    np.savez("S.npz", format="csr", shape=[2, 2], data=[1, 1], indices=[0, 99], indptr=[0, 1, 2])
    with pytest.raises(ValueError, match="damaged"):
        resolved("S.npz")


def test_a_singular_matrix_has_no_inverse_but_a_badly_scaled_one_does():
    weights = np.abs(REAL + REAL.T) + np.eye(N, k=1) + np.eye(N, k=-1)
    floating = np.diag(weights.sum(axis=1)) - weights
    for A in (floating, np.diag(np.arange(N))):
        sparse.save_npz("S.npz", sparse.csr_array(A))
        with pytest.raises(ValueError, match="no inverse"):
            resolved("S.npz", inverse=True)
    sparse.save_npz("S.npz", sparse.csr_array(floating + 1e-11 * np.eye(N)))
    assert "condition number" in resolved("S.npz", inverse=True).notes[0]
    floating[0, 0] = 1e30  # a boundary value, fixed by a penalty
    sparse.save_npz("S.npz", sparse.csr_array(floating))
    assert not resolved("S.npz", inverse=True).notes

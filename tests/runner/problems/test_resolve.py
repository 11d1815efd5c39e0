"""What is known of a problem before any run is true of it, and data decides what is reused."""

import numpy as np
import pytest
from blrtag_experiments.problems import helmholtz_slab
from blrtag_experiments.problems.problem import as_problem
from blrtag_experiments.problems.resolve import data_digest, resolve_problem, with_defaults
from blrtag_experiments.records.code_hash import code_hash
from blrtag_experiments.records.record import run_id
from blrtag_experiments.run.target import build_problem
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

OURS = "blrtag_experiments.problems"
SLAB = {"_target_": f"{OURS}.helmholtz_slab", "backend": "spectral"}
ROWS, COLUMNS = np.array([7, 0, 7, 30]), np.array([30, 2, 7])


@pytest.mark.parametrize(
    "problem",
    [
        SLAB | {"layers": 3},
        {"_target_": f"{OURS}.laplace2d", "backend": "auto"},
        {"_target_": f"{OURS}.laplace2d", "backend": "gemm", "seed": 5},
        {"_target_": f"{OURS}.adversarial.adversarial", "rank": 2},
    ],
)
def test_what_is_known_beforehand_holds_of_the_problem(problem):
    known = resolve_problem(problem, 50)
    assert resolve_problem(known.settings, known.n).settings == known.settings
    built = build_problem(known.settings, known.n, 0)
    A = built.operator @ np.eye(known.n)
    assert built.points.shape == (known.n, known.dimension)
    assert known.is_hermitian == np.allclose(A, A.T, rtol=0, atol=1e-12)
    assert known.has_entries == (built.entries is not None)
    if known.has_entries:
        assert np.abs(built.entries(ROWS, COLUMNS) - A[ROWS][:, COLUMNS]).max() < 1e-12


def test_the_papers_slab_has_one_name_however_it_is_asked_for():
    spelt_out = SLAB | {"layers": 10.0, "points_per_wavelength": 1e2}
    assert resolve_problem(spelt_out, 50).settings == SLAB
    assert with_defaults(SLAB) == spelt_out
    assert repr(resolve_problem(SLAB | {"points_per_wavelength": 8.0}, 50).settings).endswith("8}")


def test_a_users_array_offers_its_entries_and_an_operator_does_not():
    A, x = np.random.default_rng(0).random((36, 36)), np.arange(36.0)
    for given in (A, aslinearoperator(A)):
        assert np.array_equal(
            as_problem((given, x), "f").entries(ROWS, COLUMNS), A[ROWS][:, COLUMNS]
        )
    others = aslinearoperator(A).T, 2 * aslinearoperator(A), sparse.csr_array(A)
    for given in (*others, helmholtz_slab(36).operator):
        assert as_problem((given, x), "f").entries is None


def test_only_keys_that_name_files_count_as_data(tmp_path):
    (data := tmp_path / "mesh.txt").write_text("1")
    problem = {"_target_": "numpy.load", "name": str(data), "a": str(tmp_path), "b": "x" * 5000}
    assert data_digest(problem) == ""
    before = data_digest(problem := problem | {"c": {"parts": [str(data)]}})
    data.write_text("22")
    assert data_digest(problem) not in ("", before)


def test_a_changed_file_renames_our_run_and_makes_a_users_run_stale(tmp_path):
    matrix, points = str(tmp_path / "K.npy"), str(tmp_path / "x.npy")
    np.save(points, np.arange(4.0))
    ours = {"_target_": f"{OURS}.files.from_files", "matrix": matrix, "points": points}
    theirs = {"_target_": "numpy.load", "file": matrix}

    def name_and_hash(problem, A):
        np.save(matrix, A)
        settings = resolve_problem(problem | {"name": "K"}, 4).settings
        config = {"problem": settings, "method": {"name": "bn"}, "n": 4, "solve": False}
        return run_id(config), code_hash(config)

    for problem, kept in ((ours, [False, True]), (theirs, [True, False])):
        first, changed, again = (name_and_hash(problem, a * np.eye(4)) for a in (1, 2, 1))
        assert first == again and [a == b for a, b in zip(first, changed, strict=True)] == kept

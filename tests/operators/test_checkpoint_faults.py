"""A checkpoint never supplies a wrong product, and its faults cost as few products as they can."""

import errno
import os
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from matrices import Counted, line_problem, spectral_error
from scipy.sparse.linalg import LinearOperator, cg

import blrtag

DENSE, POINTS = line_problem(400)
ONE_ENTRY = np.zeros_like(DENSE)
ONE_ENTRY[3, 200] = 1e-7
RESUMING = 6 + 11  # the most that verifying and the live check take, but for a close call
UNUSED_NAME = "forward-0123456789abcdef.npz"
both_formats = pytest.mark.parametrize("compress", ["compress", "compress_nested"], indirect=True)


@pytest.fixture
def compress(request, tmp_path):
    """The checkpoint knows nothing of formats, so most tests take only the quicker one."""
    function = getattr(blrtag, getattr(request, "param", "compress"))

    def run(A, points=POINTS, **options):
        return function(A, points, **{"tol": 1e-6, "checkpoint": tmp_path, "rng": 0} | options)

    return run


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def widest(folder):
    return max(folder.glob("forward-*.npz"), key=lambda file: file.stat().st_size)


@pytest.mark.parametrize(
    ("other", "message", "most"),
    [
        (DENSE[:-1, :-1], "400 × 400 matrix of type float64, and A is 399", 0),
        (DENSE.astype(np.float32), "type float64, and A is 400 × 400 of type float32", 0),
        (DENSE.astype(complex), "type float64, and A is 400 × 400 of type complex128", 0),
        (2 * DENSE, "differs by 5.0e-01", 1),
        (DENSE + ONE_ENTRY, "differs by .*e-1", 9),
    ],
)
def test_another_operator_is_refused_and_nothing_changes(compress, other, message, most, tmp_path):
    compress(DENSE)
    (tmp_path / UNUSED_NAME).write_bytes(b"PK")
    before, A = contents(tmp_path), Counted(other)
    with pytest.raises(ValueError, match=f"another operator.*{message}"):
        compress(A, POINTS[: len(other)])
    assert A.count <= most
    assert contents(tmp_path) == before


@both_formats
def test_the_products_of_a_wrong_adjoint_are_not_taken_for_the_mended_ones(compress):
    with pytest.raises(ValueError, match="adjoint of A is wrong"):
        compress((DENSE.dot, DENSE.dot))
    with pytest.raises(ValueError, match=r"another operator.*the adjoint of A"):
        compress((DENSE.dot, DENSE.T.dot))


def test_a_batch_from_another_operators_folder_is_noticed(compress, tmp_path):
    compress(DENSE)
    compress(1.001 * DENSE, checkpoint=tmp_path / "other")
    widest(tmp_path / "other").rename(tmp_path / UNUSED_NAME)
    with pytest.raises(ValueError, match="another operator"):
        compress(DENSE)


@pytest.mark.parametrize("directions", [1, 400])
def test_noise_is_not_taken_for_another_operator(compress, directions):
    rng = np.random.default_rng(0)
    spread = 1e-9 * rng.standard_normal((400, directions))

    def noisy(matrix):
        return lambda X: matrix @ X + spread @ rng.standard_normal((directions, X.shape[1]))

    counts = [compress((noisy(DENSE), noisy(DENSE.T))).report.matvecs_total for _ in range(4)]
    assert max(counts[1:]) < 20 < counts[0]


def flipped(data):
    return data[: len(data) // 2] + bytes([data[len(data) // 2] ^ 1]) + data[len(data) // 2 + 1 :]


@pytest.mark.parametrize("damage", [flipped, lambda data: data[:-100], lambda data: b""])
def test_a_damaged_batch_is_named_and_redone_once(compress, damage, tmp_path):
    compress(DENSE)
    file = widest(tmp_path)
    columns = np.load(file)["products"].shape[1]
    file.write_bytes(damage(file.read_bytes()))
    with pytest.warns(RuntimeWarning, match=f"{file.name} is damaged"):
        M = compress(DENSE)
    assert spectral_error(DENSE, M) < 1e-6
    assert columns < M.report.matvecs_total < columns + 30
    assert compress(DENSE).report.matvecs_total <= RESUMING


def test_a_damaged_header_does_not_pass_for_another_size(compress, tmp_path):
    """NumPy would stop reading early, and so never reach the checksum."""
    compress(DENSE)
    file = widest(tmp_path)
    file.write_bytes(file.read_bytes().replace(b"'shape': (400, ", b"'shape': (200, "))
    with pytest.warns(RuntimeWarning, match=f"{file.name} is damaged"):
        assert spectral_error(DENSE, compress(DENSE)) < 1e-6


def test_a_newer_format_is_refused_and_other_files_are_left_alone(compress, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    np.savez(tmp_path / "forward-model.npz", weights=[1.0])
    mine = contents(tmp_path)
    compress(DENSE)
    assert mine.items() <= contents(tmp_path).items()
    np.savez(tmp_path / UNUSED_NAME, format="blrtag checkpoint", format_version=2)
    with pytest.raises(ValueError, match=r"format version 2.*Upgrade"):
        compress(DENSE)


@both_formats
def test_a_folder_that_cannot_be_used_costs_no_product(compress, tmp_path, monkeypatch):
    A = Counted(DENSE)
    (tmp_path / "file").touch()
    for checkpoint, error, message in [
        (True, TypeError, "folder's path"),
        ("", TypeError, "folder's path"),
        (tmp_path / "file", NotADirectoryError, "is a file"),
        (tmp_path / "file" / "inside", OSError, "Cannot write to the checkpoint"),
    ]:
        with pytest.raises(error, match=message):
            compress(A, checkpoint=checkpoint)

    def refuse(**_):  # Permission bits would not stop a test that runs as root.
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    with pytest.raises(PermissionError, match=r"Cannot write.*Permission denied"):
        compress(A)
    assert A.count == 0


@pytest.mark.parametrize("foreseen", [True, False])
def test_a_full_disk_stops_the_job_and_keeps_what_it_stored(compress, foreseen, tmp_path):
    A, fsync = Counted(DENSE), os.fsync

    def over_quota(descriptor):
        if A.count > 20:
            raise OSError(errno.EDQUOT, "Disk quota exceeded")
        fsync(descriptor)

    with pytest.MonkeyPatch.context() as patch:
        if foreseen:
            patch.setattr(
                "shutil.disk_usage", lambda _: SimpleNamespace(free=A.count <= 20 and 1e9)
            )
        else:
            patch.setattr(os, "fsync", over_quota)
        with pytest.raises(OSError, match=r"Cannot write to the checkpoint.*(no room|quota)"):
            compress(A)
    stored = sum(np.load(file)["products"].shape[1] for file in tmp_path.iterdir())
    assert stored == A.count if foreseen else 12 <= stored <= 20
    fresh = compress(DENSE, checkpoint=None).report.matvecs_total
    assert compress(DENSE).report.matvecs_total <= fresh - stored + 6 + 4


def side_by_side(compress, matrices):
    """Each job has found the folder empty before either stores a product."""
    both_started = threading.Barrier(2, timeout=60)

    def job(dense):
        A = Counted(dense)
        A._matmat = lambda X: (A.count or both_started.wait(), Counted._matmat(A, X))[1]
        return compress(A)

    with ThreadPoolExecutor(2) as pool:
        return [pool.submit(job, dense) for dense in matrices]


@both_formats
def test_two_jobs_can_share_a_folder(compress):
    for job in side_by_side(compress, [DENSE, DENSE]):
        assert spectral_error(DENSE, job.result()) < 1e-6
    assert compress(DENSE).report.matvecs_total <= RESUMING


def test_of_two_jobs_with_different_operators_the_second_is_refused(compress):
    matrices = [DENSE, 2 * DENSE]
    errors = [job.exception() for job in side_by_side(compress, matrices)]
    winner = errors.index(None)
    assert "another operator" in str(errors[1 - winner])
    assert compress(matrices[winner]).report.matvecs_total <= RESUMING


@both_formats
@pytest.mark.parametrize(
    ("size", "stop"), [(200, {"rtol": 1e-6}), (100, {"rtol": 0, "atol": 1e-5})]
)
def test_an_iterative_solve_is_not_taken_for_another_operator(compress, size, stop):
    """CG is exact on a Gaussian probe here, after N steps, but stops early on a smooth one."""
    K = 2.0001 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    A = LinearOperator(K.shape, lambda b: cg(K, b, **stop)[0], dtype=float)
    first, again = (compress(A, np.arange(size), tol=1e-4, hermitian=True) for _ in range(2))
    assert again.report.matvecs_total < first.report.matvecs_total / 2
    assert spectral_error(np.linalg.inv(K), again) < 1e-4


@both_formats
def test_another_random_stream_is_named_before_the_products_are_paid_again(compress, monkeypatch):
    compress(DENSE)
    monkeypatch.setattr(
        np.random, "default_rng", lambda seed=None: np.random.Generator(np.random.SFC64(seed))
    )
    for rng in 0, None:
        A = Counted(DENSE)
        with warnings.catch_warnings(action="error"), pytest.raises(RuntimeWarning, match="NumPy"):
            compress(A, rng=rng)
        assert A.count <= 6 + 16


def test_products_that_are_found_only_after_the_tests_of_a_give_no_warning(compress):
    first, checked = (compress(DENSE, tol=None, rank=8, check=check) for check in (False, True))
    assert checked.report.matvecs_total < 30 < first.report.matvecs_total

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from matrices import DTYPES, exact_blr, uneven_grid

import blrtag

FIXTURES = Path(__file__).parent / "fixtures"


def small_matrix(dtype=float, hermitian=False):
    tessellation = uneven_grid(1, size=120)
    A = exact_blr(tessellation, np.arange(8) % 4, dtype, hermitian)
    return blrtag.compress(A, tessellation, basis="tag", hermitian=hermitian, rng=0)


@pytest.fixture
def saved(tmp_path):
    small_matrix().save(tmp_path / "M.npz")
    return tmp_path / "M.npz"


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("hermitian", [False, True])
def test_a_saved_matrix_comes_back_whole(tmp_path, dtype, hermitian):
    M = small_matrix(dtype, hermitian)
    M.save(str(tmp_path / "any name"))
    loaded = blrtag.load(tmp_path / "any name")
    assert [path.name for path in tmp_path.iterdir()] == ["any name"]
    assert (loaded.dtype, loaded.hermitian, loaded.nbytes) == (M.dtype, hermitian, M.nbytes)
    assert np.array_equal(loaded.toarray(), M.toarray())
    np.testing.assert_equal(asdict(loaded.report), asdict(M.report))
    for part in "blocks", "neighbours", "cells", "points":
        np.testing.assert_equal(getattr(loaded.tessellation, part), getattr(M.tessellation, part))


@pytest.mark.parametrize("hermitian", [False, True])
def test_a_matrix_without_bases_comes_back(tmp_path, hermitian):
    blrtag.compress(np.ones((3, 3)), [1, 2, 3], hermitian=hermitian).save(tmp_path / "M")
    assert np.array_equal(blrtag.load(tmp_path / "M").toarray(), np.ones((3, 3)))


@pytest.mark.parametrize("name", ["general", "hermitian"])
def test_format_1_still_opens(name):
    """The fixtures are never written again. They hold the closed forms below, to 1e-6."""
    x = np.arange(96.0) * 37 % 96
    gaps = x[:, None] - x
    expected = 1 / (gaps + 0.5) if name == "general" else np.exp(1j * gaps) / (1 + np.abs(gaps))
    M = blrtag.load(FIXTURES / f"format1_{name}.npz")
    assert np.abs(M.toarray() - expected).max() < 1e-5
    assert M.hermitian == (name == "hermitian")
    assert 0 < M.ranks.max() < 12
    assert M.report.aspect_ratios.shape == (8,)
    assert np.array_equal(M.tessellation.points[:, 0], x)


@pytest.mark.parametrize("kept", [0, 0.0001, 0.3, 0.999])
def test_a_truncated_file_is_named(saved, kept):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(kept * len(content))])
    with pytest.raises(ValueError, match=r"M\.npz is truncated or damaged"):
        blrtag.load(saved)


def test_no_flipped_byte_gives_another_matrix(saved):
    content, original = saved.read_bytes(), blrtag.load(saved).toarray()
    refusals = 0
    for place in [*range(0, len(content), 401), *range(len(content) - 1000, len(content), 7)]:
        saved.write_bytes(content[:place] + bytes([content[place] ^ 255]) + content[place + 1 :])
        try:
            assert np.array_equal(blrtag.load(saved).toarray(), original)
        except ValueError as error:
            assert "M.npz" in str(error)
            refusals += 1
    assert refusals > 100


@pytest.mark.parametrize(
    "write",
    [
        lambda file: file.write(b"some text"),
        lambda file: np.save(file, np.eye(3)),
        lambda file: np.savez(file, A=np.eye(3)),
        lambda file: np.savez(file, format="csr"),
    ],
)
def test_a_foreign_file_is_named(saved, write):
    with saved.open("wb") as file:
        write(file)
    with pytest.raises(ValueError, match="not a saved blrtag matrix"):
        blrtag.load(saved)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"format_version": 2}, "version 2, newer .* Upgrade"), ({"near": np.ones(9)}, "damaged")],
)
def test_a_newer_or_inconsistent_file_is_named(saved, changes, message):
    with np.load(saved) as arrays:
        changed = {**arrays, **changes}
    np.savez(saved, **changed)
    with pytest.raises(ValueError, match=message):
        blrtag.load(saved)


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failed_save_leaves_the_earlier_file_whole(saved, monkeypatch, failure):
    def fail_midway(file, **arrays):
        file.write(b"half")
        raise failure

    earlier = saved.read_bytes()
    monkeypatch.setattr(np, "savez", fail_midway)
    with pytest.raises(failure):
        small_matrix(complex).save(saved)
    assert saved.read_bytes() == earlier
    assert list(saved.parent.iterdir()) == [saved]


def test_saving_into_a_missing_folder_says_so(tmp_path):
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        small_matrix().save(tmp_path / "missing" / "M.npz")

"""`load` believes no size that a file claims, and reads a sound file however it was packed."""

import io
import struct
import tracemalloc
import zipfile
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib import format as npy

import blrtag
from blrtag import storage

N = 300
LONGEST = {"flat": "near", "nested": "row_panels", "two sets": "row_panels"}
KINDS = [("flat", 0), ("flat", 1), ("nested", 0), ("nested", 1), ("two sets", 0)]


@pytest.fixture(scope="module", params=KINDS, ids=str)
def sound(request, tmp_path_factory):
    """A matrix, the arrays of its file, and the name of the longest."""
    name, hermitian = request.param
    t = np.arange(N) / N
    A = np.exp(-abs(t[:, None] - t)) * (1 if hermitian else np.exp(1j * t))
    compress = blrtag.compress if name == "flat" else blrtag.compress_nested
    A, options = (A[::2], {"columns": t}) if name == "two sets" else (A, {})
    M = compress(A, t[:: N // len(A)], tol=1e-6, hermitian=bool(hermitian), rng=0, **options)
    path = tmp_path_factory.mktemp("sound") / "M.npz"
    M.save(path)
    with np.load(path) as arrays:
        assert arrays[LONGEST[name]].size
        return M, dict(arrays), LONGEST[name]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("changed") / "M.npz"


def header(shape, dtype):
    fields = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(stream := io.BytesIO(), fields)
    return stream.getvalue()


def write(path, members, method=zipfile.ZIP_STORED):
    """Members are arrays, or the bytes of .npy files."""
    with zipfile.ZipFile(path, "w", method, compresslevel=1) as archive:
        for name, value in members.items():
            with archive.open(f"{name}.npy", "w") as member:
                member.write(value) if isinstance(value, bytes) else np.save(member, value)


def assert_refused_cheaply(path, message, error=ValueError, megabytes=3):
    tracemalloc.start()
    try:
        with pytest.raises(error, match=rf"M\.npz.*{message}"):
            blrtag.load(path)
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


def assert_loads_as(path, M):
    loaded, X = blrtag.load(path), np.eye(N, 2)
    assert loaded.dtype == M.dtype
    assert np.array_equal(loaded.toarray(), M.toarray())
    assert np.allclose(loaded @ X, M @ X)
    np.testing.assert_equal(asdict(loaded.report), asdict(M.report))


def test_a_big_endian_file_is_the_same_matrix(sound, path):
    M, arrays, _ = sound
    write(path, {name: a.astype(a.dtype.newbyteorder(">")) for name, a in arrays.items()})
    assert_loads_as(path, M)


def test_a_file_that_was_packed_anew_is_the_same_matrix(sound, path, monkeypatch):
    monkeypatch.setattr(storage, "LONG_ARRAY", 20)
    M, arrays, _ = sound
    extras = {"__MACOSX/._order": b"\0\5\26\7", "unused": np.zeros(10**6)}
    write(path, arrays | extras, zipfile.ZIP_DEFLATED)
    assert_loads_as(path, M)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize(
    "shape", [(10**12,), (10**8,), (2**32, 2**32), (10**12, 0), (-1,)], ids=str
)
def test_a_header_that_claims_too_much(sound, path, shape, method):
    _, arrays, longest = sound
    write(path, arrays | {longest: header(shape, float)}, method)
    assert_refused_cheaply(path, f"{longest} claims the shape")


@pytest.mark.parametrize("name", ["format", "format_version", "report"])
@pytest.mark.parametrize(("shape", "dtype"), [((10**12,), int), ((), "U400000000")], ids=str)
def test_the_first_arrays_to_be_read_are_checked_too(sound, path, name, shape, dtype):
    write(path, sound[1] | {name: header(shape, dtype)})
    assert_refused_cheaply(path, "damaged")


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_directory_that_backs_the_header_up(sound, path, method):
    _, arrays, longest = sound
    claim = header((10**8,), float)
    write(path, arrays | {longest: claim}, method)
    content = bytearray(path.read_bytes())
    size_field = content.rindex(f"{longest}.npy".encode()) - 22
    struct.pack_into("<I", content, size_field, len(claim) + 8 * 10**8)
    path.write_bytes(content)
    assert_refused_cheaply(path, f"{longest} claims the shape")


def test_a_deflated_array_is_measured_before_it_is_inflated(sound, path, monkeypatch):
    M, arrays, longest = sound
    write(path, arrays | {longest: np.zeros(10**6, M.dtype)}, zipfile.ZIP_DEFLATED)
    assert_refused_cheaply(path, "damaged .*not fit")
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "0.005")
    assert path.stat().st_size < 10**6
    for error in MemoryError, ValueError:
        assert_refused_cheaply(path, "too large .* 0.005 GB are available", error)


def test_a_packing_without_a_bound_is_refused(sound, path):
    write(path, sound[1], zipfile.ZIP_BZIP2)
    assert_refused_cheaply(path, "other than deflate")


def diagonal_in_blocks(count, report):
    """The flat file of an identity matrix, with a block for each row."""
    rows = np.arange(count)
    layout = {"order": rows, "block_sizes": rows * 0 + 1, "near_pairs": np.c_[rows, rows]}
    numbers = {"U": np.ones(0), "core": np.ones(0), "near": np.ones(count)}
    scalars = {"format": "blrtag.UniformBLR", "format_version": 1, "hermitian": True}
    return layout | numbers | scalars | {"U_ranks": rows * 0, "core_strips": [0], "report": report}


@pytest.mark.parametrize("sound", [("flat", 1)], indirect=True, ids=str)
def test_very_many_flat_blocks_are_refused_before_their_tables_are_made(sound, path, monkeypatch):
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "16")
    many = diagonal_in_blocks(60_000, sound[1]["report"])
    few = diagonal_in_blocks(50, sound[1]["report"])
    for arrays, message in [
        (many, "tables of its 60,000 blocks"),
        (many | {"near": np.ones(5)}, "near does not fit"),
        (few | {"core_strips": np.zeros(60_000, int)}, "more strips than rows"),
    ]:
        write(path, arrays)
        assert_refused_cheaply(path, message, megabytes=20)
    write(path, few)
    M = blrtag.load(path)
    assert np.array_equal(M.toarray(), np.eye(50))


@pytest.mark.parametrize("sound", [("nested", 1)], indirect=True, ids=str)
def test_a_nested_panel_cannot_hold_a_column_twice(sound, path):
    arrays = sound[1]
    write(
        path,
        arrays
        | {"panel_columns": with_entry(arrays["panel_columns"], 0, arrays["panel_columns"][1])},
    )
    assert_refused_cheaply(path, "panels do not fit")


@pytest.mark.parametrize("sound", [("two sets", 0)], indirect=True, ids=str)
def test_rows_and_columns_cannot_change_places(sound, path):
    M, arrays, _ = sound
    rows, points = M.shape[0], sum(M.shape)
    for change in [
        *({"row_count": count} for count in (0, rows - 1, rows + 1, points, 0.5, [rows])),
        {"symmetry": "hermitian"},
        {"box_rows": (arrays["box_rows"] + rows) % points},
        {"panel_columns": with_entry(arrays["panel_columns"], 0, arrays["box_rows"][0])},
    ]:
        write(path, arrays | change)
        assert_refused_cheaply(path, "damaged")
    write(path, {name: array for name, array in arrays.items() if name != "row_count"})
    assert_refused_cheaply(path, "damaged")


def with_entry(array, place, value):
    changed = array.astype(np.result_type(array, np.int64))
    changed.flat[place % array.size] = value
    return changed


CHANGES = {
    "missing": lambda array, place: None,
    "shorter": lambda array, place: np.atleast_1d(array)[:-1],
    "longer": lambda array, place: np.concatenate([np.atleast_1d(array)] * 2),
    "another axis": lambda array, place: array[..., None],
    "text": lambda array, place: array.astype(str),
    "half precision": lambda array, place: np.zeros(array.shape, np.float16),
    **{
        f"an entry of {value}": lambda array, place, value=value: with_entry(array, place, value)
        for value in (-1, 0, 1, N, 2**32, 2**63 - 1)
    },
}


@settings(max_examples=50)
@given(data=st.data(), change=st.sampled_from(list(CHANGES)), place=st.integers(0, 1000))
def test_a_changed_array_is_refused_or_leaves_a_matrix_that_works(sound, path, data, change, place):
    arrays = sound[1]
    name = data.draw(st.sampled_from([name for name in arrays if arrays[name].size]))
    changed = arrays | {name: CHANGES[change](arrays[name], place)}
    write(path, {name: array for name, array in changed.items() if array is not None})
    try:
        M = blrtag.load(path)
    except ValueError as error:
        assert "M.npz" in str(error)
        return
    x, dense = np.arange(N) / N, M.toarray()
    assert M.shape == sound[0].shape
    assert repr(M.report)
    for found, expected in [
        (M @ x, dense @ x),
        (x[: len(dense)] @ M, x[: len(dense)] @ dense),
        *([(M.diagonal(), dense.diagonal())] if len(dense) == N else []),
    ]:
        is_number = arrays[name].dtype.kind in "fc"  # Any number makes some matrix.
        assert is_number or np.allclose(found, expected)

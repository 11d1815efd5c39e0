"""Read one array from a file, with NumPy's and SciPy's readers. Nothing is ever unpickled."""

import contextlib
import gzip
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from blrtag.numerics.archive import Archive
from blrtag.numerics.machine.memory import require_memory

from .digest import stamp


class Source(NamedTuple):
    """What a key such as problem.matrix=data.npz:K names. It differs once the file has changed."""

    key: str
    path: Path
    part: str | None
    stamp: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.path}:{self.part}" if self.part else str(self.path)

    @property
    def suffix(self) -> str:
        name = self.path.name.lower()
        return ".mtx" if name.endswith(".mtx.gz") else Path(name).suffix

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the key and the file before the message of a fault."""
        try:
            yield
        except (ValueError, TypeError, OSError) as error:
            raise ValueError(f"problem.{self.key}={self}: {error}") from None


def find_source(key: str, value: Any) -> Source:
    if not isinstance(value, str | Path) or not str(value):
        raise ValueError(f"problem.{key} must name a file, not {value!r}. Add problem.{key}=FILE.")
    before, _, after = str(value).rpartition(":")
    for name, part in ((value, None), (before, after or None)):
        with contextlib.suppress(OSError, RuntimeError):
            if (path := Path(name).expanduser()).is_file():
                return Source(key, path, part, stamp(path))
    where = "" if str(value).startswith(("/", "~")) else f" A path starts from {Path.cwd()}."
    raise ValueError(f"problem.{key}={value}: there is no such file.{where}")


def read_array(source: Source) -> Any:
    """A dense array, which may be mapped from the file, or a sparse one."""
    if source.suffix not in READERS:
        raise ValueError(
            f"it must end in {', '.join(READERS)}. Save it with numpy.save, or with "
            "scipy.sparse.save_npz."
        )
    if source.part and source.suffix in (".npy", ".mtx"):
        raise ValueError(f"such a file holds one array. Leave out :{source.part}.")
    try:
        array = READERS[source.suffix](source)
        if hasattr(array, "check_format"):  # A product would follow a wrong index out of bounds.
            array.check_format(full_check=True)
    except (_Unusable, MemoryError, PermissionError):
        raise
    except Exception as error:  # Damage raises an error of almost any type.
        raise ValueError(
            f"it is damaged, or is no {source.suffix} file of numbers ({error}). Save it again."
        ) from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"it holds {array.dtype.name}, not numbers. Save a plain array.")
    return array


class _Unusable(ValueError):
    """The file is whole, and the message says what is wrong with it."""


_OBJECTS = (
    "it holds Python objects, which are never unpickled. Save a plain array with numpy.save, or a "
    "sparse one with scipy.sparse.save_npz."
)


def _read_npy(source: Source) -> Any:
    with source.path.open("rb") as file:
        if b"'|O'" in file.readline(1000):
            raise _Unusable(_OBJECTS)
    return np.asarray(np.lib.format.open_memmap(source.path, mode="r"))


def _read_npz(source: Source) -> Any:
    with source.path.open("rb") as file:
        archive = Archive(file)
        if {"format", "shape", "data"} <= archive.keys():
            if source.part:
                raise _Unusable(f"it holds one sparse matrix. Leave out :{source.part}.")
            return sparse.load_npz(source.path)
        name = _choose(source, {name: _described(archive, name) for name in archive})
        if _described(archive, name) == "no numbers":
            raise _Unusable(_OBJECTS)
        _require_room(source, archive.header(name).nbytes)
        return archive[name]


def _described(archive: Archive, name: str) -> str:
    try:
        return _shape(archive.header(name).shape)
    except ValueError:
        return "no numbers"


def _read_mat(source: Source) -> Any:
    from scipy.io import loadmat, whosmat

    with source.path.open("rb") as file:
        if file.read(32).startswith((b"MATLAB 7.3", b"# Created by Octave", b"\x89HDF")):
            raise _Unusable(
                "SciPy reads neither MATLAB's format 7.3 nor Octave's text. Save it with "
                "save('-v7', ...), or as .npy or .mtx."
            )
        file.seek(0)
        found = {name: (shape, kind) for name, shape, kind in whosmat(file)}
        name = _choose(source, {k: f"{_shape(shape)} {kind}" for k, (shape, kind) in found.items()})
        array = loadmat(file, variable_names=[name])[name]
    if array.dtype.names and array.size == 1:  # a struct, as in the SuiteSparse collection
        fields = {f"{name}.{field}": array[field].item() for field in array.dtype.names}
        return fields[_choose(source, {k: _shape(v.shape) for k, v in fields.items()}, depth=2)]
    return array


def _read_mtx(source: Source) -> Any:
    from scipy.io import mminfo, mmread

    data = source.path.read_bytes()
    data = gzip.decompress(data) if source.path.suffix.lower() == ".gz" else data
    data = data.removeprefix(b"\xef\xbb\xbf").lstrip().replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    start = re.match(rb"(?:\s*%.*\n)*", data).end()  # type: ignore[union-attr]
    # Fortran writes 1D-3 for 1e-3.
    head, body = data[:start], data[start:].translate(bytes.maketrans(b"dD", b"ee")) + b"\n"
    rows, _, count, layout, field, symmetry = mminfo(io.BytesIO(head + body[:1000]))
    _check_lines(body, head.count(b"\n"), layout, field)
    _require_room(source, 16 * (count + rows))
    matrix = mmread(io.BytesIO(head + body))
    if symmetry != "general" and sparse.issparse(matrix) and matrix.tocsr().nnz < matrix.nnz:
        raise _Unusable(
            f"it is marked {symmetry}, but gives an entry twice, or in both triangles. Keep only "
            "the lower triangle, or mark it as general."
        )
    return matrix


def _check_lines(body: bytes, lines_above: int, layout: str, field: str) -> None:
    """SciPy reads a line only as far as it can, so 2,5 would become 2 without a word."""
    whole, real = rb"[-+]?\d++", rb"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf)"
    values = {"pattern": [], "integer": [whole], "complex": [real, real]}.get(field, [real])
    entry = rb"[ \t]++".join([whole] * 2 * (layout == "coordinate") + values)
    end = re.match(rb"\s*+.*+(?:\s++%b[ \t]*+(?=\n))*+\s*+" % entry, body, re.I).end()  # type: ignore[union-attr]
    if end < len(body):
        line = lines_above + body.count(b"\n", 0, end) + 1
        text = body[end : end + 60].splitlines()[0].decode(errors="replace")
        raise _Unusable(
            f"line {line}: {text!r} is no entry of a file marked '{layout} {field}'. Write one "
            "entry on each line, with decimal points, or mend the first line."
        )


def _choose(source: Source, described: dict[str, str], depth: int = 1) -> str:
    """The array that the source names, or the only one. At depth 2, that is a struct's field."""
    wanted = [source.part, ".".join((source.part or "").split(".")[:depth])]
    if named := [name for name in wanted if name in described]:
        return str(named[0])
    if not described:
        raise _Unusable("it holds no array.")
    if len(described) == 1 and (source.part or "").count(".") + bool(source.part) < depth:
        return next(iter(described))
    listed = ", ".join(f"{name} ({text})" for name, text in described.items())
    raise _Unusable(
        f"it holds {listed}. Choose one by its name, as in "
        f"problem.{source.key}={source.path}:{next(iter(described))}."
    )


def _shape(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape)) or "a scalar"


def _require_room(source: Source, nbytes: int) -> None:
    require_memory(nbytes, f"The array in {source}", "Save a dense matrix as .npy, which is mapped")


READERS = {".npy": _read_npy, ".npz": _read_npz, ".mtx": _read_mtx, ".mat": _read_mat}

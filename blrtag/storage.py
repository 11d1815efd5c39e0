"""The saved matrix: one .npz file of plain arrays. docs/formats.md describes each of them."""

import json
import math
import os
import shutil
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .form import FileFormat, Form
from .numerics.archive import Archive, Header, require
from .numerics.arrays import Array
from .numerics.machine.memory import require_memory
from .numerics.scratch import scratch_archive
from .report import RATIO_FIELDS, Report

# Earlier releases refuse other keys in the report, and pass over other arrays.
_LATER_FIELDS = "entries_read", "inherited_error"
LONG_ARRAY = 2**16


def write_matrix(
    path: str | os.PathLike[str], kind: FileFormat, form: Form, report: Report
) -> None:
    target = Path(path).resolve()  # Through a link, it is the linked file that gets replaced.
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: its folder does not exist. Create it.")
    if target.is_dir():
        raise IsADirectoryError(f"Cannot save to {path}: it is a folder. Add a file name.")
    with scratch_archive(target.parent, _arrays_of(kind, form, report)) as scratch:
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)


def read_matrix(
    path: str | os.PathLike[str], kinds: Iterable[FileFormat]
) -> tuple[FileFormat, Form, Report]:
    """Which of these kinds a file is, its form, and its report."""
    with Path(path).open("rb") as file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise ValueError(f"{path} is not a saved blrtag matrix: it is not an .npz file.")
        with _damage_named(path):
            archive = Archive(file)
            name, version = _scalar(archive, "format"), int(_scalar(archive, "format_version") or 0)
        kind = _kind_named(path, str(name), version, kinds)
        with _damage_named(path):
            headers = archive.headers()
            nbytes = sum(map(_bytes_in_memory, headers.values()))
            require_memory(nbytes, "Its arrays", "Load it on a larger machine")
            report = _report_from(archive)
            if sum(header.nbytes for header in headers.values()) > 2 * archive.file_size:
                _rehearse(kind, archive, headers)
            return kind, kind.form_from(archive), report


class _TooLargeError(MemoryError, ValueError):
    """A file whose arrays cannot fit. Without reading them we cannot tell whether it is sound."""


def _scalar(archive: Archive, name: str) -> Any:
    return archive[name].item() if name in archive and archive.header(name).size == 1 else None


def _bytes_in_memory(header: Header) -> int:
    """A form widens its indices to 64 bits, and keeps a second copy of some."""
    return 16 * header.size if header.dtype.kind in "iu" else header.nbytes


def _rehearse(kind: FileFormat, archive: Archive, headers: Mapping[str, Header]) -> None:
    """Let the form check its sizes on stand-ins for the long arrays, before those are inflated."""
    stand_ins = {
        name: np.broadcast_to(dtype.type(0), shape)
        for name, (shape, dtype) in headers.items()
        if dtype.kind in "fc" and math.prod(shape) > LONG_ARRAY
    }
    kind.form_from(ChainMap(stand_ins, archive))  # type: ignore[arg-type]


@contextmanager
def _damage_named(path: object) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise _TooLargeError(f"The matrix in {path} is too large to load. {error}") from error
    except Exception as error:  # Damage surfaces from zipfile and NumPy as almost any type.
        raise ValueError(
            f"{path} is truncated or damaged ({error}). Copy it again, or compress and save the "
            "matrix anew."
        ) from error


def _kind_named(path: object, name: str, version: int, kinds: Iterable[FileFormat]) -> FileFormat:
    kind = next((kind for kind in kinds if name == kind.name), None)
    if kind is None or version < 1:
        raise ValueError(
            f"{path} is not a saved blrtag matrix: it is an archive that something else wrote."
        )
    if version > kind.version:
        raise ValueError(
            f"{path} has format version {version}, newer than the {kind.version} that "
            "this blrtag reads. Upgrade blrtag."
        )
    return kind


def _arrays_of(kind: FileFormat, form: Form, report: Report) -> dict[str, Any]:
    costs = asdict(report)
    arrays = {
        "format": kind.name,
        "format_version": kind.version,
        **kind.arrays_of(form),
        **{name: costs.pop(name) for name in RATIO_FIELDS},
        **{name: costs.pop(name) or None for name in _LATER_FIELDS},
        "advice": costs.pop("advice"),
        "report": json.dumps(costs),
    }
    return {name: value for name, value in arrays.items() if value is not None}


def _report_from(arrays: Mapping[str, Array]) -> Report:
    costs = json.loads(arrays["report"].item())
    costs |= {name: arrays[name].item() for name in _LATER_FIELDS if name in arrays}
    ratios: dict[str, Any] = {name: arrays.get(name) for name in RATIO_FIELDS}
    are_numbers = all(isinstance(cost, int | float | None) for cost in costs.values())
    are_numbers &= all(one is None or one.dtype.kind == "f" for one in ratios.values())
    require(are_numbers, "its report does not hold numbers")
    advice = str(arrays["advice"].item()) if "advice" in arrays else None
    return Report(**costs, **ratios, advice=advice)

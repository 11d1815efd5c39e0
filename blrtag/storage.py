"""The saved matrix: one .npz file of plain arrays. docs/formats.md describes each of them."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import Array, spans
from .block_sparse import BlockSparse
from .geometry import Tessellation
from .memory import require_memory
from .report import Report
from .representation import Representation, ranks_of

FORMAT = "blrtag.UniformBLR"
FORMAT_VERSION = 1
_RATIO_FIELDS = "aspect_ratios", "initial_aspect_ratios"


def write_matrix(path: str | os.PathLike[str], M: Representation, report: Report) -> None:
    target = Path(path).resolve()  # Through a link, it is the linked file that gets replaced.
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: its folder does not exist. Create it.")
    if target.is_dir():
        raise IsADirectoryError(f"Cannot save to {path}: it is a folder. Add a file name.")
    scratch = target.with_name(f".blrtag-{secrets.token_hex(8)}.partial")
    try:
        with scratch.open("xb") as file:
            np.savez(file, **_arrays_of(M, report))
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def read_matrix(path: str | os.PathLike[str]) -> tuple[Representation, Report]:
    with Path(path).open("rb") as file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise ValueError(f"{path} is not a saved blrtag matrix: it is not an .npz file.")
        file.seek(0)
        with _damage_named(path):
            archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
            name, version = str(archive.get("format")), int(archive.get("format_version", 0))
        _check_header(path, name, version)
        nbytes = os.fstat(file.fileno()).st_size
        require_memory(nbytes, f"The matrix in {path}", "Load it on a larger machine")
        with _damage_named(path):
            arrays = dict(archive)  # Reading each member verifies its name and its checksum.
            return _representation_from(arrays), _report_from(arrays)


@contextmanager
def _damage_named(path: object) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # Damage surfaces from zipfile and NumPy as almost any type.
        raise ValueError(
            f"{path} is truncated or damaged ({error}). Copy it again, or compress and save the "
            "matrix anew."
        ) from error


def _check_header(path: object, name: str, version: int) -> None:
    if name != FORMAT or version < 1:
        raise ValueError(
            f"{path} is not a saved blrtag matrix: it is an archive that something else wrote."
        )
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, newer than the {FORMAT_VERSION} that this "
            "blrtag reads. Upgrade blrtag."
        )


def _arrays_of(M: Representation, report: Report) -> dict[str, Any]:
    tessellation, costs = M.tessellation, asdict(report)
    arrays = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "hermitian": M.hermitian,
        "block_sizes": tessellation.sizes,
        "order": tessellation.order,
        "near_pairs": np.argwhere(tessellation.near),
        "cells": tessellation.cells,
        "points": tessellation.points,
        "U_ranks": ranks_of(M.U),
        "U": _joined(M.U),
        "V_ranks": None if M.hermitian else ranks_of(M.V),
        "V": None if M.hermitian else _joined(M.V),
        "core_strips": M.core.row_sizes,
        "core": M.core.data,
        "near": M.near.data,
        **{name: costs.pop(name) for name in _RATIO_FIELDS},
        "report": json.dumps(costs),
    }
    return {name: value for name, value in arrays.items() if value is not None}


def _joined(bases: list[Array]) -> Array:
    return np.concatenate([basis.ravel() for basis in bases])


def _representation_from(arrays: Mapping[str, Array]) -> Representation:
    tessellation, hermitian = _tessellation_from(arrays), bool(arrays["hermitian"])
    sizes, strips = tessellation.sizes, arrays["core_strips"]
    U = _bases_from(arrays["U"], sizes, arrays["U_ranks"])
    V = U if hermitian else _bases_from(arrays["V"], sizes, arrays["V_ranks"])
    columns = strips if hermitian else ranks_of(V).sum(keepdims=True)
    pattern = np.ones((len(strips), len(columns)), bool)
    core = BlockSparse(strips, columns, pattern, hermitian, arrays["core"])
    near = BlockSparse(sizes, sizes, tessellation.near, hermitian, arrays["near"])
    types = {array.dtype for array in (U[0], V[0], core.data, near.data)}
    if strips.sum() != ranks_of(U).sum() or len(types) > 1 or types.pop().char not in "fdFD":
        raise ValueError("its arrays do not fit together")
    return Representation(tessellation, U, V, core, near)


def _tessellation_from(arrays: Mapping[str, Array]) -> Tessellation:
    order, sizes, pairs = arrays["order"], arrays["block_sizes"], arrays["near_pairs"]
    neighbours = [pairs[pairs[:, 0] == i, 1] for i in range(len(sizes))]
    tessellation = Tessellation([order[span] for span in spans(sizes)], neighbours)
    tessellation.cells, tessellation.points = arrays.get("cells"), arrays.get("points")
    return tessellation


def _bases_from(data: Array, sizes: Array, ranks: Array) -> list[Array]:
    if data.size != sizes @ ranks:
        raise ValueError("its bases do not fit their ranks")
    layout = zip(spans(sizes * ranks), sizes, ranks, strict=True)
    return [data[span].reshape(size, rank) for span, size, rank in layout]


def _report_from(arrays: Mapping[str, Array]) -> Report:
    ratios: dict[str, Any] = {name: arrays.get(name) for name in _RATIO_FIELDS}
    return Report(**json.loads(str(arrays["report"])), **ratios)

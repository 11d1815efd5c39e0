"""A problem from the user's files: a matrix or its inverse, on given points or on its graph."""

import dataclasses
import functools
import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from blrtag.geometry.boxes import points_for
from blrtag.numerics.machine.memory import require_memory

from .array_files import READERS, Source, find_source, read_array
from .problem import Problem, Resolved, array_entries
from .stored import SparseInverse, StoredOperator, canonical, examine, working_type
from .text_points import text_points

ILL_CONDITIONED = 1e10


class _Data(NamedTuple):
    matrix: Any
    points: np.ndarray
    digest: str
    is_hermitian: bool
    notes: list[str]


def from_files(
    matrix: str | Path,
    points: str | Path | None = None,
    inverse: bool = False,
    digest: str | None = None,
) -> Problem:
    """The matrix of a .npy, .npz, .mtx or .mat file, in double precision.

    `FILE:NAME` chooses among a file's arrays. `points` may also be text, and a sparse matrix needs
    none. `inverse` gives a sparse matrix's inverse. Data with another `digest` is refused.
    """
    sources = _sources(matrix, points, inverse)
    data = _read(*sources, inverse)
    if digest not in (None, data.digest):
        raise ValueError("the data changed after the run was planned. Give the command again.")
    if inverse:
        with sources[0].blamed():
            return Problem(SparseInverse(data.matrix), data.points, "splu")
    if issparse(data.matrix):
        return Problem(StoredOperator(data.matrix), data.points, "sparse")
    require_memory(_nbytes(data.matrix), f"The matrix in {matrix}", "Use a larger machine")
    # A copy, since a mapped file would change under the run if it were written again.
    dense = np.array(data.matrix, working_type(data.matrix), order="C")
    return Problem(StoredOperator(dense), data.points, "dense", array_entries(dense))


def resolve(
    n: int, matrix: Any = None, points: Any = None, inverse: bool = False, digest: Any = None
) -> Resolved:
    """The file decides the size. A `digest` comes from a record that is being repeated."""
    resolved = _resolve(*_sources(matrix, points, inverse), inverse)
    settings = {"matrix": _as_typed(matrix), "points": _as_typed(points), "inverse": inverse}
    notes = resolved.notes
    if digest not in (None, resolved.settings["digest"]):
        notes += (f"The data of {matrix} is no longer that of the record, so this is a new run.",)
    return dataclasses.replace(resolved, settings=settings | resolved.settings, notes=notes)


@functools.cache  # A sweep reads its files once, and keeps nothing large.
def _resolve(matrix: Source, points: Source | None, inverse: bool) -> Resolved:
    data = _read(matrix, points, inverse)
    # The file's own array stays beside a dense copy until the problem is built.
    memory = _nbytes(data.matrix) + getattr(data.matrix, "nbytes", 0)
    if inverse:
        with matrix.blamed():
            factors = SparseInverse(data.matrix)
            condition = factors.condition()
        memory += 2 * factors.nbytes
        if condition > ILL_CONDITIONED:
            data.notes.append(
                f"{matrix} has a condition number of about {condition:.0e}, so products with its "
                f"inverse may err by a relative {condition * 1e-16:.0e}."
            )
    return Resolved(
        len(data.points),
        {"digest": data.digest},
        memory=memory,
        dimension=data.points.shape[1],
        itemsize=working_type(data.matrix).itemsize,
        has_entries=not issparse(data.matrix),
        is_hermitian=data.is_hermitian,
        notes=tuple(data.notes),
    )


def _sources(matrix: Any, points: Any, inverse: Any) -> tuple[Source, Source | None]:
    if not isinstance(inverse, bool):
        raise ValueError(f"problem.inverse must be true or false, not {inverse!r}.")
    return find_source("matrix", matrix), None if points is None else find_source("points", points)


def _read(matrix_source: Source, points_source: Source | None, inverse: bool) -> _Data:
    with matrix_source.blamed():
        matrix = canonical(read_array(matrix_source))
        if inverse and not issparse(matrix):
            raise ValueError(
                "problem.inverse=true is for a sparse matrix, and this one is dense. Save its "
                "inverse instead, or save it with scipy.sparse.save_npz."
            )
        if points_source is None and not issparse(matrix):
            raise ValueError("a dense matrix needs a point for each row. Add problem.points=FILE.")
    points, notes = _points(points_source, matrix.shape[0]) if points_source else (matrix, [])
    with matrix_source.blamed():
        of_matrix, is_hermitian = examine(matrix)
    points = points_for(points, matrix.shape[0])
    # Of the values, so that it does not matter how they are saved. Adding 0 turns −0 into 0.
    of_points = (points + 0.0).tobytes() if points_source else b""
    digest = hashlib.sha256(of_matrix.encode() + of_points).hexdigest()[:16]
    return _Data(matrix, points, digest, is_hermitian, notes)


def _points(source: Source, size: int) -> tuple[np.ndarray, list[str]]:
    notes: list[str] = []
    with source.blamed():
        if source.suffix in READERS:
            points = read_array(source)
        else:
            points, notes = text_points(source.path.read_bytes(), source.part, size)
        if not issparse(points) and points.ndim == 2:
            if len(points) != size == points.shape[1]:
                points = points.T  # a row for each axis, as is usual in MATLAB
            if points.shape == (size, size) and size > 3:
                raise ValueError(f"it is {size} × {size}, as the matrix is. Give its rows' points.")
        points = points_for(points, size)
    if points.shape[1] not in (2, 3):  # A lost column, or one too many, would go unnoticed.
        notes.append(f"its points are taken to lie in {points.shape[1]}D.")
    return points, [f"{source}: {note}" for note in notes]


def _as_typed(name: str | None) -> str | None:
    """./K.npy and K.npy are one setting."""
    return name and str(Path(name))


def _nbytes(matrix: Any) -> int:
    itemsize = working_type(matrix).itemsize
    return (itemsize + 8) * matrix.nnz * 3 if issparse(matrix) else itemsize * matrix.size

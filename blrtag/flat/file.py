"""The arrays of a saved flat matrix. docs/formats.md describes each of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..form import FileFormat
from ..geometry import Tessellation
from ..numerics.archive import matrices, pieces, require, whole_numbers
from ..numerics.arrays import Array
from ..numerics.block_sparse import BlockSparse
from ..numerics.machine.memory import require_memory
from .form import FlatForm, ranks_of


def arrays_of(M: FlatForm) -> dict[str, Any]:
    tessellation = M.tessellation
    return {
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
    }


def _joined(bases: list[Array]) -> Array:
    return np.concatenate([basis.ravel() for basis in bases])


def form_from(arrays: Mapping[str, Array]) -> FlatForm:
    """Every size is checked in linear time first, since the form has tables of b × b entries."""
    hermitian = bool(arrays["hermitian"].item())
    sizes, strips = whole_numbers(arrays, "block_sizes"), whole_numbers(arrays, "core_strips")
    order = whole_numbers(arrays, "order")
    require(sizes.sum(dtype=float) == len(order), "its blocks do not fit its rows")
    pairs = _pairs_from(arrays, len(sizes))
    U_ranks = _ranks_from(arrays, "U_ranks", sizes)
    V_ranks = U_ranks if hermitian else _ranks_from(arrays, "V_ranks", sizes)
    require(strips.sum(dtype=float) == U_ranks.sum(), "its core does not fit its ranks")
    require(len(strips) <= max(1, len(order)), "its core has more strips than rows")
    columns = strips if hermitian else V_ranks.sum(keepdims=True)
    widths = np.cumsum(strips[::-1])[::-1] if hermitian else columns
    i, j = pairs[pairs[:, 0] <= pairs[:, 1]].T if hermitian else pairs.T
    core = _numbers_from(arrays, "core", (strips * widths).sum(dtype=float))
    near = _numbers_from(arrays, "near", (sizes[i] * sizes[j]).sum(dtype=float))
    require(core.dtype == near.dtype, "its arrays have different types")
    blocks = max(len(sizes), len(strips))
    require_memory(10 * blocks**2, f"The tables of its {blocks:,} blocks", "Use a larger machine")

    U = matrices(arrays["U"], sizes, U_ranks, near.dtype)
    V = U if hermitian else matrices(arrays["V"], sizes, V_ranks, near.dtype)
    neighbours = pieces(pairs[:, 1], np.bincount(pairs[:, 0], minlength=len(sizes)))
    tessellation = Tessellation(pieces(order, sizes), neighbours)
    tessellation.cells = _coordinates_from(arrays, "cells", len(sizes))
    tessellation.points = _coordinates_from(arrays, "points", len(order))
    pattern = np.ones((len(strips), len(columns)), bool)
    C = BlockSparse(strips, columns, pattern, hermitian, core)
    B = BlockSparse(sizes, sizes, tessellation.near, hermitian, near)
    return FlatForm(tessellation, U, V, C, B)


def _pairs_from(arrays: Mapping[str, Array], blocks: int) -> Array:
    """The pairs of neighbours, each once, sorted by their first block."""
    pairs = whole_numbers(arrays, "near_pairs", dimensions=2)
    require(pairs.shape[1] == 2 and (pairs < blocks).all(), "its neighbours are not its blocks")
    return np.column_stack(np.divmod(np.unique(pairs @ [blocks, 1]), blocks))


def _ranks_from(arrays: Mapping[str, Array], name: str, sizes: Array) -> Array:
    ranks = whole_numbers(arrays, name)
    require(
        ranks.shape == sizes.shape and (ranks <= sizes).all(), f"{name} does not fit its blocks"
    )
    return ranks


def _numbers_from(arrays: Mapping[str, Array], name: str, count: float) -> Array:
    data = arrays[name]
    require(data.shape == (count,), f"{name} does not fit its blocks")
    require(data.dtype.char in "fdFD", f"{name} has the type {data.dtype}")
    return data


def _coordinates_from(arrays: Mapping[str, Array], name: str, rows: int) -> Array | None:
    found = arrays.get(name)
    fits = found is None or (found.ndim == 2 and len(found) == rows and found.dtype.kind in "iuf")
    require(fits, f"its {name} do not fit its blocks")
    return found


FILE = FileFormat("blrtag.UniformBLR", 1, arrays_of, form_from)

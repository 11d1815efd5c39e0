"""The arrays of a saved nested matrix. docs/formats.md describes each of them."""

import copyreg
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, cast, get_args

import numpy as np

from ..form import FileFormat
from ..geometry.levels import MOST_HALVINGS, BoxTree
from ..numerics.archive import matrices, pieces, require, whole_numbers
from ..numerics.arrays import Array, spans
from ..numerics.memory import require_memory
from .form import Level, NestedForm, Symmetry, side_count

# The names of each stored side's rotations and panels.
_SIDES = ("Q", "row_panels"), ("P", "column_panels")
_TREE = [field.name for field in fields(BoxTree)]


def arrays_of(M: NestedForm) -> dict[str, Any]:
    rows = [box for level in M.levels for box in level.rows]
    columns = [box for level in M.levels for box in level.columns]
    arrays = {
        "symmetry": M.symmetry,
        **{name: getattr(M.tree, name) for name in _TREE},
        "depths": np.array([level.depth for level in M.levels], np.int64),
        "box_counts": np.array([len(level.ranks) for level in M.levels], np.int64),
        "ranks": _joined([level.ranks for level in M.levels], np.int64),
        "box_sizes": np.array([len(box) for box in rows], np.int64),
        "box_rows": _joined(rows, np.int64),
        "panel_widths": np.array([len(box) for box in columns], np.int64),
        "panel_columns": _joined(columns, np.int64),
        "top_rows": M.top_rows,
        "top": M.top,
    }
    for side, names in enumerate(_SIDES[: side_count(M.symmetry)]):
        for part, name in enumerate(names):
            blocks = [block for level in M.levels for block in level.sides()[side][part].stored]
            arrays[name] = _joined(blocks, M.dtype)
    return arrays


def form_from(arrays: Mapping[str, Array]) -> NestedForm:
    symmetry, top = str(arrays["symmetry"]), arrays["top"]
    top_rows = whole_numbers(arrays, "top_rows")
    require(symmetry in get_args(Symmetry), "its symmetry is unknown")
    require(top.dtype.char in "fdFD" and top.shape == (len(top_rows),) * 2, "its top does not fit")
    levels = _levels_from(arrays, cast(Symmetry, symmetry), top.dtype)
    form = NestedForm(_tree_from(arrays), cast(Symmetry, symmetry), levels, top_rows, top)
    _require_nesting(form)
    return form


def _tree_from(arrays: Mapping[str, Array]) -> BoxTree:
    leaf_of, halved = whole_numbers(arrays, "leaf_of"), whole_numbers(arrays, "halved")
    cells = whole_numbers(arrays, "leaf_cells", dimensions=2)
    wraps, corner, sides = arrays["wraps"], arrays["corner"], arrays["sides"]
    fits = wraps.shape == corner.shape == sides.shape == cells.shape[1:] and wraps.dtype == bool
    require(fits and (halved < len(wraps)).all(), "its axes do not fit together")
    tree = BoxTree(leaf_of, cells, halved, wraps, corner, sides)
    halvings = tree.halvings(tree.depth)
    inside = halvings.max() <= MOST_HALVINGS and not (cells >> halvings).any()
    require(inside and leaf_of.max() < len(cells), "its leaves lie outside the tree")
    return tree


def _levels_from(arrays: Mapping[str, Array], symmetry: Symmetry, dtype: np.dtype) -> list[Level]:
    depths, counts, ranks, m, n = (
        whole_numbers(arrays, name)
        for name in ("depths", "box_counts", "ranks", "box_sizes", "panel_widths")
    )
    fits = len(depths) == len(counts) and counts.sum() == len(ranks) == len(m) == len(n)
    require(
        fits and counts.all() and ((ranks < m) & (m <= n)).all(), "its boxes do not fit their ranks"
    )
    require((np.diff(depths) < 0).all(), "its levels are out of order")
    rows = pieces(whole_numbers(arrays, "box_rows"), m)
    columns = pieces(whole_numbers(arrays, "panel_columns"), n)
    stored = [
        (matrices(arrays[rotations], m, m, dtype), matrices(arrays[panels], m - ranks, n, dtype))
        for rotations, panels in _SIDES[: side_count(symmetry)]
    ]
    nbytes = sum(block.nbytes for side in stored for blocks in side for block in blocks)
    require_memory(nbytes, "Stacking its blocks", "Load it on a larger machine")
    return [
        Level.assemble(
            depth, ranks[at], rows[at], columns[at], [(Q[at], T[at]) for Q, T in stored], symmetry
        )
        for depth, at in zip(depths.tolist(), spans(counts), strict=True)
    ]


def _require_nesting(M: NestedForm) -> None:
    """Every level works on live rows only, and each row retires once or reaches the top."""
    live = np.ones(M.size, bool)
    for level in M.levels:
        rows, columns = np.concatenate(level.rows), np.concatenate(level.columns)
        fits = level.depth <= M.tree.depth and len(np.unique(rows)) == len(rows)
        require(fits and live[rows].all() and live[columns].all(), "its levels do not nest")
        _require_panel_columns(level, M.size)
        live[np.concatenate(level.retired)] = False
    require(np.array_equal(np.sort(M.top_rows), np.flatnonzero(live)), "its top does not fit")


def _require_panel_columns(level: Level, size: int) -> None:
    """A box's panel has no column twice, and has the box's own rows among its columns."""

    def numbered(boxes: list[Array]) -> Array:
        return np.concatenate([box + index * size for index, box in enumerate(boxes)])

    rows, columns = numbered(level.rows), np.sort(numbered(level.columns))
    has_own = np.searchsorted(columns, rows, "right") > np.searchsorted(columns, rows)
    require(has_own.all() and np.diff(columns).all(), "its panels do not fit their boxes")


def _joined(parts: list[Array], dtype: Any) -> Array:
    return np.concatenate([np.empty(0, dtype), *(part.ravel() for part in parts)], dtype=dtype)


FILE = FileFormat("blrtag.NestedBLR", 1, arrays_of, form_from)
# Pickled as they are, the blocks and the stacks that they view would each be a copy.
copyreg.pickle(NestedForm, lambda M: (form_from, (arrays_of(M),)))

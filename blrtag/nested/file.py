"""The arrays of a saved nested matrix. docs/formats.md describes each of them."""

import copyreg
from collections.abc import Mapping
from dataclasses import fields
from itertools import cycle
from typing import Any, cast, get_args

import numpy as np

from ..form import FileFormat
from ..geometry.levels import MOST_HALVINGS, BoxTree
from ..geometry.two_sets import TwoSetTree, parted, row_count
from ..numerics.archive import matrices, pieces, require, whole_numbers
from ..numerics.arrays import Array, spans
from ..numerics.machine.memory import require_memory
from .form import NestedForm
from .level import Level
from .symmetry import Symmetry, side_count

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
    blocks: dict[str, list[Array]] = {
        name: [] for pair in _names(M.tree, M.symmetry) for name in pair
    }
    for level in M.levels:
        for side, names in zip(M.stored_sides(level), cycle(_names(M.tree, M.symmetry))):
            for part, name in zip(side, names, strict=True):
                blocks[name] += part.stored
    arrays |= {name: _joined(parts, M.dtype) for name, parts in blocks.items()}
    # Only two sets of points need version 2, so earlier releases still read all other files.
    return arrays | ({"format_version": 1} if M.on_one_set else {"row_count": M.shape[0]})


def form_from(arrays: Mapping[str, Array]) -> NestedForm:
    symmetry, top = str(arrays["symmetry"]), arrays["top"]
    top_rows = whole_numbers(arrays, "top_rows")
    require(symmetry in get_args(Symmetry), "its symmetry is unknown")
    tree = _tree_from(arrays)
    require(symmetry == "general" or row_count(tree) is None, "its symmetry does not fit its shape")
    fits = top.shape == tuple(map(len, parted(tree, top_rows)))
    require(top.dtype.char in "fdFD" and fits, "its top does not fit")
    levels = _levels_from(arrays, tree, cast(Symmetry, symmetry), top.dtype)
    _require_nesting(tree, levels, top_rows)
    return NestedForm.of(tree, cast(Symmetry, symmetry), levels, top_rows, top)


def _names(tree: BoxTree, symmetry: Symmetry) -> tuple[tuple[str, str], ...]:
    """On two sets of points, the boxes of columns follow those of rows in the same arrays."""
    return _SIDES[: side_count(symmetry) if row_count(tree) is None else 1]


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
    if "row_count" not in arrays:
        return tree
    rows = int(whole_numbers(arrays, "row_count", dimensions=0))
    require(0 < rows < len(leaf_of), "its rows do not fit its points")
    return TwoSetTree.of(tree, rows)


def _levels_from(
    arrays: Mapping[str, Array], tree: BoxTree, symmetry: Symmetry, dtype: np.dtype
) -> list[Level]:
    depths, counts, ranks, m, n = (
        whole_numbers(arrays, name)
        for name in ("depths", "box_counts", "ranks", "box_sizes", "panel_widths")
    )
    fits = len(depths) == len(counts) and counts.sum() == len(ranks) == len(m) == len(n)
    require(fits and counts.all() and (ranks < m).all(), "its boxes do not fit their ranks")
    require((np.diff(depths) < 0).all(), "its levels are out of order")
    rows = pieces(whole_numbers(arrays, "box_rows"), m)
    columns = pieces(whole_numbers(arrays, "panel_columns"), n)
    stored = [
        (matrices(arrays[rotations], m, m, dtype), matrices(arrays[panels], m - ranks, n, dtype))
        for rotations, panels in _names(tree, symmetry)
    ]
    nbytes = sum(block.nbytes for side in stored for blocks in side for block in blocks)
    require_memory(nbytes, "Stacking its blocks", "Load it on a larger machine")
    levels = []
    for depth, at in zip(depths.tolist(), spans(counts), strict=True):
        _require_panel_columns(rows[at], columns[at], tree)
        layout, own = (depth, ranks[at], rows[at], columns[at]), [(Q[at], T[at]) for Q, T in stored]
        levels.append(Level.assemble(*layout, own, symmetry, row_count(tree)))
    return levels


def _require_nesting(tree: BoxTree, levels: list[Level], top_rows: Array) -> None:
    """Every level works on live rows only, and each row retires once or reaches the top."""
    live = np.ones(len(tree.leaf_of), bool)
    for level in levels:
        rows, columns = np.concatenate(level.rows), np.concatenate(level.columns)
        fits = level.depth <= tree.depth and len(np.unique(rows)) == len(rows)
        require(fits and live[rows].all() and live[columns].all(), "its levels do not nest")
        live[np.concatenate(level.retired)] = False
    require(np.array_equal(np.sort(top_rows), np.flatnonzero(live)), "its top does not fit")


def _require_panel_columns(rows: list[Array], columns: list[Array], tree: BoxTree) -> None:
    """A panel has no column twice. It has its box's own rows, or else is of the other set."""

    def numbered(boxes: list[Array]) -> Array:
        return np.concatenate([box + index * len(tree.leaf_of) for index, box in enumerate(boxes)])

    own, reached = numbered(rows), np.sort(numbered(columns))
    if (count := row_count(tree)) is None:
        fits = np.searchsorted(reached, own, "right") > np.searchsorted(reached, own)
    else:
        of_rows = np.arange(len(rows)) < sum(box[0] < count for box in rows)
        kinds = [
            (np.concatenate(boxes) < count) == np.repeat(of_rows, [*map(len, boxes)])
            for boxes in (rows, columns)
        ]
        fits = np.append(kinds[0], ~kinds[1])
    require(fits.all() and np.diff(reached).all(), "its panels do not fit their boxes")


def _joined(parts: list[Array], dtype: Any) -> Array:
    return np.concatenate([np.empty(0, dtype), *(part.ravel() for part in parts)], dtype=dtype)


def _pickled(M: NestedForm) -> tuple[Any, ...]:
    """Pickled as they are, the blocks and the stacks that they view would each be a copy."""
    arrays = {name: value for name, value in arrays_of(M).items() if name != "top"}
    return _unpickled, (arrays, M.tree, M.stored_top)


def _unpickled(arrays: dict[str, Any], tree: BoxTree, top: Any) -> NestedForm:
    levels = _levels_from(arrays, tree, arrays["symmetry"], top.dtype)
    return NestedForm(tree, arrays["symmetry"], levels, arrays["top_rows"], top)


copyreg.pickle(NestedForm, _pickled)
FILE = FileFormat("blrtag.NestedBLR", 2, arrays_of, form_from)

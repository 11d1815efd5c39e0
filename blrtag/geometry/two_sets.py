"""One tree over the points of a matrix's m rows and of its columns, which are numbered from m on.

A box holds rows or columns, never both. Its neighbours are those of the other set that touch it.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..numerics.arrays import Array
from .levels import BoxTree, Partition, Reach


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoSetPartition(Partition):
    row_boxes: int  # They come first.

    def neighbours(self, boxes: Array, reach: Reach = "touching") -> list[list[int]]:
        """Those of the other set. A box "alone" has the one in its own cell, if there is one."""
        if reach == "alone":
            found = self._search.query_ball_point(self.cells[boxes], 0.5, np.inf)
        else:
            found = super().neighbours(boxes, reach)
        first, pairs = self.row_boxes, zip(boxes.tolist(), found, strict=True)
        return [[j for j in near if (j < first) != (i < first)] for i, near in pairs]


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoSetTree(BoxTree):
    row_count: int

    @classmethod
    def of(cls, tree: BoxTree, row_count: int) -> "TwoSetTree":
        return cls(**_fields_of(tree), row_count=row_count)

    def partition(self, depth: int, rows: Array) -> TwoSetPartition:
        first, second = (
            BoxTree.partition(self, depth, rows[chosen])
            for chosen in (rows < self.row_count, rows >= self.row_count)
        )
        both: dict[str, Any] = {
            name: np.concatenate([getattr(first, name), getattr(second, name)])
            for name in ("order", "sizes", "cells")
        }
        return TwoSetPartition(**_fields_of(replace(first, **both)), row_boxes=len(first))


def row_count(tree: BoxTree) -> int | None:
    """None if rows and columns share their points."""
    return tree.row_count if isinstance(tree, TwoSetTree) else None


def shape_of(tree: BoxTree) -> tuple[int, int]:
    size, rows = len(tree.leaf_of), row_count(tree)
    return (size, size) if rows is None else (rows, size - rows)


def parted(tree: BoxTree, numbers: Array) -> tuple[Array, Array]:
    """The rows and the columns among these, as the matrix numbers them."""
    if (rows := row_count(tree)) is None:
        return numbers, numbers
    return numbers[numbers < rows], numbers[numbers >= rows] - rows


def boxes_by_set(boxes: Partition) -> list[Array]:
    """All boxes if there is one set of points. Else those of rows, and those of columns."""
    ends = [boxes.row_boxes] if isinstance(boxes, TwoSetPartition) else []
    return np.split(np.arange(len(boxes)), ends)


def _fields_of(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}

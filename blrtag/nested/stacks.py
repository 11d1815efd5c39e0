"""Blocks of nearly one shape, stacked, so that one call multiplies them all by a few columns."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, spans
from ..numerics.machine.threads import for_each

# Blocks of one height share a stack if their widths are within this factor. Zeros fill the rest.
WIDTH_SPREAD = 1.1
LARGEST_STACK_BYTES = 2**22
# Below this, waking a thread takes longer than its share of the work.
THREADED_BYTES = 2**23


class _Stack(NamedTuple):
    values: Array  # count × height × width
    rows: slice  # its place in `Stacks.rows`
    columns: slice  # and in `Stacks.columns`


class Stacks:
    """A copy of the blocks. `blocks` are views of it, in the order in which they were given."""

    def __init__(self, blocks: list[Array], rows: list[Array], columns: list[Array]) -> None:
        groups = _groups(blocks)
        shapes = [(len(g), len(blocks[g[0]]), max(len(columns[i]) for i in g)) for g in groups]
        row_spans = spans([count * height for count, height, _ in shapes])
        column_spans = spans([count * width for count, _, width in shapes])
        self.rows = np.concatenate([rows[i] for group in groups for i in group])
        self.columns = np.empty(column_spans[-1].stop, np.intp)
        self.blocks, self._stacks = list(blocks), []
        for group, shape, *places in zip(groups, shapes, row_spans, column_spans, strict=True):
            stack = _Stack(np.zeros(shape, blocks[0].dtype), *places)
            indices = self.columns[stack.columns].reshape(len(group), -1)
            for i, padded, index in zip(group, stack.values, indices, strict=True):
                width = len(columns[i])
                self.blocks[i] = padded[:, :width]
                padded[:, :width], index[:width], index[width:] = (
                    blocks[i],
                    columns[i],
                    columns[i][0],
                )
            self._stacks.append(stack)
        self.nbytes = sum(stack.values.nbytes for stack in self._stacks)

    def products(self, X: Array, transposed: bool, conjugated: bool) -> Array:
        """Each block times its part of X. They follow `rows`, or `columns` if transposed."""
        read, written = (self.rows, self.columns) if transposed else (self.columns, self.rows)
        conjugated, width = conjugated and X.dtype.kind == "c", X.shape[1]
        parts = X.take(read, axis=0).conj() if conjugated else X.take(read, axis=0)
        images = np.empty((len(written), width), X.dtype)

        def multiply(stacks: list[_Stack]) -> None:
            for values, rows, columns in stacks:
                source, target = (rows, columns) if transposed else (columns, rows)
                shape = len(values), -1, width
                operand = values.swapaxes(1, 2) if transposed else values
                np.matmul(operand, parts[source].reshape(shape), images[target].reshape(shape))

        if (shares := self.nbytes // THREADED_BYTES) > 1:
            for_each(multiply, [self._stacks[first::shares] for first in range(shares)])
        else:
            multiply(self._stacks)
        return images.conj() if conjugated else images


def _groups(blocks: list[Array]) -> list[list[int]]:
    alike: dict[tuple[int, int], list[int]] = {}
    for i, block in enumerate(blocks):
        if block.size:
            width_class = int(math.log(block.shape[1], WIDTH_SPREAD))
            alike.setdefault((len(block), width_class), []).append(i)
    groups = []
    for members in alike.values():
        count = max(1, LARGEST_STACK_BYTES // blocks[members[0]].nbytes)
        groups += [members[start : start + count] for start in range(0, len(members), count)]
    return groups

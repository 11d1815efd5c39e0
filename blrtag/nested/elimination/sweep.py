"""The elimination, from the smallest boxes up to a dense remainder.

At each depth F is assembled on that depth's boxes, and each box eliminates what it can. A box has
a bounded number of rows and of partners, and the boxes halve in number, so the cost is linear.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from ...form import System
from ...geometry.levels import Partition
from ...numerics.arrays import Array
from ...numerics.machine.memory import require_memory
from ...numerics.machine.threads import for_each, serial_blas
from ..form import NestedForm
from ..level import Level
from ..symmetry import Symmetry
from .assembly import Assembly, Entries
from .box_matrix import BoxMatrix
from .stage import Stage
from .step import Step, eliminate

REMEDY = "Compress with a looser tol or in single precision, or use M in an iterative solver"
# Past M's last level, so few free rows go to the dense remainder.
FEW_ROWS = 300
# What a box may drop, as a share of the accuracy. Fill is local, so few boxes' errors add up.
DROPPED_SHARE = 0.4
# With fewer rows to a box, threads would only queue for the interpreter.
THREADED_ROWS = 64


class Sweep:
    """After `run`, the system is the stages' factors around the pivots and a dense remainder."""

    def __init__(self, M: NestedForm, system: System) -> None:
        self.M, self.system, self.symmetry = M, system, _symmetry(M, system)
        self.stages: list[Stage] = []
        self.pivots = np.ones(M.size, system.dtype)  # 1 in the rows of the remainder
        self._F = BoxMatrix(self.symmetry, system.dtype)
        self._free, self._active = np.zeros(M.size, bool), np.ones(M.size, bool)
        term = system.term.tocoo()
        self._entries = Entries(term.row, term.col, term.data)

    def run(self, definite: bool = False) -> tuple[Array, Array]:
        """The remainder's rows and entries. If `definite`, a pivot ≤ 0 raises LinAlgError."""
        self._require_room(self._foreseen_numbers(), "The factorization of M")
        with serial_blas():
            for depth, level in self._depths():
                self._eliminate(self._assemble(depth, level))
                if definite and not (self.pivots.real > 0).all():
                    raise np.linalg.LinAlgError("A pivot is not positive.")
        return self._remainder()

    def _depths(self) -> Iterator[tuple[int, Level | None]]:
        depth = 0
        for level in self.M.levels:
            yield from ((between, None) for between in range(depth - 1, level.depth, -1))
            yield (depth := level.depth), level
        # M may retire its rows long before they can be eliminated, as a sparse M does.
        few = max(FEW_ROWS, len(self.M.top_rows))
        while depth and np.count_nonzero(self._free & self._active) > few:
            yield (depth := depth - 1), None

    def _assemble(self, depth: int, level: Level | None) -> Partition:
        absent = self._active.copy()
        # Sorted, since the order in which threads made the blocks must not change the rounding.
        by_box = (self._F.rows[box] for box in sorted(self._F.rows))
        held = np.concatenate([np.empty(0, np.intp), *by_box])
        absent[held] = False
        boxes = self.M.tree.partition(depth, np.append(held, np.flatnonzero(absent)))
        if level:
            self._free[np.concatenate(level.retired)] = True
            self.stages.append(Stage.rotating(level))
        assembly = Assembly(self._F, boxes, level, self._free)
        self._entries = assembly.take_from(self._entries)
        self._require_room(assembly.numbers(), "The fill of the factorization of M", self._advice())
        self._F = assembly.assemble(self.system.scale, boxes.sizes.mean() >= THREADED_ROWS)
        return boxes

    def _eliminate(self, boxes: Partition) -> None:
        F = self._F
        chosen = sorted(box for box, rows in F.rows.items() if len(rows) > F.live[box])
        if not chosen:
            return
        neighbours = dict(zip(chosen, boxes.neighbours(np.array(chosen)), strict=True))
        threshold = max(DROPPED_SHARE * self.system.accuracy, float(np.finfo(F.dtype).eps))

        def step_of(box: int) -> Step | None:
            return eliminate(F, box, neighbours[box], threshold)

        each = for_each if boxes.sizes[chosen].mean() >= THREADED_ROWS else map
        for wave in _waves(neighbours, F):
            if steps := [step for step in each(step_of, wave) if step]:
                self.stages.append(stage := Stage.of(steps, self.symmetry))
                self.pivots[stage.eliminated] = np.concatenate([step.pivots for step in steps])
                self._active[stage.eliminated] = False
                self.system.advance(len(stage.eliminated) / self.M.size)

    def _remainder(self) -> tuple[Array, Array]:
        top = self.M.top_rows
        rows = np.append(top, np.flatnonzero(self._free & self._active))
        what = f"The last {len(rows):,} rows of the factorization of M"
        self._require_room(len(rows) ** 2 + len(top) ** 2, what, self._advice())
        place = np.empty(self.M.size, np.intp)
        place[rows] = np.arange(len(rows))
        dense = np.zeros((len(rows), len(rows)), self.system.dtype, order="F")
        dense[: len(top), : len(top)] = self.system.scale * self.M.top
        dense[place[self._entries.rows], place[self._entries.columns]] += self._entries.values
        self._F.move_into(dense, place)
        return rows, dense

    def _foreseen_numbers(self) -> float:
        """The factors are about as large as M, and F is a few times its largest level."""
        sizes = [sum(part.nbytes for part in level.left) for level in self.M.levels]
        nbytes = self._F.sides * (1.5 * sum(sizes) + 4 * max(sizes, default=0))
        return nbytes / self.M.dtype.itemsize + 2 * len(self.M.top_rows) ** 2

    def _advice(self) -> str:
        far = "A sparse term that couples distant points causes much fill: leave those entries out"
        return f"{far}. {REMEDY}" if self.system.term.nnz > self.M.size else REMEDY

    def _require_room(self, numbers: float, what: str, remedy: str = REMEDY) -> None:
        require_memory(numbers * self.system.dtype.itemsize, what, remedy)


def _symmetry(M: NestedForm, system: System) -> Symmetry:
    if system.hermitian:
        return "hermitian"
    symmetric = M.symmetry == "symmetric" or (M.hermitian and M.dtype.kind != "c")
    if symmetric and system.dtype.kind == "c" and not (system.term != system.term.T).nnz:
        return "symmetric"
    return "general"


def _waves(neighbours: dict[int, list[int]], F: BoxMatrix) -> list[list[int]]:
    """Groups of boxes that share no neighbour and no block of F, and so can work at once."""
    waves: list[list[int]] = []
    wave_of: dict[int, int] = {}
    reaching: dict[int, set[int]] = {}  # for each box, the waves that write to it
    for box, near in neighbours.items():
        taken = {wave_of.get(j) for j in F.partners[box]}
        taken.update(*(reaching.setdefault(j, set()) for j in near))
        wave_of[box] = wave = next(wave for wave in itertools.count() if wave not in taken)
        for j in near:
            reaching[j].add(wave)
        if wave == len(waves):
            waves.append([])
        waves[wave].append(box)
    return waves

"""Multifrontal LU of the rotated matrix: the complements up the tree, the skeleton at the root.

On a grid in 2D with b blocks of size m and rank k it takes O(b^1.5 m³ + (bk)³) flops, and stores
O(b m² log b + (bk)²) numbers.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ...factorization.diagonal import diagonal_by_solves
from ...form import System
from ...numerics.arrays import Array
from ...numerics.machine.memory import require_memory
from ...numerics.machine.threads import for_each
from ..form import FlatForm
from .front import Front, Part
from .pivoting import eliminate, eliminate_root
from .rotation import Rotation
from .tree import Node, elimination_tree, flops, peak_numbers

REMEDY = (
    "Compress with a lower rank, a looser tol or single precision, or use M in an iterative solver"
)
FAR_TERM = (
    "The sparse term couples blocks that are not neighbours, which widens the fronts. Leave those "
    "entries out, or add the term to A before compressing"
)

AnyStep = TypeVar("AnyStep")


class Fronts:
    """The fronts of a system. Raises MemoryError if they cannot fit."""

    def __init__(self, M: FlatForm, system: System) -> None:
        self.M, self.system, self.rotation = M, system, Rotation(M)
        tessellation, entries = M.tessellation, system.term.tocoo()
        self._term = system.term[tessellation.order][:, tessellation.order]
        self._in_term = np.zeros_like(tessellation.near)
        self._in_term[tessellation.labels[entries.row], tessellation.labels[entries.col]] = True
        self._coupled = tessellation.near | self._in_term | self._in_term.T
        skeleton, complement = self.rotation.skeleton, self.rotation.complement
        self.nodes = elimination_tree(tessellation, skeleton, complement, self._coupled)
        self.turn = np.empty(len(skeleton), np.intp)
        for turn, node in enumerate(self.nodes):
            self.turn[node.blocks] = turn
        nbytes = peak_numbers(self.nodes, int(skeleton.sum())) * system.dtype.itemsize
        remedy = FAR_TERM if (self._coupled != tessellation.near).any() else REMEDY
        require_memory(nbytes, "The factorization of M", remedy)

    def steps(
        self, branch: Callable[[Front], tuple[AnyStep, Part]], top: Callable[[Front], AnyStep]
    ) -> list[AnyStep]:
        """Factorize the rotated system: each front by `branch`, and the root by `top`."""
        *branches, root = self.nodes
        steps, work = [], flops(self.nodes)
        handed_up: dict[Node, Part] = {}
        for node in branches:
            step, handed_up[node] = branch(self._assemble(node, handed_up))
            steps.append(step)
            self.system.advance(flops([node]) / work)
        front = self._assemble(root, handed_up)
        front.add(Part(*self.rotation.core(self.M, self.system.scale, self.system.dtype)))
        return [*steps, top(front)]

    def _assemble(self, node: Node, handed_up: dict[Node, Part]) -> Front:
        delayed = [_delayed(child, handed_up[child]) for child in node.children]
        own, border = self._slots(node)
        # Delayed unknowns come last, where a second failure holds up no others.
        pivots = np.concatenate([own, *delayed])
        if len(pivots) > len(own):
            self._require_room(node, len(pivots) - len(own))
        front = Front(pivots, border, self.system.dtype)
        for child in node.children:
            front.add(handed_up.pop(child))

        def add_near(pair: tuple[int, int]) -> None:
            rotated = self.rotation.near_block(self._sparse_block(*pair), *pair)
            front.add(Part(self.rotation.slots[pair[0]], self.rotation.slots[pair[1]], rotated))

        for_each(add_near, self._near_pairs(node))
        return front

    def _sparse_block(self, i: int, j: int) -> Array:
        """A new copy of the system's block, without the core's share."""
        B, dtype = self.M.near, self.system.dtype
        if self.M.tessellation.near[i, j]:
            block = np.multiply(B.block(i, j), self.system.scale, dtype=dtype)
        else:
            block = np.zeros((B.row_sizes[i], B.row_sizes[j]), dtype)
        if self._in_term[i, j]:
            block += self._term[B.rows[i], B.rows[j]].toarray()
        return block

    def _slots(self, node: Node) -> tuple[Array, Array]:
        """The slots that this front is to eliminate, and its border."""
        complements, skeletons = self.rotation.complement_slots, self.rotation.skeleton_slots
        # With every front in the order of elimination, a child lies in its parent in long runs.
        reach = node.reach[np.argsort(self.turn[node.reach], kind="stable")]
        ahead = self.turn[reach] - self.nodes.index(node)
        own = [complements[i] for i in reach[ahead == 0]]
        border = [complements[i] for i in reach[ahead > 0]] + [skeletons[i] for i in reach]
        if node is self.nodes[-1]:
            return np.concatenate(own + border), np.empty(0, np.intp)
        return np.concatenate(own), np.concatenate(border)

    def _near_pairs(self, node: Node) -> list[tuple[int, int]]:
        """Each near pair enters the first front that eliminates one of its two blocks."""
        pairs = []
        for i in node.blocks:
            for j in np.flatnonzero(self._coupled[i]).tolist():
                if self.turn[j] >= self.turn[i]:
                    pairs.append((i, j))
                if self.turn[j] > self.turn[i]:
                    pairs.append((j, i))
        return pairs

    def _require_room(self, node: Node, delayed: int) -> None:
        copies = 1 if node is self.nodes[-1] else 3
        nbytes = copies * (node.width + delayed) ** 2 * self.system.dtype.itemsize
        what = f"Singular pivot blocks have delayed {delayed} unknowns of M, and their front"
        require_memory(nbytes, what, REMEDY)


def _delayed(child: Node, part: Part) -> Array:
    return part.rows[: len(part.rows) - child.border]


class MultifrontalFactors:
    """The system as Q L U P, with L and U as a list of steps."""

    accuracy = 0.0

    def __init__(self, M: FlatForm, system: System) -> None:
        fronts = Fronts(M, system)
        self.rotation, self.steps = fronts.rotation, fronts.steps(eliminate, eliminate_root)

    @property
    def nbytes(self) -> int:
        return self.rotation.nbytes + sum(step.nbytes for step in self.steps)

    @property
    def pivots(self) -> Array:
        return np.concatenate([step.lu.diagonal() for step in self.steps])

    @property
    def sign(self) -> int:
        """The determinant divided by the product of the pivots."""
        return self.rotation.sign * int(np.prod([step.sign for step in self.steps]))

    def solve(self, B: Array, adjoint: bool) -> Array:
        """One pass through the factors, without refinement."""
        rotation = self.rotation
        first, last = (rotation.P, rotation.Q) if adjoint else (rotation.Q, rotation.P)
        W = rotation.into_slots(B, first)
        # R* x = w is Rᵀ conj(x) = conj(w), so no factor needs to be conjugated.
        W = W.conj() if adjoint else W
        for step in self.steps:
            step.forward(W, adjoint)
        for step in reversed(self.steps):
            step.backward(W, adjoint)
        return rotation.out_of_slots(W.conj() if adjoint else W, last)

    def diagonal(self) -> Array:
        return diagonal_by_solves(self)

"""The plan: which blocks, whether to form A instead, and whether the result will fit.

A plan spends no matvec and never changes. What is learnt about A leads to a new plan.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..geometry import Tessellation
from ..geometry.choice import CostModel
from ..geometry.tessellation import cheapest_tessellation
from ..numerics.arrays import Array, even_sizes, spans
from ..numerics.block_sparse import BlockSparse
from ..numerics.machine.memory import require_memory
from ..operators.blackbox import BATCH_BYTES, BlackBox
from ..tags.separable import require_grid
from .bases.interface import BasisMethod
from .bases.ranks import ROUND_COLUMNS, rank_limits
from .bases.tagging import ScreenedPooling
from .settings import Settings


@dataclass(frozen=True)
class Plan:
    settings: Settings
    dtype: np.dtype
    hermitian: bool
    tessellation: Tessellation
    expected_rank: int
    # The cheapest blocks for a rank. None if the user chose the blocks.
    choose_blocks: Callable[[int], Tessellation] | None
    forms_matrix: bool = False

    @property
    def size(self) -> int:
        return len(self.tessellation.order)

    @property
    def basis(self) -> BasisMethod:
        """The method asked for. The name "pooled" leaves its extra columns to us."""
        if isinstance(self.settings.basis, ScreenedPooling) and self.settings.rank is None:
            return ScreenedPooling(self._model.extra_columns(self.tessellation.near))
        return self.settings.basis

    def at_rank(self, rank: int) -> "Plan":
        """The same blocks, with another rank expected of them."""
        return replace(self, expected_rank=rank)

    def resized(self) -> "Plan":
        """The plan on the blocks that suit the expected rank, unless the user chose them."""
        if self.choose_blocks is None:
            return self
        return replace(self, tessellation=self.choose_blocks(self.expected_rank))

    def forecasting(self, matvecs: float) -> "Plan":
        """The plan to follow if this one is forecast to take so many matvecs.

        This alone decides to form A from N products instead, on blocks without a far field.
        """
        if matvecs < self.size or not self.settings.may_form_matrix:
            return self
        # Several blocks, so that a Hermitian matrix stores one triangle.
        count = min(self.size, 16) if self.hermitian else 1
        blocks = [np.r_[span] for span in spans(even_sizes(self.size, count))]
        all_near = Tessellation(blocks, [range(count)] * count)
        all_near.points = self.tessellation.points
        return replace(self, tessellation=all_near, forms_matrix=True)

    def matvecs(self) -> int:
        """What the default pair would take at the expected rank."""
        blocks = self.tessellation
        return self._model.total(blocks.sizes, blocks.near, blocks.cells)

    def recovery_matvecs(self, ranks: Array) -> int:
        blocks = self.tessellation
        return self._model.recovery(blocks.sizes, blocks.near, blocks.cells, ranks)

    def foreseen_matvecs(self) -> int | None:
        """The count that will be reached, where it can be told in advance."""
        if not self.tessellation.far.any():
            return None if self.settings.entries else self.size
        return self.matvecs() if self.settings.may_form_matrix and not self.settings.tol else None

    def require_room(self, ranks: Array, near_is_held: bool = False) -> None:
        """Refuse a result that cannot fit, with what recovery needs beside it."""
        blocks, itemsize = self.tessellation, self.dtype.itemsize
        near = BlockSparse.stored_count(blocks.sizes, blocks.sizes, blocks.near, self.hermitian)
        core = (1 + self.hermitian / 2) * float(ranks.sum()) ** 2
        numbers = core + 4 * float(blocks.sizes @ ranks) + (0 if near_is_held else near)
        require_memory(
            numbers * itemsize + 3 * min(BATCH_BYTES, self.size**2 * itemsize),
            "The compressed matrix" if blocks.far.any() else "A, which does not compress,",
            "Ask for a lower rank or a larger tol, use single precision or hermitian=True, or "
            "check that the geometry describes the rows of A",
        )

    @property
    def _model(self) -> CostModel:
        return _cost_model(self.settings, self.hermitian, self.expected_rank)


def opening_plan(A: BlackBox, geometry: Tessellation | Array, settings: Settings) -> Plan:
    """The plan before any product. At a fixed rank it is final. Raises if it cannot fit."""
    rank = _guessed_rank(settings, A.shape[0])
    needs_grid = getattr(settings.basis, "family", None) == "separable"
    if isinstance(geometry, Tessellation):
        if needs_grid:
            require_grid(geometry)
        plan = Plan(settings, A.dtype, A.hermitian, geometry, rank, None)
    else:

        @cache
        def choose_blocks(rank: int) -> Tessellation:
            model = _cost_model(settings, A.hermitian, rank)
            return cheapest_tessellation(geometry, model, needs_grid)

        plan = Plan(settings, A.dtype, A.hermitian, choose_blocks(rank), rank, choose_blocks)

    # To a tolerance, the rank may yet turn out as low as 1, which would allow other blocks.
    best_case = plan.at_rank(1 if settings.tol else rank)
    matvecs = best_case.matvecs()
    plan = plan.forecasting(matvecs if matvecs < plan.size else best_case.resized().matvecs())
    plan.require_room(rank_limits(plan.tessellation, best_case.expected_rank))
    return plan


def _guessed_rank(settings: Settings, size: int) -> int:
    """The rank that was given, or one typical of a smooth kernel in the plane."""
    rank, tol = settings.rank or size, settings.tol
    return rank if tol is None else min(rank, math.ceil(-3 * math.log10(max(tol, 1e-16))))


def _cost_model(settings: Settings, hermitian: bool, rank: int) -> CostModel:
    if settings.tol is None:
        return CostModel(rank, settings.oversampling, hermitian)
    return CostModel(rank, 2 * ROUND_COLUMNS, hermitian, adaptive=True)

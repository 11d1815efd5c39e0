"""The arguments of `compress`, checked before any work."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checking.verdict import default_tol
from ..geometry import Tessellation
from ..geometry.boxes import points_for
from ..numerics.arguments import tolerance, whole_number
from ..numerics.arrays import Array
from ..operators.entries import EntryReader
from .bases import basis_method
from .bases.interface import BasisMethod
from .recovery import RecoveryMethod, recovery_method


@dataclass(frozen=True)
class Settings:
    rank: int | None
    tol: float | None
    oversampling: int
    basis: BasisMethod
    recovery: RecoveryMethod
    entries: EntryReader | None
    may_form_matrix: bool  # Only the default pair gives way to N products with the identity.

    @classmethod
    def checked(
        cls,
        dtype: np.dtype,
        rank: Any,
        tol: Any,
        oversampling: Any,
        basis: Any,
        recovery: Any,
        entries: Any,
    ) -> "Settings":
        if rank is None and tol is None:
            tol = default_tol(dtype)
        methods = basis_method(basis), recovery_method(recovery)
        default_pair = isinstance(basis, str) and (basis, recovery) == ("pooled", "fused")
        if entries is not None and not callable(entries):
            raise TypeError("entries must be a function: entries(rows, cols) gives that submatrix.")
        if entries is not None and not default_pair:
            raise ValueError(
                "entries selects a method of its own. Leave out basis and recovery, or entries."
            )
        return cls(
            None if rank is None else whole_number(rank, "rank", 1),
            None if tol is None else tolerance(tol),
            whole_number(oversampling, "oversampling", 0),
            *methods,
            None if entries is None else EntryReader(entries, dtype),
            default_pair and entries is None,
        )


def checked_geometry(geometry: Any, size: int) -> Tessellation | Array:
    """The user's tessellation, or a copy of the points, once it is known to match A."""
    if isinstance(geometry, Tessellation):
        if len(geometry.order) != size:
            raise ValueError(
                f"The tessellation's blocks hold {len(geometry.order)} indices, but A has {size} "
                "rows. Build it from one point per row."
            )
        return geometry
    return points_for(geometry, size)

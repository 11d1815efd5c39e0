"""The nested format as its users see it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..form import Solver
from ..matrix import CompressedMatrix
from ..numerics.arrays import Array
from .elimination.factors import NestedFactors, NestedRoot
from .file import FILE
from .form import NestedForm


class NestedBLR(CompressedMatrix):
    """M = Q S P*, as a SciPy LinearOperator in the caller's ordering.

    Q and P are products of small rotations, and S is sparse. `compress_nested` and `load` make one.
    A product is computed in M's own precision, in time linear in N.

    Attributes:
        report: The `Report` of the compression: its matvecs, times and error estimate.

    Example:
        >>> import numpy as np, blrtag
        >>> x = np.arange(1000.0)
        >>> A = 1 / (x[:, None] - x + 0.5)
        >>> M = blrtag.compress_nested(A, x, tol=1e-8, rng=0)
        >>> np.allclose(M @ x, A @ x), M.levels > 2, int(M.ranks.max()) < 30
        (True, True, True)
    """

    _form: NestedForm
    _SOLVER, _FILE = Solver(NestedFactors, NestedRoot), FILE

    @property
    def levels(self) -> int:
        """How many times the matrix was compressed. It is 0 if A was formed instead."""
        return len(self._form.levels)

    @property
    def ranks(self) -> Array:
        """The rank of every compressed box, level after level from the smallest boxes up."""
        return np.concatenate([np.empty(0, np.intp), *(each.ranks for each in self._form.levels)])

    def plot(self) -> Any:
        """Draw the boxes by level, the ranks, and the structure of S.

        Returns:
            The matplotlib figure.

        Raises:
            ImportError: If matplotlib is not installed.

        Example:
            >>> import numpy as np, blrtag
            >>> x = np.arange(400.0)
            >>> M = blrtag.compress_nested(1 / (x[:, None] - x + 0.5), x, tol=1e-3, rng=0)
            >>> M.plot().axes[1].get_title()
            'Ranks'
        """
        from .plot import draw_structure

        return draw_structure(self._form)

    def _structure(self) -> str:
        if not self.levels:
            return "formed, with no levels"
        return f"{self.levels} level{'s' * (self.levels > 1)}, ranks up to {self.ranks.max()}"

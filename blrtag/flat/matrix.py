"""The flat format as its users see it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..form import Solver
from ..geometry import Tessellation
from ..matrix import CompressedMatrix
from ..numerics.arrays import Array
from .file import FILE
from .form import FlatForm, ranks_of
from .multifrontal.cholesky import MultifrontalRoot
from .multifrontal.factors import MultifrontalFactors


class UniformBLR(CompressedMatrix):
    """M = U C V* + B, as a SciPy LinearOperator in the caller's ordering.

    U and V hold a basis for each block, the core C couples all blocks, and B is dense on pairs of
    neighbours. `compress` and `load` make one. A product is computed in M's own precision.

    Attributes:
        report: The `Report` of the compression: its matvecs, times and error estimate.

    Example:
        >>> import numpy as np, blrtag
        >>> x = np.arange(1000.0)
        >>> A = 1 / (x[:, None] - x + 0.5)
        >>> M = blrtag.compress(A, blrtag.Tessellation.grid(x, 10), rank=12, rng=0)
        >>> len(M.tessellation), int(M.ranks.max())
        (10, 12)
        >>> np.allclose(M @ x, A @ x), np.allclose(M.factorize().solve(A @ x), x, atol=1e-4)
        (True, True)
    """

    _form: FlatForm
    _SOLVER, _FILE = Solver(MultifrontalFactors, MultifrontalRoot), FILE

    @property
    def tessellation(self) -> Tessellation:
        """The blocks and their neighbours: the user's own, or those that `compress` chose."""
        return self._form.tessellation

    @property
    def ranks(self) -> Array:
        """For each block, the larger of the ranks of its row basis and its column basis."""
        return np.maximum(ranks_of(self._form.U), ranks_of(self._form.V))

    def plot(self) -> Any:
        """Draw the blocks in space, the block structure and the ranks.

        Returns:
            The matplotlib figure. The first panel is left out if the blocks have no points.

        Raises:
            ImportError: If matplotlib is not installed.

        Example:
            >>> import numpy as np, blrtag
            >>> x = np.arange(400.0)
            >>> M = blrtag.compress(1 / (x[:, None] - x + 0.5), x, tol=1e-3, rng=0)
            >>> M.plot().axes[-1].get_title()
            'Ranks'
        """
        from .plot import draw_structure

        return draw_structure(self._form)

    def _structure(self) -> str:
        return f"{len(self.tessellation)} blocks, ranks {self.ranks.min()} to {self.ranks.max()}"

"""The compressed matrix as its users see it."""

import os
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .arrays import Array, apply_in_type
from .geometry import Tessellation
from .memory import require_memory
from .report import Report
from .representation import Representation, ranks_of
from .storage import read_matrix, write_matrix

if TYPE_CHECKING:
    from .factorization import Factorization


class CompressedOperator(LinearOperator):
    """Products with a representation, or with its transpose, conjugate or adjoint."""

    def __init__(
        self, representation: Representation, transposed: bool = False, conjugated: bool = False
    ) -> None:
        size = len(representation.tessellation.order)
        super().__init__(representation.dtype, (size, size))
        self._representation = representation
        self._transposed, self._conjugated = transposed, conjugated

    @property
    def nbytes(self) -> int:
        """The bytes of the stored numbers: bases, core and near field."""
        return self._representation.nbytes

    def toarray(self) -> Array:
        """The dense N × N matrix."""
        nbytes = self.shape[0] ** 2 * self.dtype.itemsize
        require_memory(nbytes, "The dense matrix", "Multiply by the columns that you need instead")
        dense = self._representation.toarray()
        if self._conjugated:
            np.conjugate(dense, out=dense)
        return dense.T if self._transposed else dense

    def diagonal(self) -> Array:
        diagonal = self._representation.diagonal()
        return diagonal.conj() if self._conjugated else diagonal

    def _matmat(self, X: Array) -> Array:
        product = partial(self._representation.apply, adjoint=self._transposed)
        if self._transposed != self._conjugated and self.dtype.kind == "c":
            return apply_in_type(product, X.conj(), self.dtype).conj()
        return apply_in_type(product, X, self.dtype)

    def _adjoint(self) -> "CompressedOperator":
        return CompressedOperator(self._representation, not self._transposed, not self._conjugated)

    def _transpose(self) -> "CompressedOperator":
        return CompressedOperator(self._representation, not self._transposed, self._conjugated)


class UniformBLR(CompressedOperator):
    """M = U Ã V* + B, as a SciPy LinearOperator in the caller's ordering.

    `compress` and `load` make one. A product is computed in M's own precision.
    """

    def __init__(self, representation: Representation, report: Report) -> None:
        super().__init__(representation)
        self.report = report

    @property
    def tessellation(self) -> Tessellation:
        return self._representation.tessellation

    @property
    def hermitian(self) -> bool:
        """Whether M was compressed as Hermitian, and so is exactly that."""
        return self._representation.hermitian

    @property
    def ranks(self) -> Array:
        """For each block, the larger of the ranks of its row basis and its column basis."""
        return np.maximum(ranks_of(self._representation.U), ranks_of(self._representation.V))

    def factorize(self) -> "Factorization":
        """An LU factorization, as an operator that applies the inverse of M."""
        from .factorization import Factorization

        return Factorization(self._representation, self.report.error_estimate)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one .npz file to exactly this path. A failure leaves an earlier file whole."""
        write_matrix(path, self._representation, self.report)

    def plot(self) -> Any:
        """Draw the tessellation and the block structure with its ranks; returns the figure."""
        from .plot import draw_structure

        return draw_structure(self._representation)

    def __repr__(self) -> str:
        share = self.nbytes / (self.shape[0] ** 2 * self.dtype.itemsize)
        return (
            f"<{self.shape[0]}x{self.shape[1]} {'Hermitian ' * self.hermitian}UniformBLR of "
            f"{self.dtype}: {len(self.tessellation)} blocks, ranks {self.ranks.min()} to "
            f"{self.ranks.max()}, {self.nbytes / 1e6:.3g} MB ({share:.0%} of dense)>"
        )


def load(path: str | os.PathLike[str]) -> UniformBLR:
    """Read a matrix that `UniformBLR.save` wrote."""
    return UniformBLR(*read_matrix(path))

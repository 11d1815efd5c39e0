"""M and the right-hand sides scaled to size 1 by powers of two, which cause no rounding.

The rest of the solver can then square and multiply numbers freely, whatever units M has.
"""

import math

import numpy as np

from ..form import Form
from ..numerics.arrays import Array, frobenius, gaussian
from .inherited import Inheritance
from .sums.combination import Combination


class ScaledMatrix:
    """2^exponent · M. Its `norm`, between 1/2 and 2, is an estimate from below of its 2-norm.

    Where a sparse term cancels the form, `norm` is the form's: rounding errors keep that size.
    """

    def __init__(self, M: Combination) -> None:
        self.M = M
        norm = inexact = _checked(_estimate_norm(M), M.dtype)
        if M.term is not None:
            inexact = compressed_norm(M)
            norm = max(norm, inexact)
        # The compression's error, relative to `norm`.
        self.error = None if M.error is None else M.error * inexact / norm
        # A bound that may be far too high. It can raise a doubt, but never loosens a factor.
        self.inherited = M.inherited * inexact / norm
        self.exponent = -2 * (math.frexp(norm)[1] // 2)
        self.norm = math.ldexp(norm, self.exponent)

    @property
    def rounding(self) -> float:
        return float(np.finfo(self.M.dtype).eps)

    @property
    def whole_error(self) -> float:
        """How far M may be from the operator that the user has in mind, relative to `norm`."""
        return (self.error or 0) + self.inherited

    @property
    def accuracy(self) -> float:
        """How much the factors may drop: what M lacks anyway."""
        return max(self.norm * (self.error or 0), self.rounding)

    def inheritance_of_inverse(self, condition: float, shift: float = 0) -> Inheritance:
        """To first order, for the inverse of this matrix plus shift · I."""
        error = condition * (self.whole_error + shift / self.norm)
        return Inheritance(error, condition / self.norm * 2.0**self.exponent)

    def apply(self, X: Array, adjoint: bool) -> Array:
        # Half of the scale on each side keeps the product clear of overflow and of underflow.
        half = 2.0 ** (self.exponent // 2)
        return half * self.M.apply(half * X, adjoint)


def inheritance_of(M: Combination) -> Inheritance:
    error = (M.error or 0) + M.inherited
    return Inheritance(error, compressed_norm(M) if error else 0)


def compressed_norm(M: Combination) -> float:
    """The norm of M without its sparse term."""
    return abs(M.scalar) * _estimate_norm(M.form)


def probe(M: Form | Combination) -> Array:
    """A random unit vector. Its seed is fixed, so that one M always gives one outcome."""
    x = gaussian(np.random.default_rng(2501), (M.shape[1], 1), M.dtype)
    return x / frobenius(x)


def column_exponents(B: Array) -> Array:
    """For each column of a real or complex B, the e that makes its largest part about 2^e."""
    parts = (B.real, B.imag) if B.dtype.kind == "c" else (B,)
    return np.frexp(np.max([np.abs(part).max(axis=0) for part in parts], axis=0))[1]


def times_power_of_two(B: Array, exponents: Array) -> Array:
    if B.dtype.kind != "c":
        return np.ldexp(B, exponents)
    scaled = np.empty_like(B)
    scaled.real, scaled.imag = np.ldexp(B.real, exponents), np.ldexp(B.imag, exponents)
    return scaled


def _estimate_norm(M: Form | Combination) -> float:
    x = probe(M)
    with np.errstate(all="ignore"):
        for adjoint in (False, True, False):
            x = M.apply(x, adjoint)
            norm = frobenius(x)
            if not np.finfo(M.dtype).tiny < norm < math.inf:
                break
            x /= norm
    return norm


def _checked(norm: float, dtype: np.dtype) -> float:
    if not math.isfinite(norm):
        raise ValueError(
            f"M holds NaN or Inf, or its norm overflows {dtype}. Scale the operator, and "
            "compress it again."
        )
    if norm <= np.finfo(dtype).tiny:
        raise np.linalg.LinAlgError(f"M is singular: it is zero in {dtype}. Check the operator.")
    return norm

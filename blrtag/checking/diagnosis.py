"""The few matvecs spent on A itself: is it linear, how noisy, how large, and is M close to it?

Linearity and noise take 3, the dot test 2, the norm 7, the entries 1, and the error 5 to 7, or up
to 27 when it is a close call. The probes are the same however many workers A has.
"""

import math
from collections.abc import Collection
from functools import cached_property
from typing import Literal

import numpy as np

from ..form import Form
from ..numerics.arrays import Array, frobenius, gaussian, star
from ..numerics.linear_operator import FunctionOperator
from ..operators.blackbox import BlackBox
from .norms import NormSearch, ratio

NORM_MATVECS = 7
# Known before any product: the most that a Diagnosis, its `test_adjoint` and its `norm` take
# together, and the fewest with which `error_of` gives a fair estimate.
DIAGNOSIS_MATVECS = 3 + 2 + NORM_MATVECS
LEAST_CHECK_MATVECS, USUAL_CHECK_MATVECS, MOST_CHECK_MATVECS = 5, 7, 27
# The check may stop once an error above its target would show with all but this chance.
RISK = 0.02
# A relative mismatch below this is put down to an approximate operator, such as an FMM.
LEAST_FAULT = 1e-5
GROSS_FAULT = 1e-2

NoiseSource = Literal["adjoint", "single", "like single", "rounding", "inexact"]


class Diagnosis:
    """What a few products show of A. Call `test_adjoint`, if at all, before asking for `noise`.

    Its errors advise only those of the arguments "check" and "symmetric" that are in `offers`.
    """

    def __init__(self, A: BlackBox, rng: np.random.Generator, offers: Collection[str] = ()) -> None:
        self.A, self.offers = A, offers
        # "hermitian", or "symmetric" for a complex A = Aᵀ, once `test_adjoint` has found it.
        self.undeclared_symmetry: str | None = None
        self.X = gaussian(rng, (A.shape[0], 2), A.dtype)
        self.W = gaussian(rng, (A.shape[0], 2), A.dtype)
        self._norm_search = NormSearch(A, gaussian(rng, (A.shape[0], 1), A.dtype))
        mix = np.array([0.6, 0.8j if A.dtype.kind == "c" else 0.8], A.dtype)
        images = self._images(np.column_stack([self.X, self.X @ mix]), adjoint=False)
        self.Y = images[:, :2]
        defect = np.abs(images[:, 2] - self.Y @ mix) / 2**0.5
        rounding = np.finfo(A.dtype).eps * np.abs(images[:, 2])
        self._defect: Array = np.maximum(defect, rounding).astype(float)
        self._adjoint_mismatch = 0.0
        self._is_single = _is_single_precision(images)
        self.frobenius_norm = frobenius(images) / 3**0.5
        if frobenius(self._defect) > 0.2 * self.frobenius_norm:
            raise ValueError(
                "A is not linear: A(ax + by) is far from aA(x) + bA(y). Look for a constant term, "
                "a dropped imaginary part, an inner solve that is far from converged, or state "
                "that one product leaves for the next."
            )

    @cached_property
    def norm(self) -> float:
        """A lower bound on ‖A‖₂, which errs on the safe side of a tolerance."""
        search = self._norm_search
        while search.steps < NORM_MATVECS and not search.exhausted:
            search.step()
        return search.bound

    @cached_property
    def noise(self) -> Array:
        """The size of the error in each row of a product with a standard Gaussian."""
        # Noise tends to grow with the image. Ours may have been small: a typical one has ‖A‖_F.
        usual = max(1.0, self.norm / self.frobenius_norm) if self.frobenius_norm else 1.0
        return np.hypot(usual * self._defect, self._adjoint_mismatch / len(self._defect) ** 0.5)

    @property
    def relative_noise(self) -> float:
        return ratio(frobenius(self.noise) / len(self.noise) ** 0.5, self.norm)

    @property
    def noise_source(self) -> NoiseSource:
        """The likeliest source of the noise."""
        if self._adjoint_mismatch:
            return "adjoint"
        share = ratio(frobenius(self._defect), self.frobenius_norm)
        if share < 100 * np.finfo(self.A.dtype).eps:
            return "rounding"
        in_single_eps = share / np.finfo(np.float32).eps
        if self._is_single and in_single_eps < 100:
            return "single"
        return "like single" if 0.1 < in_single_eps < 3 else "inexact"

    def error_of(self, form: Form, target: float, most: int | None = None) -> float:
        """The relative error, from at most `most` matvecs.

        Its estimates rise, so one below `target` is taken further until it is unlikely to pass it.
        """
        # M was not made from x, so the product that we have of it is a fair first step.
        x, M = self.X[:, :1], FunctionOperator(form.apply, form.dtype, self.A.shape)
        search = NormSearch(self.A - M, x)
        search.absorb((self.Y[:, :1] - M @ x) / frobenius(x))
        for spent in range(MOST_CHECK_MATVECS if most is None else min(most, MOST_CHECK_MATVECS)):
            if search.exhausted or _is_settled(search, target * self.norm, spent):
                break
            search.step()
        return ratio(search.bound, self.norm)

    def _seen_noise(self) -> float:
        """In a whole image, as far as is known without the norm."""
        return math.hypot(frobenius(self._defect), self._adjoint_mismatch)

    def fault_level(self, tol: float | None) -> float:
        """The relative disagreement that neither noise nor an allowed approximation explains."""
        relative_noise = self._seen_noise() / (self.frobenius_norm or 1)
        # These are Frobenius norms, in which an error that `tol` allows may look √N times larger.
        allowed = max(tol, min(tol * len(self._defect) ** 0.5, GROSS_FAULT)) if tol else 0
        return max(LEAST_FAULT, allowed, 30 * relative_noise)

    def test_adjoint(self, tol: float | None) -> None:
        """The dot test ⟨w, A x⟩ = ⟨A* w, x⟩. A small mismatch counts as noise."""
        W, double = self.W, np.promote_types(self.A.dtype, float)
        Z = self._images(W, adjoint=True)
        mismatch = frobenius(star(W).astype(double) @ self.Y - star(Z).astype(double) @ self.X) / 2
        if mismatch > self.fault_level(tol) * self.frobenius_norm:
            raise ValueError(self._failed_dot_test(mismatch / (self.frobenius_norm or mismatch)))
        if mismatch > 30 * frobenius(self._defect):
            self._adjoint_mismatch = 2 * mismatch  # Doubled, since four numbers are a rough guide.
        if not (self.A.hermitian or self.A.symmetric):
            self.undeclared_symmetry = self._symmetry([(self.X, self.Y), (W, Z)], tol)

    def _images(self, X: Array, adjoint: bool) -> Array:
        """With idle workers, the norm's first step on this side goes in the same round."""
        A, search = self.A.H if adjoint else self.A, self._norm_search
        if self.A.width == 1 or search.steps != int(adjoint) or search.exhausted:
            return A @ X
        images = A @ np.hstack([X, search.next_probe])
        search.absorb(images[:, -1:])
        return images[:, :-1]

    def _symmetry(self, products: list[tuple[Array, Array]], tol: float | None) -> str | None:
        """The symmetry that X* A X or Xᵀ A X shows for each (X, A X), to within noise or `tol`."""
        double = np.promote_types(self.A.dtype, float)
        # A Frobenius norm over √N is at most the 2-norm, so `tol` allows at least this much.
        allowed = (tol or 0) * self.frobenius_norm / len(self._defect) ** 0.5
        for name, flip in ("hermitian", star), ("symmetric", np.transpose):
            forms = [flip(X).astype(double) @ Y for X, Y in products]
            asymmetry = max(np.abs(form - flip(form)).max() for form in forms)
            if asymmetry <= max(allowed, 10 * self._seen_noise()):
                return name
        return None

    def _failed_dot_test(self, mismatch: float) -> str:
        A, differ = self.A, f"differ by {mismatch:.1e} of their size"
        is_complex = A.dtype.kind == "c"
        other = self._symmetry([(self.X, self.Y)], None) if is_complex else None
        if A.symmetric and not (A.hermitian and is_complex):
            found = f"symmetric=True, but A is not symmetric: wᵀ A x and xᵀ A w {differ}. " + (
                "A seems to be Hermitian: pass hermitian=True instead."
                if other == "hermitian"
                else "Drop symmetric=True and give A its adjoint."
            )
        elif A.hermitian:
            found = f"hermitian=True, but A is not Hermitian: ⟨w, A x⟩ and ⟨A w, x⟩ {differ}. "
            if other == "symmetric" and "symmetric" in self.offers:
                found += "A seems to be complex symmetric: pass symmetric=True instead."
            else:
                found += "Drop hermitian=True and give A its adjoint"
                found += "; a complex symmetric matrix is not Hermitian." if is_complex else "."
        else:
            found = (
                f"The adjoint of A is wrong: ⟨w, A x⟩ and ⟨A* w, x⟩ {differ}. rmatvec and rmatmat "
                "must apply the conjugate transpose."
            )
        unchecked = ", or pass check=False" if "check" in self.offers else ""
        return f"{found} If A is only that accurate, ask for a larger tol{unchecked}."


def _is_settled(search: NormSearch, limit: float, spent: int) -> bool:
    """Whether more matvecs would hardly move the estimate across the limit."""
    if spent < LEAST_CHECK_MATVECS:
        return False
    has_room = spent >= USUAL_CHECK_MATVECS and search.bound <= limit / 2
    return search.bound > limit or has_room or search.chance_above(limit) < RISK


def _is_single_precision(images: Array) -> bool:
    """Whether images of a double type hold only numbers of the single one."""
    parts = np.ascontiguousarray(images).view(np.finfo(images.dtype).dtype)
    with np.errstate(over="ignore"):
        return bool(parts.itemsize > 4 and parts.any() and (parts == parts.astype("f")).all())

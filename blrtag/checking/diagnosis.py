"""The few matvecs spent on A itself: is it linear, how noisy, how large, and is M close to it?

Linearity and noise take 3, the dot test 2, the norm 7, the entries 1, and the error 5 to 7, or up
to 27 when it is a close call. Where an asymmetry could matter, looking for it takes up to 15 more.
The probes are the same however many workers A has.
"""

import math
import sys
from collections.abc import Collection
from functools import cached_property

import numpy as np

from ..form import Form
from ..numerics.algebra.linear_operator import FunctionOperator
from ..numerics.arrays import Array, frobenius, gaussian, star
from ..operators.adapters import doubt_of_workers
from ..operators.blackbox import BlackBox
from .norms import NormSearch, ratio
from .one_sided import HeldOut, OneSided
from .precision import NoiseSource, likeliest_source

NORM_MATVECS, FRUGAL_NORM_MATVECS = 7, 2
# Known before any product: the most that a Diagnosis, its `test_adjoint` and its `norm` take
# together, and the fewest with which `error_of` gives a fair estimate.
DIAGNOSIS_MATVECS = 3 + 2 + NORM_MATVECS
FRUGAL_DIAGNOSIS_MATVECS = 3 + FRUGAL_NORM_MATVECS  # and one more if A has no symmetry
LEAST_CHECK_MATVECS, USUAL_CHECK_MATVECS, MOST_CHECK_MATVECS = 5, 7, 27
# The check may stop once an error above its target would show with all but this chance.
RISK = 0.02
# A relative mismatch below this is put down to an approximate operator, such as an FMM.
LEAST_FAULT = 1e-5
GROSS_FAULT = 1e-2
# The dot test shows less than an asymmetry's norm over this in at most 1 call of 1,000.
DOT_TEST_MARGIN = 100
# A mismatch this many times the noise is no noise.
CLEAR_OF_NOISE = 5


class Diagnosis:
    """What a few products show of A. Call `test_adjoint`, if at all, before asking for `noise`.

    Its errors advise only those of the arguments "check" and "symmetric" that are in `offers`.
    A `frugal` one sends only some of the same probes, and lets M improve its `norm`.
    """

    def __init__(
        self,
        A: BlackBox,
        rng: np.random.Generator,
        offers: Collection[str] = (),
        frugal: bool = False,
    ) -> None:
        self.A, self.offers, self.frugal, self._rng = A, offers, frugal, rng
        # "hermitian", or "symmetric" for a complex A = Aᵀ, once `test_adjoint` has found it.
        self.undeclared_symmetry: str | None = None
        # After `error_of`: whether `most` stopped it before it was settled, and how far it has seen
        # A and its adjoint disagree, relative to ‖A‖.
        self.cut_short, self.asymmetry = False, 0.0
        self.X = gaussian(rng, (A.shape[1], 2), A.dtype)
        self.W = self._all_W = gaussian(rng, (A.shape[0], 2), A.dtype)
        self._norm_search = NormSearch(A, gaussian(rng, (A.shape[1], 1), A.dtype))
        mix = np.array([0.6, 0.8j if A.dtype.kind == "c" else 0.8], A.dtype)
        images = self._images(np.column_stack([self.X, self.X @ mix]), adjoint=False)
        self.Y = images[:, :2]
        defect = np.abs(images[:, 2] - self.Y @ mix) / 2**0.5
        rounding = np.finfo(A.dtype).eps * np.abs(images[:, 2])
        self._defect: Array = np.maximum(defect, rounding).astype(float)
        self._adjoint_mismatch = 0.0
        self._Z: Array | None = None  # A* W, once the adjoint is tested
        self._sent_Z = self.X[:, :0]
        self._held_out: HeldOut | None = None
        self._are_live = False  # Y and Z are known not to come from a checkpoint.
        self.frobenius_norm = frobenius(images) / 3**0.5
        self._source = likeliest_source(images, ratio(frobenius(self._defect), self.frobenius_norm))
        if frobenius(self._defect) > 0.2 * self.frobenius_norm:
            raise ValueError(
                "A is not linear: A(ax + by) is far from aA(x) + bA(y). Look for a constant term, "
                "a dropped imaginary part, an inner solve that is far from converged, or state "
                "that one product leaves for the next." + doubt_of_workers(A.width)
            )

    @cached_property
    def norm(self) -> float:
        """A lower bound on ‖A‖₂, which errs on the safe side of a tolerance."""
        return self._norm_search.after(FRUGAL_NORM_MATVECS if self.frugal else NORM_MATVECS)

    @cached_property
    def noise(self) -> Array:
        """The size of the error in each row of a product with a standard Gaussian."""
        return np.hypot(self._usual_defect, self._adjoint_mismatch / len(self._defect) ** 0.5)

    @property
    def _usual_defect(self) -> Array:
        # Noise tends to grow with the image. Ours may have been small: a typical one has ‖A‖_F.
        usual = max(1.0, self.norm / self.frobenius_norm) if self.frobenius_norm else 1.0
        return usual * self._defect

    @property
    def relative_noise(self) -> float:
        return ratio(frobenius(self.noise) / min(self.A.shape) ** 0.5, self.norm)

    @property
    def noise_source(self) -> NoiseSource:
        return "adjoint" if self._adjoint_mismatch else self._source

    def misfit(self, form: Form) -> float:
        """An estimate of ‖A − M‖_F for no matvec, by which to choose among several M."""
        return frobenius(self.Y - form.apply(self.X, False)) / self.X.shape[1] ** 0.5

    def error_of(self, form: Form, target: float, most: int | None = None) -> float:
        """The relative error against the live A, from at most `most` matvecs.

        Its estimates rise, so one below `target` is taken further until it is unlikely to pass it.
        """
        A, M = self.A.live(), FunctionOperator(form.apply, form.dtype, self.A.shape)
        norm, meter = self.norm, A.meter
        end = meter.requested + (sys.maxsize if most is None else most)
        self._repeat_recalled(A, end - meter.requested)
        # M was not made from x, so the product that we have of it is a fair first step.
        x = self.X[:, :1]
        search = NormSearch(A - M, x)
        search.absorb((self.Y[:, :1] - M @ x) / frobenius(x))
        while not (is_settled := _is_settled(search, target * norm)) and meter.requested < end:
            search.step()
        limit = max(target * norm, search.bound)
        hidden = self._one_sided(A, M, limit, search.bound < limit, end - meter.requested)
        error = max(search.bound, hidden.error if hidden else 0)
        if self.frugal:  # A close M has A's norm, and a rough one's error points to what it lacks.
            from_M = NormSearch(M, x).after(2 * NORM_MATVECS) - error
            self.norm = max(norm, from_M, search.bound_plus(M))
            is_settled = is_settled or _is_settled(search, target * self.norm)
        self.cut_short = not is_settled or hidden is None
        self.asymmetry = max(self.asymmetry, ratio(hidden.asymmetry if hidden else 0, self.norm))
        return ratio(error, self.norm)

    def _repeat_recalled(self, A: BlackBox, most: int) -> None:
        """Since Y and Z were stored, A may have changed by too little for the checkpoint to see."""
        meter, sends_W = A.meter, self._Z is not None and not self._reuses_forward
        affordable = most + max(0, meter.recalled - meter.repeated)
        if self._are_live or not meter.recalled or affordable < 2 + sends_W * self.W.shape[1]:
            return
        with meter.repeating():
            self.Y, self._are_live = A @ self.X, True
            if self._Z is not None:
                self._Z = A.H @ self.W if sends_W else self._as_adjoint(self.Y)

    def _one_sided(
        self, A: BlackBox, M: FunctionOperator, limit: float, passed: bool, most: int
    ) -> OneSided | None:
        """What the norm search cannot see, if it could reach `limit`. None if `most` is too few."""
        if self._Z is None or DOT_TEST_MARGIN * (mismatch := self._mismatch(self._Z)) <= limit:
            return OneSided()
        is_sure = mismatch > CLEAR_OF_NOISE * frobenius(self._defect)
        if not (is_sure or passed):
            return OneSided()
        if self._held_out is None:
            G, Y = self.X, self.Y
            if self._has_symmetry and not self.frugal:
                G, Y = (np.hstack([a, self._as_adjoint(b)]) for a, b in ((G, self.W), (Y, self._Z)))
            self._held_out = HeldOut(A, G, Y, self._rng)
        found = self._held_out.search(M, limit, is_sure, most)
        noise = frobenius(self._usual_defect) / min(A.shape) ** 0.5
        return OneSided() if found and found.asymmetry <= CLEAR_OF_NOISE * noise else found

    def _seen_noise(self) -> float:
        """In a whole image, as far as is known without the norm."""
        return math.hypot(frobenius(self._defect), self._adjoint_mismatch)

    def fault_level(self, tol: float | None) -> float:
        """The relative disagreement that neither noise nor an allowed approximation explains."""
        relative_noise = self._seen_noise() / (self.frobenius_norm or 1)
        # These are Frobenius norms, in which an error that `tol` allows may look √N times larger.
        allowed = max(tol, min(tol * min(self.A.shape) ** 0.5, GROSS_FAULT)) if tol else 0
        return max(LEAST_FAULT, allowed, 30 * relative_noise)

    def test_adjoint(self, tol: float | None) -> None:
        """The dot test ⟨w, A x⟩ = ⟨A* w, x⟩. A small mismatch counts as noise."""
        if self._reuses_forward:
            self.W, self._Z = self._as_adjoint(self.X), self._as_adjoint(self.Y)
        else:
            self.W, known = self._all_W[:, : 1 if self.frugal else 2], self._sent_Z
            new = self._images(self.W[:, known.shape[1] :], adjoint=True)
            self._Z = self._sent_Z = np.hstack([known, new])
        mismatch = self._mismatch(self._Z)
        if mismatch > self.fault_level(tol) * self.frobenius_norm:
            raise ValueError(self._failed_dot_test(mismatch / (self.frobenius_norm or mismatch)))
        if mismatch > 30 * frobenius(self._defect):
            self._adjoint_mismatch = 2 * mismatch  # Doubled, since four numbers are a rough guide.
        if not self._has_symmetry and self.A.shape[0] == self.A.shape[1]:
            self.undeclared_symmetry = self._symmetry([(self.X, self.Y), (self.W, self._Z)], tol)

    def complete(self, tol: float | None) -> None:
        """Stop being frugal, between `test_adjoint` and `error_of`, as if it never had been."""
        if self.frugal:
            self.frugal, self._adjoint_mismatch = False, 0.0
            for cached in "norm", "noise":
                vars(self).pop(cached, None)
            self.test_adjoint(tol)

    @property
    def _has_symmetry(self) -> bool:
        return self.A.hermitian or self.A.symmetric

    @property
    def _reuses_forward(self) -> bool:
        return self.frugal and self._has_symmetry

    def _as_adjoint(self, X: Array) -> Array:
        """By A's symmetry, this turns a probe and an image of one side into those of the other."""
        return X if self.A.hermitian else X.conj()

    def _mismatch(self, Z: Array) -> float:
        """An estimate of the Frobenius norm by which A and the adjoint of its adjoint differ."""
        double = np.promote_types(self.A.dtype, float)
        gaps = star(self.W).astype(double) @ self.Y - star(Z).astype(double) @ self.X
        return frobenius(gaps) / gaps.size**0.5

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
        allowed = (tol or 0) * self.frobenius_norm / min(self.A.shape) ** 0.5
        for name, flip in ("hermitian", star), ("symmetric", np.transpose):
            forms = [flip(X).astype(double) @ Y for X, Y in products]
            asymmetry = max(np.abs(form - flip(form)).max() for form in forms)
            if asymmetry <= max(allowed, 10 * self._seen_noise()):
                return name
        return None

    def _failed_dot_test(self, mismatch: float) -> str:
        A, differ = self.A, f"differ by {mismatch:.1e} of their size"
        is_complex = A.dtype.kind == "c"
        other = (
            self._symmetry([(self.X, self.Y)], None) if is_complex and self._has_symmetry else None
        )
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
        found += f" If A is only that accurate, ask for a larger tol{unchecked}."
        return found + doubt_of_workers(A.width)


def _is_settled(search: NormSearch, limit: float) -> bool:
    """Whether more matvecs would hardly move the estimate across the limit."""
    spent = search.steps - 1
    if search.exhausted or spent >= MOST_CHECK_MATVECS:
        return True
    if spent < LEAST_CHECK_MATVECS:
        return False
    has_room = spent >= USUAL_CHECK_MATVECS and search.bound <= limit / 2
    return search.bound > limit or has_room or search.chance_above(limit) < RISK

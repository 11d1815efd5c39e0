"""What a compression in any format promises, and which warnings it owes its user.

A warning states what was measured, and then the likeliest cause.
"""

from dataclasses import dataclass

import numpy as np

from ..operators.adapters import doubt_of_workers
from ..operators.blackbox import BlackBox
from .diagnosis import Diagnosis

# With only a rank there is no promise to keep, but an error above this is hardly intended.
SUSPICIOUS_ERROR = 1e-3
# A compression magnifies the noise in its products, but by less than this.
NOISE_REACH = 100
# An estimate from noisy products may be only this share of the error.
NOISY_ESTIMATE = 0.75
# An asymmetry of this share of tol can matter: it is measured roughly, and adds to the error.
ASYMMETRY_SHARE = 1 / 3
# A far field that is flat this far below ‖A‖ is more likely an error in A than its structure.
LOW_FLOOR = 1e-5

_SINGLE = "a step of A works in single precision"
_INEXACT = "an inner solve or a fast summation in A stops early"
_NOISE_SOURCES = {
    "single": "A declares {dtype}, but its products are in single precision",
    "half": "Its products are in half precision",
    "like single": f"Most likely {_SINGLE}, or else {_INEXACT}",
    "inexact": f"Most likely {_INEXACT}, or else {_SINGLE}",
    "rounding": "That is the rounding of {dtype}",
    "adjoint": f"A and its adjoint agree only that far, as when {_INEXACT}",
}


@dataclass(frozen=True)
class Findings:
    """What a format knows of its result."""

    error: float | None  # the estimate, if the result was checked
    nbytes: int
    # If the far field's samples had nearly full rank: the size of their entries, without the
    # leading directions. Otherwise 0.
    floor: float = 0.0
    stopped_short: bool = False  # The samples show that the bases miss the tolerance.
    rank: int | None = None  # the user's cap on the ranks, if a block reached it
    max_matvecs: int | None = None  # the user's cap on the matvecs, if it held the result back


def default_tol(dtype: np.dtype) -> float:
    """As far as it is known before any product."""
    return float(np.finfo(dtype).eps) ** 0.5


def default_tol_for(diagnosis: Diagnosis) -> float:
    """Clear of the noise, unless that would make the result too rough to return in silence."""
    reachable = min(NOISE_REACH * diagnosis.relative_noise, SUSPICIOUS_ERROR)
    return max(default_tol(diagnosis.A.dtype), reachable)


def excess_of_matvecs(A: BlackBox) -> str | None:
    """For the report. It is no warning: M is sound, and on a small matrix it is the rule."""
    spent, size = A.meter.matvecs, min(A.shape)
    if spent <= size:
        return None
    name = "N = " * (A.shape[0] == A.shape[1])
    return f"This took {spent:,} matvecs, more than the {name}{size:,} that give all of A."


def doubts(
    A: BlackBox, tol: float | None, diagnosis: Diagnosis | None, findings: Findings
) -> list[str]:
    """The warnings after the compression."""
    messages = [_inaccurate(tol, diagnosis, findings), _incompressible(diagnosis, findings)]
    told = [message for message in messages if message]
    if told and not findings.max_matvecs:
        told[-1] += doubt_of_workers(A.width)
    if told and (excess := excess_of_matvecs(A)):
        told[-1] += f" {excess}"
    return told


def unreachable(tol: float, diagnosis: Diagnosis) -> str | None:
    """The warning before the sampling, while the user can still save its cost."""
    dtype, eps = diagnosis.A.dtype, np.finfo(diagnosis.A.dtype).eps
    if tol < 4 * eps and diagnosis.noise_source == "rounding":
        return (
            f"tol={tol:.3g} is below the precision of {dtype}, which is a few times its eps of "
            f"{eps:.1e}. The result will be as accurate as rounding allows. {_remedy(diagnosis)}"
        )
    if max(diagnosis.relative_noise, 4 * eps) > tol:
        return (
            f"{_noise(diagnosis)} So tol={tol:.3g} is out of reach, and the result will be as "
            f"accurate as the noise allows. {_remedy(diagnosis)}"
            + doubt_of_workers(diagnosis.A.width)
        )
    return None


def _inaccurate(tol: float | None, diagnosis: Diagnosis | None, findings: Findings) -> str | None:
    error = findings.error
    if diagnosis is None:
        return None
    if error is None:
        return _doubtful(tol, diagnosis, findings) if tol and findings.stopped_short else None
    if tol and diagnosis.asymmetry > ASYMMETRY_SHARE * max(tol, error):
        return None if unreachable(tol, diagnosis) else _asymmetric(tol, diagnosis)
    if findings.max_matvecs:
        return (
            f"max_matvecs={findings.max_matvecs} is too few to assure tol={tol:.3g}: the relative "
            f"error is about {error:.1e}. Raise it; with checkpoint= no product is paid twice."
        )
    noise = max(diagnosis.relative_noise, float(np.finfo(diagnosis.A.dtype).eps) / 2)
    limit, is_noise = tol or SUSPICIOUS_ERROR, error <= NOISE_REACH * noise
    if error <= limit * (NOISY_ESTIMATE if is_noise and tol else 1):
        return None
    if is_noise and tol and unreachable(tol, diagnosis):
        return None  # It was foretold.
    target = f"tol={tol:.3g}" if tol else f"{SUSPICIOUS_ERROR:g}"
    cause = _cause_of_miss(diagnosis, findings, is_noise)
    above = "above" if error > limit else "so it may be above"
    return f"The relative error is about {error:.1e}, {above} {target}. {cause}"


def _asymmetric(tol: float, diagnosis: Diagnosis) -> str:
    A, size = diagnosis.A, f"by about {diagnosis.asymmetry:.1e} of its norm"
    if A.hermitian or A.symmetric:
        name, other = ("symmetric", "transpose") if A.symmetric else ("hermitian", "adjoint")
        found = f"{name}=True, but A differs from its {other} {size}"
        remedy = f"Drop {name}=True and give A its adjoint"
    else:
        found, remedy = f"The adjoint of A is wrong {size}", "Mend the adjoint"
    return (
        f"{found}, so the error may be above tol={tol:.3g}. {remedy}, or ask for "
        f"tol={min(10 * diagnosis.asymmetry, 0.5):.0e} or more."
    )


def _cause_of_miss(diagnosis: Diagnosis, findings: Findings, is_noise: bool) -> str:
    cause = _cause_in_this_call(diagnosis, findings, is_noise)
    if diagnosis.A.meter.recalled:
        cause += " If A has changed since the checkpoint was begun, even a little, name a new one."
    return cause


def _cause_in_this_call(diagnosis: Diagnosis, findings: Findings, is_noise: bool) -> str:
    if is_noise:
        also = f" Besides, rank={findings.rank} may be too low." if findings.rank else ""
        return f"{_noise(diagnosis)} Compressing magnifies it. {_remedy(diagnosis)}{also}"
    if findings.rank:
        return (
            f"Most likely rank={findings.rank} is too low. If a higher one hardly helps, the "
            "points may be in another order than the rows of A, or the far field may have no low "
            "rank in this geometry."
        )
    return (
        f"The noise that we measured, {diagnosis.relative_noise:.1e} of A's norm, does not explain "
        f"it. Most likely some products are less accurate than others, as when {_INEXACT}. If not, "
        "the samples were unlucky: try another rng, or a smaller tol."
    )


def _doubtful(tol: float, diagnosis: Diagnosis, findings: Findings) -> str | None:
    """Without the check, the samples themselves show for free that sampling had to stop short."""
    if not findings.rank and unreachable(tol, diagnosis):
        return None  # It was foretold.
    cause = f": rank={findings.rank} is too low." if findings.rank else f". {_noise(diagnosis)}"
    return f"The error may be above tol={tol:.3g}{cause} Pass check=True for an estimate."


def _incompressible(diagnosis: Diagnosis | None, findings: Findings) -> str | None:
    if not (findings.floor and diagnosis):
        return None
    A, floor = diagnosis.A, findings.floor / diagnosis.norm
    share = findings.nbytes / (A.shape[0] * A.shape[1] * A.dtype.itemsize)
    # A symmetry alone halves the bytes. Below half of what is left, M is worth having.
    if share < (1 / 4 if A.hermitian or A.symmetric else 1 / 2):
        return None
    found = (
        "A does not compress to this tol: its far field has nearly full rank, and M takes "
        f"{share:.0%} of the dense matrix's bytes."
    )
    if floor > LOW_FLOOR:
        return (
            f"{found} Most likely the points are in another order than the rows of A. Otherwise "
            "A has no low-rank structure in this geometry, or is applied very roughly."
        )
    return (
        f"{found} The far field's singular values linger near {floor:.0e} of A's norm. Most "
        f"likely that is an error in A itself: {_SINGLE}, or {_INEXACT}. If so, ask for "
        f"tol={NOISE_REACH * floor:.0e}, or apply A more accurately. If not, see whether the "
        "points are in another order than the rows of A."
    )


def _noise(diagnosis: Diagnosis) -> str:
    source = _NOISE_SOURCES[diagnosis.noise_source].format(dtype=diagnosis.A.dtype)
    noise = diagnosis.relative_noise
    return f"Products with A carry noise of about {noise:.1e} of its norm. {source}."


def _remedy(diagnosis: Diagnosis) -> str:
    larger = f"Ask for tol={min(NOISE_REACH * diagnosis.relative_noise, 0.5):.0e} or more"
    if diagnosis.noise_source != "rounding":
        return f"{larger}, or apply A more accurately."
    is_single = np.finfo(diagnosis.A.dtype).bits < 64
    return f"Ask for a larger tol{', or work in double precision' * is_single}."

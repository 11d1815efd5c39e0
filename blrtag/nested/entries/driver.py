"""One compression from entries: survey A, build, check, and on a miss build again with more."""

from typing import NamedTuple

import numpy as np

from ...factorization.progress import work_bar
from ...geometry.two_sets import parted
from ...numerics.arrays import Array
from ..build import build
from ..form import NestedForm
from .check import SUSPECTS, check
from .close_pairs import close_pairs, walled_off
from .fitter import Sampling
from .matrix import EntryMatrix
from .sampling.space import Space
from .source import EntrySource
from .survey import survey

# The first threshold, as a share of the tolerance. It is below the sketch's, since here a lower one
# costs little, and a second build reuses nothing.
AIM = 0.25
# After a miss the samples grow by this factor, and the threshold falls by at most the next.
MORE_SAMPLES, MOST_LOWERING, MOST_BUILDS = 3, 4, 4
# No threshold takes the error below this many roundings.
ROUNDINGS = 30


class Outcome(NamedTuple):
    form: NestedForm
    error: float
    floor: float  # the far field's level over ‖A‖, if it had nearly full rank


def carry_out(
    A: EntryMatrix, points: Array, tol: float, rng: np.random.Generator, progress: bool
) -> Outcome:
    norm, heavy = survey(A, tol, rng)
    space, threshold, builds = Space(A.tree), AIM * tol, 0
    pairs = close_pairs(A.tree, points, rng)
    attainable = max(tol, ROUNDINGS * float(np.finfo(A.read.dtype).eps))
    while True:
        seed = int(rng.integers(2**63))
        sampling = Sampling(threshold, norm or 1.0, MORE_SAMPLES**builds, A.by_side(heavy), seed)
        with work_bar(progress, "compress again" if builds else "compress") as advance:
            source = EntrySource(A, space, sampling, advance)
            form, floor, doubtful = build(A.tree, A.symmetry, source), source.floor, source.doubtful
            del source
            close = walled_off(pairs, form, np.concatenate(sampling.heavy))[:, 0]
            doubtful = [np.append(doubtful[0], close), *doubtful[1:]]
            suspects = [
                np.append(heavy[side][:SUSPECTS], parted(A.tree, doubtful[-side])[side])
                for side in (0, 1)
            ]
            error, norm, faulty = check(A, form, suspects, rng)
        builds += 1
        if error <= attainable or not form.levels or builds == MOST_BUILDS:
            return Outcome(form, error, floor)
        del form  # Two matrices may not fit.
        heavy = [np.append(*pair) for pair in zip(heavy, faulty, strict=True)]
        threshold *= max(AIM * tol / error, 1 / MOST_LOWERING)

"""With few probes, a block of a panel may be mostly error. Then less of it is better than all."""

import numpy as np

from ....numerics.arrays import Array, boundaries, star
from ...panels import BoxFit


def shrink(fit: BoxFit, samples: int, sizes: Array, norm: float) -> None:
    """Scale each neighbour's block, in place, by the share of its energy that is not error.

    The box's own block moves towards a multiple of the identity, and the others towards zero.
    """
    if not fit.neighbours:
        return
    widths = sizes[fit.neighbours]
    starts, own = boundaries(widths)[:-1], np.repeat(np.equal(fit.neighbours, fit.box), widths)
    # The basis was fitted to the samples, so the dropped part shows in fewer of them. And the
    # inverse of a Wishart matrix has a mean of 1 / (samples − 1).
    bias = samples**2 / (max(1, samples - fit.rank) * max(1, samples - 1))
    for near, Q, spill in zip(fit.near, fit.rotations, fit.spills, strict=True):
        identity = star(Q[: own.sum(), fit.rank :])  # On two sets of points, it has no columns.
        centre = identity * (np.vdot(identity, near[:, own]) / len(identity))
        near[:, own] -= centre
        energies = np.add.reduceat(np.sum(np.abs(near / norm) ** 2, axis=0), starts)
        errors = bias * spill * widths
        is_kept = energies > errors
        shares = is_kept * (1 - errors / np.where(is_kept, energies, 1))
        near *= np.repeat(shares, widths).astype(near.real.dtype)
        near[:, own] += centre

"""The slab problem: the Schur complement of a thin Helmholtz slab on one of its two large faces.

The slab has side × side × layers points, with the 7-point stencil of h²(−Δ − κ²) and zero
Dirichlet values outside. All layers but one are eliminated, so N = side².
"""

import functools
import math
import warnings
from numbers import Real

import numpy as np

from blrtag.numerics.arguments import whole_number
from blrtag.numerics.machine.memory import require_memory

from .problem import Problem, Resolved, checked_size
from .slab_lattice import Lattice
from .slab_sparse import SparseSlab
from .slab_spectral import SpectralSlab

LAYERS, POINTS_PER_WAVELENGTH = 10, 100
KAPPA_H = 2 * math.pi / POINTS_PER_WAVELENGTH
# The paper's slab. A record leaves these values out, so that it has one name in every release.
DEFAULTS = {"layers": LAYERS, "points_per_wavelength": POINTS_PER_WAVELENGTH}
MOST_LAYERS = 10_000

_OPERATORS: dict[str, type[SpectralSlab | SparseSlab]] = {
    "spectral": SpectralSlab,
    "sparse": SparseSlab,
}


def helmholtz_slab(
    n: int,
    backend: str = "spectral",
    layers: int = LAYERS,
    points_per_wavelength: float = POINTS_PER_WAVELENGTH,
) -> Problem:
    """The Schur complement of size `nearest_size(n)`. Its points are the lattice, in units of h.

    `layers` counts the face too. Next to a resonance of the interior there is a RuntimeWarning.
    """
    resolved = resolve(n, backend, layers, points_per_wavelength)
    require_memory(
        resolved.memory,
        f"The {backend} slab operator of size {resolved.n:,}",
        "Use a smaller n." if backend == "spectral" else "Use the spectral back end.",
    )
    for note in resolved.notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    lattice = _lattice(n, layers, points_per_wavelength)
    points = np.column_stack(np.divmod(np.arange(resolved.n, dtype=np.float64), lattice.side))
    return Problem(_OPERATORS[backend](lattice), points, backend)


def resolve(
    n: int,
    backend: str = "spectral",
    layers: int = LAYERS,
    points_per_wavelength: float = POINTS_PER_WAVELENGTH,
) -> Resolved:
    backend, lattice = resolve_backend(backend), _lattice(n, layers, points_per_wavelength)
    physics = {key: getattr(lattice, key) for key in DEFAULTS}
    return Resolved(
        lattice.side**2,
        {"backend": backend} | {k: v for k, v in physics.items() if v != DEFAULTS[k]},
        memory=_OPERATORS[backend].memory_estimate(lattice),
        has_entries=False,
        is_hermitian=True,
        notes=_resonance_notes(lattice),
    )


def nearest_size(n: int) -> int:
    """The perfect square nearest to n."""
    return round(math.sqrt(checked_size(n))) ** 2


def resolve_backend(backend: str) -> str:
    """The back end that will run."""
    if backend not in tuple(_OPERATORS):
        raise ValueError(f"Unknown slab back end {backend!r}. Choose from {', '.join(_OPERATORS)}.")
    return backend


def memory_estimate(n: int, backend: str) -> int:
    """Bytes that the paper's slab holds, with the work space of a product but not its result."""
    return resolve(n, backend).memory


def _lattice(n: int, layers: int, per_wavelength: float) -> Lattice:
    if (layers := whole_number(layers, "layers", 2)) > MOST_LAYERS:
        raise ValueError(f"layers must be at most {MOST_LAYERS:,}, not {layers:,}.")
    if not isinstance(per_wavelength, Real) or not 2 <= per_wavelength < math.inf:
        raise ValueError(
            "points_per_wavelength must be a finite number of at least 2, the fewest that can "
            f"carry a wave, not {per_wavelength!r}."
        )
    # 8 and 8.0 are one setting.
    per_wavelength = int(per_wavelength) if per_wavelength % 1 == 0 else float(per_wavelength)
    return Lattice(math.isqrt(nearest_size(n)), layers, per_wavelength)


@functools.cache
def _resonance_notes(lattice: Lattice) -> tuple[str, ...]:
    """The interior's norm is below 12, and so is A's while no mode resonates."""
    if lattice.is_definite(margin=1e-3):
        return ()
    gap, pole = lattice.resonance()
    slab = (
        f"The slab with n={lattice.side**2}, layers={lattice.layers} and "
        f"points_per_wavelength={lattice.points_per_wavelength}"
    )
    remedy = "Change points_per_wavelength a little."
    if gap < 1e-12:
        raise ValueError(
            f"{slab} is at a resonance: its interior is singular to rounding, so it has no Schur "
            f"complement. {remedy}"
        )
    effects = []
    if pole > 1e3:
        effects.append(
            f"A few modes raise ‖A‖ from about 10 to {pole:.0e}, which makes an error relative to "
            "‖A‖ look small."
        )
    if gap < 1e-5:
        effects.append(f"The entries of A lose up to {math.log10(12 / gap):.0f} of 16 digits.")
    cause = f"{slab} is next to a resonance: its interior has an eigenvalue of size {gap:.0e}."
    return (" ".join([cause, *effects, remedy]),) if effects else ()

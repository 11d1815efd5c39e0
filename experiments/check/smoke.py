"""What the smoke experiment adds to the paper's runs, and the matvecs that its runs may take.

At the smoke sizes the paper's rank leaves `fused` nothing to compress, and nothing is solved.
"""

from typing import Any

LAPLACE, SLAB = "laplace2d", "helmholtz_slab"

# Problem, method and other settings. Each format is solved with and without symmetry.
EXTRA_RUNS = (
    (LAPLACE, "fused", "n=1369 rank=8 hermitian=true"),
    (LAPLACE, "fused", "n=1369 tol=1e-4 solve=true"),
    (LAPLACE, "nested", "n=1369 tol=1e-7 solve=true"),
    (SLAB, "fused", "n=1369 rank=8"),
    (SLAB, "fused", "n=1369 tol=1e-6 hermitian=true solve=true"),
    (SLAB, "nested", "n=1369 tol=1e-6 hermitian=true solve=true"),
    (SLAB, "pooled", "n=529 rank=8"),
)

# By problem, method, n, tol and hermitian: 1.2 times the most that seeds 0 to 19 took, rounded up.
# Each is below N, so a run that forms the matrix breaks it.
_CEILINGS: dict[tuple[Any, ...], int] = {}


def ceiling_of(config: dict[str, Any]) -> int | None:
    """The ceiling, if the run is one of the smoke experiment's, on any seed and back end."""
    method = config["method"]
    chosen = (config["rank"], config["boxes_per_side"], method.get("extra_columns"))
    if any(value is not None for value in chosen) or config["oversampling"] not in (None, 10):
        return None
    settings = (config[key] for key in ("n", "tol", "hermitian"))
    return _CEILINGS.get((config["problem"]["name"], method["name"], *settings))

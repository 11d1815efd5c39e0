"""What the smoke experiment adds to the paper's runs, and what its runs may cost.

At the smoke sizes the paper's rank leaves `fused` nothing to compress, and nothing is solved.
"""

from collections.abc import Iterator
from typing import Any

LAPLACE, SLAB, CAUCHY = "laplace2d", "helmholtz_slab", "cauchy"
_OURS = "blrtag_experiments.problems."

# Problem, method and other settings. Each format is solved with and without symmetry.
_EXTRA_RUNS = (
    (LAPLACE, "fused", "n=1369 rank=8 hermitian=true"),
    (LAPLACE, "fused", "n=1369 tol=1e-4 solve=true"),
    (LAPLACE, "nested", "n=1369 tol=1e-7 solve=true"),
    (LAPLACE, "entries", "n=1369 tol=1e-6 hermitian=true"),
    (SLAB, "fused", "n=1369 rank=8"),
    (SLAB, "fused", "n=1369 tol=1e-6 hermitian=true solve=true"),
    (SLAB, "nested", "n=1369 tol=1e-6 hermitian=true solve=true"),
    (SLAB, "pooled", "n=529 rank=8"),
    (CAUCHY, "fused", "n=500 tol=1e-8 solve=true"),
    (CAUCHY, "nested", "n=500 tol=1e-8 solve=true"),
    (CAUCHY, "entries", "n=500 tol=1e-8 solve=true"),
)

# By problem, method, n, tol and hermitian: 1.2 times the most that seeds 0 to 19 took, rounded up.
# Each is below N, so a run that forms the matrix breaks it.
_CEILINGS: dict[tuple[Any, ...], int] = {
    (LAPLACE, "fused", 1369, 1e-4, False): 1030,
    (LAPLACE, "nested", 529, 1e-3, False): 370,
    (LAPLACE, "nested", 1369, 1e-3, False): 410,
    (LAPLACE, "nested", 1369, 1e-7, False): 980,
    (SLAB, "fused", 1369, 1e-6, True): 990,
    (SLAB, "nested", 529, 1e-3, False): 350,
    (SLAB, "nested", 1369, 1e-3, False): 410,
    (SLAB, "nested", 1369, 1e-6, True): 630,
    (CAUCHY, "fused", 500, 1e-8, False): 400,
    (CAUCHY, "nested", 500, 1e-8, False): 220,
    # Entries read: 1.5 times the most.
    (LAPLACE, "entries", 1369, 1e-6, True): 1_480_000,
    (CAUCHY, "entries", 500, 1e-8, False): 505_000,
}


def extra_runs(problems: set[str] | None, methods: set[str] | None) -> Iterator[list[str]]:
    """The overrides of each extra run of these problems and methods. None stands for all."""
    for problem, method, settings in _EXTRA_RUNS:
        if problem in (problems or [problem]) and method in (methods or [method]):
            target = f"problem._target_={_OURS}{CAUCHY}.{CAUCHY}"
            chosen = target if problem == CAUCHY else f"problem={problem}"
            yield [chosen, f"method={method}", *settings.split()]


def ceiling_of(config: dict[str, Any]) -> int | None:
    """The ceiling, if the run is one of the smoke experiment's, on any seed and back end."""
    problem, method = config["problem"], config["method"]
    if not problem["_target_"].startswith(_OURS) or problem.keys() - {
        "_target_",
        "name",
        "backend",
    }:
        return None
    chosen = (config["rank"], config["boxes_per_side"], method.get("extra_columns"))
    if (
        "_target_" in method
        or any(value is not None for value in chosen)
        or config["oversampling"] not in (None, 10)
    ):
        return None
    settings = (config[key] for key in ("n", "tol", "hermitian"))
    return _CEILINGS.get((problem["name"], method["name"], *settings))

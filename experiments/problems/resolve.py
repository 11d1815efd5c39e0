"""Let a problem check its own settings before any run, and say what follows from them."""

import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from . import adversarial, files, laplace, slab
from .digest import file_digest, named_files
from .problem import Resolved

# Each takes n and the problem's own keys, and returns those keys as a record has them.
_RESOLVERS: dict[Any, Callable[..., Resolved]] = {
    laplace.laplace2d: laplace.resolve,
    slab.helmholtz_slab: slab.resolve,
    adversarial.adversarial: adversarial.resolve,
    files.from_files: files.resolve,
}
_LABELS = ("_target_", "name")


def resolve_problem(problem: dict[str, Any], n: int) -> Resolved:
    """Check the section `problem` of a config. Resolving its `settings` again changes nothing."""
    target = _target(problem)
    parameters, settings = inspect.signature(target).parameters, dict(problem)
    if settings.get("backend") == "auto" and "backend" not in parameters:
        del settings["backend"]  # left by the default problem, when only its _target_ is replaced
    if (resolver := _resolver(target)) is None:
        return Resolved(n, settings)
    # A problem may also be given an n or a seed of its own, in place of the run's.
    common = [*_LABELS, *({"n", "seed"} & parameters.keys())]
    kept = {key: settings.pop(key) for key in list(settings) if key in common}
    keys = [key for key in parameters if key not in common]
    if unknown := [key for key in settings if key not in keys]:
        raise TypeError(f"it has no key problem.{unknown[0]}. Its keys are {', '.join(keys)}.")
    resolved = resolver(n, **settings)
    return replace(resolved, settings=kept | resolved.settings)


def with_defaults(problem: dict[str, Any]) -> dict[str, Any]:
    """A record's `problem`, with the keys that it leaves out at their defaults."""
    module, _, function = problem["_target_"].replace(":", ".").rpartition(".")
    is_slab = module.startswith(__package__) and function == slab.helmholtz_slab.__name__
    return problem | {k: v for k, v in slab.DEFAULTS.items() if is_slab and k not in problem}


def data_digest(problem: dict[str, Any]) -> str:
    """A digest of the files that the keys of a user's problem name. Empty if there are none."""
    if _resolver(_target(problem)):
        return ""
    values = [problem[key] for key in sorted(problem) if key not in _LABELS]
    return "".join(map(file_digest, named_files(values)))


def _target(problem: dict[str, Any]) -> Any:
    return pkgutil.resolve_name(problem["_target_"])


def _resolver(target: Any) -> Callable[..., Resolved] | None:
    return next((own for ours, own in _RESOLVERS.items() if ours is target), None)

"""Build the problem that `problem._target_` names, be it ours or a user's."""

import inspect
import pkgutil
from collections.abc import Callable
from typing import Any

from ..problems.problem import Problem, as_problem


def load_target(section: dict[str, Any]) -> Callable[..., Any]:
    """The function of a problem, or of a user's method."""
    return pkgutil.resolve_name(section["_target_"])


def target_arguments(problem: dict[str, Any], n: int, seed: int) -> dict[str, Any]:
    """The problem's own keys, with `n` and `seed` where the function has such parameters."""
    parameters = inspect.signature(load_target(problem)).parameters
    offered = {key: value for key, value in {"n": n, "seed": seed}.items() if key in parameters}
    return offered | {key: problem[key] for key in problem if key not in ("_target_", "name")}


def build_problem(problem: dict[str, Any], n: int, seed: int) -> Problem:
    built = load_target(problem)(**target_arguments(problem, n, seed))
    return as_problem(built, problem["_target_"])

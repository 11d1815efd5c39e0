"""Check one run's settings, and bring them to the one form that names its record."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputError
from ..problems.paper_grid import PAPER_RANK
from ..problems.problem import Resolved
from ..problems.resolve import resolve_problem
from ..run import methods
from ..run.target import load_target, target_arguments
from .functions import checked_arguments, import_function, section_of
from .slips import KEYS, refuse_list
from .values import choice, flag, integer, optional_count, require_keys, tolerance

OVERSAMPLING, NESTED_TOL = 10, 1e-8  # what null stands for
# The settings that only some methods have, each as it is for the other methods.
UNSET: dict[str, Any] = dict.fromkeys((*methods.FLAT_KEYS, "tol")) | {"hermitian": False}


def check_settings(composed: dict[str, Any]) -> dict[str, Any]:
    """The `config` of a record: all that decides the results, and nothing else."""
    return settings_and_notes(composed)[0]


def settings_and_notes(composed: dict[str, Any]) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The `config`, and what its problem has to say before the runs."""
    require_keys(composed, KEYS)
    for key in KEYS:
        refuse_list(key, composed[key])
    given = _method_settings(composed)
    problem = _problem(composed["problem"], integer("n", composed["n"], 1))
    method = _method(composed["method"], given["boxes_per_side"])
    config: dict[str, Any] = {
        "problem": problem.settings,
        "method": method,
        "n": problem.n,
        **_as_taken_by(method, given),
        "seed": integer("seed", composed["seed"], 0),
        "solve": flag("solve", composed["solve"]),
    }
    _require_fit(config, problem)
    return config, problem.notes


def keys_of_our_method(name: str) -> list[str]:
    tags = ["family", "extra_columns"] if name in methods.TAGGED_METHODS else []
    return ["name", *tags, *(["optimise"] if name == "tag" else [])]


def method_name(method: dict[str, Any]) -> str:
    """A user's method never has the name of one of ours."""
    if not methods.is_own(method):
        refuse_list("method.name", method["name"])
        return choice("method.name", method["name"], methods.METHODS)
    function = import_function("method", method)
    names = (method.get("name"), getattr(function, "__name__", None), method["_target_"])
    return next(str(name) for name in names if name and name not in methods.METHODS)


def problem_name(problem: dict[str, Any]) -> str:
    function = import_function("problem", problem)
    return str(problem.get("name") or getattr(function, "__name__", "custom"))


def _method_settings(composed: dict[str, Any]) -> dict[str, Any]:
    oversampling = OVERSAMPLING if composed["oversampling"] is None else composed["oversampling"]
    return {
        "rank": optional_count("rank", composed["rank"]),
        "tol": tolerance(composed["tol"]),
        "oversampling": integer("oversampling", oversampling, 0),
        "boxes_per_side": optional_count("boxes_per_side", composed["boxes_per_side"]),
        "hermitian": flag("hermitian", composed["hermitian"]),
    }


def _as_taken_by(method: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """With neither a rank nor a tolerance, a method gets the default of one that it takes."""
    keys = methods.settings_of(method)
    taken = UNSET | {key: given[key] for key in keys}
    if taken["rank"] is None and taken["tol"] is None:
        if "rank" in keys:
            taken["rank"] = PAPER_RANK
        elif "tol" in keys and not _has_default(method, "tol"):
            taken["tol"] = NESTED_TOL
    return taken


def _has_default(method: dict[str, Any], key: str) -> bool:
    if not methods.is_own(method):
        return False
    parameter = inspect.signature(load_target(method)).parameters[key]
    return parameter.default is not parameter.empty


def _method(composed: Any, boxes_per_side: int | None) -> dict[str, Any]:
    method = section_of("method", composed, "name")
    name = method["name"] = method_name(method)
    if methods.is_own(method):
        return checked_arguments("method", method, load_target(method))
    for key, value in method.items():
        refuse_list(f"method.{key}", value)
    optimise = flag("method.optimise", method.pop("optimise", True))
    require_keys(method, [key for key in keys_of_our_method(name) if key != "optimise"], "method.")
    if name not in methods.TAGGED_METHODS:
        return method
    if name != "fused" or method["extra_columns"] is not None:
        method["extra_columns"] = integer("method.extra_columns", method["extra_columns"], 0)
    method["extra_columns"] = methods.extra_columns(method, boxes_per_side)
    if name == "tag" and not optimise:  # At its default it stays out of the run's id.
        method["optimise"] = False
    with _refusing(f"method={name}"):
        methods.basis(method)
    return method


def _problem(composed: Any, n: int) -> Resolved:
    problem = section_of("problem", composed, "_target_")
    problem["name"] = problem_name(problem)
    function = load_target(problem)
    problem = checked_arguments("problem", problem, function)
    for key, value in problem.items() if is_our_problem(problem) else ():
        refuse_list(f"problem.{key}", value)
    with _refusing(f"problem {problem['name']}"):
        resolved = resolve_problem(problem, n)
        inspect.signature(function).bind(**target_arguments(resolved.settings, resolved.n, 0))
    return resolved


def is_our_problem(problem: dict[str, Any]) -> bool:
    return problem["_target_"].startswith("blrtag_experiments.")


def _require_fit(config: dict[str, Any], problem: Resolved) -> None:
    method, name = config["method"], config["problem"]["name"]
    if methods.is_own(method):
        with _refusing(f"method {method['name']}, which is called as f(A, points, **keys)"):
            arguments = methods.own_arguments(config, None)
            inspect.signature(load_target(method)).bind(None, None, **arguments)
    if method["name"] == "entries" and problem.has_entries is False:
        raise InputError(
            f"method=entries needs the entries of A, and the problem {name} gives only its "
            "products. Use method=nested for it."
        )
    if config["hermitian"] and problem.is_hermitian is False:
        raise InputError(f"the matrix of the problem {name} is not Hermitian. Set hermitian=false.")


@contextmanager
def _refusing(subject: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, MemoryError) as error:
        raise InputError(f"{subject}: {error}") from None

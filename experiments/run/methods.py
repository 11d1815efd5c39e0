"""What each `method=` means: its format, its settings, and the arguments that it is given."""

import inspect
from typing import Any

import numpy as np

import blrtag

from ..problems.paper_grid import PAPER_RANK, paper_boxes_per_side
from .target import load_target

TAGGED_METHODS = ("tag", "pooled", "fused")
FORMAT_OF = {
    **dict.fromkeys(("tag", "bn", "basic", "pooled", "fused"), "flat"),
    **dict.fromkeys(("nested", "entries"), "nested"),
}
METHODS = tuple(FORMAT_OF)
# The settings that only the flat format has.
FLAT_KEYS = ("rank", "oversampling", "boxes_per_side")
# The settings that a user's function is given, if it has such parameters.
_OFFERED = ("rank", "tol", "oversampling", "hermitian")


def is_own(method: dict[str, Any]) -> bool:
    """Whether the method is a function of the user's."""
    return "_target_" in method


def format_of(method: dict[str, Any]) -> str:
    return "own" if is_own(method) else FORMAT_OF[method["name"]]


def settings_of(method: dict[str, Any]) -> tuple[str, ...]:
    """Those of rank, tol, oversampling, boxes_per_side and hermitian that apply to the method."""
    if is_own(method):
        parameters = inspect.signature(load_target(method)).parameters
        return tuple(key for key in _OFFERED if key in parameters)
    return (*(FLAT_KEYS if format_of(method) == "flat" else ()), "tol", "hermitian")


def own_arguments(config: dict[str, Any], rng: np.random.Generator | None) -> dict[str, Any]:
    """The keywords of a user's function. An unset setting gives way to the function's default."""
    method = config["method"]
    offered = {key: config[key] for key in _OFFERED} | {"rng": rng}
    arguments = {
        key: offered[key]
        for key, parameter in inspect.signature(load_target(method)).parameters.items()
        if key in offered and (offered[key] is not None or parameter.default is parameter.empty)
    }
    return arguments | {key: method[key] for key in method if key not in ("_target_", "name")}


def boxes_per_side(config: dict[str, Any], n: int, dimension: int) -> int:
    """The setting, or else the paper's grid."""
    rank = config["rank"] or PAPER_RANK
    return config["boxes_per_side"] or paper_boxes_per_side(n, rank, dimension)


def geometry(config: dict[str, Any], points: np.ndarray) -> Any:
    if config["method"]["name"] == "fused" and config["boxes_per_side"] is None:
        return points
    return blrtag.Tessellation.grid(points, boxes_per_side(config, *points.shape))


def extra_columns(method: dict[str, Any], boxes_per_side: int | None) -> int | None:
    """The number that runs. It stays None, the library's choice, only if all is left to it."""
    default = blrtag.PooledTagging()
    all_left = method["family"] == default.family and boxes_per_side is None
    if method["extra_columns"] is None and not all_left:
        return default.extra_columns
    return method["extra_columns"]


def basis(method: dict[str, Any]) -> Any:
    name = method["name"]
    if name not in TAGGED_METHODS:
        return name
    if method["extra_columns"] is None:
        return "pooled"  # Only the string lets the library choose, or take the identity instead.
    tags = {key: method[key] for key in ("family", "extra_columns")}
    if not method.get("optimise", True):
        tags["optimise"] = False
    return blrtag.Tagging(**tags) if name == "tag" else blrtag.PooledTagging(**tags)


def recovery(method: dict[str, Any]) -> str:
    return "fused" if method["name"] == "fused" else "direct"

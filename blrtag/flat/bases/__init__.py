"""Step I: a basis for the far field of each block row and block column."""

from typing import Any

from .basic import BasicSketching
from .interface import BasisMethod
from .nullification import BlockNullification
from .tagging import PooledTagging, ScreenedPooling, Tagging

BASIS_METHODS: dict[str, BasisMethod] = {
    "pooled": ScreenedPooling(),
    "tag": Tagging(),
    "bn": BlockNullification(),
    "basic": BasicSketching(),
}


def basis_method(basis: Any) -> BasisMethod:
    """The method that a name stands for, or the user's own object."""
    if isinstance(basis, str):
        if basis in BASIS_METHODS:
            return BASIS_METHODS[basis]
    elif isinstance(basis, BasisMethod) and not isinstance(basis, type):
        return basis
    raise ValueError(
        f"Unknown basis {basis!r}. Choose one of {', '.join(map(repr, BASIS_METHODS))}, or pass an "
        "object with a method sampler(tessellation, rng), such as blrtag.Tagging()."
    )


def recipe_of(method: BasisMethod) -> tuple[type, dict[str, Any]] | None:
    """What decides a method's bases. None for a user's own, whose code may change between runs."""
    is_shipped = type(method) in {PooledTagging, *map(type, BASIS_METHODS.values())}
    if not is_shipped:
        return None
    # A flag at its default is left out, so that earlier checkpoints keep their names.
    return type(method), {name: value for name, value in vars(method).items() if value is not True}

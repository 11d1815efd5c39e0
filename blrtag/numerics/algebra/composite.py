"""SciPy's sums and products of compressed matrices, taught to say why they cannot be factorized."""

from collections.abc import Callable
from typing import Any

from .scipy_algebra import KINDS, kind_of

# What a compressed matrix offers, and SciPy's operators do not.
LOST = "factorize", "cholesky", "preconditioner", "diagonal", "toarray", "save"


def _explained(name: str) -> Callable[..., Any]:
    """SciPy's operator of this name, whose result becomes a `Composite`."""

    def method(self: Any, *operands: Any) -> Any:
        result = getattr(super(Composing, self), name)(*operands)
        if type(result) in KINDS:
            result.__class__ = _COMPOSITE_OF[type(result)]
        return result

    return method


class Composing:
    """A mixin. Sums, multiples and products stay SciPy's operators, but for one message."""

    dot, __rmul__ = _explained("dot"), _explained("__rmul__")
    __add__, __neg__ = _explained("__add__"), _explained("__neg__")
    __truediv__, __pow__ = _explained("__truediv__"), _explained("__pow__")
    _adjoint, _transpose = _explained("_adjoint"), _explained("_transpose")


class Composite(Composing):
    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle would look the class up by its name, and find SciPy's.
        return _blank, (type(self).__bases__[-1],), self.__getstate__()

    def __getattr__(self, name: str) -> Any:
        if name not in LOST:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        kind = kind_of(self)
        what = kind if kind in ("sum", "product") else "combination"
        raise AttributeError(
            f"This {what} of operators has no {name}(). Compress the {what} first, as in "
            f"blrtag.compress_nested(M1 {'@' if kind == 'product' else '+'} M2, points).{name}(), "
            "which takes products with its parts alone. A SciPy sparse matrix can be added to M "
            "without that, if it is not wrapped as an operator."
        )


def _blank(base: type) -> Any:
    return object.__new__(_COMPOSITE_OF[base])


_COMPOSITE_OF = {
    base: type(base.__name__, (Composite, base), {"__module__": base.__module__}) for base in KINDS
}

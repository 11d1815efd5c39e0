"""What a SciPy operator was made of. Its classes are private, so we learn them from examples."""

from typing import Any

from scipy.sparse.linalg import LinearOperator

from .linear_operator import ColumnOperator

_MARKS = {name: (lambda X: X) for name in ("matvec", "matmat", "rmatmat")}
_WRAPPED = LinearOperator((1, 1), dtype=float, **_MARKS)
_KEPT_AS = {
    name: key for name in _MARKS for key, held in vars(_WRAPPED).items() if held is _MARKS[name]
}
_A = ColumnOperator(float, (1, 1))
KINDS = {type(_A + _A): "sum", type(2 * _A): "multiple"}
KINDS |= dict.fromkeys([type(_A @ _A), type(_A**2)], "product")
KINDS |= dict.fromkeys([type(_A.H), type(_A.T)], "flip")


def kind_of(A: Any) -> str | None:
    """One of "sum", "multiple", "product" and "flip", if A was made of other operators."""
    return next((kind for cls, kind in KINDS.items() if isinstance(A, cls)), None)


def operands(A: Any) -> list[LinearOperator]:
    return [part for part in A.args if isinstance(part, LinearOperator)] if kind_of(A) else []


def was_given(A: Any, product: str) -> bool | None:
    """Whether `LinearOperator(...)` got a function for this product. None for another kind of A."""
    is_known = product in _KEPT_AS and hasattr(A, _KEPT_AS[product])
    return getattr(A, _KEPT_AS[product]) is not None if is_known else None

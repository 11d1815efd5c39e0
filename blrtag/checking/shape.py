"""Whether A's shape and declared symmetry go with the points, before any product."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..geometry import Tessellation
from ..geometry.boxes import rows_of


def shape_of(geometry: Any, columns: Any = None) -> tuple[int, int]:
    """The shape of the matrix that these points describe."""
    rows = len(geometry.order) if isinstance(geometry, Tessellation) else rows_of(geometry)
    return rows, rows if columns is None else rows_of(columns)


@contextmanager
def shape_explained(shape: tuple[int, int] | None) -> Iterator[None]:
    """Around a plain function's first product, which is the first to show a wrong `shape`."""
    try:
        yield
    except Exception as error:
        if shape:
            error.add_note(
                f"From the points, A was taken to be {shape[0]} × {shape[1]}. For a rectangular A, "
                "give compress_nested the rows' points first, and the columns' as columns=."
            )
        raise


def refuse_symmetry(columns: Any, hermitian: bool, symmetric: bool) -> None:
    if columns is not None and (hermitian or symmetric):
        name = "hermitian" if hermitian else "symmetric"
        raise ValueError(
            f"{name}=True needs rows and columns on one set of points, but columns= gives a "
            f"second. Leave out columns if the two are the same, and otherwise {name}=True."
        )


def require_shape(shape: tuple[int, ...], geometry: Any, columns: Any) -> None:
    """Without `columns`, the count of the points is left to the format that reads them."""
    m, n = shape
    if columns is None:
        if m != n:
            raise ValueError(
                f"A is rectangular, {m} × {n}, so its columns need points of their own. Call "
                "compress_nested(A, row_points, columns=column_points). The flat format, "
                "compress, takes only square matrices."
            )
        return
    for_rows, for_columns = shape_of(geometry, columns)
    if m != n and (for_rows, for_columns) == (n, m):
        raise ValueError(
            f"The two sets of points look swapped: A is {m} × {n}, but geometry has {n} points and "
            f"columns has {m}. Give the rows' points first, and the columns' as columns=."
        )
    for name, count, size, side in (
        ("geometry", for_rows, m, "row"),
        ("columns", for_columns, n, "column"),
    ):
        if count != size:
            raise ValueError(
                f"{name} has {count} points, but A has {size} {side}s. Give one point per {side}, "
                f"as an array of shape ({size}, d)."
            )

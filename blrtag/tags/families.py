"""The families of tag matrices T: a row per block, and more columns than a block has neighbours."""

from collections.abc import Callable
from numbers import Integral

import numpy as np

from ..geometry import Tessellation

Family = Callable[[Tessellation, int, np.random.Generator], np.ndarray]


def tag_columns(tessellation: Tessellation, extra_columns: int) -> int:
    """ℓ: with one column more than its rows, every T(N_i, :) has a null vector."""
    return max(map(len, tessellation.neighbours)) + 1 + extra_columns


def gaussian(
    tessellation: Tessellation, extra_columns: int, rng: np.random.Generator
) -> np.ndarray:
    """Independent standard normal entries."""
    return rng.standard_normal((len(tessellation), tag_columns(tessellation, extra_columns)))


FAMILIES: dict[str, Family] = {"gaussian": gaussian}


def check_family(family: str, extra_columns: int) -> None:
    """Raise unless `family` is the name of a family and `extra_columns` is a count."""
    choices = ", ".join(map(repr, FAMILIES))
    if not isinstance(family, str):
        raise TypeError(f"family must be a string, not {family!r}; choose one of {choices}")
    if family not in FAMILIES:
        raise ValueError(f"unknown tag family {family!r}; choose one of {choices}")
    if isinstance(extra_columns, bool) or not isinstance(extra_columns, Integral):
        raise TypeError(f"extra_columns must be an integer, 0 or more, not {extra_columns!r}")
    if extra_columns < 0:
        raise ValueError(f"extra_columns must be 0 or more, not {extra_columns}")


def draw_matrix(
    tessellation: Tessellation, family: str, extra_columns: int, rng: np.random.Generator
) -> np.ndarray:
    """A tag matrix of the named family."""
    check_family(family, extra_columns)
    return FAMILIES[family](tessellation, int(extra_columns), rng)

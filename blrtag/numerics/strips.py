"""Work on the columns of a tall matrix in strips, one to a thread."""

from collections.abc import Callable

import numpy as np

from .arrays import Array, even_sizes, spans
from .machine.threads import for_each

# The width must not follow the thread count, or the rounding would. On narrower strips, threads
# would only queue for the interpreter.
NARROWEST_STRIP, WIDEST_STRIP = 48, 256


def column_strips(start: int, stop: int) -> list[slice]:
    """Consecutive slices that cover these columns."""
    width = stop - start
    count = 2 * -(-width // (2 * WIDEST_STRIP)) if width >= 2 * NARROWEST_STRIP else min(width, 1)
    return [slice(start + s.start, start + s.stop) for s in spans(even_sizes(width, count))]


def by_strips(
    function: Callable[[Array], Array], X: Array, dtype: np.dtype, height: int | None = None
) -> Array:
    """The function's values on strips of X, side by side. It gets copies, which it may change."""
    Y = np.empty((height or len(X), X.shape[1]), dtype)

    def fill(strip: slice) -> None:
        Y[:, strip] = function(np.array(X[:, strip], order="C"))

    for_each(fill, column_strips(0, X.shape[1]))
    return Y

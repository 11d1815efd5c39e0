"""A picture of a nested matrix: its boxes by level, its ranks, and the structure of S."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..geometry.levels import BoxTree
from ..geometry.two_sets import parted
from ..numerics.arrays import Array
from .form import NestedForm
from .level import Level

TOP, RANK, ROWS = "#D55E00", "#0072B2", "#777777"
PIXELS = 500


def draw_structure(M: NestedForm) -> Figure:
    figure, axes = plt.subplots(1, 3, figsize=(13.2, 4.4), layout="constrained")
    count = len(M.levels)
    colours = ListedColormap([*plt.get_cmap("viridis")(np.linspace(0.85, 0, count)), TOP])
    scale = ScalarMappable(BoundaryNorm(np.arange(count + 2) + 0.5, count + 1), colours)
    if M.levels:
        _draw_boxes(axes[0], M, scale)
        _draw_ranks(axes[1], M)
    else:
        for empty, name in zip(axes, ("boxes", "ranks"), strict=False):
            empty.set_axis_off()
            empty.set_title(f"No {name}: the matrix was formed")
    _draw_sparse_factor(axes[2], M, scale)
    numbers = list(range(1, count + 1, 1 + count // 16))
    bar = figure.colorbar(scale, ax=axes[2], label="level", ticks=[*numbers, count + 1])
    bar.set_ticklabels([*map(str, numbers), "top"])
    bar.minorticks_off()
    return figure


def _draw_boxes(axes: Any, M: NestedForm, scale: ScalarMappable) -> None:
    """Along the two longest axes; on a line, one level above another."""
    tree = M.tree
    shown = np.sort(np.argsort(-tree.sides, kind="stable")[: min(2, np.count_nonzero(tree.sides))])
    for number, level in enumerate(M.levels, 1):
        low, high = (corners[:, shown] for corners in _corners(tree, level))
        colour = scale.to_rgba(np.array(number))
        style = {"facecolors": "none", "edgecolors": [colour], "linewidths": 0.3 * number**0.8}
        if len(shown) == 1:
            low, high = np.insert(low, 1, number - 0.4, 1), np.insert(high, 1, number + 0.4, 1)
            style = {"facecolors": [colour], "edgecolors": "white", "linewidths": 0.3}
        x0, y0, x1, y1 = np.unique(np.hstack([low, high]), axis=0).T
        outlines = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]]).transpose(2, 0, 1)
        axes.add_collection(PolyCollection(list(outlines), rasterized=True, **style))
    axes.autoscale_view()
    axes.set_title("Boxes by level")
    if len(shown) == 2:
        axes.set(xlabel=f"coordinate {shown[0]}", ylabel=f"coordinate {shown[1]}")
        axes.set_aspect("equal", adjustable="datalim")
    else:
        axes.set(xlabel="coordinate", ylabel="level")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def _corners(tree: BoxTree, level: Level) -> tuple[Array, Array]:
    halvings = tree.halvings(level.depth)
    leaves = tree.leaf_of[[rows[0] for rows in level.rows]]
    cells = tree.leaf_cells[leaves] >> (tree.halvings(tree.depth) - halvings)
    sides = np.ldexp(tree.sides, -halvings)
    return tree.corner + cells * sides, tree.corner + (cells + 1) * sides


def _draw_ranks(axes: Any, M: NestedForm) -> None:
    numbers = np.arange(1, len(M.levels) + 1)
    sizes = [[len(rows) for rows in level.rows] for level in M.levels]
    ranks = [level.ranks for level in M.levels]
    for values, colour, name in (sizes, ROWS, "rows of a box"), (ranks, RANK, "its rank"):
        least, median, most = np.transpose([np.quantile(v, [0, 0.5, 1]) for v in values])
        axes.fill_between(numbers, least, most, color=colour, alpha=0.2, linewidth=0)
        axes.plot(numbers, median, "o-", color=colour, markersize=4, label=name)
    axes.set(title="Ranks", xlabel="level", ylabel="median and range", ylim=(0, None))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)


def _draw_sparse_factor(axes: Any, M: NestedForm, scale: ScalarMappable) -> None:
    """Rows and columns stand in the order in which they retire."""
    order = np.concatenate([*(rows for level in M.levels for rows in level.retired), M.top_rows])
    orders, sides = parted(M.tree, order), [min(PIXELS, length) for length in M.shape]
    pixels = [
        np.argsort(each) * side // len(each) for each, side in zip(orders, sides, strict=True)
    ]
    image = np.zeros(sides)
    for number, level in enumerate(M.levels, 1):
        for side, canvas, (down, across) in zip(
            level.sides(), (image, image.T), (pixels, pixels[::-1]), strict=True
        ):
            for rows, columns in zip(side.panels.rows, side.panels.columns, strict=True):
                canvas[down[rows[0]] : down[rows[-1]] + 1, across[columns]] = number
    top = [
        np.unique(pixel[at]) for pixel, at in zip(pixels, parted(M.tree, M.top_rows), strict=True)
    ]
    image[np.ix_(*top)] = len(M.levels) + 1
    colours, extent = scale.to_rgba(np.ma.masked_equal(image, 0)), (0, M.shape[1], M.shape[0], 0)
    axes.imshow(colours, extent=extent, aspect="auto", interpolation="antialiased")
    axes.set(title="Nonzeros of S", xlabel="column, in order of retirement", ylabel="row")
    axes.locator_params(nbins=5)

"""The look that all figures share, and how one is written to disk.

Draw inside `journal_style`, on a figure from `new_figure`, and finish with `save`.
"""

import logging
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure

from ...records.atomic import replacing
from . import lettering

Keywords = dict[str, Any]  # Of a matplotlib artist.

INK = "#222222"
GREY = "#777777"
DENSE: Keywords = {"color": INK, "linewidth": 1, "linestyle": "-.", "marker": "_"}  # N matvecs
BAND: Keywords = {"alpha": 0.15, "linewidth": 0}  # the range over seeds

_RC = {
    "font.size": 9,
    "text.parse_math": False,  # A user's label may hold dollar signs.
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # A fixed place spares matplotlib a search at every draw.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#E6E6E6",
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.3,
    "lines.markersize": 5.5,
    "legend.frameon": False,
    "legend.title_fontsize": 10.5,
    "legend.handlelength": 2.8,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.dpi": 150,
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
}


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str
    size: float = 5.5


# Okabe and Ito's colours, which the colour-blind tell apart. In grey, the markers do.
METHOD_LOOKS = {
    "tag": Look("#0072B2", "o"),
    "bn": Look("#E69F00", "s"),
    "basic": Look("#000000", "^"),
    "fused": Look("#009E73", "D"),
    "pooled": Look("#CC79A7", "P", size=9),  # It shows from behind `tag`, whose counts it has.
    "nested": Look("#D55E00", "*", size=9),
    "entries": Look("#56B4E9", "X", size=7),
}
_SPARE_LOOKS = tuple(map(Look, ("#882255", "#999933", "#332288", GREY), ("p", "d", "<", "h")))
# For the settings of one method. Black is left to `basic`, which often stands beside them.
VARIANT_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", GREY)

PROBLEM_TITLES = {
    "laplace2d": "2D Laplace kernel",
    "helmholtz_slab": "Schur complement of a Helmholtz slab",
    "file": "A matrix from a file",
    "adversarial": "A matrix that punishes small weights",
}


def method_looks(methods: Sequence[str]) -> dict[str, Look]:
    """Ours look the same everywhere. A user's methods take the spare looks in turn."""
    theirs = [method for method in methods if method not in METHOD_LOOKS]
    return METHOD_LOOKS | dict(zip(theirs, cycle(_SPARE_LOOKS), strict=False))


@contextmanager
def journal_style() -> Iterator[None]:
    """A context or decorator that sets the user's matplotlibrc aside, and restores it."""
    with matplotlib.style.context(["default", _RC]):
        yield


def new_figure(width: float, height: float) -> Figure:
    """A figure of that many inches, which needs neither pyplot nor a display."""
    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def title_panel(axes: Axes, index: int, title: str) -> None:
    letter = chr(ord("a") + index % 26) * (1 + index // 26)
    axes.set_title(f"({letter}) {title}")


def add_legend(figure: Figure | SubFigure, title: str, handles: Sequence[Artist]) -> None:
    """A heading with the legend under it, above the panels."""
    labels = [lettering.drawable(str(handle.get_label())) for handle in handles]
    title = lettering.drawable(title)
    widths, room = [lettering.width(text) + 14 for text in labels], _characters_across(figure)
    columns = max(1, len(labels) if sum(widths) <= room else room // max(widths))
    legend = figure.legend(handles, labels, title=title, loc="outside upper center", ncols=columns)
    for text in (legend.get_title(), *legend.get_texts()):
        text.set_fontfamily(lettering.families([text.get_text()]))


def add_notes(figure: Figure | SubFigure, notes: Iterable[str]) -> None:
    """Small print under the panels."""
    text = " ".join(filter(None, notes)).replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    text, across = lettering.drawable(text), _characters_across(figure)
    while any(lettering.width(x) > _characters_across(figure) for x in textwrap.wrap(text, across)):
        across -= 1
    look: Keywords = {"fontsize": 7.5, "color": INK, "fontfamily": lettering.families([text])}
    figure.supxlabel(textwrap.fill(text, across), x=0.005, ha="left", **look)


def save(figure: Figure, out: Path | str, name: str) -> list[Path]:
    """Write `name`.png and `name`.pdf. The same figure gives the same bytes."""
    logging.getLogger("fontTools").setLevel(logging.WARNING)  # It logs every glyph it embeds.
    if engine := figure.get_layout_engine():
        engine.execute(figure)  # Once, not again for each format.
        figure.set_layout_engine(None)
    png, pdf = Path(out, f"{name}.png"), Path(out, f"{name}.pdf")
    _write(figure, png, {"Software": None})
    _write(figure, pdf, {"CreationDate": None, "Creator": None, "Producer": None})
    return [png, pdf]


def _write(figure: Figure, path: Path, metadata: dict[str, None]) -> None:
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:], metadata=metadata)


def _characters_across(figure: Figure | SubFigure) -> int:
    return int(17 * figure.bbox.width / figure.dpi)

"""Read a figure as its reader would."""

import itertools

from blrtag_experiments.presentation.figures.style import METHOD_LOOKS
from matplotlib.text import Text


def lines_of(axes, method, marker=None):
    """The lines that have the method's colour and its marker, or `marker`."""
    look = METHOD_LOOKS[method]
    wanted = (look.colour, marker or look.marker)
    return [line for line in axes.lines if (line.get_color(), line.get_marker()) == wanted]


def heights(axes, method, marker=None):
    return [list(line.get_ydata()) for line in lines_of(axes, method, marker)]


def curves_of(figure):
    """The heights in the first panel of each curve that the legend names."""

    def look(line):
        return line.get_color(), line.get_marker(), line.get_linestyle()

    drawn = {look(line): list(line.get_ydata()) for line in figure.axes[0].lines}
    legend = figure.subfigs[0].legends[0]
    pairs = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {text.get_text(): drawn[look(line)] for text, line in pairs if line.get_marker()}


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def assert_readable(figure):
    figure.draw_without_rendering()
    texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
    for axes in figure.axes:  # Ticks beyond the limits exist, but are not drawn.
        low, high = axes.get_ylim()
        hidden = [t for t in axes.get_yticklabels() if not low <= t.get_position()[1] <= high]
        texts = [text for text in texts if text not in hidden]
    boxes = [(text.get_text(), text.get_window_extent()) for text in texts]
    page = figure.bbox.padded(1)
    assert [name for name, box in boxes if page.count_contains(box.corners()) < 4] == []
    assert [(a, b) for (a, p), (b, q) in itertools.combinations(boxes, 2) if p.overlaps(q)] == []

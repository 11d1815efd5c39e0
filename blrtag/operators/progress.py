"""A progress bar of matvecs. A thread redraws it, so its clock runs between the products too."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .calls import Meter

REDRAW_SECONDS = 0.5


@contextmanager
def progress_bar(meter: Meter) -> Iterator[None]:
    """Show the meter while the block runs."""
    from tqdm.auto import tqdm

    finished, earlier = threading.Event(), meter.matvecs

    with tqdm(total=meter.expected, bar_format="{desc}", unit=" matvecs") as bar:

        def keep_drawing() -> None:
            while not finished.wait(REDRAW_SECONDS):
                _draw(bar, meter, meter.matvecs - earlier)

        thread = threading.Thread(target=keep_drawing, name="blrtag progress", daemon=True)
        _draw(bar, meter, 0)
        thread.start()
        try:
            yield
            meter.expected, meter.stage = meter.requested, "done"
        finally:
            finished.set()
            thread.join()
            _draw(bar, meter, 0)


def seconds_left(meter: Meter, sent: int, elapsed: float) -> float | None:
    """At the speed of the `sent` matvecs, with the work between them. Stored ones say nothing."""
    remaining = (meter.expected or 0) - meter.requested
    return remaining * elapsed / sent if remaining > 0 and sent else None


def _draw(bar: Any, meter: Meter, sent: int) -> None:
    left = seconds_left(meter, sent, bar.format_dict["elapsed"])
    stored = meter.recalled
    notes = [
        "" if left is None else f"about {bar.format_interval(left)} left",
        f"{stored} from the checkpoint" if stored else "",
        meter.stage,
    ]
    bar.n = meter.requested
    bar.total = meter.expected and max(meter.expected, bar.n)
    count = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt}" if bar.total else "{n_fmt}"
    bar.bar_format = "compress: " + count + "{unit} [{elapsed}{postfix}]"
    bar.set_postfix_str(", ".join(filter(None, notes)))

"""The progress bar tells the cost early, and keeps moving."""

import re
import threading
from functools import partial

import pytest
from matrices import Counted, line_problem

import blrtag
from blrtag.operators import progress
from blrtag.operators.calls import Meter

DENSE, POINTS = line_problem(1200)


def test_the_time_left_goes_by_the_products_that_were_sent():
    meter = Meter(matvecs=10, requested=510, expected=600)
    assert progress.seconds_left(meter, sent=10, elapsed=20.0) == 180
    assert progress.seconds_left(meter, sent=0, elapsed=20.0) is None
    assert progress.seconds_left(Meter(matvecs=10, requested=10), sent=10, elapsed=20.0) is None


def test_the_bar_is_redrawn_while_no_product_is_sent(capsys, monkeypatch):
    meter, draw, redrawn = Meter(), progress._draw, threading.Event()

    def watched(*arguments):
        is_late = meter.stage == "level 2"
        draw(*arguments)
        if is_late:
            redrawn.set()

    monkeypatch.setattr(progress, "_draw", watched)
    monkeypatch.setattr(progress, "REDRAW_SECONDS", 0.01)
    with pytest.raises(KeyboardInterrupt), progress.progress_bar(meter):
        meter.matvecs, meter.recalled, meter.requested = 10, 20, 30
        meter.foresee(90, "level 2")
        assert redrawn.wait(60)
        raise KeyboardInterrupt
    shown = capsys.readouterr().err
    assert re.search(r"25%.*30/120 matvecs.*about \S+ left, 20 from the checkpoint, level 2", shown)
    assert "done" not in shown
    assert "blrtag progress" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize("options", [{"tol": 1e-8}, {"tol": 1e-4, "check": False}, {"rank": 10}])
def test_a_flat_compression_knows_its_total_early(options, capsys, monkeypatch):
    meters, totals, A = [], {}, Counted(DENSE)
    monkeypatch.setattr(progress, "_draw", lambda bar, meter, sent: meters.append(meter))
    A._matmat = lambda X: (totals.update({A.count: meters[0].expected}), Counted._matmat(A, X))[1]
    blrtag.compress(A, POINTS, progress=True, rng=0, **options)
    later = [total for count, total in totals.items() if count > A.count / 4]
    assert all(0.7 < total / A.count < 1.3 for total in later)
    assert abs(later[-1] - A.count) <= 2


@pytest.mark.parametrize("compress", [blrtag.compress, blrtag.compress_nested])
def test_the_bar_ends_at_the_count_and_changes_nothing(compress, capsys):
    run = partial(compress, *line_problem(400), tol=1e-5, rng=0)
    quiet = run().report.matvecs_total
    assert capsys.readouterr() == ("", "")
    assert run(progress=True).report.matvecs_total == quiet
    assert re.search(rf"100%.* {quiet}/{quiet} matvecs .*done", capsys.readouterr().err)

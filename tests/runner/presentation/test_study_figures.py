"""Error against matvecs, the scaling study, and the marks of runs that formed the matrix."""

import numpy as np
import pytest
from blrtag_experiments.presentation.claims import judge
from blrtag_experiments.presentation.figures.fused import fused_figure
from blrtag_experiments.presentation.figures.sweep import scaling_figure, sweep_figure
from blrtag_experiments.presentation.figures.trade_off import error_vs_matvecs_figure
from blrtag_experiments.presentation.report import write_report
from runner.presentation.reading import assert_readable, heights, lines_of, words
from runner.presentation.synthetic import doctor, fail, ratios, rows, run, solved, table

pytestmark = pytest.mark.usefixtures("strict_and_styled")
DIGITS = (8, 6, 4)


def by_tol(method, cost, seed=0):
    results = [
        {"rel_error": (0.2 + seed) / 10**d, "matvecs_total": cost * d + seed} for d in DIGITS
    ]
    return [
        run(method=method, seed=seed, tol=10.0**-d, rank=np.nan, **result)
        for d, result in zip(DIGITS, results, strict=True)
    ]


def by_rank(method):
    return [run(method=method, rank=k, rel_error=2.0**-k, matvecs_total=100 * k) for k in (10, 20)]


def points(axes, method):
    return [line.get_xydata().tolist() for line in lines_of(axes, method)]


def costs_and_errors(runs):
    return [[row["matvecs_total"], row["rel_error"]] for row in runs]


def formed(runs, query):
    return doctor(runs, query, formed=True, rel_error=1e-16, matvecs_total=20_000)


def test_each_method_gets_one_curve_of_its_errors_against_its_matvecs():
    tag, nested = by_tol("tag", 600), by_tol("nested", 150)
    figure = error_vs_matvecs_figure(table(tag, nested))
    assert points(figure.axes[0], "tag") == [costs_and_errors(tag)]
    assert points(figure.axes[0], "nested") == [costs_and_errors(nested)]
    assert "unset" not in words(figure) and "blrtag: nested" in words(figure)
    assert_readable(figure)


def test_a_sweep_over_rank_stands_beside_one_over_tol():
    tag, nested = by_rank("tag"), by_tol("nested", 150)
    figure = error_vs_matvecs_figure(table(tag, nested))
    assert points(figure.axes[0], "tag") == [costs_and_errors(tag)]
    assert points(figure.axes[0], "nested") == [costs_and_errors(nested)]
    assert "Missing" not in words(figure)


def test_seeds_give_the_median_and_a_failed_run_is_named():
    runs = table(*[by_tol("tag", 600, seed) for seed in (0, 1, 5)])
    figure = error_vs_matvecs_figure(fail(runs, "tol > 1e-5"))
    assert points(figure.axes[0], "tag") == [costs_and_errors(by_tol("tag", 600, 1)[:2])]
    assert "over 3 seeds" in words(figure)
    assert "tag at tol = 0.0001 (failed)" in words(figure)


@pytest.mark.parametrize("draw", [error_vs_matvecs_figure, lambda r: sweep_figure(r, ["tol"])])
def test_a_run_that_formed_the_matrix_is_marked_and_does_not_flatten_the_others(draw):
    runs = table(by_tol("tag", 600), by_tol("fused", 400))
    figure = draw(formed(runs, "method == 'fused' and tol < 1e-7"))
    assert figure.axes[0].get_ylim()[0] > 1e-10
    assert len(heights(figure.axes[0], "fused", "s")) == 1
    assert "formed A instead" in words(figure) and "fused at tol = 1e-08." in words(figure)
    assert "failed or missing" not in words(figure)


def test_a_sweep_of_which_every_run_formed_the_matrix_is_still_drawn():
    assert_readable(error_vs_matvecs_figure(formed(table(by_rank("fused")), "n > 0")))


def test_the_report_marks_such_a_run_and_only_then_has_the_column(tmp_path):
    runs = table(by_rank("fused"))
    assert "formed" not in write_report(runs, ratios(runs), tmp_path).read_text("utf-8")
    text = write_report(formed(runs, "rank == 20"), ratios(runs), tmp_path).read_text("utf-8")
    assert "| 1.0e-16 | yes |" in text and "| 9.8e-04 | no |" in text


def test_the_scaling_figure_shows_what_was_measured_and_where_a_method_stops():
    nested = rows((10**4, 10**5, 10**6), ["laplace2d"], ["nested"], tol=1e-8)
    tag = rows((10**4, 10**5), ["laplace2d"], ["tag"], tol=1e-8, rank=np.nan)
    entries = rows((10**4, 10**6), ["laplace2d"], ["entries"], tol=1e-8)
    runs = solved(table(nested, tag, entries))
    figure, its = scaling_figure(runs), runs.iloc[:3]
    outside = its["time_total"] - its["time_operator"]
    wanted = [its["matvecs_total"], its["nbytes"] / 1e6, outside, its["time_factorize"]]
    for axes, values in zip(figure.axes, wanted, strict=True):
        assert heights(axes, "nested") == [list(values)]
        assert np.isnan(heights(axes, "tag")[0]).tolist() == [False, False, True]
    assert [10**4, 10**5, 10**6] in [list(line.get_ydata()) for line in figure.axes[0].lines]
    np.testing.assert_equal(heights(figure.axes[0], "entries"), [[2000, np.nan, 2000]])
    assert "entries read per row" in words(figure)
    assert "tag was not run beyond N = 100,000" in words(figure)
    assert "issing" not in words(figure)
    assert_readable(figure)


def test_nested_stands_beside_tag_and_fused_with_its_tolerance_and_as_ours():
    sizes = (20_000, 40_000)
    nested = rows(sizes, ["laplace2d"], ["nested"], tol=1e-10)
    elsewhere = rows(sizes, ["laplace2d"], ["nested"], tol=1e-10, backend="dense", rel_error=0.5)
    figure = fused_figure(table(rows(sizes, ["laplace2d"], ["tag", "fused"]), nested, elsewhere))
    assert heights(figure.axes[1], "nested") == [[row["rel_error"] for row in nested]]
    assert len(heights(figure.axes[1], "tag")) == len(heights(figure.axes[1], "fused")) == 1
    assert "nested (tol = 1e-10)" in words(figure) and "blrtag: fused, nested." in words(figure)
    assert figure.axes[0].get_xticklabels()[0].get_text() == "20,000\n81\n256"
    assert_readable(figure)


def test_nested_bears_on_no_verdict():
    theirs = table(rows())
    both = table(rows(), rows(methods=["nested"], tol=1e-10, time_total=0.0, rel_error=2.0))
    assert judge(both, ratios(both)) == judge(theirs, ratios(theirs))


def test_a_real_sweep_over_tol_draws_the_figure_and_plot_only_draws_it_again(drawing):
    keys = ("experiment=scaling", "problem=helmholtz_slab", "n=400", "solve=false", "out=out")
    assert drawing.blrtag(*keys, "-m", "tol=1e-1,1e-2").status == 0
    made = {path: path.read_bytes() for path in drawing.path.glob("out/*.png")}
    assert {path.stem for path in made} == {"sweep", "error_vs_matvecs", "scaling"}
    for path in made:
        path.unlink()
    assert drawing.blrtag("--plot-only", "out=out").status == 0
    assert {path: path.read_bytes() for path in made} == made

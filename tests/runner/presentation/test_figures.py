"""The figures show the numbers of the tables, say what they leave out, and can be read."""

import itertools
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from blrtag_experiments.presentation import figures
from blrtag_experiments.presentation.figures.axes import SettingAxis
from blrtag_experiments.presentation.figures.fused import fused_figure, matvecs_figure
from blrtag_experiments.presentation.figures.paper import paper_figure
from blrtag_experiments.presentation.figures.solver import solver_figure
from blrtag_experiments.presentation.figures.sweep import sweep_figure
from hypothesis import given, settings
from hypothesis import strategies as st
from runner.presentation.reading import assert_readable, curves_of, heights, words
from runner.presentation.synthetic import doctor, fail, ratios, rows, solved, table

pytestmark = pytest.mark.usefixtures("strict_and_styled")


def laplace(sizes=(20_000, 40_000), **changes):
    return rows(sizes, problems=["laplace2d"], **changes)


def paper(runs):
    return paper_figure(runs, ratios(runs))


def test_the_six_panels_show_the_table_in_the_papers_order():
    runs = table(rows(problems=["laplace2d"]))
    figure = paper(runs)
    columns = ["rel_error", "matvecs_basis", None, "time_sketch", "time_basis", "time_total"]
    for (axes, column), (method, its_runs) in itertools.product(
        zip(figure.axes, columns, strict=True), runs.groupby("method")
    ):
        assert heights(axes, method) == ([list(its_runs[column])] if column else [])
        assert axes.get_xticklabels()[0].get_text() == "20,000\n81\n256"
    assert_readable(figure)


def test_the_boxes_are_the_quartiles_before_and_after_the_optimisation():
    runs = table(laplace([20_000]))
    boxes = [box.get_path().vertices[:, 1] for box in paper(runs).axes[2].patches]
    quartiles = ratios(runs)[["initial_aspect_ratio", "aspect_ratio"]].quantile([0.25, 0.75])
    np.testing.assert_allclose([(y.min(), y.max()) for y in boxes], quartiles.T)


def test_several_seeds_show_as_median_and_range():
    runs = table(laplace([20_000], seeds=(0, 1, 5)))
    least, median, greatest = runs.query("method == 'tag'")["rel_error"]
    figure = paper(runs)
    assert heights(figure.axes[0], "tag") == [[median]]
    assert heights(figure.axes[0], "tag", "_") == [[least, greatest]]
    assert "over 3 seeds" in words(figure)


@pytest.mark.parametrize("change", [{"date": "2026-01-02"}, {"seed": 7}])
def test_a_curve_of_times_is_marked_where_it_joins_other_days_or_seeds(change):
    runs = table(laplace((2000, 4000, 6000), methods=["bn"], date="2026-01-01"))
    figure = paper(doctor(runs, "n == 6000", **change))
    marks = [[list(m.get_xdata()) for m in a.lines if m.get_marker() == "|"] for a in figure.axes]
    assert marks == [[]] * 3 + [[[0.75]]] * 3


def test_the_slabs_figure_says_why_an_error_rises_and_only_then():
    runs = table(rows((1225, 4900), ["helmholtz_slab"], ["tag"]))
    assert "can rise" not in words(paper(runs))
    assert "At N = 1,225 it is lower" in words(paper(doctor(runs, "n < 2000", rel_error=1e-9)))


def test_the_headline_has_all_matvecs_of_every_method_and_the_line_of_n():
    runs = table(
        laplace(methods=("tag", "bn", "basic", "fused")), laplace(methods=["nested"], tol=0.1)
    )
    figure = matvecs_figure(runs)
    wanted = {method: list(its["matvecs_total"]) for method, its in runs.groupby("method")}
    found = {name.split()[0]: values for name, values in curves_of(figure).items()}
    assert found == wanted | {"N": [20_000, 40_000]}
    assert_readable(figure)


def test_failed_and_missing_runs_are_marked_and_break_the_line():
    runs = fail(table(laplace((2000, 4000, 6000))), "method == 'bn' and n == 4000")
    figure = paper(runs.query("method != 'basic' or n != 6000"))
    assert np.isnan(heights(figure.axes[0], "bn")[0]).tolist() == [False, True, False]
    assert [len(heights(figure.axes[0], m, "x")) for m in ("tag", "bn", "basic")] == [0, 1, 1]
    assert "bn at N = 4,000 (failed); basic at N = 6,000 (not run)" in words(figure)
    assert_readable(figure)


def test_an_error_of_zero_has_its_own_mark():
    figure = paper(doctor(table(laplace()), "method == 'tag' and n == 20000", rel_error=0.0))
    assert len(heights(figure.axes[0], "tag", "v")) == 1
    assert "exactly zero" in words(figure)
    assert "failed or missing" not in words(figure)


def test_a_folder_that_mixes_settings_shows_the_papers_and_says_so():
    others = laplace(rank=10, rel_error=0.5), laplace(methods=["tag"], family="haar", rel_error=0.5)
    runs = table(*others, laplace([20_000]), laplace([40_000], machine="another"))
    figure = paper(runs)
    assert heights(figure.axes[0], "tag") == [[pytest.approx(1.2e-10)] * 2]
    assert "Not shown: 8 runs with other settings" in words(figure)
    assert "mix 2 machines" in words(figure)


@pytest.mark.parametrize(
    "runs",
    [
        fail(table(laplace()), "n > 0"),
        table(laplace([1], rel_error=0.0, time_sketch=0.0)),
        table(laplace(range(1000, 25_000, 1000), methods=["bn"])),
        table(laplace((1000, 1001, 1_000_000), methods=["basic"])),
    ],
    ids=["all failed", "one tiny size", "many sizes", "close sizes"],
)
def test_awkward_tables_give_a_readable_figure(runs):
    assert_readable(paper(runs))


def test_fused_stands_beside_tag_between_n_and_the_floor():
    runs = table(laplace(methods=("tag", "fused")), laplace(methods=["tag"], rank=5))
    figure = fused_figure(runs)
    tag, fused = runs.iloc[:2], runs.iloc[2:4]
    lines = {line.get_label(): list(line.get_ydata()) for line in figure.axes[0].lines}
    assert lines["N (forming A)"] == [20_000, 40_000]
    assert lines["floor"] == list(fused["matvec_floor"])
    assert heights(figure.axes[0], "tag") == [list(tag["matvecs_total"])]
    assert heights(figure.axes[1], "fused") == [list(fused["rel_error"])]
    assert_readable(figure)


def test_a_sweep_over_several_keys_joins_only_runs_that_differ_along_x():
    cases = itertools.product((10, 20, 30), (0, 5))
    runs = table(*[laplace([5000], rank=k, oversampling=p, rel_error=k + p) for k, p in cases])
    figure = sweep_figure(runs, ["method", "oversampling", "rank"])
    assert heights(figure.axes[0], "bn") == [[10, 20, 30], [15, 25, 35]]
    assert "bn, oversampling = 5" in words(figure)
    assert_readable(figure)


def test_a_setting_that_was_not_swept_still_keeps_curves_apart():
    runs = table(laplace(methods=["tag"]), laplace(methods=["tag"], backend="gemm"))
    figure = sweep_figure(runs, ["n"])
    assert len(heights(figure.axes[0], "tag")) == 2
    assert "tag, backend = gemm" in words(figure)


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("family", ["gaussian", "haar", "a rather long name", "cost in $ or $^"]),
        ("boxes_per_side", [np.nan, 5, 7]),
        ("hermitian", [False, True]),
        ("problem.widths", [[1, 2], [3]]),
    ],
)
def test_categories_are_labelled_and_not_joined(key, values):
    runs = table(*[laplace([5000], methods=["tag"], **{key: value}) for value in values])
    figure = sweep_figure(runs, [key])
    assert len(figure.axes[0].get_xticklabels()) == len(values)
    assert [line.get_linestyle() for line in figure.axes[0].lines] == ["None"]
    assert_readable(figure)


def test_many_curves_get_a_row_for_each_method_and_a_method_without_the_key_is_a_level():
    cases = itertools.product(("tag", "pooled"), "abcde", range(6))
    tagged = [laplace([5000], methods=[m], family=f, extra_columns=e) for m, f, e in cases]
    runs = table(*tagged, laplace([5000], methods=["basic"], rel_error=3e-10))
    figure = sweep_figure(runs, ["method", "family", "extra_columns"])
    assert len(figure.subfigs) == 2 and "unset" not in words(figure)
    for axes in figure.axes[::4]:
        *curves, level = axes.lines
        assert len({line.get_color() for line in curves}) == 5
        assert all(line.get_linestyle() != "None" for line in curves)
        assert list(level.get_ydata()) == [3e-10] * 2
    assert_readable(figure)


def test_the_solver_figure_shows_both_gmres_counts_and_rings_those_that_stopped():
    runs = solved(table(rows((2500, 10_000), methods=["fused"])))
    figure = solver_figure(runs)
    for axes, plain, rings in ((figure.axes[3], 500, 1), (figure.axes[7], 28, 0)):
        assert heights(axes, "fused") == [[3, 3]]
        assert [list(line.get_ydata()) for line in axes.lines].count([plain] * 2) == 1 + rings
    assert heights(figure.axes[2], "fused") == [list(runs["residual"][:2])]
    assert_readable(figure)


@settings(max_examples=40, deadline=None)
@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=30))
def test_any_numbers_get_distinct_places_in_their_order(values):
    axis = SettingAxis.of(pd.DataFrame({"x": values}), "x")
    assert axis.values == sorted(set(values))
    assert (np.diff(axis.positions) > 0).all()
    assert 0 <= axis.positions[0] <= axis.positions[-1] <= 1


def test_each_figure_is_written_where_it_has_runs_and_fused_stays_out_of_the_papers(tmp_path):
    theirs = table(laplace())
    both = table(laplace(), laplace(methods=["fused"]))
    first = figures.draw_paper_figures(theirs, ratios(theirs), tmp_path / "a")
    with matplotlib.rc_context({"font.size": 30, "savefig.dpi": 10}):
        second = figures.draw_paper_figures(both.iloc[::-1], ratios(both), tmp_path / "b")
        assert matplotlib.rcParams["font.size"] == 30
    assert [p.name for p in second] == [
        f"{name}.{kind}" for name in ("laplace2d", "matvecs", "fused") for kind in ("png", "pdf")
    ]
    assert sorted((tmp_path / "a").iterdir()) == sorted(first)
    assert [path.read_bytes() for path in first[:2]] == [path.read_bytes() for path in second[:2]]
    assert b"CreationDate" not in first[1].read_bytes()


def test_nothing_is_drawn_without_runs(tmp_path):
    empty = pd.DataFrame()
    assert figures.draw_paper_figures(empty, empty, tmp_path) == []
    assert figures.draw_sweep(empty, ["rank"], tmp_path) == []
    assert figures.draw_solver(table(laplace()), tmp_path) == []


def test_drawing_needs_no_pyplot(tmp_path):
    table(laplace([5000], methods=["tag"])).to_csv(tmp_path / "runs.csv", index=False)
    script = (
        "import sys, pandas; from blrtag_experiments.presentation import figures;"
        "figures.draw_sweep(pandas.read_csv('runs.csv'), [], '.');"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_the_fused_figure_prefers_the_librarys_choice_and_calls_the_floor_a_yardstick():
    runs = table(laplace(methods=["fused"]), laplace(methods=["fused"], extra_columns=3))
    text = words(fused_figure(runs))
    assert "extra_columns" not in text and "yardstick" in text

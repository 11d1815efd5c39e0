"""Any column against any other, with a user's methods among ours."""

import numpy as np
import pytest
from blrtag_experiments.errors import InputError
from blrtag_experiments.presentation.choice import choose_axes
from blrtag_experiments.presentation.figures.sweep import chosen_figure, study_figure, sweep_figure
from blrtag_experiments.presentation.settings import swept_columns
from runner.presentation.reading import assert_readable, curves_of, heights, words
from runner.presentation.synthetic import fail, run, table

pytestmark = pytest.mark.usefixtures("strict_and_styled")

RUNS = table(
    run("helmholtz_slab", method, seed=seed, rel_error=1e-6 * layers * (1 + seed) / (1 + power))
    | {"problem.layers": layers, "matvecs_total": 100 * (1 + power)}
    | ({"method.power": power} if method == "mine" else {})
    for method, power in (("tag", 9), ("mine", 0), ("mine", 1))
    for layers in (5, 10)
    for seed in (0, 1, 3)
)


def test_other_settings_become_curves_and_seeds_a_band():
    figure = chosen_figure(RUNS, "problem.layers", "rel_error")
    assert curves_of(figure) == {
        "tag": pytest.approx([1e-6, 2e-6]),
        "mine, method.power = 0": pytest.approx([1e-5, 2e-5]),
        "mine, method.power = 1": pytest.approx([5e-6, 1e-5]),
    }
    band = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((5e-7, 4e-6))
    assert_readable(figure)


def test_against_a_result_a_curve_joins_a_methods_own_key_and_never_two_matrices():
    figure = chosen_figure(RUNS, "matvecs_total", "rel_error")
    assert curves_of(figure) == {
        "tag, problem.layers = 5": pytest.approx([1e-6] * 2),
        "tag, problem.layers = 10": pytest.approx([2e-6] * 2),
        "mine, problem.layers = 5": pytest.approx([1e-5, 5e-6]),
        "mine, problem.layers = 10": pytest.approx([2e-5, 1e-5]),
    }
    assert "From blrtag" not in words(figure)
    assert_readable(figure)


@pytest.mark.parametrize(
    ("x", "y"), [("seed", "nbytes"), ("problem", "rank"), ("matvecs_basis", "formed")]
)
def test_an_odd_choice_is_still_drawn(x, y):
    assert_readable(chosen_figure(RUNS, *choose_axes(RUNS, x, y)))


def test_a_result_that_a_method_cannot_have_is_not_marked_as_missing():
    assert "issing" not in words(sweep_figure(RUNS, swept_columns(RUNS)))
    failed = fail(RUNS, "method == 'tag' and `problem.layers` == 5")
    assert len(heights(study_figure(failed, "thickness").axes[0], "tag", "x")) == 1


def test_matrices_from_files_stand_side_by_side_whatever_their_sizes():
    files = [{"problem.matrix": f"K{n}.npy", "problem.digest": f"hex{n}", "n": n} for n in (50, 70)]
    runs = table(run("file", "tag") | file for file in files)
    figure = sweep_figure(runs, swept_columns(runs))
    assert [text.get_text() for text in figure.axes[0].get_xticklabels()] == ["K50.npy", "K70.npy"]
    assert not np.isnan(heights(figure.axes[0], "tag")).any()
    assert "hex" not in words(figure) and "issing" not in words(figure)


@pytest.mark.parametrize(
    ("x", "y", "said"),
    [
        ("layers", "rel_error", "Did you mean problem.layers"),
        ("rank", "rel_eror", "Did you mean rel_error"),
        ("matvecs", "rel_error", "matvecs_basis or matvecs_total"),
        ("zzz", "rel_error", "method.power"),
        ("tol", "rel_error", "empty"),
        ("rank", "residual", "empty"),
        ("rank", "method", "put method on --x"),
    ],
)
def test_a_column_that_cannot_be_drawn_gets_the_remedy(x, y, said):
    with pytest.raises(InputError, match=said):
        choose_axes(RUNS, x, y)


def test_a_key_names_its_column():
    assert choose_axes(RUNS, "method.extra_columns", "n") == ("extra_columns", "n")

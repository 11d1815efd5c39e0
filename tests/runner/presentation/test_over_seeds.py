"""A table has a row for each setting, with the median and the range over its seeds."""

import io
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from blrtag_experiments.presentation import latex
from blrtag_experiments.presentation.over_seeds import SeedTable
from hypothesis import given, settings
from hypothesis import strategies as st
from runner.presentation.synthetic import doctor, fail, rows, run, solved, table

AWKWARD = '[a] 50% of $x_1^2$ & #3 {b} ~\\input <c>|"d" `e\' --f é ß λΩ 中文\n\\\\*'


def laplace(methods, seeds=(0,), **changes):
    return rows([20_000], ["laplace2d"], methods, seeds, **changes)


def as_csv(runs):
    return pd.read_csv(io.StringIO(SeedTable.of(runs).csv()))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.dictionaries(
        st.tuples(st.sampled_from(["tag", "mine"]), st.sampled_from([5, 9]), st.integers(0, 3)),
        st.none() | st.floats(1e-12, 1),
        min_size=1,
    )
)
def test_it_agrees_with_grouping_by_pandas(errors):
    runs = table(
        run(method=m, rank=k, seed=seed, rel_error=e or np.nan, status="ok" if e else "failed")
        for (m, k, seed), e in errors.items()
    )
    found = as_csv(runs)
    keys = [key for key in ("method", "rank") if runs[key].nunique() > 1]
    assert list(found.columns[: len(keys) + 1]) == [*keys, "seeds"]
    found = found.sort_values(keys) if keys else found
    wanted = runs.groupby(["method", "rank"])["rel_error"]
    assert list(found["seeds"]) == list(wanted.size())
    assert list(found["failed"]) == list(wanted.size() - wanted.count())
    for end, statistic in {"": "median", "_min": "min", "_max": "max"}.items():
        if any(errors.values()):
            np.testing.assert_allclose(found[f"rel_error{end}"], wanted.agg(statistic), rtol=1e-9)


def test_a_setting_that_follows_the_method_is_in_the_caption_and_one_that_differs_is_a_column():
    runs = table(laplace(["tag", "bn"]), laplace(["nested"], tol=1e-8))
    assert SeedTable.of(runs).keys == ["method"]
    caption = SeedTable.of(runs).markdown().splitlines()[-1]
    assert "tag, bn: rank = 30" in caption and "nested: tol = 1e-08" in caption
    assert SeedTable.of(doctor(runs, "method == 'bn'", rank=20)).keys == ["method", "rank"]


def test_a_files_digest_is_a_column_only_where_nothing_else_tells_two_rows_apart():
    def of(*files):
        return table(
            *[laplace(["tag"], **{"problem.matrix": m, "problem.digest": d}) for m, d in files]
        )

    assert SeedTable.of(of("a1", "b2")).keys == ["problem.matrix"]
    assert SeedTable.of(of("a1", "a2")).keys == ["problem.digest"]


def test_what_a_method_cannot_have_stays_empty():
    own = [laplace(["mine"], **{"method.power": power}) for power in (0, 2)]
    found = as_csv(table(laplace(["tag"]), laplace(["entries"], tol=1e-8), *own))
    assert list(found["method"]) == ["tag", "entries", "mine", "mine"]
    np.testing.assert_equal(list(found["method.power"]), [np.nan, np.nan, 0, 2])
    np.testing.assert_equal(list(found["matvecs_basis"]), [1040, 0, np.nan, np.nan])
    np.testing.assert_equal(list(found["entries_read"]), [np.nan, 4e7, np.nan, np.nan])


@pytest.mark.parametrize("write", [SeedTable.text, SeedTable.markdown, SeedTable.latex])
def test_a_median_hides_no_seed_that_went_wrong(write):
    runs = solved(table(laplace(["tag"], seeds=(0, 1, 2))))
    stopped = doctor(runs, "seed == 1", gmres_preconditioned_converged=False)
    assert "3 (not converged)" in write(SeedTable.of(stopped))
    assert "only 2 of 3" in write(SeedTable.of(doctor(runs, "seed == 1", rel_error=np.nan)))
    assert "some" in write(SeedTable.of(doctor(runs, "seed == 1", formed=True)))
    assert "failed" in write(SeedTable.of(fail(runs, "seed >= 0")))


def test_text_and_markdown_show_the_range_where_there_is_one():
    found = SeedTable.of(table(laplace(["bn"], seeds=(0, 1, 5))))
    for text in (found.text(), found.markdown()):
        assert "1.1e-10 (8.0e-11 to 2.4e-10)" in text and text.count(" to ") == 1


def test_a_narrow_terminal_gets_every_cell_in_blocks_that_repeat_the_settings():
    found = SeedTable.of(table(laplace(["tag", "bn"], seeds=(0, 1))))
    blocks = found.text(60).split("\n\n")
    assert len(blocks) > 1 and all(block.split()[0] == "method" for block in blocks)
    assert max(map(len, found.text(60).splitlines())) <= 60
    assert set(found.text(60).split()) == set(found.text().split())


@given(st.text())
@settings(max_examples=200, derandomize=True)
def test_no_text_leaves_an_active_character_in_latex(text):
    ours = r"\\[&%$#_{}]|\$\\[A-Za-z]+\$|\\text[a-z]+\{\}|\\texttt\{\\char34\}|\{[][*]?\}"
    assert not re.search(
        r"[\\&%$#_{}~^\n]|--|[^\x20-\u017f]", re.sub(ours, "x", latex.escape(text))
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdfLaTeX, with booktabs")
def test_the_latex_compiles(tmp_path):
    every = "".join(map(chr, range(0x400)))
    variants = [
        {f"problem.{AWKWARD}": value, "problem.note": AWKWARD} for value in (AWKWARD, every)
    ]
    runs = table(*[laplace([AWKWARD, "tag"], seeds=(0, 1), **variant) for variant in variants])
    opening = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    body = SeedTable.of(solved(runs)).latex()
    (tmp_path / "t.tex").write_text(f"{opening}\n{body}\n\\end{{document}}", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-interaction=batchmode", "t.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert b"Missing character" not in (tmp_path / "t.log").read_bytes()

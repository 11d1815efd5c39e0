"""The tutorials run at a small size, pass their own checks, and leave no files behind."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
SMALL = {
    "3_inverse_problem.py": ["--side", "40"],
    "4_schur_complement.py": ["--side", "40", "--workers", "2"],
}


def output_of(name, arguments, folder):
    """Run a tutorial as a user would, with `folder` as its working and its temporary folder."""
    run = subprocess.run(
        [sys.executable, "-W", "error::UserWarning", ROOT / "examples" / name, *arguments],
        cwd=folder,
        env={**os.environ, "TMPDIR": str(folder), "PYTHONOPTIMIZE": ""},
        capture_output=True,
        text=True,
    )
    assert (run.returncode, run.stderr) == (0, ""), run.stdout + run.stderr
    return run.stdout


def size_and_matvecs(output):
    return map(int, re.search(r"N = (\d+) in (\d+) matvecs", output).groups())


def run_here(name, arguments, folder, monkeypatch):
    """As a script, but in this process. Gives its global names."""
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "argv", [name, *arguments, "--figure", "field.png"])
    names = runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    assert [path.name for path in folder.iterdir()] == ["field.png"]
    return names


def test_every_tutorial_is_run_here_and_listed_in_the_guide():
    names = sorted(path.name for path in ROOT.glob("examples/[0-9]*.py"))
    assert names == ["1_boundary_integral.py", "2_gaussian_process.py", *SMALL]
    guide = (ROOT / "docs/guide.md").read_text(encoding="utf-8")
    assert all(f"(../examples/{name})" in guide for name in names)


def test_the_boundary_integral_equation_agrees_with_its_closed_form(tmp_path, monkeypatch, capsys):
    run_here("1_boundary_integral.py", ["--n", "1100", "--side", "60"], tmp_path, monkeypatch)
    output = capsys.readouterr().out
    size, matvecs = size_and_matvecs(output)
    assert matvecs < 0.6 * size
    assert int(re.search(r"× \d+ in (\d+) matvecs", output)[1]) < 0.7 * size
    assert float(re.search(r"on the grid: (\S+)", output)[1]) <= 1e-5


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_gaussian_process_agrees_with_scikit_learn(tmp_path, monkeypatch, capsys):
    learn = pytest.importorskip("sklearn.gaussian_process")
    arguments = "2_gaussian_process.py", ["--n", "400", "--side", "30"], tmp_path, monkeypatch
    process, ours = run_here(*arguments)["result"]
    assert process.kernel(ours.length, 0).levels
    kernel = learn.kernels.Matern(0.1, nu=1.5) + learn.kernels.WhiteKernel(0.3**2)
    theirs = learn.GaussianProcessRegressor(kernel).fit(process.points, process.y)
    length, variance = np.exp(theirs.kernel_.theta)
    np.testing.assert_allclose([ours.length, ours.noise**2], [length, variance], rtol=2e-3)
    assert ours.misfit == pytest.approx(-theirs.log_marginal_likelihood(), abs=1e-3)
    mean, deviation = theirs.predict(ours.grid, return_std=True)
    np.testing.assert_allclose(ours.mean, mean, atol=2e-3)
    np.testing.assert_allclose(ours.deviation**2 + variance, deviation[ours.line] ** 2, rtol=5e-3)

    # Two seeds spoil the usual step. One seed, or the chosen step, gives the slope.
    slope = -theirs.log_marginal_likelihood(kernel.theta, eval_gradient=True)[1][0]
    rows = re.findall(r"^  \de-\d+ +(\S+) +(\S+)$", capsys.readouterr().out, re.MULTILINE)
    spoilt, *sound = np.abs(np.array(rows, float).ravel() / slope - 1)
    assert max(sound) < min(2e-3, spoilt / 10)


@pytest.mark.parametrize("name", SMALL)
def test_a_tutorial_compresses_and_agrees_with_its_truth(name, tmp_path):
    size, matvecs = size_and_matvecs(output_of(name, SMALL[name], tmp_path))
    assert matvecs < 0.6 * size
    assert not list(tmp_path.iterdir())


def test_the_inverse_problem_goes_on_from_a_named_checkpoint(tmp_path):
    call = "3_inverse_problem.py", ["--side", "20", "--checkpoint", "products"], tmp_path
    _, first = size_and_matvecs(output_of(*call))
    _, again = size_and_matvecs(output_of(*call))
    assert again < 30 < 200 < first


def test_the_pictures_of_the_ideas_can_be_drawn(tmp_path):
    runpy.run_path(str(ROOT / "docs/draw_ideas.py"))["main"](tmp_path)
    shown = re.findall(r"\((ideas_\w+\.png)\)", (ROOT / "docs/ideas.md").read_text("utf-8"))
    assert sorted(shown) == sorted(path.name for path in tmp_path.iterdir())

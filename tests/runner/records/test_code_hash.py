import shutil
import sys
from pathlib import Path

import pytest
from blrtag_experiments.plan.compose import Composer
from blrtag_experiments.plan.settings import check_settings
from blrtag_experiments.records import code_hash as hashing
from blrtag_experiments.run.measure import measure
from blrtag_experiments.run.methods import METHODS

FLAT, SOLVED, NESTED = ("tag", False), ("tag", True), ("nested", False)
ENTRIES = ("entries", False)
RUNS = [FLAT, SOLVED, NESTED, ENTRIES]


def config(method="tag", solve=False, problem="laplace2d"):
    target = f"blrtag_experiments.problems.{problem}"
    return {"problem": {"_target_": target}, "method": {"name": method}, "solve": solve}


def test_our_problems_share_one_code_hash():
    assert hashing.code_hash(config()) == hashing.code_hash(config(problem="helmholtz_slab"))


@pytest.mark.parametrize(
    ("file", "stale"),
    [
        ("library/numerics/arrays.py", RUNS),
        ("library/brand_new.py", RUNS),
        ("experiments/problems/slab.py", RUNS),
        ("experiments/run/measure.py", RUNS),
        ("library/flat/compress.py", [FLAT, SOLVED]),
        ("library/tags/search.py", [FLAT, SOLVED]),
        ("experiments/run/flat.py", [FLAT, SOLVED]),
        ("library/nested/sketch/driver.py", [NESTED]),
        ("library/nested/entries/driver.py", [ENTRIES]),
        ("library/geometry/levels.py", [NESTED, ENTRIES]),
        ("experiments/run/nested.py", [NESTED, ENTRIES]),
        ("library/flat/multifrontal/front.py", [SOLVED]),
        ("library/factorization/refinement.py", [SOLVED]),
        ("library/flat/plot.py", []),
        ("library/storage.py", []),
        ("experiments/presentation/figures/style.py", []),
        ("experiments/cli.py", []),
    ],
)
def test_an_edit_makes_stale_only_the_runs_that_use_the_file(tmp_path, monkeypatch, file, stale):
    for name in ("LIBRARY", "EXPERIMENTS"):
        original, caches = getattr(hashing, name), shutil.ignore_patterns("__pycache__")
        copy = shutil.copytree(original, tmp_path / name.lower(), ignore=caches)
        monkeypatch.setattr(hashing, name, copy)
    before = {run: hashing.code_hash(config(*run)) for run in RUNS}
    (tmp_path / file).parent.mkdir(exist_ok=True)
    with (tmp_path / file).open("a") as source:
        source.write("EDITED = True\n")
    assert [run for run in before if hashing.code_hash(config(*run)) != before[run]] == stale


@pytest.mark.parametrize("solve", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_every_file_that_a_run_executes_is_hashed(method, solve):
    composer = Composer()
    keys = ["n=300", "tol=1e-2", f"method={method}", f"solve={solve}"]
    keys.append("problem._target_=blrtag_experiments.problems.cauchy.cauchy")
    settings = check_settings(composer.compose(composer.master(keys), keys))
    executed = set()
    sys.setprofile(lambda frame, *_: executed.add(frame.f_code.co_filename))
    try:
        results = measure(settings)
    finally:
        sys.setprofile(None)
    roots = {hashing.LIBRARY.resolve(), hashing.EXPERIMENTS.resolve()}
    ours = {path for path in (Path(name).resolve() for name in executed) if roots & {*path.parents}}
    assert len(ours) > 10 and not results["formed"]
    assert ours - set(hashing.hashed_files(settings)) == set()

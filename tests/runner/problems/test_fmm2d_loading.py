"""FMM2D is used where some build of it works, and its absence is explained."""

import sys

import numpy as np
import pytest
from blrtag_experiments.problems import fmm2d, laplace, laplace2d

# Takes and returns the shapes that fmm2dpy's rfmm2d does.
IMPORTABLE_BUILD = """
from types import SimpleNamespace
import numpy as np

def rfmm2d(*, eps, sources, charges, pg, nd):
    assert sources.shape[0] == 2 and charges.ndim == (2 if nd > 1 else 1) and pg == 1
    r = np.hypot(*(sources[:, None] - sources[..., None])) + np.eye(sources.shape[1])
    return SimpleNamespace(pot=charges @ ({kernel}), ier={code})
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a package named fmm2dpy, with the given source, ahead of any real one."""

    def install(source):
        (tmp_path / "fmm2dpy").mkdir()
        (tmp_path / "fmm2dpy" / "__init__.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        return tmp_path / "fmm2dpy"

    monkeypatch.delitem(sys.modules, "fmm2dpy", raising=False)
    fmm2d.load.cache_clear()
    yield install
    sys.modules.pop("fmm2dpy", None)
    fmm2d.load.cache_clear()


@pytest.mark.parametrize("kernel", ["np.log(r)", "-np.log(r) / (2 * np.pi)"])
@pytest.mark.parametrize("columns", [1, 3])
def test_importable_build_is_used_whatever_its_scale(install, kernel, columns):
    install(IMPORTABLE_BUILD.format(kernel=kernel, code=0))
    problem, X = laplace2d(30), np.random.default_rng(0).random((30, columns))
    assert problem.backend == "fmm2d"
    assert np.allclose(problem.operator @ X, laplace2d(30, backend="dense").operator @ X)


def test_a_notebook_is_not_shown_the_error_of_a_build_for_numpy_1(install, monkeypatch):
    shown = []
    monkeypatch.setattr(sys, "excepthook", hook := lambda *error: shown.append(error))
    install("import sys; sys.excepthook(ImportError, ImportError(), None); raise ImportError")
    with pytest.raises(ImportError, match="cannot be imported"):
        fmm2d.load()
    assert not shown and sys.excepthook is hook


def test_build_with_another_kernel_is_refused(install):
    install(IMPORTABLE_BUILD.format(kernel="1 / r", code=0))
    with pytest.raises(ValueError, match="does not compute log r"):
        laplace.resolve_backend("fmm2d")


def test_error_code_is_raised(install):
    install(IMPORTABLE_BUILD.format(kernel="np.log(r)", code=4))
    with pytest.raises(RuntimeError, match="error code 4"):
        laplace2d(30).operator @ np.ones(30)


def test_missing_package_is_named_with_the_other_back_ends(install, monkeypatch):
    monkeypatch.setitem(sys.modules, "fmm2dpy", None)
    with pytest.raises(ValueError, match=r"fmm2dpy is not installed.*gemm.*dense"):
        laplace2d(30, backend="fmm2d")


def test_broken_library_is_named_with_the_other_back_ends(install):
    (install("raise ImportError") / "lfmm2d_fortran.so").write_text("not a library")
    with pytest.raises(ValueError, match=r"does not open.*gemm.*dense"):
        laplace2d(30, backend="fmm2d")


def test_auto_falls_back_to_gemm_and_says_why(install, caplog, capsys):
    install("import sys; print('advice', file=sys.stderr); raise ImportError")
    assert laplace2d(30).backend == "gemm"
    assert "gemm" in caplog.text and "holds no library" in caplog.text
    assert "advice" not in capsys.readouterr().err

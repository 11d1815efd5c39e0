"""A released name stays, with its arguments and their defaults. It may gain optional ones."""

import dataclasses
import importlib

import pytest
from public import CALLABLES, CLASSES, EXPORTED, parameters

# As released. Add to these tables with each release, and never change an entry.
SIGNATURES = {
    "compress": "(A, geometry, *, rank=None, tol=None, oversampling=10, basis='pooled', "
    "recovery='fused', hermitian=False, entries=None, check=True, checkpoint=None, rng=None, "
    "progress=False)",
    "compress_nested": "(A, geometry, *, tol=None, hermitian=False, symmetric=False, period=None, "
    "max_matvecs=None, checkpoint=None, rng=None, progress=False)",
    "load": "(path)",
    "relative_error": "(A, M, iterations=20, rng=None)",
    "UniformBLR.diagonal": "()",
    "UniformBLR.cholesky": "(progress=False)",
    "UniformBLR.factorize": "(progress=False)",
    "UniformBLR.plot": "()",
    "UniformBLR.save": "(path)",
    "UniformBLR.toarray": "()",
    "NestedBLR.diagonal": "()",
    "NestedBLR.cholesky": "(progress=False)",
    "NestedBLR.factorize": "(progress=False)",
    "NestedBLR.plot": "()",
    "NestedBLR.save": "(path)",
    "NestedBLR.toarray": "()",
    "Factorization.diagonal": "()",
    "Factorization.slogdet": "()",
    "Factorization.solve": "(b, adjoint=False)",
    "ParallelOperator": "(build, executor, workers)",
    "PooledTagging": "(family='gaussian', extra_columns=1)",
    "PooledTagging.sampler": "(tessellation, rng)",
    "Tagging": "(family='gaussian', extra_columns=3)",
    "Tagging.sampler": "(tessellation, rng)",
    "Tessellation": "(blocks, neighbours)",
    "Tessellation.from_points": "(points, rank=30)",
    "Tessellation.grid": "(points, boxes_per_side)",
    "Tessellation.neighbourhood": "(block)",
    "Tessellation.weak": "(blocks)",
    "tags.cramer_null_vector": "(rows)",
    "tags.make_tags": "(tessellation, family='gaussian', extra_columns=3, rng=None)",
    "tags.plucker_coordinates": "(matrix)",
    "tags.plucker_objective": "(matrix, tessellation, signed=False)",
    "tags.plucker_residuals": "(coordinates, shape)",
    "tags.projected_minors": "(matrix, neighbours)",
}
# The properties and fields of what the library returns.
ATTRIBUTES = {
    "Factorization": "nbytes",
    "Report": "matvecs_basis matvecs_total time_sketch time_basis time_operator time_total "
    "error_estimate aspect_ratios initial_aspect_ratios advice",
    "NestedBLR": "hermitian levels nbytes ranks",
    "UniformBLR": "hermitian nbytes ranks tessellation",
    "tags.Tags": "matrix null_vectors aspect_ratios initial_aspect_ratios",
}
# The manual and the config files name these by their module.
PATHS = {
    "blrtag.tags.plucker": "cramer_null_vector plucker_coordinates plucker_objective "
    "plucker_residuals projected_minors",
    "blrtag_experiments": "load_runs run_sweep",
    "blrtag_experiments.problems": "helmholtz_slab laplace2d",
    "blrtag_experiments.problems.adversarial": "adversarial",
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_released_call_means_what_it_did(name):
    released = parameters(eval(f"lambda {SIGNATURES[name][1:-1]}: None"))
    now = {one.name: one for one in parameters(CALLABLES[name])}
    positional = [one.name for one in released if one.kind is not one.KEYWORD_ONLY]
    assert list(now)[: len(positional)] == positional
    for old in released:
        new = now.pop(old.name)
        assert new.kind in (old.kind, old.POSITIONAL_OR_KEYWORD)
        assert old.default is old.empty or new.default == old.default
    assert [one.name for one in now.values() if one.default is one.empty] == []


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_a_result_keeps_its_attributes(name):
    cls = CLASSES[name]
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    assert set(ATTRIBUTES[name].split()) <= {*dir(cls), *(field.name for field in fields)}


def test_the_warning_is_still_caught_as_a_user_warning():
    assert issubclass(EXPORTED["AccuracyWarning"], UserWarning)


@pytest.mark.parametrize("path", PATHS)
def test_a_documented_module_keeps_its_functions(path):
    module = importlib.import_module(path)
    assert [name for name in PATHS[path].split() if not callable(getattr(module, name, None))] == []

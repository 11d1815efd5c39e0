"""The public names and their signatures. A released one may gain options, and lose nothing."""

import dataclasses
import importlib
import inspect

import pytest
from public import CALLABLES, CLASSES, EXPORTED, MEMBERS, RETURNED, parameters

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
    "Tagging": "(family='gaussian', extra_columns=3, optimise=True)",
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
    "error_estimate aspect_ratios initial_aspect_ratios advice entries_read inherited_error",
    "NestedBLR": "hermitian levels nbytes ranks",
    "UniformBLR": "hermitian nbytes ranks tessellation",
    "tags.Tags": "matrix null_vectors aspect_ratios initial_aspect_ratios",
}
# The manual and the config files name these by their module.
PATHS = {
    "blrtag.tags.plucker": "cramer_null_vector plucker_coordinates plucker_objective "
    "plucker_residuals projected_minors",
    "blrtag_experiments.problems": "helmholtz_slab laplace2d",
    "blrtag_experiments.problems.adversarial": "adversarial",
}


def without_annotations(function):
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters(function)]
    return str(inspect.Signature(bare))


def test_the_exported_names_are_these_and_no_others():
    functions = {name for name in SIGNATURES if name not in MEMBERS}
    assert set(EXPORTED) == {*functions, *ATTRIBUTES, "AccuracyWarning"}
    assert issubclass(EXPORTED["AccuracyWarning"], UserWarning)


def test_the_signatures_are_these():
    assert {name: without_annotations(value) for name, value in CALLABLES.items()} == SIGNATURES


@pytest.mark.parametrize("name", sorted(RETURNED))
def test_the_attributes_of_a_result_are_these(name):
    cls = CLASSES[name]
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    properties = [m for m in MEMBERS.keys() - CALLABLES.keys() if m.startswith(f"{name}.")]
    found = {field.name for field in fields} | {m.rpartition(".")[2] for m in properties}
    assert found == set(ATTRIBUTES[name].split())


@pytest.mark.parametrize("path", PATHS)
def test_a_documented_module_keeps_its_functions(path):
    module = importlib.import_module(path)
    assert [name for name in PATHS[path].split() if not callable(getattr(module, name, None))] == []

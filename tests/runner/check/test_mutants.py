"""Break the library in one way at a time, and see a run of the smoke experiment break a rule."""

import dataclasses
import functools

import numpy as np
import pytest
from blrtag_experiments.check.judge import judge
from blrtag_experiments.plan.compose import Composer
from blrtag_experiments.plan.settings import check_settings
from blrtag_experiments.records.record import make_record
from blrtag_experiments.run.measure import measure
from scipy.sparse.linalg import LinearOperator

import blrtag

pytestmark = pytest.mark.filterwarnings("ignore::blrtag.AccuracyWarning")

SLAB = "problem=helmholtz_slab n=529"
CAUCHY = "problem._target_=blrtag_experiments.problems.cauchy.cauchy n=500 tol=1e-8"
TAG, BN, BASIC = (f"{SLAB} method={method}" for method in ("tag", "bn", "basic"))
FORMED, ROUGH_NESTED = f"{SLAB} method=fused", f"{SLAB} method=nested tol=1e-3"
FUSED, NESTED = f"{CAUCHY} method=fused", f"{CAUCHY} method=nested"
ENTRIES = f"{CAUCHY} method=entries"
FUSED_SOLVED, NESTED_SOLVED = f"{FUSED} solve=true", f"{NESTED} solve=true"


@functools.cache
def config(keys):
    composer = Composer()
    return check_settings(composer.compose(composer.master(keys.split()), keys.split()))


def broken_rules(keys):
    record = make_record(config(keys), None, {"provenance": {}, "results": measure(config(keys))})
    return {finding.rule for finding in judge([record]) if not finding.bound.holds}


def wrap(owner, name, change):
    """A mutant in which `change(original, *args, **options)` stands for a public function."""

    def mutate(monkeypatch):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args, **kw: change(original, *args, **kw))

    return mutate


def compressing(change):
    def mutate(monkeypatch):
        for name in ("compress", "compress_nested"):
            wrap(blrtag, name, change)(monkeypatch)

    return mutate


def of_another_matrix(other):
    return compressing(lambda compress, A, *args, **kw: compress(other(A), *args, **kw))


def with_options(**changes):
    def change(compress, *args, **options):
        return compress(*args, **options | {k: new(options[k]) for k, new in changes.items()})

    return compressing(change)


def misreporting(name, factor):
    def change(compress, *args, **options):
        M = compress(*args, **options)
        M.report = dataclasses.replace(M.report, **{name: factor * getattr(M.report, name)})
        return M

    return compressing(change)


def with_one_wrong_entry(A):
    fault = np.zeros(A.shape)
    fault[7, 7] = 1e-5
    return A - LinearOperator(A.shape, fault.dot, fault.dot, fault.dot, float, fault.dot)


def one_product_in_secret(compress, A, *args, **options):
    A @ np.ones(A.shape[0])
    return compress(A, *args, **options)


def twice_and_says_so(compress, *args, **options):
    first, M = compress(*args, **options), compress(*args, **options)
    total = first.report.matvecs_total + M.report.matvecs_total
    M.report = dataclasses.replace(M.report, matvecs_total=total)
    return M


def reading(change):
    def changed(compress, entries, *args, **options):
        return compress(lambda rows, columns: change(entries, rows, columns), *args, **options)

    return wrap(blrtag, "compress_entries", changed)


def solving(change):
    return wrap(blrtag.Factorization, "solve", change)


def determinant(sign=1, shift=0):
    def change(slogdet, F):
        return sign * slogdet(F).sign, shift + slogdet(F).logabsdet

    return wrap(blrtag.Factorization, "slogdet", change)


def transpose_for_adjoint(monkeypatch):
    monkeypatch.setattr(blrtag.NestedBLR, "H", property(lambda M: M.T))


MUTANTS = {
    "100% error": (TAG, of_another_matrix(lambda A: 2 * A), "error for the rank"),
    "off by 1e-8": (BN, of_another_matrix(lambda A: (1 + 1e-8) * A), "error near the best"),
    "off by 2 tol": (FUSED, of_another_matrix(lambda A: (1 + 2e-8) * A), "error within tol"),
    "formed inexactly": (FORMED, of_another_matrix(lambda A: (1 + 1e-11) * A), "error if formed"),
    "one wrong entry": (
        BASIC,
        of_another_matrix(with_one_wrong_entry),
        "error near the best",
    ),
    "the adjoint compressed": (NESTED, of_another_matrix(lambda A: A.H), "error within tol"),
    "tol loosened": (ROUGH_NESTED, with_options(tol=lambda tol: 10 * tol), "error within tol"),
    "tol tightened": (ROUGH_NESTED, with_options(tol=lambda tol: tol / 20), "ceiling of cost"),
    "gives up and forms": (FUSED, with_options(tol=lambda _: 1e-17), "ceiling of cost"),
    "rank one short": (BN, with_options(rank=lambda k: k - 1), "matvecs by formula"),
    "rank raised": (BASIC, with_options(rank=lambda k: k + 5), "error above the best"),
    "a sample more": (TAG, with_options(oversampling=lambda p: p + 1), "matvecs by formula"),
    "bn for tag": (TAG, with_options(basis=lambda _: "bn"), "step I by formula"),
    "a hidden product": (ROUGH_NESTED, compressing(one_product_in_secret), "reported cost"),
    "all done twice": (NESTED, compressing(twice_and_says_so), "ceiling of cost"),
    "step I understated": (BASIC, misreporting("matvecs_basis", 0.9), "step I by formula"),
    "a low estimate": (ROUGH_NESTED, misreporting("error_estimate", 0.3), "estimated error"),
    "a high estimate": (ROUGH_NESTED, misreporting("error_estimate", 10), "estimated error"),
    "relative_error lies": (
        TAG,
        wrap(blrtag, "relative_error", lambda error, *args, **kw: error(*args, **kw) / 10),
        "estimated error",
    ),
    "toarray lies": (
        TAG,
        wrap(blrtag.UniformBLR, "toarray", lambda toarray, M: toarray(M).T),
        "products",
    ),
    "entries transposed": (ENTRIES, reading(lambda A, i, j: A(j, i).T), "error within tol"),
    "entries read twice": (
        ENTRIES,
        reading(lambda A, i, j: A(i, j) + 0 * A(i, j)),
        "reported cost",
    ),
    "M.H is M.T": (NESTED, transpose_for_adjoint, "products"),
    "solver off by 1%": (
        FUSED_SOLVED,
        solving(lambda solve, *args, **kw: 1.01 * solve(*args, **kw)),
        "residual with M",
    ),
    "solver off by 1e-8": (
        NESTED_SOLVED,
        solving(lambda solve, *args, **kw: (1 + 1e-8) * solve(*args, **kw)),
        "residual with M",
    ),
    "solver ignores adjoint": (
        NESTED_SOLVED,
        solving(lambda solve, F, b, adjoint=False: solve(F, b)),
        "residual with M",
    ),
    "determinant's sign": (NESTED_SOLVED, determinant(sign=-1), "log-determinant"),
    "determinant off by 1e-6": (FUSED_SOLVED, determinant(shift=1e-6), "log-determinant"),
}


@pytest.mark.parametrize("keys", sorted({keys for keys, _, _ in MUTANTS.values()}))
def test_the_library_as_it_is_breaks_no_rule(keys):
    assert broken_rules(keys) == set()


@pytest.mark.parametrize("name", MUTANTS)
def test_a_broken_library_breaks_a_rule(name, monkeypatch):
    keys, mutate, rule = MUTANTS[name]
    mutate(monkeypatch)
    assert rule in broken_rules(keys)

"""What the first few products tell about A, and what the check may spend."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matrices import DTYPES, Counted, normal
from scipy.sparse import coo_array, diags_array, eye_array

from blrtag.checking.diagnosis import (
    DIAGNOSIS_MATVECS,
    FRUGAL_DIAGNOSIS_MATVECS,
    LEAST_CHECK_MATVECS,
    Diagnosis,
)
from blrtag.operators.blackbox import BlackBox

SEEDS = st.integers(0, 2**32)


def diagnosed(A, seed=0, tol=None, offers=(), **declared):
    diagnosis = Diagnosis(BlackBox(A, **declared), np.random.default_rng(seed), offers)
    diagnosis.test_adjoint(tol)
    return diagnosis


def as_form(M):
    return SimpleNamespace(
        apply=lambda X, adjoint: (M.conj().T if adjoint else M) @ X, dtype=M.dtype
    )


def with_symmetry(symmetry, dtype, seed=0, size=80):
    B = normal(np.random.default_rng(seed), (size, size), dtype)
    return {None: B, "hermitian": B + B.conj().T, "symmetric": B + B.T}[symmetry]


@given(st.sampled_from([None, "hermitian", "symmetric"]), st.sampled_from(DTYPES), SEEDS)
def test_an_undeclared_symmetry_is_found_at_no_further_matvec(symmetry, dtype, seed):
    A = Counted(with_symmetry(symmetry, dtype, seed + 1))
    expected = "hermitian" if symmetry and A.dtype.kind != "c" else symmetry
    assert diagnosed(A, seed).undeclared_symmetry == expected
    assert A.count == 5


def test_a_declared_symmetry_is_not_found_again():
    for symmetry in "hermitian", "symmetric":
        A = with_symmetry(symmetry, complex)
        assert diagnosed(A, **{symmetry: True}).undeclared_symmetry is None


@pytest.mark.parametrize(("tol", "expected"), [(1e-4, "hermitian"), (1e-9, None)])
def test_a_slight_asymmetry_counts_only_if_tol_would_see_it(tol, expected):
    A = with_symmetry("hermitian", float) + 1e-8 * with_symmetry(None, float, seed=1)
    assert diagnosed(A, seed=2, tol=tol).undeclared_symmetry == expected


@pytest.mark.parametrize(
    ("symmetry", "dtype", "declared", "message"),
    [
        (None, complex, ["symmetric"], "not symmetric.*Drop symmetric=True"),
        (None, float, ["symmetric", "hermitian"], "not symmetric.*Drop symmetric=True"),
        ("hermitian", complex, ["symmetric"], "not symmetric.*pass hermitian=True instead"),
        ("symmetric", complex, ["hermitian"], "not Hermitian.*pass symmetric=True instead"),
    ],
)
def test_a_false_symmetry_is_refused_with_the_remedy(symmetry, dtype, declared, message):
    A = with_symmetry(symmetry, dtype)
    with pytest.raises(ValueError, match=message) as refusal:
        diagnosed(A, seed=1, offers=["symmetric"], **dict.fromkeys(declared, True))
    assert "check=False" not in str(refusal.value)


def test_only_arguments_that_the_caller_has_are_advised():
    with pytest.raises(ValueError, match="check=False") as refusal:
        diagnosed(with_symmetry("symmetric", complex), seed=1, offers=["check"], hermitian=True)
    assert "symmetric=True" not in str(refusal.value)


@pytest.mark.parametrize("most", [0, 1, 2, 15])
def test_the_costs_are_known_beforehand_and_the_cap_is_hard(most):
    A = Counted(with_symmetry(None, float))
    diagnosis = diagnosed(A, seed=1)
    assert diagnosis.norm > 0
    assert (before := A.count) <= DIAGNOSIS_MATVECS
    # The error is 0.1, so this target is a close call, on which the check would go on.
    assert 0 < diagnosis.error_of(as_form(0.9 * A.dense), 0.12, most) < 0.13
    assert A.count - before <= most
    assert diagnosis.cut_short == (most < 7)


class Logged(Counted):
    def __init__(self, dense):
        super().__init__(dense)
        self.rounds = 0

    def _matmat(self, X):
        self.rounds += 1
        return super()._matmat(X)

    def _rmatmat(self, X):
        self.rounds += 1
        return super()._rmatmat(X)


@pytest.mark.parametrize("dtype", [float, complex])
def test_workers_save_two_rounds_and_change_no_figure(dtype):
    dense, found = with_symmetry(None, dtype, seed=1, size=300), []
    M = as_form(dense + 1e-3 * with_symmetry(None, dtype, seed=2, size=300))
    for width, rounds in (1, 9), (16, 7):
        box = BlackBox(A := Logged(dense))
        box.width = width
        diagnosis = Diagnosis(box, np.random.default_rng(0))
        diagnosis.test_adjoint(1e-2)
        found.append([diagnosis.norm, diagnosis.error_of(M, 1e-2), A.count])
        assert A.rounds == rounds + LEAST_CHECK_MATVECS
    assert found[0] == pytest.approx(found[1], rel=1e-10)


def check_of_diagonal_error(errors, target, seed):
    """The estimate and its matvecs, where A = I and A − M has these singular values."""
    box = BlackBox(eye_array(len(errors), format="csr"))
    diagnosis = Diagnosis(box, np.random.default_rng(seed))
    assert diagnosis.norm == pytest.approx(1)
    before = box.meter.matvecs
    estimate = diagnosis.error_of(as_form(diags_array(1 - errors)), target)
    return estimate, box.meter.matvecs - before


@given(SEEDS)
def test_a_close_call_takes_few_rounds(seed):
    estimate, matvecs = check_of_diagonal_error(np.linspace(0, 6e-4, 5000), 1e-3, seed)
    assert 5e-4 < estimate <= 6e-4
    assert matvecs <= 9


@pytest.mark.parametrize("bulk", [1e-4, 4e-4, 6e-4, 9e-4])
def test_one_direction_above_the_target_is_found_among_many_below_it(bulk):
    errors = np.append(np.linspace(0, bulk, 5000), 1.2e-3)
    found = [check_of_diagonal_error(errors, 1e-3, seed)[0] > 1e-3 for seed in range(40)]
    assert sum(found) >= 38


@given(st.sampled_from(DTYPES), st.integers(1, 30), SEEDS)
def test_the_norm_is_a_lower_bound_and_a_fair_one(dtype, size, seed):
    A = with_symmetry(None, dtype, seed + 1, size)
    assert 0.6 < diagnosed(A, seed).norm / np.linalg.norm(A, 2) < 1 + 1e-5


@given(
    st.sampled_from([None, "hermitian", "symmetric"]),
    st.sampled_from(DTYPES),
    st.sampled_from([0.01, 0.2, 1.0]),
    st.sampled_from([1, 5, 200]),
    SEEDS,
)
def test_ten_matvecs_estimate_the_error_to_a_factor_of_2_5(symmetry, dtype, error, rank, seed):
    def decaying(rank, seed):
        """Of norm 1, with `rank` large singular values above many small ones."""
        Q = np.linalg.qr(normal(np.random.default_rng(seed), (200, 200), dtype))[0]
        other = {None: Q[::-1].T, "hermitian": Q.conj().T, "symmetric": Q.T}[symmetry]
        return Q * np.where(np.arange(200) < rank, 1, 0.1).astype(dtype) @ other

    A = Counted(decaying(2, seed + 1))
    box = BlackBox(A, **({symmetry: True} if symmetry else {}))
    diagnosis = Diagnosis(box, np.random.default_rng(seed), frugal=True)
    diagnosis.test_adjoint(1e-3)
    near, far = (as_form(A.dense - size * decaying(rank, seed + 2)) for size in (error, 2 * error))
    assert diagnosis.misfit(near) < diagnosis.misfit(far)
    assert 0.4 < diagnosis.error_of(near, 1e-3, LEAST_CHECK_MATVECS) / error < 2.5
    assert A.count <= FRUGAL_DIAGNOSIS_MATVECS + (symmetry is None) + LEAST_CHECK_MATVECS <= 11


@pytest.mark.parametrize("declared", [{}, {"hermitian": True}, {"symmetric": True}])
def test_a_frugal_diagnosis_still_refuses_a_wrong_adjoint(declared):
    A = with_symmetry(None, complex)
    box = BlackBox((A.dot, A.dot), shape=A.shape, **declared)
    with pytest.raises(ValueError, match=r"A is (wrong|not Hermitian|not symmetric)"):
        Diagnosis(box, np.random.default_rng(1), frugal=True).test_adjoint(1e-3)


@pytest.mark.parametrize("symmetry", [None, "hermitian", "symmetric"])
@pytest.mark.parametrize("width", [1, 4])
def test_a_frugal_diagnosis_that_is_completed_equals_a_full_one(symmetry, width):
    dense, found = with_symmetry(symmetry, complex) + 1e-9 * with_symmetry(None, complex, 3), []
    for frugal in False, True:
        box = BlackBox(A := Counted(dense), **({symmetry: True} if symmetry else {}))
        box.width = width
        diagnosis = Diagnosis(box, np.random.default_rng(1), frugal=frugal)
        diagnosis.test_adjoint(1e-3)
        assert diagnosis.relative_noise > 0
        diagnosis.complete(1e-3)
        error = diagnosis.error_of(as_form(0.9 * dense), 0.2)
        found.append([diagnosis.norm, 1e9 * diagnosis.relative_noise, error, A.count])
    assert found[0] == pytest.approx(found[1], rel=1e-4)


@pytest.mark.parametrize(
    ("dtype", "tol", "width"), [("f", 1e-5, 1), ("d", 1e-8, 4), ("D", 1e-8, 50)]
)
def test_an_asymmetry_of_tol_is_found_in_a_large_matrix_beneath_other_error(dtype, tol, width):
    size, rng = 20_000, np.random.default_rng(0)
    rows, columns = np.divmod(np.arange(width**2), width)
    block = coo_array((np.full(width**2, tol / width), (rows, 900 + columns)), shape=(size, size))
    M = diags_array((1 + tol / 4 * rng.uniform(-1, 1, size) ** 5).astype(dtype), format="csr")
    for seed, share in itertools.product(range(3), (0, 1)):
        A = (eye_array(size) + share * block).astype(dtype).tocsr()
        diagnosis = diagnosed(A, seed, tol, hermitian=True)
        diagnosis.error_of(as_form(M), tol)
        assert diagnosis.asymmetry == pytest.approx(share * tol, rel=0.6)


def test_a_frugal_norm_is_mended_by_the_check_of_a_matrix_that_misses_nearly_all():
    values = np.append(1, np.full(5000, 0.1))  # Two steps hardly see the one large value.
    diagnosis = Diagnosis(BlackBox(diags_array(values)), np.random.default_rng(0), frugal=True)
    assert diagnosis.norm < 0.4
    error = diagnosis.error_of(as_form(0.1 * eye_array(5001)), 1e-3, LEAST_CHECK_MATVECS)
    assert error == pytest.approx(0.9, rel=0.1)

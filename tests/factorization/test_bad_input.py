"""What cannot be solved is refused or warned of, by name."""

import numpy as np
import pytest
from factorization.forms import (
    DTYPES,
    backward_error,
    chain,
    grid,
    near_only,
    normal,
    random_form,
    with_smallest_singular_value,
)
from matrices import factorized
from numpy.linalg import LinAlgError

from blrtag import AccuracyWarning, Tessellation
from blrtag.flat.multifrontal import factors


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def F(rng):
    return factorized(random_form(rng, chain(4, 5), 2, 2)[0])


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_singular_matrix_raises_although_no_pivot_is_zero(rng, dtype):
    M, _ = with_smallest_singular_value(rng, 0, dtype)
    with pytest.raises(LinAlgError, match=r"singular.*condition number"):
        factorized(M)


@pytest.mark.parametrize("zeros", [np.s_[:], np.s_[7], np.s_[:, 7], np.s_[:5]])
def test_zero_rows_or_columns_raise(rng, zeros):
    near = normal(rng, (20, 20))
    near[zeros] = 0
    with pytest.raises(LinAlgError, match="M is singular"):
        factorized(near_only(chain(4, 5), near)[0])


def test_a_matrix_of_low_rank_raises(rng):
    M, _ = random_form(rng, grid(4, 6), 2, 2, near=np.zeros((96, 96)))
    with pytest.raises(LinAlgError, match="M is singular"):
        factorized(M)


def test_an_inverse_that_overflows_raises_although_every_pivot_is_one():
    M, _ = near_only(chain(40, 10), np.eye(400) - 10 * np.eye(400, k=1))
    with pytest.raises(LinAlgError, match="M is singular"):
        factorized(M)


@pytest.mark.parametrize(
    ("dtype", "condition"), [(np.float64, 1e13), (np.complex128, 1e14), (np.float32, 1e6)]
)
def test_a_nearly_singular_matrix_warns_with_its_condition_and_is_solved(rng, dtype, condition):
    M, dense = with_smallest_singular_value(rng, 1 / condition, dtype)
    with pytest.warns(AccuracyWarning, match="nearly singular") as caught:
        F = factorized(M)
    estimate = float(str(caught[0].message).split("about ")[1].split(",")[0])
    assert condition / 3 < estimate < 1.5 * condition
    b = normal(rng, 96, dtype)
    assert backward_error(dense, F.solve(b), b) < 20 * np.finfo(dtype).eps


def test_a_condition_number_of_1e10_is_no_cause_for_a_warning(rng, recwarn):
    factorized(with_smallest_singular_value(rng, 1e-10)[0])
    assert not recwarn


def test_growth_that_refinement_cannot_repair_warns_twice(rng):
    """Partial pivoting doubles the last columns of this well-conditioned matrix at each step."""
    dense = np.eye(150) - np.tri(150, k=-1)
    dense[:, -1] = 1 + rng.random(150)
    assert np.linalg.cond(dense) < 1e3
    with pytest.warns(AccuracyWarning, match="grew during the elimination"):
        F = factorized(near_only(chain(1, 150), dense)[0])
    with pytest.warns(AccuracyWarning, match="backward error.*1 of 1 right-hand"):
        F.solve(normal(rng, 150))


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_matrix_that_is_not_finite_is_refused(value):
    near = np.eye(20)
    near[3, 4] = value
    with pytest.raises(ValueError, match="M holds NaN or Inf"):
        factorized(near_only(chain(4, 5), near)[0])


@pytest.mark.parametrize("shape", [(), (19,), (3, 20), (20, 2, 2)])
def test_a_right_hand_side_of_the_wrong_shape_is_refused(F, shape):
    with pytest.raises(ValueError, match=r"right-hand side b has shape.*\(20,\)"):
        F.solve(np.ones(shape))


@pytest.mark.parametrize("value", [np.nan, -np.inf, complex(0, np.nan)])
def test_a_right_hand_side_that_is_not_finite_is_refused(F, value):
    b = np.ones((20, 3), type(value))
    b[11, 2] = value
    with pytest.raises(ValueError, match=r"NaN or Inf, first at b\[11, 2\]"):
        F.solve(b)


def test_a_right_hand_side_without_numbers_is_refused(F):
    with pytest.raises(TypeError, match="right-hand side b must be an array of numbers"):
        F.solve(["one"] * 20)


def test_a_solution_that_overflows_raises(rng):
    F = factorized(random_form(rng, chain(4, 5), 2, 2, scale=1e-200)[0])
    with pytest.raises(OverflowError, match="Scale the right-hand side"):
        F.solve(np.full(20, 1e200))


def test_factors_that_cannot_fit_are_refused_before_any_front_is_made(rng, monkeypatch):
    M, _ = random_form(rng, grid(4, 10), 2, 2)
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "1e-5")
    monkeypatch.delattr(factors, "Front")
    with pytest.raises(MemoryError, match=r"factorization of M would take about 0\.000\d+ GB"):
        factorized(M)


def test_delays_that_outgrow_the_memory_are_refused(rng, monkeypatch):
    tessellation = Tessellation.weak(np.arange(400).reshape(20, 20))
    M, _ = random_form(rng, tessellation, 1, 1, near=np.zeros((400, 400)))
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "3e-4")
    with pytest.raises(MemoryError, match="delayed 380 unknowns"):
        factorized(M)

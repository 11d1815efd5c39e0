"""The factors are those of M. Where that says little about A, the user is told."""

import numpy as np
import pytest

import blrtag

POINTS = np.linspace(0, 1, 600)
COVARIANCE = np.exp(-((POINTS[:, None] - POINTS) ** 2) / 0.02) + 1e-6 * np.eye(600)


def factorized(tol):
    return blrtag.compress(COVARIANCE, POINTS, tol=tol, hermitian=True, rng=0).factorize()


def test_a_matrix_within_its_error_of_a_singular_one_warns():
    with pytest.warns(blrtag.AccuracyWarning, match="within its compression error"):
        factorized(1e-5)


def test_a_smaller_tolerance_gives_the_true_determinant():
    assert factorized(1e-12).slogdet() == pytest.approx(np.linalg.slogdet(COVARIANCE))


def test_misuse_of_the_factors_is_named():
    F = factorized(1e-12)
    with pytest.raises(ValueError, match=r"right-hand side b has shape \(599,\)"):
        F @ POINTS[1:]
    with pytest.raises(TypeError, match="adjoint must be True or False"):
        F.solve(POINTS, "no")

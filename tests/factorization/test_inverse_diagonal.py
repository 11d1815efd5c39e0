"""Each entry of the inverse's diagonal is right relative to itself, however the others differ."""

import numpy as np
import pytest
from scipy.linalg import solve_toeplitz

import blrtag
from blrtag.nested.elimination import diagonal

SIZE = 500
ROWS = np.arange(SIZE)
KERNEL = 1 / (1 + np.abs(ROWS[:, None] - ROWS))
ONE_SMALL = np.where(ROWS == 0, 1e-4, 1)
SOME_SMALL = np.where(ROWS % 97 == 5, 1e-2, 1)
# The inverse of this one is skew-symmetric, so its whole diagonal vanishes.
SKEW = np.sign(ROWS[:, None] - ROWS) * KERNEL


def test_one_huge_entry_leaves_the_others_their_digits_above_3000_rows():
    x = np.arange(3001)
    scales = np.where(x == 0, 1e-4, 1)
    A = scales[:, None] * scales / (1 + np.abs(x[:, None] - x))
    F = blrtag.compress_nested(A, x, tol=1e-10, hermitian=True, rng=0).factorize()
    # Gohberg and Semencul's formula, from the first column of the Toeplitz matrix's inverse
    first = solve_toeplitz(1 / (1 + x), 1.0 * (x == 0))
    exact = np.cumsum(first**2 - np.append(0, first[:0:-1]) ** 2) / first[0] / scales**2
    # The scale magnifies M's own error in the first rows, so those are held to refined solves.
    exact[:5] = F.solve(np.eye(3001, 5)).diagonal()
    assert np.abs(F.diagonal() / exact - 1).max() < 1e-9


@pytest.mark.parametrize("compress", [blrtag.compress, blrtag.compress_nested])
@pytest.mark.parametrize(
    "A",
    [
        ONE_SMALL[:, None] * KERNEL * ONE_SMALL[::-1],
        1j * ONE_SMALL[:, None] * KERNEL * ONE_SMALL,
        SOME_SMALL[:, None] * KERNEL * SOME_SMALL,
    ],
    ids=["a small row and another column", "complex", "several small rows and columns"],
)
def test_scales_do_not_matter(compress, A, monkeypatch):
    M = compress(A, ROWS, tol=1e-11, rng=0)
    monkeypatch.setattr(diagonal, "FEW_ROWS", 40)
    errors = np.abs(M.factorize().diagonal() / np.linalg.inv(M.toarray()).diagonal() - 1)
    assert errors.max() < 1e-7
    assert np.median(errors) < 1e-10


def test_an_entry_that_nearly_cancels_is_as_good_as_from_a_solve(monkeypatch):
    inverse = KERNEL + np.diag(np.where(ROWS == 250, 1e-5 - 1, 1))
    F = blrtag.compress_nested(np.linalg.inv(inverse), ROWS, tol=1e-6, rng=0).factorize()
    solved = F.diagonal()
    monkeypatch.setattr(diagonal, "FEW_ROWS", 40)
    assert np.abs(F.diagonal() / solved - 1).max() < 1e-5


def test_a_diagonal_of_zeros_does_not_cost_a_solve_for_each(monkeypatch):
    monkeypatch.setattr(diagonal, "FEW_ROWS", 40)
    solve, solved = diagonal.diagonal_by_solves, []
    monkeypatch.setattr(
        diagonal, "diagonal_by_solves", lambda F, rows: solved.extend(rows) or solve(F, rows)
    )
    F = blrtag.compress_nested(SKEW, ROWS, tol=1e-8, rng=0).factorize()
    assert np.abs(F.diagonal()).max() < 1e-8 * np.linalg.norm(np.linalg.inv(SKEW), 2) ** 2
    assert len(solved) <= 40

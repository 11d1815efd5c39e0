"""Products with noise near `tol`, in both formats: what they cost, and what the warnings say."""

import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matrices import Counted, line_problem
from scipy.sparse.linalg import LinearOperator, svds

import blrtag
from blrtag import AccuracyWarning

SIZE = 1200
POINTS = np.random.default_rng(0).random(SIZE)
DENSE = np.exp(-np.abs(POINTS[:, None] - POINTS) / 0.3) + np.eye(SIZE)
SINGLE = DENSE.astype(np.float32)
# About a quarter above what each format takes at a tolerance far below the noise.
MOST_MATVECS = {blrtag.compress: 340, blrtag.compress_nested: 120}
both_formats = pytest.mark.parametrize("compress", MOST_MATVECS)


def norm(X):
    return svds(X, 1, ncv=10, tol=0.02, v0=np.cos(np.arange(len(X))))[1][0] if X.any() else 0.0


NORM = norm(DENSE)


class Applied(Counted):
    """Declares float64, whatever its product works in."""

    def __init__(self, product):
        super().__init__(DENSE)
        self.product = product

    def _matmat(self, X):
        self.forward += X.shape[1]
        return self.product(X)


def in_single():
    return Applied(lambda X: SINGLE @ X.astype(np.float32))


def with_random_error(size, seed=0):
    """Like a solve that stops at this relative residual: another error in every product."""
    rng = np.random.default_rng(seed)
    scale = size * NORM / SIZE**0.5
    return Applied(lambda X: DENSE @ X + rng.normal(0, scale, X.shape) * np.linalg.norm(X, axis=0))


@cache
def with_fixed_error():
    """Like a fast summation: linear and symmetric, so that no test of A can see the error."""
    E = np.random.default_rng(1).standard_normal(DENSE.shape)
    return DENSE + 1e-7 * NORM * (E + E.T) / (2 * SIZE) ** 0.5


def run(compress, A, points=POINTS, rng=0, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        M = compress(A, points, hermitian=True, rng=rng, **options)
    assert all(each.category is AccuracyWarning and each.filename == __file__ for each in caught)
    return M, [str(each.message) for each in caught]


@both_formats
@settings(max_examples=4)
@example(1e-7, 253401312)  # The nested estimate is just below tol, and the error just above.
@given(st.sampled_from([1e-9, 1.5e-8, 5e-8, 1e-7, 3e-7, 1e-6, 3e-6]), st.integers(0, 2**32))
def test_no_tol_near_single_precision_costs_more_and_a_miss_names_the_cause(compress, tol, seed):
    A = in_single()
    M, messages = run(compress, A, tol=tol, rng=seed)
    assert A.count <= MOST_MATVECS[compress]
    error = norm(SINGLE - M.toarray()) / NORM
    assert error < (5e-7 if messages else tol)
    assert len(messages) <= (tol < 3e-7)
    assert all("its products are in single precision" in message for message in messages)


@both_formats
@pytest.mark.parametrize("tol", [3e-8, 2e-7, 1e-5])
def test_an_inexact_solve_is_named_before_single_precision(compress, tol):
    A = with_random_error(1e-7)
    M, messages = run(compress, A, tol=tol)
    assert A.count <= MOST_MATVECS[compress]
    assert norm(DENSE - M.toarray()) / NORM < 3e-6
    assert len(messages) == (tol < 1e-6)
    assert all("Most likely an inner solve" in message for message in messages)


@both_formats
def test_single_precision_is_suspected_when_it_does_not_show_in_the_digits(compress):
    A = Applied(lambda X: (DENSE @ X).astype(np.float32) + 0.1 * X)
    assert "Most likely a step of A works in single" in run(compress, A, tol=1e-11)[1][0]


def test_half_precision_is_named():
    A = Applied(lambda X: (DENSE @ X).astype(np.float16))
    assert "in half precision" in run(blrtag.compress_nested, A, tol=1e-6)[1][0]


@both_formats
@pytest.mark.parametrize(
    ("make", "error"), [(in_single, 1e-6), (lambda: with_random_error(1e-6), 1e-4)]
)
def test_without_a_tol_the_noise_is_followed_in_silence(compress, make, error):
    A = make()
    M, messages = run(compress, A)
    assert not messages
    assert A.count <= MOST_MATVECS[compress]
    assert norm(DENSE - M.toarray()) / NORM < error


@both_formats
def test_without_a_tol_a_rough_result_still_warns(compress):
    (message,) = run(compress, with_random_error(1e-3))[1]
    assert "carry noise" in message


@both_formats
def test_a_fixed_error_above_tol_is_named_with_a_tol_that_leaves_it_out(compress):
    A = Counted(with_fixed_error())
    M, (message,) = run(compress, A, tol=1e-8)
    assert message.index("an error in A itself") < message.index("another order")
    assert f"M takes {M.nbytes / DENSE.nbytes:.0%} of" in message
    assert f"took {A.count:,} matvecs, more than the N = 1,200" in message

    A, advised = Counted(A.dense), float(message.split("ask for tol=")[1].split(",")[0])
    M, messages = run(compress, A, tol=advised)
    assert not messages
    assert A.count <= MOST_MATVECS[compress]
    assert norm(A.dense - M.toarray()) / NORM < advised < 3e-5


@both_formats
def test_shuffled_points_are_named_first(compress):
    (message,) = run(compress, DENSE, np.roll(POINTS, 1), tol=1e-8)[1]
    assert "Most likely the points are in another order" in message


@both_formats
def test_the_report_says_when_more_than_n_products_were_taken(compress):
    A = Counted(DENSE[:20, :20])
    M, messages = run(compress, A, POINTS[:20])
    assert not messages
    assert f"took {A.count} matvecs, more than the N = 20" in str(M.report)
    assert run(compress, DENSE)[0].report.advice is None


@both_formats
def test_an_adjoint_that_disagrees_a_little_is_named(compress):
    dense, points = line_problem(600)
    rough = dense + 1e-7 * np.random.default_rng(0).standard_normal(dense.shape)
    A = LinearOperator(dense.shape, dense.dot, rough.T.dot, dense.dot, float, rough.T.dot)
    with pytest.warns(AccuracyWarning, match="A and its adjoint agree only that far"):
        compress(A, points, tol=1e-12, rng=0)


def test_a_rank_that_no_block_reaches_is_not_blamed():
    (message,) = run(blrtag.compress, with_random_error(1e-7), tol=2e-7, rank=60)[1]
    assert "rank" not in message


def test_a_foretold_miss_does_not_hide_a_far_larger_one():
    dense, points = line_problem(600)
    with pytest.warns(AccuracyWarning) as caught:
        blrtag.compress(dense, points, tol=1e-18, rank=3, rng=0)
    assert "below the precision" in str(caught[0].message)
    assert "rank=3 is too low" in str(caught[1].message)


def test_without_the_check_noise_that_tol_allows_is_no_cause_for_doubt():
    assert not run(blrtag.compress, with_random_error(1e-7), tol=3e-6, check=False)[1]
    (message,) = run(blrtag.compress, with_random_error(1e-7), tol=3e-7, check=False)[1]
    assert "may be above tol=3e-07. Products with A carry noise" in message

"""Both slab back ends apply the Schur complement of the 7-point Helmholtz matrix."""

import re
from functools import cache
from itertools import product

import numpy as np
import pytest
from blrtag_experiments.problems import helmholtz_slab, slab
from blrtag_experiments.problems.slab_lattice import Lattice
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

BACKENDS = ["spectral", "sparse"]


def stencil(side, layers, points_per_wavelength):
    """The dense matrix of the whole slab, with the face z = 0 first, and its nodes (z, x, y)."""
    nodes = np.array(list(product(range(layers), range(side), range(side))))
    steps = cdist(nodes, nodes, "cityblock")
    return (6 - (2 * np.pi / points_per_wavelength) ** 2) * (steps == 0) - (steps == 1), nodes


@cache
def eliminated_by_hand(side, layers=10, points_per_wavelength=100):
    """The Schur complement on the face, and the (x, y) of its rows."""
    K, nodes = stencil(side, layers, points_per_wavelength)
    front, rest = slice(side**2), slice(side**2, None)
    schur = K[front, front] - K[front, rest] @ np.linalg.solve(K[rest, rest], K[rest, front])
    return schur, nodes[front, 1:]


def resolution_that_lowers_by(shift):
    return 2 * np.pi / np.sqrt(shift)


def interior_eigenvalues(side, layers):
    """Those of the Laplacian, which the wave number then lowers."""
    return np.linalg.eigvalsh(stencil(side, layers, np.inf)[0][side**2 :, side**2 :])


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("side", [1, 2, 3, 4, 7, 9])
def test_back_end_agrees_with_dense_elimination(backend, side):
    problem, (schur, points) = helmholtz_slab(side**2, backend), eliminated_by_hand(side)
    assert problem.backend == backend
    assert np.array_equal(problem.points, points)
    assert np.abs(problem.operator @ np.eye(side**2) - schur).max() < 1e-13


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    "side, layers, per_wavelength",
    [
        *[(7, 2, 100), (4, 25, 100), (7, 10, 8), (6, 5, 4), (7, 4, 2.2)],
        # Without pivots these divide by zero: in the stencil's diagonal, and in its second row.
        *[(6, 5, resolution_that_lowers_by(6)), (6, 5, resolution_that_lowers_by(5) + 1e-13)],
        (1, 5, resolution_that_lowers_by(6)),
    ],
)
def test_other_physics_agrees_with_dense_elimination(backend, side, layers, per_wavelength):
    schur, _ = eliminated_by_hand(side, layers, per_wavelength)
    A = helmholtz_slab(side**2, backend, layers, per_wavelength).operator
    assert np.abs(A @ np.eye(side**2) - schur).max() < 1e-12 * max(1, np.abs(schur).max())


@given(st.integers(1, 5), st.integers(2, 6), st.floats(2, 20))
def test_distance_to_a_resonance_is_that_of_the_dense_interior(side, layers, per_wavelength):
    lattice = Lattice(side, layers, per_wavelength)
    eigenvalues = interior_eigenvalues(side, layers) - (2 * np.pi / per_wavelength) ** 2
    assert lattice.resonance()[0] == pytest.approx(np.abs(eigenvalues).min(), abs=1e-12)
    assert lattice.is_definite() == (eigenvalues[0] > 0)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("mode, offset", [(0, -1e-7), (0, 1e-5), (40, 1e-7)])
def test_a_resonance_is_named_with_the_norm_that_it_causes(backend, mode, offset):
    resonant = interior_eigenvalues(6, 5)[mode]
    near = resolution_that_lowers_by(resonant + offset)
    with pytest.warns(RuntimeWarning, match="resonance") as caught:
        A = helmholtz_slab(36, backend, 5, near).operator @ np.eye(36)
    schur, _ = eliminated_by_hand(6, 5, near)
    assert np.linalg.norm(A - schur) < 1e-6 * np.linalg.norm(schur)
    stated = float(re.search(r"to (\de\+\d+)", str(caught[0].message))[1])
    assert 0.5 < stated / np.linalg.norm(schur, 2) < 2
    with pytest.raises(ValueError, match="at a resonance"):
        helmholtz_slab(36, backend, 5, resolution_that_lowers_by(resonant))


@pytest.mark.parametrize(
    "key, value",
    [("layers", value) for value in (1, 2.5, "ten", None, True, 10**9)]
    + [("points_per_wavelength", value) for value in (0, -8, 1.5, np.inf, np.nan, "8", True)],
)
def test_bad_physics_is_refused(key, value):
    with pytest.raises((TypeError, ValueError), match=key):
        helmholtz_slab(100, **{key: value})


def test_back_ends_agree_on_a_larger_slab():
    X = np.random.default_rng(0).standard_normal((29**2, 10))
    Y, Z = (helmholtz_slab(29**2, backend).operator @ X for backend in BACKENDS)
    assert np.linalg.norm(Y - Z) < 1e-13 * np.linalg.norm(Z)


@pytest.mark.parametrize("p, q", [(1, 1), (2, 315), (316, 101)])
def test_sine_modes_are_eigenvectors_at_the_papers_largest_size(p, q):
    problem, angles = helmholtz_slab(100_000), np.array([p, q]) * np.pi / 317
    mode = np.sin((problem.points + 1) * angles).prod(axis=1)
    diagonal = 6 - 2 * np.cos(angles).sum() - (2 * np.pi / 100) ** 2
    across = diagonal * np.eye(10) - np.eye(10, k=1) - np.eye(10, k=-1)
    assert np.abs(problem.operator @ mode - mode / np.linalg.inv(across)[0, 0]).max() < 1e-11


@given(st.integers(1, 10**6))
def test_size_is_the_nearest_square(n):
    assert slab.nearest_size(n) == min((k * k for k in range(1, 1002)), key=lambda s: abs(s - n))


def test_bad_size_is_refused():
    with pytest.raises(ValueError, match="whole number"):
        helmholtz_slab(0)


def test_unknown_back_end_is_told_the_known_ones():
    with pytest.raises(ValueError, match=r"'gemm'.*spectral, sparse"):
        helmholtz_slab(100, "gemm")


def test_factorization_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setenv("BLRTAG_MEMORY_GB", "0.5")
    with pytest.raises(MemoryError, match="spectral"):
        helmholtz_slab(20_000, "sparse")

import numpy as np

from blrtag import Tessellation
from blrtag.tags.pooling import pool_tags, screened_tags

GRID = Tessellation.grid(np.indices((9, 9)).reshape(2, -1).T, 9)


def least_weight_two_cells_away(tags):
    distances = np.abs(GRID.cells[:, None] - GRID.cells).max(axis=2)
    weights = np.array([np.linalg.norm(tags.matrix @ Z, axis=1) for Z in tags.null_bases])
    assert weights[distances < 2].max() < 1e-13
    return weights[distances == 2].min()


def test_screening_lifts_the_worst_draws_above_the_typical_one():
    plain = [least_weight_two_cells_away(pool_tags(GRID, "gaussian", 1, s)) for s in range(20)]
    rngs = map(np.random.default_rng, range(20))
    screened = [least_weight_two_cells_away(screened_tags(GRID, 1, rng)) for rng in rngs]
    assert min(screened) > np.median(plain)

"""Norms of rows, against a closed form."""

import numpy as np
import pytest

from blrtag.numerics.spectra import norm_of_rows


@pytest.mark.parametrize("dtype", "fdFD")
def test_rows_of_subnormal_numbers_have_their_norm(dtype):
    entry = float(np.finfo(dtype).tiny) / 1024
    assert norm_of_rows(np.full((4, 16), entry, dtype)) / entry == pytest.approx(8, rel=1e-5)
    assert norm_of_rows(np.zeros((4, 16), dtype)) == 0

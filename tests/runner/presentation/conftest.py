import warnings

import pytest
from blrtag_experiments.presentation.figures.style import journal_style


@pytest.fixture
def strict_and_styled():
    """A collapsed layout or a missing glyph is only a warning, which this makes an error."""
    with warnings.catch_warnings(), journal_style():
        warnings.simplefilter("error", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # Old matplotlib trips pyparsing's.
        yield

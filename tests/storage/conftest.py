import warnings

import pytest

import varboot as vb
from tests.stored import make


@pytest.fixture(scope="package")
def entries():
    """Results of every kind, each with an expression and its value."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vb.VarbootWarning)
        made = make.results() + make.others() + make.added_since()
        return [(thing, text, make.value(thing, text)) for thing, text in made]

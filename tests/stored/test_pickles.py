"""What a release stored opens, whole."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.mark.filterwarnings("ignore:.*weakly identified")  # as 0.1.0's long-run shocks are
@pytest.mark.filterwarnings("ignore:.*this band may not hold", "ignore:the instrument is weak")
@pytest.mark.filterwarnings("ignore:the statistic does not exist")  # in draws that lack the event
@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("*.pickle")), ids=lambda p: p.name
)
def test_what_a_release_stored_still_opens(path):
    """Each entry is an object, an expression that uses it as x, and the value that this had."""
    entries = pickle.loads(path.read_bytes())
    assert len(entries) > 10
    for thing, expression, expected in entries:
        # Since 0.1.0, bias="auto" has improved, and the band of a share stays within 0 and 1.
        expression = expression.replace("bootstrap(9, rng", "bootstrap(9, bias='pope', rng")
        if repr(thing).startswith("Variance shares"):
            expected = np.minimum(expected, 1)
        assert_allclose(eval(expression, {"x": thing, "np": np}), expected, rtol=1e-7, atol=1e-10)
        assert repr(thing)

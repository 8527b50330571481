"""Each combination gives finite numbers that pass the invariances, or is refused."""

import pytest

from tests import combinations


@pytest.mark.parametrize("source", combinations.SOURCES)
def test_everything_combines_or_is_refused(source):
    pairs, listed = combinations.read_page()
    for case, outcome in combinations.outcomes(source):
        promised = combinations.allowed(case, pairs) and outcome not in listed
        assert promised == (outcome in combinations.WORKING), (case, outcome)

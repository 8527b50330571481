"""Each combination gives finite numbers that pass the invariances, or is refused."""

import pytest

from tests import combinations


@pytest.mark.parametrize("source", combinations.SOURCES)
def test_everything_combines_or_is_refused(source):
    marked = combinations.marked_pairs()
    for case, refusal in combinations.outcomes(source):
        excepted = any(words in (refusal or "") for words in combinations.EXCEPTIONS)
        promised = combinations.pairs_of(case) <= marked and not excepted
        assert promised == (refusal is None), (case, refusal)

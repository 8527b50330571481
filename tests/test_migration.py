"""The calls that docs/migration.md pairs with statsmodels' give the same numbers."""

import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR, VECM
from statsmodels.tsa.vector_ar.vecm import select_coint_rank

import varboot as vb


@pytest.fixture(scope="module")
def levels(e1):
    return e1.to_numpy().cumsum(axis=0)


@pytest.mark.parametrize(("trend", "theirs"), [("c", "co"), ("rc", "ci"), ("rt", "coli")])
def test_responses_under_a_rank(levels, trend, theirs):
    expected = VECM(levels, k_ar_diff=3, deterministic=theirs).fit().irf(4).orth_irfs
    fit = vb.fit(levels, 4, rank=1, trend=trend, divisor="nobs")
    assert_allclose(fit.irf(4).point, expected, rtol=1e-6, atol=1e-12)


def test_the_trace_statistic(levels):
    expected = select_coint_rank(levels, 0, 3).test_stats
    assert_allclose(vb.rank_test(levels, 4, draws=19, rng=0).trace[: len(expected)], expected)


def test_the_portmanteau(e1):
    expected = VAR(e1.to_numpy()).fit(2).test_whiteness(16)
    test = vb.fit(e1, 2).diagnostics().portmanteau(16, adjusted=False, small_sample=False)
    assert_allclose([test.statistic, test.pvalue], [expected.test_statistic, expected.pvalue])

"""Members that are worked on together get the numbers of their own fits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle
from varboot._interface.batches import answers

# The members differ in their means and units, and the last three are near a unit root.
ROOTS = [0.5, 0.6, 0.7, 0.6, 0.97, 0.97, 0.97]
STACK = np.array(
    [(oracle.sample(3, 120, i, root=root) + i) * (1 + i / 10) for i, root in enumerate(ROOTS)]
)
SHARE = vb.MaxShare(0, horizons=4)
ZEROS = vb.LongRun(
    long_run=[[np.nan, 0, 0], [np.nan] * 3, [np.nan] * 3],
    impact=[[np.nan] * 3, [np.nan, np.nan, 0], [np.nan] * 3],
)
PATTERN = vb.ShortRun(A=[[1, 0, 0], [np.nan, 1, np.nan], [0, 0, 1]])
SIGNS = vb.Signs({"shock": {0: 1, 1: -1, 2: 0}}, rng=0)
PLAIN = {"bias": "none"}
CALLS = {
    "max share": lambda s: s.irf(3, identify=SHARE).band(0.68),
    "news": lambda s: s.irf(3, identify=vb.MaxShare(1, horizons=4, news=True)).band(0.68),
    "shares": lambda s: s.fevd(3).band(0.68),
    "joint shares": lambda s: s.fevd(3).band(0.68, joint="sup-t"),
    "one shock's shares": lambda s: s.fevd(3, identify=SHARE).band(0.68),
    "long-run zeros": lambda s: s.irf(3, identify=ZEROS).band(0.68),
    "short-run": lambda s: s.irf(3, identify=PATTERN).band(0.68),
    "signs": lambda s: s.irf(3, identify=SIGNS).band(0.68),
    "joint signs": lambda s: s.irf(1, identify=SIGNS).band(0.5, joint="sup-t"),
    "one rotation": lambda s: s.irf(3, identify=SIGNS).band(0.68, method="percentile"),
    "normal": lambda s: s.irf(3).band(0.68, method="normal"),
    "terms": lambda s: s.coefficients("deterministic").band(0.68),
    "forecast": lambda s: s.forecast(3).band(0.68),
    "joint forecast": lambda s: s.forecast(3).band(0.68, joint="sup-t"),
    "garch": lambda s: s.forecast(3, errors="garch").band(0.68),
}
RECIPES = [{}, PLAIN, {"scheme": "backward", "bias": "pope"}] + [
    {"scheme": scheme, **PLAIN}
    for scheme in ("gaussian", "block", "backward", "fixed-wild", "pairs")
]
pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")


@pytest.fixture
def sizes(monkeypatch):
    """The number of members in each fit that a batch makes its calls on."""
    seen, follow = [], answers.follow

    def noting(calls, target, members):
        seen.append(len(members))
        return follow(calls, target, members)

    monkeypatch.setattr(answers, "follow", noting)
    return seen


def check(call, boot, sizes):
    band = call(boot)
    assert sizes.count(1) <= 2  # a member may be the only one of its kind
    assert max(sizes) > 1
    for i in range(len(STACK)):
        own = call(boot[i])
        for name in ("point", "lower", "upper"):
            assert_allclose(getattr(band, name)[i], getattr(own, name), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("recipe", RECIPES, ids=str)
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_stack_gives_each_members_own_band(call, recipe, sizes):
    check(call, vb.fit_many(STACK, 2).bootstrap(99, rng=0, **recipe), sizes)


@pytest.mark.parametrize(
    "options", [{"trend": "ct"}, {"trend": "n"}, {"exclude": [40, 41]}], ids=str
)
@pytest.mark.parametrize("name", ["forecast", "shares"])
def test_with_other_terms_or_rows(name, options, sizes):
    check(CALLS[name], vb.fit_many(STACK, 2, **options).bootstrap(99, rng=0), sizes)


def test_the_fits_own_forecasts(sizes):
    check(CALLS["forecast"], vb.fit_many(STACK, 2), sizes)


@pytest.mark.parametrize("rule", [SHARE, vb.MaxShare(0, periods=(6, 32)), ZEROS, PATTERN])
def test_the_delta_method(rule, sizes):
    batch = vb.fit_many(STACK, 2).asymptotic()
    band = batch.irf(3, identify=rule).band(0.9)
    assert max(sizes) > 1
    own = [batch[i].irf(3, identify=rule).band(0.9).upper for i in range(len(STACK))]
    assert_allclose(band.upper, own, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(
    "call",
    [lambda s: s.irf(3).std_error, lambda s: s.forecast(3).std_error, lambda s: s.forecast(3).cov],
)
def test_standard_errors(call, sizes):
    boot = vb.fit_many(STACK, 2).bootstrap(99, rng=0)
    found = call(boot)
    assert sizes.count(1) <= 2
    assert_allclose(found, [call(boot[i]) for i in range(len(STACK))], rtol=1e-6, atol=1e-9)


def test_shares_under_signs():
    boot = vb.fit_many(STACK[:3], 1).bootstrap(19, rng=0)
    found = boot.fevd(2, identify=SIGNS).band(0.5)
    assert_allclose(
        found.upper, [boot[i].fevd(2, identify=SIGNS).band(0.5).upper for i in range(3)]
    )

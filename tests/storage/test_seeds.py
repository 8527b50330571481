"""Every result that draws records a seed, which gives the same numbers again."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import varboot as vb
from tests import oracle
from tests.stored.make import value

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
Y = oracle.sample(2, 80)
FIT, MODELS = vb.fit(Y, 1), [vb.ARX(1), vb.ARX(2)]
BATCH, LP = vb.fit_many([Y, Y[::-1]], 1), vb.local_projections(Y, 1, shock=0)
CALLS = {
    "bootstrap": (lambda r: FIT.bootstrap(19, rng=r), "x.samples(1)"),
    "estimate": (lambda r: -FIT.bootstrap(19, rng=r).irf(1), "x.draws"),
    "band": (lambda r: FIT.bootstrap(19, rng=r).irf(1).band(0.8), "x.upper"),
    "table": (lambda r: FIT.bootstrap(19, rng=r).irf(1).band(0.8).table(), "repr(x)"),
    "bootstrap's test": (lambda r: FIT.bootstrap(99, rng=r).granger_test(1), "x.pvalue"),
    "test": (lambda r: FIT.granger_test(1, rng=r), "x.pvalue"),
    "forecast": (lambda r: FIT.forecast(2, rng=r).conditional(path={0: 1}), "x.draws"),
    "fan": (lambda r: FIT.forecast(2, rng=r).band(), "x.upper"),
    "region": (lambda r: FIT.forecast(2, rng=r).region(1), "x.volume"),
    "scenario": (lambda r: FIT.scenario(2, {0: [1]}, rng=r), "x.draws"),
    "normal paths": (lambda r: FIT.forecast(2, errors="normal").simulate(9, rng=r), "x.draws"),
    "signs": (lambda r: FIT.structure(vb.Signs({"s": {0: 1}}, rng=r)), "x.impact"),
    "projections": (lambda r: LP.bootstrap(19, rng=r).irf(1), "x.draws"),
    "rank": (lambda r: vb.rank_test(Y.cumsum(0), 1, draws=99, rng=r), "x.pvalue"),
    "batch": (lambda r: BATCH.bootstrap(19, rng=r).irf(1).band(0.8), "x.upper"),
    "batch forecast": (lambda r: BATCH.forecast(1, rng=r), "x.std_error"),
    "batch test": (lambda r: BATCH.granger_test(1, rng=r), "x.pvalue"),
    "study": (lambda r: vb.monte_carlo(lambda rng: rng.random(), 3, rng=r), "x.values"),
    "coverage": (
        lambda r: FIT.coverage(lambda f, _: f.asymptotic().irf(1).band(), 5, rng=r),
        "x.width",
    ),
    "backtest": (lambda r: vb.backtest(Y, 1, train=77, draws=499, rng=r), "x.crps"),
    "comparison": (
        lambda r: vb.compare_densities(Y[:, 0], MODELS, train=40, draws=9, rng=r),
        "x.draws",
    ),
    "error": (
        lambda r: vb.estimation_error(Y[:, 0], MODELS[0], train=40, draws=9, rng=r),
        "x.draws",
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_results_seed_gives_it_again(name):
    call, expression = CALLS[name]
    assert call(7).seed == 7
    for rng in (None, np.random.default_rng(0)):
        result = call(rng)
        assert result.version == vb.__version__
        assert_array_equal(value(call(result.seed), expression), value(result, expression))


def test_what_draws_nothing_has_no_seed():
    assert FIT.seed is FIT.asymptotic().irf(1).band().seed is None
    assert FIT.irf(1).seed == FIT.irf(1).band().seed == 0

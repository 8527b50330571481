"""Stores this version's results, for later ones to open: python -m tests.stored.make

An entry of a pickle is an object, an expression that uses it as x, and the value that this had.
"""

import pickle
import warnings
from pathlib import Path

import numpy as np

import varboot as vb
from tests.stored import own

UPPER = "x.band(0.9).upper"


def data():
    """Made without varboot, so that a fault in its simulation cannot hide one in its fits."""
    steps = np.arange(1, 181).reshape(60, 3)
    y = np.sin(steps**2 / 7.0) + np.cos(steps**3 / 11.0)
    for t in range(1, 60):
        y[t, :2] += [0.6 * y[t - 1, 0] + 0.1 * y[t - 1, 1], 0.4 * y[t - 1, 1] + 0.3 * y[t, 0]]
    return y[:, :2], y[:, 2]


def results():
    """One of each kind of result."""
    process = vb.Process([[0.5, 0.1], [0.2, 0.4]], [[1, 0.3], [0.3, 1]], ma=0.2 * np.eye(2))
    y = process.simulate(40, rng=0)
    fit = vb.fit(y, 1)
    boot, law = fit.bootstrap(39, scheme="block", rng=0), fit.asymptotic(cov="robust")
    pairs = vb.fit(y, 1, trend="ct", seasons=2, zeros={0: 1}).bootstrap(39, scheme="pairs", rng=0)
    proxy = vb.Proxy(np.r_[np.nan, fit.residuals[:, 0]] + y[::-1, 1] / 2, 0)
    signs = vb.Signs({"s": {0: 1, 1: 1}}, rotations=60, rng=0)
    pattern = vb.ShortRun(B=np.diag([np.nan] * 2))
    forecast, models = boot.forecast(2), [vb.ARX(1), vb.ARX(1, errors="t", df=5)]
    shocks = proxy, signs, pattern, "long-run", "generalized", vb.Cholesky([1, 0])
    banded = [boot.irf(2, identify=one) for one in shocks]
    banded += [law.fevd(2), law.acov(1), law.acf(1), law.predictability(1, 2), law.spectrum([1])]
    banded += [law.half_life(), law.granger_newbold(), law.irf(1, identify="none")]
    banded += [law.coefficients(), law.coefficients("deterministic")]
    banded += [law.linear_combination(np.ones((1, 2, 2))), forecast, law.forecast(2)]
    banded += [vb.estimation_error(y[:, 0], models[0], train=20, draws=39, rng=0)]
    regions = [forecast.region(1, 0.8, shape=s, variables=0) for s in ("ellipsoid", "cube", "hdr")]
    comparison = vb.compare_densities(y[:, 0], models, train=20, draws=9, rng=0)
    return [
        (process, "x.acov(1).point"),
        (fit, "x.bootstrap(9, bias='pope', rng=0).irf(2).draws"),
        (law, "x.acf(1).std_error"),
        (boot, "x.samples(2)"),
        (pairs, "x.coefficients('deterministic').draws"),
        *((one, UPPER) for one in banded),
        *((one, "x.contains([[0], [9]])") for one in regions),
        *((fit.structure(one), "x.shocks().point") for one in ("cholesky", proxy, signs, pattern)),
        (fit.structure().historical_decomposition(), "x.point"),
        (law.irf(1).band(), "x.upper"),
        (law.irf(1).band().evaluate(process.irf(1)), "x.outside"),
        (fit.granger_test(0), "x.pvalue"),
        (fit.diagnostics(), "x.jarque_bera().pvalue"),
        (fit.diagnostics().mardia(), "x.kurtosis"),
        (fit.coverage(lambda f, rng: f.asymptotic().irf(1).band(), 5, rng=0), "x.rate"),
        (vb.monte_carlo(lambda rng: rng.random(), 3, rng=0), "x.values"),
        (vb.backtest(y, 1, train=37, methods="gaussian"), "x.volume"),
        (comparison, "x.log_score_test().pvalue"),
        (vb.window_estimates(y[:, 0], models[0], train=30), "x.point"),
    ]


def others():
    """Every scheme with its draws replayed, what users pass in, and what they make themselves."""
    y, x = (values[:30] for values in data())
    fit, trending = vb.fit(y, 1), vb.fit(y, 1, trend="ct", exog=x)
    recipes = [{"scheme": name} for name in ("gaussian", "wild", "fixed-wild", "pairs", "backward")]
    recipes += [{"bias": "pope-each"}, {"scheme": "wild", "weights": "mammen", "bias": "none"}]
    boots = [fit.bootstrap(9, rng=1, **recipe) for recipe in recipes]
    boots += [trending.bootstrap(9, initial="block", bias_draws=19, rng=1)]
    boots += [vb.fit(y, 1, zeros={1: 0}).bootstrap(9, rescale="stine", bias_draws=19, rng=1)]
    replayed = "[*x.coefficients('deterministic').draws.flat, x.granger_test(1).pvalue, x.n_shrunk]"
    named = vb.fit(y, "aic", max_lags=3)
    named.note = 7.5
    shocks = vb.Cholesky([1, 0]), vb.Signs({"s": {0: 1}}, rng=0), vb.ShortRun(B=np.eye(2))
    laws = vb.StudentT(7), vb.ChiSquare(3), vb.GARCH(0.1, 0.8)
    varboot = "__import__('varboot')"
    return [
        *((boot, replayed) for boot in boots),
        *((boot, "x.samples(9)") for boot in (boots[4], boots[7])),
        (boots[7], "x.forecast(2, exog=[1, 2]).draws"),
        (boots[0].forecast(2), "x.conditional(path={0: 1.0}).draws"),
        (fit.forecast(2, errors="normal"), "x.conditional(path={0: 1.0}).cov"),
        (fit.forecast(2).simulate(9, rng=0), "x.draws"),
        (fit.asymptotic(order="infinite").irf(2, cumulative=[0], impact=2, shocks=1), "x.cov"),
        (boots[0].statistic(own.trace), "x.std_error"),
        (vb.Process([0.5], 1).irf(2), "x.point"),
        (fit.structure().shocks(), "x.point"),
        (fit.summary(), "len(x)"),
        (named, "[x.note, x.lags, x.max_root]"),
        (own.Labelled(3), "x.label * x.acov(1).point"),
        *(((one, fit), "x[1].irf(1, identify=x[0]).point") for one in shocks),
        ((vb.Proxy(y[:, 0], 0), fit), "x[1].irf(1, identify=x[0], impact=1).point"),
        *((law, "x.draw(np.random.default_rng(0), 3, 1)") for law in laws),
        (vb.ARX(1, errors="t", df=5), "[x.lags, x.df]"),
        *(
            (getattr(vb, name), f"x is {varboot}.{name}")
            for name in vb.__all__
            if callable(getattr(vb, name))
        ),
    ]


def subclassed():
    """A user's classes that take part in their own pickling."""
    return [
        *((cls(3), "x.label * x.sigma.item()") for cls in (own.Locked, own.Slotted)),
        (own.Relocked(3), "x.label * x.sigma.item() + x.lock.locked()"),
        (own.Skewed(7, 0.5), "x.df + x.skew"),
    ]


def rarer():
    """For the oldest protocol: a bootstrap, methods, and an attribute with a name like ours."""
    boot = vb.fit(data()[0][:20], 1).bootstrap(19, bias="pope", rng=0)
    band, estimate = boot.irf(1).band(0.8), boot.irf(1)
    band._level = 5.0
    methods = vb.Fit.granger_test, vb.Fit.irf, vb.Band.to_frame, boot.irf
    return [
        (boot, "x.samples(2)"),
        (band, "[x.level, x._level]"),
        (estimate, "x.draws"),
        *((method, "len(x.__name__)") for method in methods),
        *(entry for entry in subclassed() if not isinstance(entry[0], own.Slotted)),
        (vb.StudentT(7), "x.df"),
    ]


def added_since():
    """What version 0.1.0 did not have."""
    y = data()[0]
    levels = vb.fit(y.cumsum(axis=0), 2, exclude=[20, 21])
    boot = levels.bootstrap(39, scheme="robust", bias_draws=59, rng=0)
    vecm = vb.fit(np.c_[y[:, 0].cumsum(), y[:, 0].cumsum() + y[:, 1]], 2, rank=1, trend="rc")
    windows, tables = vb.rolling(y, 1, window=40, step=9), vb.fit_many([y, y[9:], y[:3]], "aic")
    lp, states = (
        vb.local_projections(y, 1, shock=0, state=x) for x in (None, np.arange(len(y)) % 2)
    )
    uneven = vb.fit_many([y, y[9:]], "aic")
    fit, largest = vb.fit(y, 1), vb.MaxShare(0, periods=(4, 16))
    regimes, apart = vb.Regimes([30], method="ml"), fit.bootstrap(19, regimes=30, rng=0)
    zero = vb.Signs({"s": {0: 0, 1: 1}}, horizons=1, zero_horizons=0, rotations=30, rng=0)
    proxies = vb.Proxy(np.vstack([[0, 0], fit.residuals]) + np.cos(y[::-1]), [1, 0])
    holed = y.copy()
    holed[[20, -3, -1], [0, 0, 1]] = np.nan
    with warnings.catch_warnings(action="ignore"):
        ragged = vb.fit(holed, 2).bootstrap(39, rng=0)
    small, large = (
        vb.backtest(y, lags, train=40, horizon=[1, 2], methods="gaussian") for lags in (1, 2)
    )
    try:
        vb.monte_carlo(lambda rng, left=[1.0, 2.0]: left.pop(), 3, rng=0, workers=1)
    except vb.TrialError as error:
        finished = error.finished
    return [
        (boot, "x.fevd(2).band(0.9).lower"),
        (boot.forecast(2, errors="garch"), "x.conditional(path={0: 1.0}).draws"),
        (ragged.forecast(3), "x.conditional(path={1: {3: 1.0}}).draws"),
        (ragged, "x.forecast(2).draws"),
        (vb.fit(y, "bic", max_lags=2), "len(x.diagnostics().advice)"),
        *((apart.irf(2, identify=one), UPPER) for one in (largest, proxies)),
        (apart.irf(2, identify=regimes), "x.band(0.9, method='shifted-hull').upper"),
        (levels.irf(2).sel(shock=0), UPPER),
        (fit.historical_decomposition().sel(part=0), UPPER),
        (fit.forecast(2), UPPER),
        *(((one, fit), "x[1].irf(1, identify=x[0]).point") for one in (largest, zero)),
        (regimes, "[*x.breaks, x.method == 'ml']"),
        (apart.irf(2, identify=zero), "x.band(0.8, method='identified-set').upper"),
        (fit.structure(largest), "x.shares"),
        (fit.structure(regimes), "[*x.ratios[0], x.ratio_test().pvalue]"),
        (apart.historical_decomposition(), UPPER),
        (fit.asymptotic().counterfactual(0, during=slice(40, None)), UPPER),
        (apart.scenario(2, {0: [1]}), UPPER),
        (vb.select_lags(y, 2), "x.aic"),
        (finished, "x.values"),
        (boot.connectedness(2), UPPER),
        (-boot.fevd(3, cumulative=[0]).sel(horizon=[3, 1]).rename({"y1": "a"}), UPPER),
        (100 * windows.asymptotic().irf(2).sel(shock=0, member=slice(48, None)), UPPER),
        (vecm.bootstrap(19, bias_draws=19, rng=0).irf(2, identify="long-run"), UPPER),
        (vecm.asymptotic().coefficients("beta"), UPPER),
        (vb.fit(y, 1, rank=2, trend="rt"), "x.beta"),
        ((vb.LongRun([[np.nan, 0]] * 2), vecm), "x[1].structure(x[0]).long_run"),
        (vb.rank_test(y, 1, draws=9, rng=0), "x.pvalue"),
        (lp, "x.irf(2).point"),
        (lp.irf(2), "x.point"),
        (lp.asymptotic(cov="hac"), "x.multiplier(2).std_error"),
        (-lp.bootstrap(19, rng=0).irf(2, responses=1), UPPER),
        (states.bootstrap(19, rng=0).difference(2), "x.pvalue[1:]"),
        (states.asymptotic().irf(1).band(), "x.upper"),
        (levels.irf(2).table(), "len(repr(x))"),
        (levels.summary(), "len(x._repr_html_())"),
        (vb.backtest(y, 1, train=55, horizon=[1, 3], methods="gaussian"), "x[3].rmse"),
        ((small[2], large[2]), "x[0].compare(x[1], region=(0, None)).pvalue"),
        (small.compare(large, loss="squared"), "x[2].pvalue"),
        (small[1].compare(large[1]), "x.bootstrap_test(19).pvalue"),
        (small[1].compare(large[1]).fluctuation(), "x.critical"),
        (large[1].calibration_test(), "x.pvalue"),
        (small[1].pool(large[1]), "x.crps"),
        (vb.fit(y, 2, shrinkage="auto"), "x.forecast(2).draws"),
        (vb.fit(y, 2, shrinkage=0.2).bootstrap(19, rng=0), "x.forecast(2).draws"),
        (ragged.forecast(6).change(4), "x.change(1).conditional(path={1: {5: 1.0}}).draws"),
        (windows, "x.irf(1).point"),
        (windows.diagnostics(), "x.arch_lm(1).pvalue"),
        (windows.asymptotic(), "x.irf(1).std_error"),
        (windows.granger_test(0), "x.pvalue"),
        (windows.forecast(2), UPPER),
        (tables.fevd(2), "x.point"),
        (tables.bootstrap(19, bias_draws=19, rng=0), "x.seeds"),
        (uneven.bootstrap(19, bias_draws=19, rng=0).irf(1, identify=vb.Cholesky([1, 0])), UPPER),
    ]


def value(thing, expression):
    return eval(expression, {"x": thing, "np": np})


def store(name, entries, protocol=4):
    """The values are taken first, so that whatever they leave in the objects is stored too.

    Under protocol 5, a new NumPy writes some arrays that an old one cannot read.
    """
    stored = [(thing, text, value(thing, text)) for thing, text in entries]
    Path(__file__).with_name(f"{name}.pickle").write_bytes(pickle.dumps(stored, protocol))


if __name__ == "__main__":
    warnings.simplefilter("ignore", vb.VarbootWarning)
    store(vb.__version__, results())
    store(f"{vb.__version__}-others", others() + added_since() + subclassed())
    store(f"{vb.__version__}-text", rarer(), protocol=0)

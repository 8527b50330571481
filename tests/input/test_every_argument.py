"""However its labels are written or ordered, each argument gives the same numbers or an error.

The numbers that are expected come from bare arrays and row numbers, which go by position.
"""

import inspect
import typing
import warnings
from functools import cache, cached_property

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle
from tests.input import respellings

ROWS, H = 48, 4
NAN = np.nan


class Dataset:
    """Data on one calendar, with the future that follows them."""

    def __init__(self, frequency, names, zoned=False):
        self.frequency, self.names = frequency, names
        self.periods = pd.period_range("1961", periods=ROWS + H, freq=frequency)
        dates = self.periods.to_timestamp().tz_localize(respellings.ZONE) if zoned else self.periods
        whole = pd.DataFrame(oracle.sample(3, ROWS + H), dates, names)
        exog = pd.DataFrame(oracle.sample(2, ROWS + H, 1), dates, ["u", "v"])
        exog = (exog - exog.mean()) / exog.std()
        self.y, self.later, self.x, self.later_x = (
            whole[:ROWS],
            whole[ROWS:],
            exog[:ROWS],
            exog[ROWS:],
        )
        self.fit = vb.fit(self.y, 1)
        self.forecast = self.fit.forecast(H, errors="normal")
        self.a, self.b, self.c = names

    @cached_property
    def paths(self):
        return self.forecast.simulate(400, rng=0)

    @cached_property
    def with_exog(self):
        return vb.fit(self.y, 1, exog=self.x)

    @cached_property
    def cointegrated(self):
        return vb.fit(self.y.cumsum(), 1, rank=1).asymptotic()

    @cached_property
    def batch(self):
        return vb.fit_many({"p": self.y, "q": 2 * self.y}, 1)

    @cached_property
    def process(self):
        return vb.Process(self.fit.coefs, self.fit.sigma, names=self.names)

    @cached_property
    def projections(self):
        return vb.local_projections(self.y, 1, shock=self.a)

    @cached_property
    def by_state(self):
        return vb.local_projections(self.y, 1, shock=self.a, state=self.x.u > 0)

    @cached_property
    def history(self):
        return self.fit.counterfactual(self.a)

    @cached_property
    def irf(self):
        return self.fit.asymptotic().irf(1)

    @cached_property
    def backtest(self):
        return vb.backtest(self.y, 1, train=36, methods=["gaussian", "asymptotic"])

    @cached_property
    def comparison(self):
        models = [vb.ARX(1, name=self.a), vb.ARX(0, exog=self.x.u, name=self.b)]
        return vb.compare_densities(self.y[self.a], models, train=30, draws=19, grid=5, rng=0)


@cache
def dataset(name):
    return {
        "quarters": lambda: Dataset("Q", ["a", "b", "c"]),
        "years, and numbers for names": lambda: Dataset("Y", ["2", "0", "1"]),
        "months with a time zone": lambda: Dataset("M", ["a", "b", "c"], zoned=True),
    }[name]()


# Each kind of argument gives its bare value, and then its respellings.


def table(value, fill=9.0, columns=True):
    def kind(w, rng):
        given = value(w)
        spelled = [*respellings.of_table(given, w.frequency, rng, fill)]
        if columns and given.ndim == 2:
            spelled += [x for x in respellings.of_names(given, [1], rng) if "polars" not in x[0]]
        return given.to_numpy(), spelled

    return kind


def named(value, axes=(0,)):
    return lambda w, rng: (value(w).to_numpy(), respellings.of_names(value(w), axes, rng))


def cube(value):
    return lambda w, rng: (value(w).to_numpy(), respellings.of_cube(value(w), rng))


def date(row, bare=None):
    return lambda w, rng: (row if bare is None else bare, respellings.of_date(w.periods[row]))


def choice(places):
    def kind(w, rng):
        names = w.names[places] if isinstance(places, int) else [w.names[j] for j in places]
        return names, respellings.of_choice(names)

    return kind


def holed(series, fill=NAN):
    """Without its first and last values, so that a window that is moved loses none."""
    return series.where(~series.index.isin(series.index[[0, -1]]), fill)


def square(w, values):
    return pd.DataFrame(values, w.names, w.names)


def lag_matrices(w, values):
    coords = {"lag": [1], "equation": w.names, "variable": w.names}
    return xr.DataArray(np.reshape(values, (1, 3, 3)), coords, list(coords))


def members(w):
    coords = {"member": ["p", "q"], "date": w.periods[:ROWS].to_timestamp(), "variable": w.names}
    return xr.DataArray([w.y, w.y**2], coords, list(coords))


def responses(w):
    return w.irf.to_xarray()["point"].copy(
        data=w.irf.point + np.linspace(-0.4, 0.4, 18).reshape(2, 3, 3)
    )


def drawn(figure):
    """All that a figure's lines and markers show."""
    panels = figure.axes
    values = [np.ravel(line.get_ydata()) for panel in panels for line in panel.lines]
    plt.close(figure)
    return np.concatenate(values).astype(float)


# A sample may not be moved or lengthened, and its columns stay in the order that they have.
SAMPLE = table(lambda w: w.y, None, columns=False)
SERIES = table(lambda w: w.y[w.a], None)
HISTORY = table(lambda w: w.y[10:20], None)
EXOG, ONE_EXOG = table(lambda w: w.x, columns=False), table(lambda w: w.x.u)
FUTURE_EXOG, OUTCOME = table(lambda w: w.later_x), table(lambda w: w.later)
MASK = table(lambda w: holed(w.x.u > 1.2, False), False)
INSTRUMENT = table(lambda w: holed(w.y[w.a] + w.x.u / 3), NAN)
STATE = table(lambda w: holed(1.0 * (w.x.u > 0)), NAN)
PATH = table(lambda w: holed(w.later[w.a]), NAN)
ROW = named(lambda w: w.later.iloc[0].rename(None))
ZEROS = named(lambda w: square(w, np.triu(np.ones((3, 3), dtype=bool), 1)), (0, 1))
TRIANGLE = named(lambda w: square(w, np.where(np.tri(3), NAN, 0)), (0, 1))
WEIGHTS = cube(lambda w: lag_matrices(w, np.arange(9.0)))
SPAN = named(lambda w: pd.DataFrame([[1.0, 0], [-1, 0], [0, 1]], w.names))
SIZES = named(lambda w: pd.Series([1.0, 2, 3], w.names))
ONE, TWO = choice(1), choice([2, 0])


def by_name(w, given):
    """A bare array is the values of a dict."""
    return dict(zip(w.names, given, strict=True)) if isinstance(given, np.ndarray) else given


def backtest(data, train=44, **options):
    options = {"methods": "gaussian", "levels": 0.9, "shapes": "cube"} | options
    test = vb.backtest(data, 1, train=train, **options)
    return np.append(test.rmse, test.volume)


def projections(data, **options):
    return vb.local_projections(data, 1, **options).irf(1).point


def first_name(data):
    """The first column of data in any form."""
    return vb.fit(data, 1).names[0]


def compared(y, exog=None, **options):
    models = [vb.ARX(1), vb.ARX(0, exog=exog)]
    options = {"grid": 5} | options
    return vb.compare_densities(y, models, train=40, draws=3, rng=0, **options).dmsfe


def structure(w, assumption):
    return w.fit.structure(assumption).impact


# What each function that takes a model's options gives
MODELS = {
    "fit": lambda data, **x: vb.fit(data, 1, **x).coefs,
    "select_lags": lambda data, **x: vb.select_lags(data, 2, **x).aic,
    "rolling": lambda data, **x: vb.rolling(data, 1, window=46, **x).coefs,
    "backtest": backtest,
    "rank_test": lambda data, **x: vb.rank_test(data, 1, draws=3, rng=0, **x).trace,
    "local_projections": lambda data, **x: projections(data, shock=first_name(data), **x),
    "fit_many": lambda data, **x: vb.fit_many([data, data], 1, **x).coefs,
}

# For each argument that can carry labels: its kind, and what the call gives with it
LABELLED = {}


def case(arguments, kind, call):
    for argument in arguments.split():
        LABELLED.setdefault(argument, []).append((kind, call))


for function, model in MODELS.items():
    case(f"{function}:data", SAMPLE, lambda w, x, f=model: f(x))
    case(f"{function}:exog", EXOG, lambda w, x, f=model: f(w.y, exog=x))
    case(f"{function}:exclude", MASK, lambda w, x, f=model: f(w.y, exclude=x))
    if function not in ("rank_test", "local_projections"):
        case(f"{function}:zeros", ZEROS, lambda w, x, f=model: f(w.y, zeros=x))
case("fit:exclude", date(7), lambda w, x: vb.fit(w.y, 1, exclude=[x]).coefs)
case("fit:zeros", TWO, lambda w, x: vb.fit(w.y, 1, zeros={w.b: x}).coefs)
case(
    "fit_many:data",
    lambda w, rng: (
        members(w).to_numpy(),
        [x for x in respellings.of_cube(members(w), rng) if "variable" not in x[0]],
    ),
    lambda w, x: (lambda b: b[0 if isinstance(x, np.ndarray) else "p"].coefs)(vb.fit_many(x, 1)),
)
case(
    "fit_many:exclude",
    lambda w, rng: (
        {"p": 7, "q": 9},
        respellings.of_names(pd.Series(w.periods[[7, 9]].astype(str), ["p", "q"]), [0], rng),
    ),
    lambda w, x: vb.fit_many({"p": w.y, "q": w.y}, 1, exclude=x).coefs,
)
case("backtest:train", date(43, 44), lambda w, x: backtest(w.y, x))
case("backtest:variables", TWO, lambda w, x: backtest(w.y, variables=x))
case(
    "backtest:methods",
    lambda w, rng: (w.names, [("reversed", w.names[::-1], True), ("fewer", w.names[1:], False)]),
    lambda w, x: backtest(
        w.y, methods={"own": lambda fit, rng: fit.forecast(1, errors="normal").sel(variable=x)}
    ),
)
case("local_projections:shock", ONE, lambda w, x: projections(w.y, shock=x))
case("local_projections:instrument", ONE, lambda w, x: projections(w.y, shock=w.a, instrument=x))
case(
    "local_projections:instrument",
    INSTRUMENT,
    lambda w, x: projections(w.y, shock=w.a, instrument=x),
)
case("local_projections:state", STATE, lambda w, x: projections(w.y, shock=w.a, state=x))
case("irf:responses", TWO, lambda w, x: w.projections.irf(1, responses=x).point)
case("multiplier:responses", TWO, lambda w, x: w.projections.multiplier(1, responses=x).point)
case("difference:responses", TWO, lambda w, x: w.by_state.difference(1, responses=x).point)
case("difference:cumulative", TWO, lambda w, x: w.by_state.difference(1, cumulative=x).point)

case("compare_densities:y", SERIES, lambda w, x: compared(x))
case("window_estimates:y", SERIES, lambda w, x: vb.window_estimates(x, vb.ARX(1), train=40).point)
case(
    "estimation_error:y",
    SERIES,
    lambda w, x: vb.estimation_error(x, vb.ARX(1), train=30, draws=3, rng=0).draws,
)
case("ARX:exog", ONE_EXOG, lambda w, x: compared(w.y[w.a], x))
case(
    "compare_densities:grid_weights",
    SIZES,
    lambda w, x: compared(w.y[w.a], grid=pd.Series([-1.0, 0, 1], w.names), grid_weights=x),
)
for test in ("diebold_mariano", "log_score_test", "uniformity_test"):
    case(f"{test}:model", ONE, lambda w, x, f=test: getattr(w.comparison, f)(x).statistic)

case("Proxy:instrument", INSTRUMENT, lambda w, x: structure(w, vb.Proxy(x, w.a)))
case("Proxy:target", ONE, lambda w, x: structure(w, vb.Proxy(w.y[w.b] + w.x.u / 3, x)))
case("Cholesky:order", choice([2, 0, 1]), lambda w, x: structure(w, vb.Cholesky(x)))
case("MaxShare:target", ONE, lambda w, x: structure(w, vb.MaxShare(x, horizons=2)))
case(
    "Signs:restrictions",
    ONE,
    lambda w, x: structure(w, vb.Signs({"s": {x: 1}}, rotations=30, rng=0)),
)
case("LongRun:long_run", TRIANGLE, lambda w, x: structure(w, vb.LongRun(x)))
case("LongRun:impact", TRIANGLE, lambda w, x: structure(w, vb.LongRun(np.full((3, 3), NAN), x)))
case("ShortRun:A", TRIANGLE, lambda w, x: structure(w, vb.ShortRun(A=x)))
case("ShortRun:B", TRIANGLE, lambda w, x: structure(w, vb.ShortRun(B=x)))
case("Regimes:breaks", date(24), lambda w, x: structure(w, vb.Regimes([x], method="ls")))
case(
    "ratio_test:shocks",
    lambda w, rng: ([0, 1], [("positions", np.array([0, 1]), True)]),
    lambda w, x: vb.fit(w.y.to_numpy(), 1).structure(vb.Regimes([24])).ratio_test(x).statistic,
)
case(
    "bootstrap:regimes",
    date(24),
    lambda w, x: w.fit.bootstrap(3, bias="none", regimes=[x], rng=0).irf(1).draws,
)

for statistic in ("irf", "fevd"):
    for option in ("responses", "shocks", "cumulative"):
        case(
            f"{statistic}:{option}",
            TWO,
            lambda w, x, f=statistic, key=option: getattr(w.fit, f)(2, **{key: x}).point,
        )
case("irf:impact", SIZES, lambda w, x: w.fit.irf(1, impact=by_name(w, x)).point)
case("irf:impact", ONE, lambda w, x: w.fit.irf(1, impact=(x, 1), shocks=[w.a]).point)
case(
    "identified_set:cumulative",
    TWO,
    lambda w, x: (
        w.fit.structure(vb.Signs({"s": {w.a: 1}}, rotations=30, rng=0))
        .identified_set(1, cumulative=x)
        .upper
    ),
)
case("counterfactual:without", TWO, lambda w, x: w.fit.counterfactual(x).point)
case("counterfactual:during", MASK, lambda w, x: w.fit.counterfactual(w.a, during=x).point)
case("counterfactual:during", date(7), lambda w, x: w.fit.counterfactual(w.a, during=x).point)
case("linear_combination:weights", WEIGHTS, lambda w, x: w.fit.linear_combination(x).point)
case("wald_test:weights", WEIGHTS, lambda w, x: w.fit.asymptotic().wald_test(x).statistic)
case(
    "wald_test:values",
    SIZES,
    lambda w, x: (
        w.fit.asymptotic()
        .wald_test(
            xr.concat([lag_matrices(w, row) for row in np.eye(9)[:3]], pd.Index(w.names, name="r")),
            x,
        )
        .statistic
    ),
)
for test in ("granger_test", "instantaneous_test"):
    case(f"{test}:cause", TWO, lambda w, x, f=test: getattr(w.fit.asymptotic(), f)(x).statistic)
    case(
        f"{test}:effect", ONE, lambda w, x, f=test: getattr(w.fit.asymptotic(), f)(w.a, x).statistic
    )
for option, given in {"beta": SPAN, "alpha": SPAN, "excluded": ONE, "exogenous": ONE}.items():
    case(
        f"restriction_test:{option}",
        given,
        lambda w, x, key=option: w.cointegrated.restriction_test(**{key: x}).statistic,
    )
for test in ("arch_lm", "jarque_bera", "doornik_hansen"):
    case(
        f"{test}:variables",
        TWO,
        lambda w, x, f=test: getattr(w.fit.diagnostics(), f)(variables=x).statistic,
    )
case("mardia:variables", TWO, lambda w, x: w.fit.diagnostics().mardia(x).skewness)


def process(w, **given):
    model = vb.Process(**{"coefs": w.fit.coefs, "sigma": w.fit.sigma} | given, names=w.names)
    return model.simulate(5, rng=0)


case(
    "Process:coefs",
    named(lambda w: square(w, w.fit.coefs[0]), (0, 1)),
    lambda w, x: process(w, coefs=x),
)
case("Process:ma", cube(lambda w: lag_matrices(w, w.fit.coefs)), lambda w, x: process(w, ma=x))
case(
    "Process:sigma",
    named(lambda w: square(w, w.fit.sigma), (0, 1)),
    lambda w, x: process(w, sigma=x),
)
case("Process:intercept", SIZES, lambda w, x: process(w, intercept=x))
case("simulate:errors", HISTORY, lambda w, x: w.process.simulate(10, errors=x, rng=0))
case(
    "simulate:start",
    table(lambda w: w.y[:2], None),
    lambda w, x: vb.Process(0.2 * np.ones((2, 3, 3)).cumsum(2), np.eye(3), names=w.names).simulate(
        2, start=x, rng=0
    ),
)

case("forecast:exog", FUTURE_EXOG, lambda w, x: w.with_exog.forecast(H, exog=x).point)
case(
    "forecast:exog",
    FUTURE_EXOG,
    lambda w, x: vb.fit_many([w.y], 1, exog=w.x).forecast(H, exog=x).point,
)
case(
    "forecast:history",
    HISTORY,
    lambda w, x: vb.fit(w.y, 1, trend="ct", seasons=4).forecast(2, history=x).point,
)
case("forecast:history", HISTORY, lambda w, x: w.process.forecast(2, history=x).point)
case("forecast:history", HISTORY, lambda w, x: w.batch.forecast(2, history=x).point)
case("scenario:history", HISTORY, lambda w, x: w.process.scenario(2, {w.a: 1}, history=x).point)
case(
    "scenario:exog",
    FUTURE_EXOG,
    lambda w, x: w.with_exog.scenario(H, {w.a: 1}, exog=x, errors="normal").point,
)
case("scenario:shocks", PATH, lambda w, x: w.fit.scenario(H, {w.a: x}, errors="normal").point)
case(
    "scenario:shocks",
    TWO,
    lambda w, x: w.fit.scenario(H, x, path={w.a: [1]}, errors="normal").point,
)
case(
    "scenario:path", PATH, lambda w, x: w.fit.scenario(H, w.a, path={w.a: x}, errors="normal").point
)
case("conditional:path", PATH, lambda w, x: w.forecast.conditional(path={w.a: x}).point)
case(
    "conditional:path",
    table(lambda w: w.later[[w.a, w.b]].apply(holed), NAN),
    lambda w, x: (
        w.forecast.conditional(
            path={w.a: x[:, 0], w.b: x[:, 1]} if isinstance(x, np.ndarray) else x
        ).point
    ),
)
for side, margin in (("lower", -0.5), ("upper", 0.5)):
    bounds = table(
        lambda w, m=margin: holed(0 * w.later[w.a] + w.forecast.point[:, 0] + m * np.arange(H)), NAN
    )
    case(
        f"conditional:{side}",
        bounds,
        lambda w, x, key=side: w.paths.conditional(**{key: {w.a: x}}).point,
    )
    case(
        f"probability:{side}", bounds, lambda w, x, key=side: w.paths.probability(**{key: {w.a: x}})
    )
for score in ("pit", "crps"):
    case(f"{score}:outcome", OUTCOME, lambda w, x, f=score: getattr(w.forecast, f)(x))
    case(
        f"{score}:outcome",
        table(lambda w: w.later),
        lambda w, x, f=score: getattr(w.batch.forecast(H, errors="normal"), f)(x),
    )
for score in ("log_score", "energy_score", "variogram_score"):
    case(f"{score}:outcome", OUTCOME, lambda w, x, f=score: getattr(w.forecast, f)(x))
case("change:variables", TWO, lambda w, x: w.forecast.change(2, variables=x).point)
case(
    "from_draws:history",
    HISTORY,
    lambda w, x: vb.Forecast.from_draws(w.paths.draws, history=x, names=w.names).change().point,
)
case(
    "from_draws:point",
    OUTCOME,
    lambda w, x: vb.Forecast.from_draws(w.paths.draws, history=w.y, point=x).point,
)
case(
    "pool:weights",
    named(lambda w: pd.Series([0.2, 0.3, 0.5], w.names)),
    lambda w, x: vb.pool({name: w.paths * (1 + i / 99) for i, name in enumerate(w.names)}, x).point,
)
case("sel:variable", TWO, lambda w, x: w.backtest.sel(variable=x).rmse)
case("sel:target", date(40, np.arange(12) == 4), lambda w, x: w.backtest.sel(target=x).rmse)
case("compare:region", ONE, lambda w, x: w.backtest.compare(region={x: (0, None)}).mean_loss)
case("compare_losses:first", SAMPLE, lambda w, x: vb.compare_losses(x, w.y.to_numpy() ** 2).pvalue)
case(
    "compare_losses:second",
    table(lambda w: w.y, None),
    lambda w, x: vb.compare_losses(w.y**2, x).pvalue,
)
case(
    "clark_west:gap",
    table(lambda w: w.y, None),
    lambda w, x: vb.compare_losses(w.y**2, w.y).clark_west(x).pvalue,
)
for check in (vb.calibration_test, vb.independence_test, vb.coverage_test):
    case(
        f"{check.__name__}:pit",
        table(lambda w: w.y[w.a].rank() / 49, None),
        lambda w, x, f=check: f(x).statistic,
    )
case("levels:log", TWO, lambda w, x: w.paths.levels(log=x, scale=100).point)
case("levels:diff", SIZES, lambda w, x: w.paths.levels(diff=by_name(w, x)).point)
case("region:variables", TWO, lambda w, x: w.forecast.region(1, variables=x).centre)
case(
    "contains:points",
    named(lambda w: w.y.reset_index(drop=True), [1]),
    lambda w, x: w.forecast.region(1, 0.5).contains(x),
)
case("contains:x", OUTCOME, lambda w, x: w.forecast.band(0.5).contains(x))
case("contains:x", cube(responses), lambda w, x: w.irf.band(0.9).contains(x))
case(
    "contains:x",
    named(lambda w: w.later.reset_index(drop=True), [1]),
    lambda w, x: w.batch.forecast(H, errors="normal").band(0.5).contains(x),
)
case("evaluate:model", cube(responses), lambda w, x: w.irf.band(0.9).evaluate(x).model)
case(
    "mallows_distance:first mallows_distance:second",
    named(lambda w: w.y.reset_index(drop=True), [1]),
    lambda w, x: vb.mallows_distance(w.y**2, x),
)

case("sel:labels", TWO, lambda w, x: w.irf.sel(shock=x).point)
case(
    "sel:labels",
    named(lambda w: pd.Series([True, True, False], w.names)),
    lambda w, x: w.irf.sel(shock=x).point,
)
case(
    "sel:labels",
    table(lambda w: holed(w.x.u[1:] > 1, False), False),
    lambda w, x: w.history.sel(date=x).point,
)
case("sel:labels", date(7, 6), lambda w, x: w.history.sel(date=x).point)
case("scale:factors", SIZES, lambda w, x: w.irf.scale(x, axis="shock").point)
case(
    "scale:factors",
    table(lambda w: holed(w.x.u[1:], 1.0), 1.0),
    lambda w, x: w.history.scale(x, axis="date").point,
)
case(
    "rename:names",
    named(lambda w: pd.Series(["p", "q", "r"], w.names)),
    lambda w, x: w.irf.rename(x, axis="shock").sel(shock=["p", "q", "r"]).point,
)
for sign in ("__mul__:factor", "__rmul__:factor", "__truediv__:divisor"):
    case(
        sign,
        lambda w, rng: (np.arange(1.0, 4), [(*x[:2], False) for x in SIZES(w, rng)[1]]),
        lambda w, x, f=sign: getattr(w.irf, f.partition(":")[0])(x).point,
    )


def window(w, label):
    windows = vb.rolling(w.y, 1, window=46)
    return (windows[1] if label is None else windows.member(label)).coefs


case(
    "__getitem__:member member:label",
    lambda w, rng: (None, respellings.of_date(w.periods[46])),
    window,
)

# Plots are slow, so they are drawn for a few of the respellings.
PLOTS = (
    "plot:others",
    "plot:history",
    "plot:outcome",
    "plot_density:outcome",
    "plot_density:variables",
)
case(
    "plot:others",
    table(lambda w: holed(w.later[w.a]), NAN),
    lambda w, x: drawn(w.forecast.sel(variable=w.a).plot(x, levels=[])),
)
case(
    "plot:others",
    table(lambda w: w.y[1:].apply(holed), NAN),
    lambda w, x: drawn(w.history.plot(x, levels=[])),
)
case(
    "plot:history",
    date(40, 8),
    lambda w, x: drawn(w.forecast.sel(variable=w.a).plot(history=x, levels=[])),
)
case("plot:outcome", ROW, lambda w, x: drawn(w.forecast.region(1).plot(outcome=x)))
case(
    "plot_density:outcome",
    named(lambda w: w.later.iloc[0, :2].rename(None)),
    lambda w, x: drawn(w.forecast.plot_density(1, [w.a, w.b], outcome=x)),
)
case("plot_density:variables", ONE, lambda w, x: drawn(w.forecast.plot_density(1, x)))

# Arguments that carry no labels: wherever they stand, and then in one function or method
UNLABELLED = """
    adjust adjusted alternative ax axes bandwidth batched bias bias_draws bins block_length
    calibration columns correct_bias cov digits divisor draws executor expanding figsize
    func hansen horizon identify initial intervals joint lags legend level levels max_lags measure
    method n options progress rank rescale resume rng robust sample scheme seasons sharey size
    small_sample stationary step subsample_size title trend trials vectorized which wide window
    workers xlabel ylabel rows
    ARX:df ARX:errors ARX:exog_lags ARX:name ChiSquare:df GARCH:alpha GARCH:beta LongRun:names
    MaxShare:cumulative MaxShare:horizons MaxShare:news MaxShare:periods Process:names
    asymptotic:order Regimes:regime Signs:horizons Signs:rotations Signs:zero_horizons StudentT:df
    shrinkage loss hypothesis aggregate:frequency aggregate:how change:periods compare:name
    compare:other diebold_mariano:weights from_draws:names pool:forecasts pool:other
    pool_weights:recursive variogram_score:power backtest:naive backtest:transform
    backtest:shapes bootstrap:weights compare_densities:grid compare_densities:interval
    compare_densities:models compare_densities:train counterfactual:effect coverage:recipe
    difference:multiplier draw:k estimation_error:model estimation_error:train
    first_stage:multiplier
    fit_many:by forecast:errors get:default get:key levels:scale monte_carlo:trial plot:labels
    plot_density:labels plot_density:others predictability:m probability:event region:shape
    rename:axis scale:axis scenario:errors spectrum:frequencies to_excel:path to_latex:path
    to_markdown:path window_estimates:model window_estimates:train __getitem__:horizon
""".split()  # noqa: SIM905
# Three take files; one is for pickle; and users write the last's methods, which are given arrays.
ELSEWHERE = "read_table", "save", "load", "restore", "DensityModel"
# The classes that users make themselves. The others are results.
MADE = vb.Process, vb.ARX, vb.Cholesky.__mro__[1], vb.StudentT.__mro__[1]


def _parameters(function):
    for name, parameter in inspect.signature(function).parameters.items():
        if typing.get_origin(parameter.annotation) is typing.Unpack:
            yield from typing.get_args(parameter.annotation)[0].__annotations__
        elif name != "self":
            yield name


def public_arguments():
    found = set()
    for name in set(vb.__all__) - {"__version__", "datasets", *ELSEWHERE}:
        thing = getattr(vb, name)
        functions = {name: thing} if not inspect.isclass(thing) or issubclass(thing, MADE) else {}
        for key, method in inspect.getmembers(thing, inspect.isfunction):
            operator = key in ("__getitem__", "__mul__", "__rmul__", "__truediv__", "__call__")
            if inspect.isclass(thing) and (operator or not key.startswith("_")):
                functions[key] = method
        found |= {f"{key}:{x}" for key, one in functions.items() for x in _parameters(one)}
    return found


def test_each_public_argument_is_listed():
    arguments = public_arguments()
    unlisted = {
        argument
        for argument in arguments - LABELLED.keys()
        if argument not in UNLABELLED and argument.partition(":")[2] not in UNLABELLED
    }
    assert not unlisted, "give each a case(), or list it in UNLABELLED"
    assert not {*LABELLED, *(x for x in UNLABELLED if ":" in x)} - arguments


CASES = [(argument, i) for argument, cases in LABELLED.items() for i in range(len(cases))]


@pytest.mark.parametrize(
    "calendar", ["quarters", "years, and numbers for names", "months with a time zone"]
)
@pytest.mark.parametrize(("argument", "number"), CASES)
def test_a_respelling_gives_the_same_numbers_or_an_error(argument, number, calendar):
    warnings.simplefilter("ignore", vb.VarbootWarning)
    (kind, call), w, rng = LABELLED[argument][number], dataset(calendar), np.random.default_rng(0)
    bare, spelled = kind(w, rng)
    expected, spelled = call(w, bare), list(spelled)
    if argument in PLOTS:
        spelled = [spelled[i] for i in rng.permutation(len(spelled))[:3]]
    assert spelled
    for name, value, plain in spelled:
        try:
            found = call(w, value)
        except (ValueError, TypeError, KeyError) as error:
            if plain:
                raise AssertionError(f"{name} is refused") from error
        else:
            assert_allclose(found, expected, rtol=1e-8, atol=1e-10, err_msg=name)

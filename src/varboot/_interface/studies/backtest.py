"""Backtests: forecasts from rolling or growing samples, scored against what happened."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from numbers import Real
from typing import Any, Unpack, overload

import numpy as np

from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.ragged import last_complete_run
from varboot._core.base import (
    Array,
    Integers,
    Mask,
    ModelWarning,
    Workers,
    checks,
    nested,
    quiet,
    warn,
    with_seed,
)
from varboot._core.base.limits import listed
from varboot._core.input import calendar
from varboot._core.input.matching import match_dates, match_names
from varboot._core.input.missing import last_known_rows
from varboot._core.input.rows import read_rows, refuse_year_as_number
from varboot._core.input.table import Table
from varboot._interface.batches.fits import fit_members
from varboot._interface.batches.members import Windows
from varboot._interface.batches.report import Report
from varboot._interface.sources.bootstrap import Bootstrap
from varboot._interface.sources.fit import Fit
from varboot._interface.sources.options import design_of, fit_options
from varboot._interface.sources.source import Source
from varboot._interface.studies.scores import Backtest, Backtests
from varboot._uncertainty.bootstrap.run import BootstrapRun
from varboot._var.model import Design, is_stable
from varboot.typing import (
    BacktestMethod,
    BacktestWindow,
    Criterion,
    Data,
    Date,
    FitOptions,
    FutureErrors,
    Integer,
    Naive,
    RegionShape,
    SchemeName,
    Seed,
    Variables,
)

Forecaster = Callable[[Fit, np.random.Generator], Source[Any] | Forecast]
_Method = tuple[Forecaster, FutureErrors]  # and the `errors` to pass to its source's `forecast`


class _FurtherOptions(FitOptions, total=False):
    naive: Naive


class _Options(_FurtherOptions, total=False):
    window: BacktestWindow
    methods: BacktestMethod | Sequence[BacktestMethod] | Mapping[str, Forecaster]
    levels: float | Iterable[float]
    shapes: RegionShape | Sequence[RegionShape]
    variables: Variables | None
    draws: Integer | None
    rng: Seed
    workers: Integer | None
    progress: bool | None


def _methods(methods: Any, draws: int) -> dict[str, _Method]:
    """The forecasting methods by label, from the user's names or dict of functions."""

    def bootstrap(scheme: SchemeName) -> Forecaster:
        return lambda fit, rng: fit.bootstrap(
            draws, scheme=scheme, bias="none", rescale="stine", rng=rng
        )

    def default(fit: Fit, rng: np.random.Generator) -> Bootstrap:
        return Bootstrap(BootstrapRun.default(fit._regression, checks.seed(rng), draws))

    known: dict[str, _Method] = {
        "default": (default, "auto"),
        "gaussian": (lambda fit, rng: fit, "normal"),
        "asymptotic": (lambda fit, rng: fit.asymptotic(), "auto"),
        "backward": (bootstrap("backward"), "auto"),
        "forward": (bootstrap("residual"), "auto"),
    }
    if isinstance(methods, Mapping):
        found: dict[str, _Method] = {str(name): (one, "auto") for name, one in methods.items()}
    else:
        found = {
            name: known[checks.choice("methods", name, known)]
            for name in _listed("methods", methods)
        }
    if not found or not all(callable(method) for method, _ in found.values()):
        raise ValueError("methods must list names, or map labels to functions of (fit, rng)")
    return found


def _listed(name: str, values: Any) -> list[Any]:
    """The values as a list; a single value becomes a list of one."""
    return listed(name, values) if _several(values) else [values]


def _several(values: Any) -> bool:
    """Whether `values` is a collection, and not a single value."""
    return isinstance(values, Iterator | Set | range) or np.ndim(values) > 0


def _first_rows(train: Any, table: Table) -> int:
    """How many rows the first sample has, given that number or its last date."""
    if isinstance(train, Real | np.ndarray) or train is None:
        count = checks.integer("train", train, 1)
        if table.dated:
            refuse_year_as_number("train", count, table.index, count - 1)
        return count
    if not table.dated:
        raise TypeError(f"train must be an integer, as the data have no dates; not {train!r}")
    return len(read_rows("train", slice(None, train), table))


def _naive_forecasts(
    design: Design, kind: str, starts: Integers, ends: Integers, horizon: int
) -> Array:
    """The (origins, K) benchmark forecasts: the "last" value, the "mean", or a walk with "drift".

    Means and drifts leave out the excluded rows, as the fits do.
    """
    values = design.data.observed
    latest = last_known_rows(values)[ends - 1]
    last = np.take_along_axis(values, latest, axis=0)
    if kind == "last":
        return last
    used = np.ones(len(values), dtype=bool)
    used[design.left_out(0)] = False

    def means(series: Array, firsts: Integers) -> Array:
        samples = map(slice, firsts, ends)
        return np.array([series[rows][used[rows]].mean(axis=0) for rows in samples])

    if kind == "mean":
        return means(values, starts)
    used[1:] &= used[:-1].copy()  # a change counts only if both of its rows do
    drifts = means(np.diff(values, axis=0, prepend=values[:1]), starts + 1)
    steps_since_last = horizon + ends[:, None] - 1 - latest
    return last + steps_since_last * drifts


@overload
def backtest(
    data: Data,
    lags: Integer | Criterion,
    *,
    train: Integer | Date,
    horizon: Integer = ...,
    **options: Unpack[_Options],
) -> Backtest: ...
@overload
def backtest(
    data: Data,
    lags: Integer | Criterion,
    *,
    train: Integer | Date,
    horizon: Iterable[Integer],
    **options: Unpack[_Options],
) -> Backtests: ...
def backtest(
    data: Data,
    lags: Integer | Criterion,
    *,
    train: Integer | Date,
    window: BacktestWindow = "rolling",
    horizon: Integer | Iterable[Integer] = 1,
    methods: BacktestMethod | Sequence[BacktestMethod] | Mapping[str, Forecaster] = (
        "default",
        "gaussian",
        "asymptotic",
        "forward",
    ),
    levels: float | Iterable[float] = (0.9, 0.95, 0.99),
    shapes: RegionShape | Sequence[RegionShape] = ("cube", "ellipsoid"),
    variables: Variables | None = None,
    draws: Integer | None = None,
    rng: Seed = None,
    workers: Integer | None = None,
    progress: bool | None = None,
    **options: Unpack[_FurtherOptions],
) -> Backtest | Backtests:
    """Refits at every origin, forecasts `horizon` steps ahead, and scores the outcome.
    `naive=` names the benchmark for the point forecasts.

    This is Table 7 of Pascual, Ruiz and Fresoli (2011), with transforms and scores added.

    Parameters
    ----------
    data, lags
        As for `fit`.
    train
        The last date of the first sample; or its number of rows, initial lags included.
    window
        "rolling" keeps that length, and "recursive" keeps the first row.
    horizon
        One horizon; or a list of them, which gives a `Backtests`. All horizons share the fits and
        draws, and each is scored at every origin whose outcome is in the data.
    naive
        The benchmark for the RMSE: the "last" value, by default; a random walk with "drift"; or the
        "mean" of the sample that is fitted.
    methods
        "default", which is `Fit.forecast`'s, and any of the paper's "gaussian", "asymptotic",
        "backward" and "forward"; or a dict from labels to functions of (fit, rng) that return a
        source, such as a bootstrap of your choice, or its forecast to the longest `horizon`.
    levels, shapes, variables
        The forecast regions to score; see `Forecast.region`. One variable's "cube" is its interval.
    draws
        For the named bootstraps: by default 1,999, or more if the regions need them.
    rng, workers, progress
        As for `Fit.bootstrap`.
    **options
        As for `fit`. A criterion chooses the order anew at each origin. Future exog is taken as
        known. Excluded dates are left out of every fit, and their forecasts out of the means.
    """
    naive = checks.choice("naive", options.pop("naive", "last"), Naive)
    design, max_lags = design_of(data, lags=lags, gaps="inside", **fit_options(options))
    whole, rows = design.data, len(design.data.values)
    train = _first_rows(train, whole)
    horizons = [checks.integer("horizon", steps, 1) for steps in _listed("horizon", horizon)]
    if not horizons or len(set(horizons)) < len(horizons):
        raise ValueError(f"horizon must list at least one, and none twice; not {horizons}")
    longest = max(horizons)
    if train + longest > rows:
        message = f"train={train} and horizon={longest} leave none of the {rows} rows to forecast"
        if whole.dated and train > max(rows, 1000):
            message += f"; write a year as text, '{train}'"
        raise ValueError(message)
    rolling = checks.choice("window", window, BacktestWindow) == "rolling"
    levels = [checks.level(level) for level in _listed("levels", levels)]
    shapes = _listed("shapes", shapes)
    chosen = checks.positions(
        "variables", whole.names if variables is None else variables, whole.names
    )
    if draws is None:  # enough for the tails of the widest cube
        draws = max(1999, math.ceil(2 * len(chosen) / (1 - max(levels, default=0))))
    sources = _methods(methods, checks.integer("draws", draws, 1))
    threads = Workers.checked(workers, progress)
    seed = checks.seed(rng)
    exog = design.terms.values[:, len(design.terms.deterministic_names) :]

    ends = np.arange(train, rows - min(horizons) + 1)
    # Handling dates takes longer than a forecast does, so only the user's own methods get them.
    # The pandemic's rows have already been found, in the whole table.
    table = whole if isinstance(methods, Mapping) else replace(whole, index=None, row_labels=None)
    default_exclusion = design.default_exclusion and not whole.dated
    # Forecasts that need a missing value of exog are made all the same, and set to NaN afterwards.
    terms = replace(design.terms, lacking=None)
    template = replace(design, data=table, terms=terms, default_exclusion=default_exclusion)
    starts = ends - train if rolling else np.zeros_like(ends)
    windows = Windows(template, starts, ends)
    report = Report()
    fits = fit_members(windows, lags, max_lags, threads, report)
    if report.errors:
        origin = min(report.errors)
        message = report.messages[origin]
        raise ValueError(f"the sample that ends in {whole.row_name(ends[origin] - 1)}: {message}")
    report.announce([whole.label(end - 1) for end in ends.tolist()], "", len(ends))

    orders = fits.orders[:, 0]
    blanks = {}  # by horizon, the forecasts that cannot be made
    left_out = {}  # by horizon, the forecasts that do not count in the means
    for steps in horizons:
        inside = ends + steps <= rows
        blanks[steps] = _need_missing_exog(design, ends[inside], orders[inside], steps)
        left_out[steps] = _left_out(design, ends[inside], orders[inside], steps, blanks[steps])

    def score(origin: int) -> dict[int, tuple[Array, Array]]:
        """One origin's results by horizon: its regions' hits and volumes, and its scores."""
        end = int(ends[origin])
        fit = Fit(fits.regression(np.array([origin])))
        scored = [steps for steps in horizons if end + steps <= rows]
        ahead = slice(end, end + max(scored))
        generator = np.random.default_rng([checks.key_of_seed(seed), end])
        outcome = whole.values[ahead]
        regions: dict[int, list[Any]] = {steps: [] for steps in scored}
        scores: dict[int, list[Array]] = {steps: [] for steps in scored}
        for method, errors in sources.values():
            future = exog[ahead] if exog.size else None
            forecast = _forecast_of(method(fit, generator), errors, outcome, future, longest)
            forecast = _aligned_with_data(forecast, whole, end)
            names = [forecast._layout.axes[1].labels[j] for j in chosen]
            values = np.array([forecast.pit(outcome), forecast.crps(outcome), forecast.point])
            for steps in scored:
                scores[steps].append(values[:, steps - 1])
                for shape, level in itertools.product(shapes, levels):
                    region = forecast.region(steps, level, shape=shape, variables=names)
                    hit = region.contains(outcome[steps - 1, chosen])
                    regions[steps].append([hit, region.volume])
        return {at: (np.array(regions[at]), np.array(scores[at])) for at in scored}

    def score_quietly(origin: int) -> dict[int, tuple[Array, Array]]:
        with nested(), quiet():
            return score(origin)

    # The first origin alone gives its warnings, which the others would only repeat.
    results = [score(0), *threads.map(score_quietly, range(1, len(ends)), "backtest")]
    models = map(fits.parameters, fits.alike())
    free_part = design.estimator.free_part  # leaves out the unit roots that a rank imposes
    stable = np.concatenate([is_stable(free_part(x.coefs, x.factor), x.scale) for x in models])
    if not stable.all():
        warn(
            f"{np.count_nonzero(~stable)} of the {len(ends)} fits are not stationary", ModelWarning
        )

    def collected(steps: int) -> Backtest:
        """The backtest of one horizon, from all the origins that have an outcome for it."""
        regions = np.array([result[steps][0] for result in results if steps in result])
        scores = np.array([result[steps][1] for result in results if steps in result])
        count = len(scores)
        regions = regions.reshape(count, len(sources), len(shapes), len(levels), 2).swapaxes(0, 1)
        pit, crps, point = scores.transpose(2, 1, 0, 3)
        targets = ends[:count] + steps - 1
        outcome = whole.observed[targets]
        blank = blanks[steps]
        pit, crps = np.where(np.isnan(outcome) | blank[:, None], np.nan, [pit, crps])
        point = np.where(blank[:, None], np.nan, point)
        unscored = whole.incomplete[targets] | blank
        return Backtest(
            methods=list(sources),
            shapes=shapes,
            levels=levels,
            names=list(whole.names),
            targets=np.array(whole.kept)[targets] if whole.index is None else whole.index[targets],
            hits=regions[..., 0].astype(bool) & ~unscored[:, None, None],
            volumes=regions[..., 1],
            pit=pit,
            crps=crps,
            point=point,
            outcome=outcome,
            naive=_naive_forecasts(design, naive, starts[:count], ends[:count], steps),
            horizon=steps,
            benchmark=naive,
            excluded=left_out[steps] if left_out[steps].any() else None,
        )

    tests = {steps: with_seed(collected(steps), seed) for steps in horizons}
    return with_seed(Backtests(tests), seed) if _several(horizon) else tests[longest]


def _need_missing_exog(design: Design, ends: Integers, orders: Integers, steps: int) -> Mask:
    """Which origins' forecasts would need a value of exog that is missing.

    A forecast needs exog up to its target, and in any earlier rows whose missing values it must
    draw to fill its lags.
    """
    lacking, incomplete = design.terms.lacking, design.data.incomplete
    if lacking is None:
        return np.zeros(len(ends), dtype=bool)
    starts = map(last_complete_run, (incomplete[:end] for end in ends), orders)
    return np.array([lacking[a : b + steps].any() for a, b in zip(starts, ends, strict=True)])


def _left_out(design: Design, ends: Integers, orders: Integers, steps: int, blank: Mask) -> Mask:
    """Which origins' forecasts do not count in the means.

    Those are the `blank` ones, those for an excluded or incomplete row, and those that start from
    or pass through the pandemic's rows.
    """
    targets, origins = ends + steps - 1, ends - 1
    left_out = blank | np.isin(targets, design.left_out(0))
    if design.pandemic is not None:
        left_out |= (targets >= design.pandemic[0]) & (origins <= design.pandemic[-1] + orders)
    if left_out.all():
        raise ValueError(
            f"every forecast at horizon {steps} is for a date that exclude leaves out, or starts "
            "from one; pass exclude=None to score them, or an earlier train"
        )
    return left_out


def _aligned_with_data(forecast: Forecast, data: Table, end: int) -> Forecast:
    """The forecast with its variables in the data's order.

    It is refused unless it starts where the sample ends, and has all the data's variables.
    """
    names, timeline = forecast._layout.axes[1].labels, forecast._layout.timeline
    if data.dated and timeline is not None and calendar.is_dated(timeline.past):
        last = timeline.past[-1:]
        if match_dates("a method's forecast", last, data.index[end - 1 : end], data.index)[0] < 0:
            raise ValueError(
                f"a method's forecast starts after {calendar.stretch(last)}, and the sample that "
                f"it was given ends in {data.label(end - 1)}; fit it on that sample"
            )
    places = match_names("a method's forecast", names, data.names, extra=True)
    if places is None and len(names) != len(data.names):
        raise ValueError(f"a method must forecast {len(data.names)} variables, not {len(names)}")
    if places is None or places == list(range(len(names))):
        return forecast
    return forecast.sel(variable=[names[j] for j in places])


def _forecast_of(
    source: Any, errors: FutureErrors, outcome: Array, exog: Array | None, longest: int
) -> Forecast:
    """The forecast from a method's result, a source or a forecast, for the rows of `outcome`."""
    if isinstance(source, Source):
        return source.forecast(len(outcome), exog=exog, errors=errors)
    if isinstance(source, Forecast) and len(source.point) == longest:
        return source if longest == len(outcome) else source.sel(horizon=slice(len(outcome)))
    raise TypeError(
        f"a method must return a source, or its forecast to horizon={longest}; not "
        f"{type(source).__name__}"
    )

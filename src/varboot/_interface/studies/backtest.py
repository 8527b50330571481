"""Backtests: forecasts from rolling or growing samples, scored against what happened."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from numbers import Real
from typing import Any, Unpack, overload

import numpy as np

from varboot._analysis.evaluation.backtest_results import Backtest
from varboot._analysis.evaluation.horizons import Backtests
from varboot._core.base import (
    Integers,
    ModelWarning,
    Workers,
    checks,
    nested,
    quiet,
    warn,
    with_seed,
)
from varboot._core.base.limits import listed
from varboot._core.input.rows import read_rows, refuse_year_as_number
from varboot._core.input.table import Table
from varboot._interface.batches.fits import member_orders
from varboot._interface.batches.members import Windows
from varboot._interface.batches.report import Report
from varboot._interface.sources.options import design_of, fit_options
from varboot._interface.studies.collecting import collected
from varboot._interface.studies.forecasters import Forecaster, read_methods
from varboot._interface.studies.scoring import Scored, Scorer
from varboot._interface.studies.targets import Transform
from varboot._var.model import Design
from varboot._var.model.estimator import LeastSquares
from varboot._var.model.subset import Subset
from varboot.typing import (
    BacktestMethod,
    BacktestWindow,
    Criterion,
    Data,
    Date,
    FitOptions,
    Integer,
    Naive,
    RegionShape,
    Seed,
    Variables,
)

_PAPERS_METHODS: tuple[BacktestMethod, ...] = "default", "gaussian", "asymptotic", "forward"
_LEVELS = 0.9, 0.95, 0.99


class _Options(FitOptions, total=False):
    naive: Naive
    transform: Transform | None
    window: BacktestWindow
    methods: BacktestMethod | Sequence[BacktestMethod] | Mapping[str, Forecaster] | None
    levels: float | Iterable[float] | None
    shapes: RegionShape | Sequence[RegionShape]
    variables: Variables | None
    draws: Integer | None
    rng: Seed
    workers: Integer | None
    progress: bool | None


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
    naive: Naive = "ar",
    transform: Transform | None = None,
    methods: BacktestMethod | Sequence[BacktestMethod] | Mapping[str, Forecaster] | None = None,
    levels: float | Iterable[float] | None = None,
    shapes: RegionShape | Sequence[RegionShape] = ("cube", "ellipsoid"),
    variables: Variables | None = None,
    draws: Integer | None = None,
    rng: Seed = 0,
    workers: Integer | None = None,
    progress: bool | None = None,
    **options: Unpack[FitOptions],
) -> Backtest | Backtests:
    """Refits at every origin, forecasts `horizon` steps ahead, and scores the outcome.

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
        The benchmark for the RMSE: each variable's own "ar", with the same lags, terms and rows;
        the "last" value; a random walk with "drift"; or the "mean" of the sample that is fitted.
    transform
        What to score in place of the variables, as in `lambda forecast: forecast.change(12)`. The
        outcomes and the naive forecast go through it too. After `aggregate`, `horizon` still counts
        the data's rows: it scores the periods that end so many rows after an origin.
    methods
        "default", which is `Fit.forecast`'s, and any of Pascual, Ruiz and Fresoli's (2011)
        "gaussian", "asymptotic", "backward" and "forward"; or a dict from labels to functions of
        (fit, rng) that return a source, such as a bootstrap of your choice, or its forecast to the
        longest `horizon`. By default all but "backward", or with `shrinkage` or a `transform`,
        "default" alone.
    levels, shapes, variables
        The joint regions to score; see `Forecast.region`. The levels are by default those of 0.9,
        0.95 and 0.99 for which there are enough `draws`. The energy score has those `variables`.
    draws
        For the named bootstraps: by default 1,999, or more if the regions need them.
    rng, workers, progress
        As for `Fit.bootstrap`.
    **options
        As for `fit`. A criterion chooses the order anew at each origin. Future exog is taken as
        known. Excluded dates are left out of every fit, and their forecasts out of the means.
    """
    design, max_lags = design_of(data, lags=lags, gaps="inside", **fit_options(options))
    whole = design.data
    train = _first_rows(train, whole)
    horizons = _horizons(horizon, train, whole)
    if transform is not None and not callable(transform):
        raise TypeError(f"transform must be a function of a forecast, not {transform!r}")
    if methods is None:
        methods = "default" if transform or design.estimator.shrinks else _PAPERS_METHODS
    own_methods = isinstance(methods, Mapping)
    variables = None if variables is None else _listed("variables", variables)
    count, levels = _draws_and_levels(
        draws, levels, design.k if variables is None else len(variables)
    )
    scorer = Scorer(
        data=whole,
        exog=design.terms.values[:, len(design.terms.deterministic_names) :],
        horizons=horizons,
        methods=read_methods(
            methods if isinstance(methods, Mapping) else _listed("methods", methods), count
        ),
        naive=checks.choice("naive", naive, Naive),
        transform=transform,
        shapes=_listed("shapes", shapes),
        levels=levels,
        variables=variables,
        draws=count,
        seed=checks.seed(rng),
    )
    threads = Workers.checked(workers, progress)
    rolling = checks.choice("window", window, BacktestWindow) == "rolling"
    ends = np.arange(train, len(whole.values) - min(horizons) + 1)
    checks.fits_in_memory(
        f"{len(ends)} origins", 500 * len(ends) * len(horizons) * len(scorer.methods) * design.k
    )
    # Handling dates takes longer than a small forecast does, so only users' functions get them.
    windows = _windows(
        design,
        ends - train if rolling else np.zeros_like(ends),
        ends,
        bool(transform) or own_methods,
    )
    orders, search = _orders(windows, whole, lags, max_lags, threads)
    results = _score_origins(scorer, windows, orders, search, threads)

    model = None
    if not (own_methods or search) and isinstance(design.estimator, LeastSquares | Subset):
        model = design.with_lags(int(orders[0, 0]))
    tests = {}
    for steps in horizons:
        scored = {i: x for i, x in enumerate(results) if x and steps in x.targets.rows}
        test = collected(scorer, design, windows, orders[:, 0], scored, steps, model)
        tests[steps] = with_seed(test, scorer.seed)
    return with_seed(Backtests(tests), scorer.seed) if _several(horizon) else tests[horizons[0]]


def _horizons(horizon: Any, train: int, data: Table) -> list[int]:
    horizons = [checks.integer("horizon", steps, 1) for steps in _listed("horizon", horizon)]
    if not horizons or len(set(horizons)) < len(horizons):
        raise ValueError(f"horizon must list at least one, and none twice; not {horizons}")
    longest, rows = max(horizons), len(data.values)
    if train + longest > rows:
        message = f"train={train} and horizon={longest} leave none of the {rows} rows to forecast"
        if data.dated and train > max(rows, 1000):
            message += f"; write a year as text, '{train}'"
        raise ValueError(message)
    return horizons


def _draws_and_levels(draws: Any, levels: Any, variables: int) -> tuple[int, list[float]]:
    """Each, if it is not given, so that the draws reach the tails of the widest cube."""

    def needed(level: float) -> int:
        return math.ceil(2 * variables / (1 - level) - 1e-6)

    chosen = [
        checks.level(level) for level in _listed("levels", _LEVELS if levels is None else levels)
    ]
    if draws is None:
        return max(1999, needed(max(chosen, default=0))), chosen
    draws = checks.integer("draws", draws, 1)
    return draws, [level for level in chosen if levels is not None or needed(level) <= draws + 1]


def _windows(design: Design, starts: Integers, ends: Integers, dated: bool) -> Windows:
    """The samples to fit. The pandemic's rows have already been found, in the whole table."""
    table = design.data if dated else replace(design.data, index=None, row_labels=None)
    default_exclusion = design.default_exclusion and not design.data.dated
    # Forecasts that need a missing value of exog are made all the same, and set to NaN afterwards.
    terms = replace(design.terms, lacking=None)
    return Windows(
        replace(design, data=table, terms=terms, default_exclusion=default_exclusion), starts, ends
    )


def _orders(
    windows: Windows, data: Table, lags: Any, max_lags: int | None, threads: Workers
) -> tuple[Integers, Any]:
    """`member_orders`, with an error for the first window that has none."""
    report, ends = Report(), windows.stops.tolist()
    found = member_orders(windows, lags, max_lags, threads, report)
    if report.errors:
        origin = min(report.errors)
        message = report.messages[origin]
        raise ValueError(f"the sample that ends in {data.row_name(ends[origin] - 1)}: {message}")
    if found[1]:
        report.announce([data.label(end - 1) for end in ends], "", len(ends))
    return found


def _score_origins(
    scorer: Scorer, windows: Windows, orders: Integers, search: Any, threads: Workers
) -> list[Scored | None]:
    def score(origin: int) -> Scored | None:
        lags, by_aic = orders[origin].tolist()
        design = replace(windows.design(origin), lags=lags, search=search and (*search, by_aic))
        return scorer(design, int(windows.stops[origin]))

    def score_quietly(origin: int) -> Scored | None:
        with nested(), quiet():
            return score(origin)

    # The first origin that is scored gives its warnings, which the others would only repeat.
    results: list[Scored | None] = []
    with nested():
        while len(results) < len(orders) and not any(results):
            results.append(score(len(results)))
    results += threads.map(score_quietly, range(len(results), len(orders)), "backtest")
    explosive = [one.explosive for one in results if one]
    if any(explosive):
        message = f"{sum(explosive)} of the {len(explosive)} fits are not stationary but explosive"
        warn(message, ModelWarning)
    return results

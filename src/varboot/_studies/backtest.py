"""Forecasts made again and again as a sample grows or rolls, held against what happened."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from varboot._base import (
    Array,
    Axis,
    Integers,
    Layout,
    Storable,
    Workers,
    checks,
    nested,
    quiet,
    warn,
)
from varboot._batches.fits import fit_members
from varboot._batches.members import Windows
from varboot._batches.report import Report
from varboot._diagnostics.advice import row_labels
from varboot._diagnostics.outliers import outliers
from varboot._display.frames import tidy
from varboot._display.histograms import plot_pits
from varboot._display.text import percent, table
from varboot._forecasts.forecast import Forecast
from varboot._input.table import Table
from varboot._sources.fit import Fit
from varboot._sources.options import design_of, fit_options
from varboot._sources.source import Source
from varboot.typing import (
    Axes,
    BacktestMethod,
    BacktestWindow,
    Criterion,
    Data,
    DataFrame,
    Figure,
    FitOptions,
    Integer,
    Panels,
    RegionShape,
    SchemeName,
    Seed,
    Variables,
)

Forecaster = Callable[[Fit, np.random.Generator], Source[Any] | Forecast]


@dataclass(frozen=True, repr=False)
class Backtest(Storable):
    """What each method's forecasts scored.

    Attributes
    ----------
    methods, shapes, levels, names : list
        What the axes below run over.
    targets : pandas index or ndarray
        The dates, or else the rows, that were forecast.
    hits, volumes : ndarray
        Shape (method, target, shape, level): whether each region held the outcome, and its size.
    pit, crps : ndarray
        Shape (method, target, variable).
    """

    methods: list[str]
    shapes: list[str]
    levels: list[float]
    names: list[str]
    targets: Any
    hits: Array
    volumes: Array
    pit: Array
    crps: Array

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)  # a dataclass's fields cannot be `Owned`
        return value.copy() if isinstance(value, np.ndarray) else value

    @property
    def coverage(self) -> Array:
        """Each region's share of hits, by method, shape and level."""
        return self.hits.mean(axis=1)

    @property
    def volume(self) -> Array:
        """Each region's mean volume, by method, shape and level."""
        return self.volumes.mean(axis=1)

    def to_frame(self) -> DataFrame:
        """Coverage and volume, with a row for each method, shape and level."""
        axes = Axis("method", self.methods), Axis("shape", self.shapes), Axis("level", self.levels)
        return tidy(Layout("", axes), {"coverage": self.coverage, "volume": self.volume})

    def plot(
        self, *, bins: Integer = 10, ax: Axes | None = None, axes: Panels | None = None
    ) -> Figure:
        """Histograms of the probability integral transforms, which are flat for a true density."""
        bins = checks.integer("bins", bins, 2)
        return plot_pits(self.pit.transpose(2, 0, 1), self.names, self.methods, bins, ax, axes)

    def __repr__(self) -> str:
        header = [f"{shape} {what}" for shape in self.shapes for what in ("coverage", "volume")]
        both = np.stack([100 * self.coverage, self.volume], axis=-1)
        regions = [
            (percent(level), method, *both[i, :, j].ravel())
            for j, level in enumerate(self.levels)
            for i, method in enumerate(self.methods)
        ]
        scores = [
            (name, *row) for name, row in zip(self.methods, self.crps.mean(axis=1), strict=True)
        ]
        return (
            f"Backtest of {len(self.targets)} forecasts\n"
            f"{table(['level', 'method', *header], regions)}\n\n"
            f"{table(['mean CRPS', *self.names], scores)}"
        )


def _methods(methods: Any, draws: int) -> dict[str, Forecaster]:
    def bootstrap(scheme: SchemeName) -> Forecaster:
        return lambda fit, rng: fit.bootstrap(
            draws, scheme=scheme, bias="none", rescale="stine", rng=rng
        )

    known: dict[str, Forecaster] = {
        "gaussian": lambda fit, rng: fit,
        "asymptotic": lambda fit, rng: fit.asymptotic(),
        "backward": bootstrap("backward"),
        "forward": bootstrap("residual"),
    }
    if not isinstance(methods, Mapping):
        methods = {name: known[checks.choice("methods", name, known)] for name in _listed(methods)}
    if not methods or not all(map(callable, methods.values())):
        raise ValueError("methods must list names, or map labels to functions of (fit, rng)")
    return {str(name): method for name, method in methods.items()}


def _listed(values: Any) -> list[Any]:
    return [values] if np.ndim(values) == 0 else list(values)


def backtest(
    data: Data,
    lags: Integer | Criterion,
    *,
    train: Integer,
    window: BacktestWindow = "rolling",
    horizon: Integer = 1,
    methods: BacktestMethod | Sequence[BacktestMethod] | Mapping[str, Forecaster] = (
        "gaussian",
        "asymptotic",
        "forward",
    ),
    levels: float | Iterable[float] = (0.9, 0.95, 0.99),
    shapes: RegionShape | Sequence[RegionShape] = ("cube", "ellipsoid"),
    variables: Variables | None = None,
    draws: Integer = 1999,
    rng: Seed = None,
    workers: Integer | None = None,
    progress: bool | None = None,
    **options: Unpack[FitOptions],
) -> Backtest:
    """Refits at every origin, forecasts `horizon` steps ahead, and scores the outcome.

    This is Table 7 of Pascual, Ruiz and Fresoli (2011), with transforms and scores added.

    Parameters
    ----------
    train
        The rows of the first sample, initial lags included.
    window
        "rolling" keeps that length, and "recursive" keeps the first row.
    methods
        Any of the paper's "gaussian", "asymptotic", "backward" and "forward"; or a dict from
        labels to functions of (fit, rng) that return a source, such as a bootstrap of your choice,
        or its forecast to `horizon`.
    levels, shapes, variables
        Of the regions; see `Forecast.region`. For one variable a "cube" is its interval.
    draws
        For the paper's two bootstraps.
    **options
        As for `fit`. A criterion chooses the order anew at each origin. Future exog is taken as
        known. Excluded dates are left out of every fit, but their outcomes are still scored.
    """
    design, max_lags = design_of(data, **fit_options(options))
    whole, rows = design.data, len(design.data.values)
    train, horizon = checks.integer("train", train, 1), checks.integer("horizon", horizon, 1)
    if train + horizon > rows:
        raise ValueError(
            f"train={train} and horizon={horizon} leave none of the {rows} rows to forecast"
        )
    rolling = checks.choice("window", window, BacktestWindow) == "rolling"
    sources = _methods(methods, checks.integer("draws", draws, 1))
    levels, shapes = [checks.level(level) for level in _listed(levels)], _listed(shapes)
    chosen = checks.positions(
        "variables", whole.names if variables is None else variables, whole.names
    )
    threads, seed = Workers.checked(workers, progress), checks.seed(rng)
    exog = design.terms.values[:, len(design.terms.deterministic_names) :]

    ends = np.arange(train, rows - horizon + 1)
    # The fits take no dates, which would cost more than their forecasts do.
    undated = replace(design, data=Table(whole.values, whole.names, origin=whole.origin))
    windows, report = Windows(undated, (ends - train) * rolling, ends), Report()
    fits = fit_members(windows, lags, max_lags, threads, report)
    for origin, message in report.messages.items():
        raise ValueError(f"the sample that ends in {whole.row_name(ends[origin] - 1)}: {message}")
    report.announce([whole.label(end - 1) for end in ends.tolist()], "", len(ends))

    def score(origin: int) -> tuple[Array, Array, Integers]:
        end, fit = int(ends[origin]), Fit(fits.regression(np.array([origin])))
        outcome, generator = whole.values[end : end + horizon], np.random.default_rng([seed, end])
        regions, scores = [], []
        for method in sources.values():
            future = exog[end : end + horizon] if exog.size else None
            source = method(fit, generator)
            if isinstance(source, Source):
                forecast = source.forecast(horizon, exog=future)
            elif isinstance(source, Forecast) and source.point.shape == outcome.shape:
                forecast = source
            else:
                raise TypeError(
                    f"a method must return a source, or its forecast to horizon={horizon}; not "
                    f"{type(source).__name__}"
                )
            scores.append([forecast.pit(outcome)[-1], forecast.crps(outcome)[-1]])
            for shape in shapes:
                for level in levels:
                    region = forecast.region(horizon, level, shape=shape, variables=chosen)
                    regions.append([region.contains(outcome[-1, chosen]), region.volume])
        gross = windows.starts[origin] + outliers(fit._regression)[0]
        return np.array(regions), np.array(scores), gross

    def later(origin: int) -> tuple[Array, Array, Integers]:
        with nested(), quiet():
            return score(origin)

    # The first origin alone gives its warnings, which the others would only repeat.
    results = [score(0), *threads.map(later, range(1, len(ends)), "backtest")]
    *parts, gross = zip(*results, strict=True)
    regions, scores = map(np.array, parts)
    stable = np.concatenate([fits.parameters(members).stable for members in fits.alike()])
    distorted = [rows for rows in gross if len(rows)]
    if len(distorted) > bool(len(gross[0])):
        warn(
            f"{len(distorted)} of the {len(ends)} fits have gross outliers, which distort their "
            f"forecasts; add {row_labels(whole, np.unique(np.concatenate(distorted)))} to exclude"
        )
    if not stable.all():
        warn(f"{np.count_nonzero(~stable)} of the {len(ends)} fits are not stationary")
    regions = regions.reshape(len(ends), len(sources), len(shapes), len(levels), 2).swapaxes(0, 1)
    targets = ends + horizon - 1
    return Backtest(
        list(sources),
        shapes,
        levels,
        list(whole.names),
        targets if whole.index is None else whole.index[targets],
        regions[..., 0].astype(bool),
        regions[..., 1],
        *scores.transpose(2, 1, 0, 3),
    )

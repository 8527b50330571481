"""What every forecast offers."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack, overload

import numpy as np

from varboot._analysis.forecasts import filters
from varboot._analysis.forecasts.conditioning import (
    horizon_row,
    read_values,
    warn_of_a_distant_path,
)
from varboot._analysis.forecasts.density import Density
from varboot._analysis.forecasts.regions import Cube, Ellipsoid, Region, marked_outcome
from varboot._analysis.results.band import Band
from varboot._analysis.results.labelled import Labelled
from varboot._core.base import Array, Layout, View, checks, with_seed
from varboot._core.base.storable import class_of
from varboot._core.input.containers import as_mapping
from varboot._core.input.outcomes import on_layout, refuse_unchanged
from varboot._uncertainty.bands.limits import Target
from varboot.typing import (
    Aggregation,
    Axes,
    ByName,
    Conditions,
    Data,
    Figure,
    ForecastMethod,
    Frequency,
    Integer,
    Joint,
    Numbers,
    PlotOptions,
    RegionShape,
    Seed,
    Variables,
)


class Forecast(Labelled):
    """The law of the next H rows: normal, or a set of simulated paths.

    `levels`, `transform`, `probability` and conditions on a range work on paths. A normal forecast
    gives paths through `simulate`.

    Attributes
    ----------
    point : ndarray
        Shape (H, K).
    recipe : str or None
        For a bootstrap's forecast, how its paths were made, in words.
    """

    point: Array
    recipe: str | None = None
    _method: str
    _levels = (0.5, 0.8, 0.95)
    _stored = "_layout point"

    def __init__(self, layout: Layout, point: Array) -> None:
        self._layout, self.point = layout, point

    @staticmethod
    def from_draws(
        draws: Numbers,
        *,
        history: Data | None = None,
        names: Iterable[str] | None = None,
        point: Numbers | None = None,
    ) -> "Forecast":
        """A forecast from paths that were made elsewhere, with all the methods of ours.

        Parameters
        ----------
        draws
            Shape (B, H, K): path, horizon and variable.
        history
            The data up to the row before the first horizon. They give the forecast its names and
            dates, its fan a start, and `change` and `aggregate` the values to reach back to.
        names
            The variables' names, if they are not the history's columns in their order.
        point
            The (H, K) point forecast; by default, the mean of the paths.
        """
        kind: Any = class_of("forecast paths")  # by name, as its module imports this one
        return kind._imported(draws, history, names, point)

    @property
    @abstractmethod
    def cov(self) -> Array:
        """The (H, K, K) covariances of the forecast errors."""

    @property
    def std_error(self) -> Array:
        """The (H, K) standard deviations of the forecast errors."""
        return np.sqrt(np.einsum("...ii->...i", self.cov))

    @property
    def dates(self) -> Any:
        """The H dates that continue the data's index, or None if it has no regular dates."""
        assert self._layout.timeline is not None
        return self._layout.timeline.future

    def _columns(self) -> dict[str, Any]:
        return {"point": self.point, "std_error": self.std_error}

    @property
    def _line(self) -> str:  # type: ignore[override]
        return self._layout.phrase

    def _conditioned(self) -> Layout:
        """The layout of a conditional forecast made from this one."""
        return replace(self._layout, title="Conditional forecast")

    @abstractmethod
    def _limits(self, target: Target) -> Array:
        """The lower and upper limits of the band."""

    def band(
        self,
        level: float = 0.95,
        *,
        method: ForecastMethod | None = None,
        joint: Joint | None = None,
    ) -> Band:
        """Equal-tailed intervals at `level`, such as 0.9.

        Their `method` is "normal" for a normal forecast, and "percentile" for paths.
        With `joint="sup-t"` or `"bonferroni"`, each variable's whole path is covered at once.
        """
        target = Target.checked(level, joint, self._layout.path_length)
        if method is not None:
            checks.choice("method", method, (self._method,))
        found = self._limits(target)
        band = Band(self._layout, self.point, found, target, self._method, self.recipe)
        return with_seed(band, self.seed)

    def _cells(self, horizon: Any, variables: Any) -> tuple[int, list[int], list[str]]:
        """The row of a horizon, and the columns and names of some variables."""
        names = self._layout.axes[1].labels
        chosen = checks.positions("variables", names if variables is None else variables, names)
        return horizon_row(horizon, self._layout), chosen, [names[i] for i in chosen]

    @abstractmethod
    def _round_region(
        self, row: int, columns: list[int], names: list[str], level: float, shape: str
    ) -> Region:
        """The region for `shape` "ellipsoid" or "hdr"."""

    @overload
    def region(
        self,
        horizon: Integer,
        level: float = ...,
        *,
        shape: Literal["ellipsoid"] = ...,
        variables: Variables | None = ...,
    ) -> Ellipsoid: ...
    @overload
    def region(
        self,
        horizon: Integer,
        level: float = ...,
        *,
        shape: Literal["cube"],
        variables: Variables | None = ...,
    ) -> Cube: ...
    @overload
    def region(
        self,
        horizon: Integer,
        level: float = ...,
        *,
        shape: RegionShape,
        variables: Variables | None = ...,
    ) -> Region: ...
    def region(
        self,
        horizon: Integer,
        level: float = 0.95,
        *,
        shape: RegionShape = "ellipsoid",
        variables: Variables | None = None,
    ) -> Region:
        """A joint forecast region for several variables at one horizon, counted from 1.

        Parameters
        ----------
        shape
            "ellipsoid": around the mean, by the covariance, out to the chi-square quantile or that
            of the paths. "cube": Bonferroni intervals, which cover at least `level`. "hdr": the
            kernel-density level set that holds `level` of new paths, for up to three variables.
        variables
            Names or positions; by default, all.
        """
        row, columns, names = self._cells(horizon, variables)
        level = checks.level(level)
        if checks.choice("shape", shape, RegionShape) != "cube":
            return with_seed(self._round_region(row, columns, names, level, shape), self.seed)
        band = self.band(1 - (1 - level) / len(columns))
        cube = Cube(names, int(horizon), level, band.lower[row, columns], band.upper[row, columns])
        return with_seed(cube, self.seed)

    @abstractmethod
    def _density(self, row: int, columns: list[int]) -> Density: ...

    def plot_density(
        self,
        horizon: Integer,
        variables: Variables,
        *others: "Forecast",
        labels: Sequence[str] | None = None,
        outcome: Numbers | None = None,
        ax: Axes | None = None,
        **options: Unpack[PlotOptions],
    ) -> Figure:
        """The density of one variable, or contours of the joint density of two, at one horizon.

        `horizon` and `variables` are as for `region`, and `outcome` is marked. `others`, `labels`,
        `ax` and the `options` are as for `plot`. Returns the figure.
        """
        from varboot._core.display.canvas import Look
        from varboot._core.display.densities import plot_densities

        look = Look.checked(ax, None, options)
        names = self._cells(horizon, variables)[2]
        densities = []
        for forecast in (self, *others):
            if not isinstance(forecast, Forecast):
                raise TypeError(f"each overlay must be a forecast, not {type(forecast).__name__}")
            named = set(names) <= set(forecast._layout.axes[1].labels)
            row, columns, _ = forecast._cells(horizon, names if named else variables)
            if len(columns) > 2:
                raise ValueError("variables: a density plot shows one or two")
            densities.append(forecast._density(row, columns))
        labels = checks.labels(labels, [forecast._density_label for forecast in (self, *others)])
        title = f"Forecast density at horizon {horizon}"
        return plot_densities(title, names, densities, labels, marked_outcome(outcome, names), look)

    @property
    def _density_label(self) -> str:
        kind = "normal" if self._method == "normal" else "simulated"
        first = self._line.partition(" ")[0]
        return f"{kind}, {first}" if first in ("conditional", "scenario") else kind

    def _outcome(self, outcome: Any) -> Array:
        refuse_unchanged("outcome", outcome, self._layout)
        values = on_layout("outcome", outcome, self._layout)
        return checks.shaped("outcome", values, self.point.shape)

    @abstractmethod
    def pit(self, outcome: Numbers) -> Array:
        """The probability integral transforms P(y <= outcome), for an (H, K) outcome."""

    @abstractmethod
    def crps(self, outcome: Numbers) -> Array:
        """The continuous ranked probability scores E|y - outcome| - E|y - y'| / 2, shape (H, K)."""

    @abstractmethod
    def log_score(self, outcome: Numbers) -> Array:
        """The (H, K) log densities at the outcome. Unlike the other scores, higher is better.

        For paths it is a kernel estimate. It is NaN for a value that is known or fixed.
        """

    @abstractmethod
    def energy_score(self, outcome: Numbers) -> Array:
        """The (H,) joint scores E|y - outcome| - E|y - y'| / 2, with lengths over all variables.

        A variable counts by its size, so `.scale()` those whose units differ.
        """

    @abstractmethod
    def _variogram_score(self, outcome: Array, power: float) -> Array: ...

    def variogram_score(self, outcome: Numbers, *, power: float = 0.5) -> Array:
        """The (H,) scores of the variables' dependence (Scheuerer and Hamill 2015).

        For the `outcome` x, each sums (|x_i - x_j|^power - E|y_i - y_j|^power)^2 over all i and j.
        """
        if not 0 < checks.number("power", power) <= 2:
            raise ValueError(f"power must be above 0 and at most 2, not {power}")
        return self._variogram_score(self._outcome(outcome), float(power))

    @abstractmethod
    def _quantiles(self, chances: Array) -> Array:
        """The (H, K, chances) quantiles. For paths, each is one of their values."""

    def _marginals(self, rows: Sequence[int]) -> "Forecast":
        """The forecast of these rows, which may forget how they depend on each other."""
        whole = View.whole(self._layout.shape)
        return self._changed(replace(whole, places=(np.array(rows), whole.places[1])))

    @abstractmethod
    def _filtered(self, filtering: filters.Filtering) -> "Forecast": ...

    def change(self, periods: Integer = 1, *, variables: Variables | None = None) -> "Forecast":
        """The forecast of y(t) - y(t - periods), which reaches back into the data.

        For 100 times monthly log prices, `change(12)` is year-on-year inflation. `variables` are
        those to change, by default all; the others stay as they are. A missing value that it
        reaches back to is drawn, given its neighbours.
        """
        return self._filtered(filters.change(self._layout, periods, variables))

    def aggregate(
        self, frequency: Frequency, how: Aggregation | Mapping[Any, Aggregation] = "mean"
    ) -> "Forecast":
        """The forecast of whole calendar years or quarters, with their observed parts.

        Horizon 1 is then the period in which the forecast starts. One that it does not finish is
        left out. `aggregate("Y").change(1)` is annual growth, for 100 times a log.

        Parameters
        ----------
        frequency
            "Y" for years, or "Q" for quarters.
        how
            The period's "mean", "sum" or "last" value; or a dict of those by variable, with the
            mean for the rest.
        """
        return self._filtered(filters.aggregate(self._layout, frequency, how))

    @abstractmethod
    def _conditional(self, target: Array, lower: Any, upper: Any) -> "Forecast":
        """The forecast given the (H, K) `target`, which is NaN where free, and any bounds."""

    def conditional(
        self,
        *,
        path: Conditions | None = None,
        lower: Conditions | None = None,
        upper: Conditions | None = None,
    ) -> "Forecast":
        """The forecast, given exact values or a range for some variables.

        Each argument maps a variable to one number for all horizons, a list from the first
        horizon on (NaN for none), a dict by horizon, or a dated series. A frame will do for
        the dict.

        Parameters
        ----------
        path
            Exact values. All future shocks adjust by least squares (Waggoner and Zha 1999); the
            coefficients' law is not updated.
        lower, upper
            Bounds. The paths that keep to them remain, and `.point` becomes their mean.
        """
        target = read_values("path", path, self._layout)
        lower, upper = as_mapping(lower, "lower"), as_mapping(upper, "upper")
        if np.isnan(target).all() and not (lower or upper):
            raise ValueError("give a condition: path, lower or upper")
        found = self._conditional(target, lower, upper)
        if not np.isnan(target).all():
            warn_of_a_distant_path(target, self.point, self.std_error, self._layout)
        return found

    def simulate(self, draws: Integer = 10_000, *, rng: Seed = None) -> "Forecast":
        """The same forecast from `draws` new paths, with the seed or generator `rng`.

        Call it before the paths are transformed or conditioned.
        """
        raise TypeError(
            "this forecast consists of paths already; they are in .draws. Once it is transformed, "
            "conditioned or stored it can make no others, so call simulate before that"
        )

    def _needs_paths(self, what: str) -> TypeError:
        return TypeError(
            f"{what} works on simulated paths: call .simulate() first, or forecast from a bootstrap"
        )

    @property
    def draws(self) -> Array:
        """The (B, H, K) paths."""
        raise AttributeError("a normal forecast has no draws; call .simulate() for some")

    def transform(self, func: Callable[[Array], Any]) -> "Forecast":
        """The forecast of `func(paths)`, which maps (B, H, K) values to the same shape.

        `.point` is the function of the point path, and so a median rather than a mean. A plot
        shows the history too, if `func` can take it as the start of a longer path.
        """
        raise self._needs_paths("transform")

    def levels(
        self, *, log: Variables | None = None, diff: ByName | None = None, scale: float = 1.0
    ) -> "Forecast":
        """Undoes logs and first differences, path by path.

        The variables keep their names, marked as in levels; `rename` gives them others.

        Parameters
        ----------
        log
            The variables that were modelled as `scale` times a log, or its difference.
        diff
            For each differenced variable, its series of levels (not in logs); or its level in the
            row before horizon 1. Within a ragged edge, the paths go through the series' levels.
        scale
            What the logs were multiplied by, such as 100.
        """
        raise self._needs_paths("levels")

    def probability(
        self,
        event: Callable[[Array], Any] | None = None,
        *,
        lower: Conditions | None = None,
        upper: Conditions | None = None,
    ) -> Any:
        """The share of paths in an event.

        Give either `event`, a function from (B, H, K) paths to B truth values (or B arrays of
        them), or `lower` and `upper` bounds that must all hold, as for `conditional`.
        """
        raise self._needs_paths("probability")

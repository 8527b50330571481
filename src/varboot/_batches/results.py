"""What a batch returns: its members' results, along a leading axis."""

from dataclasses import replace
from typing import Any

import numpy as np

from varboot._bands.limits import Target
from varboot._base import Array, Layout, Owned, cached_property
from varboot._batches.inquiry import Inquiry
from varboot._batches.reading import each_member
from varboot._bootstrap.cohort import can_stack
from varboot._display.grid import Layer
from varboot._display.members import plot_members
from varboot._display.text import label
from varboot._forecasts.forecast import Forecast
from varboot._input import calendar
from varboot._input.convert import convert
from varboot._results.band import Band
from varboot._results.estimate import Estimate
from varboot._results.labelled import Labelled
from varboot.typing import AsymptoticMethod, BootstrapMethod, Data, ForecastMethod, Joint, ManyData

# The bands that need no more of a cohort's draws than their pointwise quantiles
_OF_QUANTILES = "percentile", "basic", "shifted"


class _OfMembers(Labelled):
    """Its arrays are worked out when they are asked for. Only `point` is kept."""

    _needs_data = _threads = True

    def __init__(self, inquiry: Inquiry, layout: Layout) -> None:
        self._inquiry, self._layout = inquiry, layout.of_members(inquiry.labels)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._layout.shape[1:]

    @cached_property
    def _points(self) -> tuple[list[Array], dict[int, str]]:
        return self._inquiry.gather({"point": self._shape}, self._needs_data, self._threads)

    @property
    def point(self) -> Array:
        """The members' values, with the member as the first axis; NaN for those that `failed`."""
        return self._points[0][0].copy()

    @property
    def failed(self) -> dict[Any, str]:
        """Why some members have no value, by their labels."""
        return self._inquiry.failed(self._points[1])

    def _columns(self) -> dict[str, Any]:
        return {"point": self.point}

    def _layers(self) -> list[Layer]:
        return [Layer("estimate", self.point)]

    def _field(self, name: str, shape: tuple[int, ...], stacks: bool = False) -> Array:
        inquiry = self._inquiry.stacked(stacks)
        return inquiry.gather({name: shape}, threads=self._threads)[0][0]

    def _band(self, level: float, **options: Any) -> Band:
        inquiry = self._inquiry.then("band", level, **options)
        like: Band = inquiry.example()
        simple = like.method in _OF_QUANTILES if inquiry.draws else like.method == "normal"
        fields = dict.fromkeys(("point", "lower", "upper"), self._shape)
        inquiry = inquiry.stacked(simple and like.joint != "sup-t")
        point, *limits = inquiry.gather(fields, threads=self._threads)[0]
        target = Target(like.level, like.joint, self._layout.path_length)
        recipe = recipe_of(inquiry) if inquiry.draws else None
        return Band(self._layout, point, limits, target, like.method, recipe=recipe)


def recipe_of(inquiry: Inquiry) -> str:
    options = inquiry.calls[0].options
    return (
        f"{inquiry.draws} draws for each member, with scheme={options['scheme']!r} and "
        f"bias={options['bias']!r}"
    )


class BatchEstimate(_OfMembers):
    """A statistic of each member of a batch. `estimate[i]` is one member's own."""

    def __init__(self, inquiry: Inquiry, like: Estimate) -> None:
        statistic, (p, k) = like._statistic, inquiry.fits.coefs.shape[1:3]
        together = can_stack(statistic, p, k, inquiry.draws) if inquiry.draws else statistic.stacks
        super().__init__(inquiry.stacked(together, statistic.floats(p, k)), statistic.layout)
        self._needs_data, self._threads = len(inquiry.calls) > 1, statistic.thread_safe
        if not inquiry.draws:
            self._points  # noqa: B018 - so that its warnings come with the call

    def __getitem__(self, member: Any) -> Estimate:
        return self._inquiry.of_member(member)


class UncertainBatchEstimate(BatchEstimate):
    """With each member's delta method or bootstrap, which runs whenever it is needed."""

    @property
    def std_error(self) -> Array:
        """Standard errors, with the shape of `.point`."""
        return self._field("std_error", self._shape, not self._inquiry.draws)

    @property
    def cov(self) -> Array:
        """Each member's covariance matrix of its `.point.ravel()`."""
        return self._field("cov", (int(np.prod(self._shape)),) * 2)

    @property
    def draws(self) -> Array:
        """The (N, draws, ...) values of a bootstrap. No band needs them all in memory."""
        if not self._inquiry.draws:
            raise AttributeError("the delta method has no draws; use .bootstrap()")
        return self._field("draws", (self._inquiry.draws, *self._shape))

    def to_frame(self) -> Any:
        return super().to_frame().assign(std_error=self.std_error.ravel())

    def band(
        self,
        level: float = 0.95,
        *,
        method: BootstrapMethod | AsymptoticMethod | None = None,
        joint: Joint | None = None,
        calibration: tuple[int, int] | None = None,
    ) -> Band:
        """Each member's band, as `BootstrapEstimate.band` or `AsymptoticEstimate.band` gives it.

        A `joint` band covers each path of one member, not several members at once.
        """
        if calibration is not None and not self._inquiry.draws:
            raise ValueError("calibration needs a bootstrap; use .bootstrap()")
        more = {} if calibration is None else {"calibration": calibration}
        return self._band(level, method=method, joint=joint, **more)


class BatchForecast(_OfMembers):
    """Each member's forecast. `forecast[i]` is one's own, with its regions and conditions."""

    def __getitem__(self, member: Any) -> Forecast:
        return self._inquiry.of_member(member)

    @property
    def std_error(self) -> Array:
        """The (N, H, K) standard deviations of the forecast errors."""
        return self._field("std_error", self._shape, True)

    @property
    def cov(self) -> Array:
        """The (N, H, K, K) covariances of the forecast errors."""
        return self._field("cov", (*self._shape, self._shape[1]), True)

    @property
    def draws(self) -> Array:
        """The (N, draws, H, K) paths of a bootstrap."""
        if not self._inquiry.draws:
            raise AttributeError("a normal forecast has no draws; use .bootstrap()")
        return self._field("draws", (self._inquiry.draws, *self._shape))

    def _layers(self) -> list[Layer]:
        return [Layer("forecast", self.point)]

    def to_frame(self) -> Any:
        return super().to_frame().assign(std_error=self.std_error.ravel())

    def band(
        self,
        level: float = 0.95,
        *,
        method: ForecastMethod | None = None,
        joint: Joint | None = None,
    ) -> Band:
        """Each member's intervals; see `Forecast.band`."""
        return self._band(level, method=method, joint=joint)

    def _score(self, name: str, outcome: Any) -> Array:
        own = {"outcome": each_member("outcome", outcome, self._inquiry.labels)}
        inquiry = self._inquiry.then(_scored, name, own=own).stacked(False)
        return inquiry.gather({"": self._shape})[0][0]

    def pit(self, outcome: Data | ManyData) -> Array:
        """The (N, H, K) transforms P(y <= outcome), for one outcome each or one dated table."""
        return self._score("pit", outcome)

    def crps(self, outcome: Data | ManyData) -> Array:
        """The (N, H, K) continuous ranked probability scores; `outcome` is as for `pit`."""
        return self._score("crps", outcome)


def _scored(forecast: Forecast, score: str, outcome: Any) -> Array:
    """From a longer dated frame, a member takes the dates of its own forecast."""
    dates = forecast.dates
    if dates is not None and hasattr(outcome, "iloc") and len(outcome) > len(dates):
        table = convert(outcome, "outcome", "y")
        if table.dated:
            rows = calendar.rows_on("outcome", table.index, dates)
            if rows.min() < 0:
                raise ValueError(f"outcome has no row for {label(dates[int(rows.argmin())])}")
            outcome = outcome.iloc[np.array(table.kept)[rows]]
    return getattr(forecast, score)(outcome)


class BatchTest(Labelled):
    """The same test on each member of a batch.

    Attributes
    ----------
    hypothesis : str
    statistic, pvalue : ndarray
        Shape (N,).
    df : ndarray
        Shape (N,), or (N, 2) where the reference law is F.
    failed : dict
        Why some members are NaN, by their labels.
    """

    statistic = Owned[Array]()
    pvalue = Owned[Array]()
    df = Owned[Array]()

    def __init__(self, inquiry: Inquiry) -> None:
        like = inquiry.example()
        fields = {"statistic": (), "pvalue": (), "df": np.shape(like.df)}
        (self.statistic, self.pvalue, self.df), errors = inquiry.gather(fields)
        self.hypothesis, self.failed = like.hypothesis, inquiry.failed(errors)
        self._layout = Layout(f"H0: {like.hypothesis}", ()).of_members(inquiry.labels)

    def _columns(self) -> dict[str, Any]:
        return {"statistic": self.statistic, "pvalue": self.pvalue}

    def _layers(self) -> list[Layer]:
        return [Layer("p-value", self.pvalue)]

    def _draw(self, layers: list[Layer], ax: Any, axes: Any) -> Any:
        layout = replace(self._layout, title=f"p-value of {self._layout.title}")
        return plot_members(layout, layers, ax, axes)

"""What a batch returns: its members' results, along a leading axis."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.results.band import Band
from varboot._analysis.results.estimate import Estimate
from varboot._analysis.results.labelled import Labelled
from varboot._core.base import (
    Absent,
    Array,
    Layout,
    State,
    View,
    cached_property,
    quiet,
    stored_array,
    with_seed,
)
from varboot._core.input.containers import is_labelled
from varboot._core.input.outcomes import on_layout
from varboot._interface.batches.lazy_call import (
    LazyCall,
    is_member,
    member_position,
    position_of_label,
)
from varboot._uncertainty.bands.limits import Target, with_enough_draws
from varboot._uncertainty.bootstrap.run import DRAWS
from varboot.typing import AsymptoticMethod, BootstrapMethod, Data, ForecastMethod, Joint, ManyData

if TYPE_CHECKING:
    from varboot._core.display.canvas import Look
    from varboot._core.display.layers import Layer


class _OfMembers(Labelled):
    """The base of a batch's estimates and forecasts.

    Each array is computed for all members when it is asked for. Only `point` is cached.
    """

    _lazy: LazyCall
    _whole: Self | None = None  # the original result, if this one came from `sel` or scaling
    _stored = "_layout _view _whole"

    def __init__(self, lazy: LazyCall, seed: int | None) -> None:
        self._lazy, self.seed = lazy, seed
        self._layout = lazy.example._layout.of_members(lazy.labels)

    def _state(self) -> State:
        """The state includes `point` only if that has been computed."""
        state = super()._state() | self._lazy.state()
        if self._whole is None and "_points" in vars(self):
            (state["point"],), state["failed"] = self._points
        return state

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._lazy = LazyCall.from_state(state)
        if "point" in state:
            self._points = [stored_array(state["point"], *self._layout.shape)], state["failed"]

    @property
    def _needs_data(self) -> bool:
        """Whether `point` needs the members' data, and not only their estimates."""
        return True

    @property
    def _threads(self) -> bool:
        """Whether the calls may run on several threads."""
        return True

    @property
    def _shape(self) -> tuple[int, ...]:
        """The shape of one member's values, before any selection."""
        return (self._whole or self)._layout.shape[1:]

    def _take(self, step: View) -> None:
        if step.varies(0):
            raise ValueError("the members must share one factor; scale their .band() or .point")

    def _changed(self, step: View, layout: Layout | None = None) -> Self:
        other = super()._changed(step, layout)
        other._whole = self._whole or self
        return other

    def _own_view(self) -> LazyCall:
        """The chain with one more call, which selects and scales a member's result as here."""
        if self._view is None:
            return self._lazy
        view, axes = self._view.inner(), self._layout.axes[1:]
        return self._lazy.then("_with_labels", view, axes)

    def _member(self, key: Any) -> Any:
        place = member_position(key, self._layout.axes[0].labels)
        return self._own_view().of_member(self._view.places[0][place] if self._view else place)

    def member(self, label: Hashable) -> Any:
        """The result of the one member with this `label`, even if that is an integer."""
        return self._member(position_of_label(label, self._layout.axes[0].labels))

    def __contains__(self, label: Any) -> bool:
        return is_member(label, self._layout.axes[0].labels)

    @cached_property
    def _points(self) -> tuple[list[Array], dict[int, str]]:
        """A list that holds all the members' point values, and the errors by position."""
        if self._whole:
            return self._whole._points
        fields = {"point": self._shape}
        return self._lazy.gather(fields, needs_data=self._needs_data, threads=self._threads)

    @property
    def point(self) -> Array:
        """The members' values, with the member as the first axis; NaN for those that `failed`."""
        values = self._points[0][0]
        return self._view.of(values) if self._view else values.copy()

    @property
    def failed(self) -> dict[Any, str]:
        """Why some members have no value, by their labels."""
        reasons, labels = self._lazy.unfitted | self._points[1], self._layout.axes[0].labels
        places = self._view.places[0].tolist() if self._view else range(len(labels))
        return {labels[i]: reasons[place] for i, place in enumerate(places) if place in reasons}

    @property
    def recipe(self) -> str | None:
        """A bootstrap's options, in words. A member's own result says what "auto" chose."""
        return recipe_of(self._lazy) if self._lazy.draws else None

    def _columns(self) -> dict[str, Any]:
        return {"point": self.point}

    def _field(self, name: str, shape: tuple[int, ...], stacks: bool = False) -> Array:
        """Gathers one attribute for the selected members, with all its cells and unscaled."""
        (values,), _ = self._lazy.gather({name: shape}, threads=self._threads, stacks=stacks)
        return self._chosen(values)

    def _chosen(self, values: Array) -> Array:
        """The rows of `values` that belong to the selected members."""
        return values[self._view.places[0]] if self._view else values

    def _errors(self) -> Array:
        errors = self._field("std_error", self._shape, stacks=True)
        return self._view.inner().of_errors(errors) if self._view else errors

    def _draws(self, count: int, otherwise: str) -> Array:
        """The members' `count` draws. If that is 0, `otherwise` names the method in the error."""
        if not count:
            raise AttributeError(f"{otherwise} has no draws; use .bootstrap()")
        draws = self._field("draws", (count, *self._shape))
        return self._view.inner().of(draws) if self._view else draws

    def _band(self, level: float, **options: Any) -> Band:
        view, whole = self._view, self._whole or self
        # A joint band covers only the selected part of a path. So if the view cuts the path, each
        # member applies it before making its band. Any other view is applied afterwards.
        cut = view and options["joint"] and self._shape and not view.keeps(1, self._shape[0])
        lazy = (self._own_view() if cut else self._lazy).then("band", level, **options)
        example: Band = lazy.example
        fields = dict.fromkeys(("point", "lower", "upper"), example._layout.shape)
        found = lazy.gather(fields, threads=self._threads)
        point, *limits = map(self._chosen, found[0]) if cut else found[0]
        layout = self._layout if cut else whole._layout
        target = Target(example.level, example.joint, layout.path_length)
        band = with_seed(
            Band(layout, point, limits, target, example.method, self.recipe), self.seed
        )
        band._remark = example._remark
        return band._changed(view, self._layout) if view and not cut else band


def recipe_of(lazy: LazyCall) -> str:
    """The options of the chain's bootstrap, in words."""
    options = lazy.calls[0].options
    words = _recipe_in_words(lazy, lazy.draws, options["scheme"], options["bias"])
    return words if options["regimes"] is None else f"{words}, within regimes"


def _recipe_in_words(lazy: LazyCall, draws: int, scheme: str, bias: str) -> str:
    words = f"{draws} draws for each member, with scheme={scheme!r} and bias={bias!r}"
    if not lazy.fits.members.have_the_pandemic:
        return words
    return f"the pandemic left out of any member that has it; {words}"


class BatchEstimate(_OfMembers):
    """A statistic of each member of a batch. `estimate[i]` is one member's own.

    From a `Batch`, its bands and errors are those of each member's own fit: from the default
    bootstrap with rng=0, which runs whenever they are asked for.
    """

    def __init__(self, lazy: LazyCall, seed: int | None) -> None:
        lazy.guard = lazy.example._statistic.check_unchanged
        super().__init__(lazy, seed)
        if not lazy.draws:
            self._points  # noqa: B018 - computed now, so that its warnings come with the call

    @property
    def _needs_data(self) -> bool:
        return len(self._lazy.calls) > 1

    @property
    def _threads(self) -> bool:
        return self._lazy.example._statistic.thread_safe

    def __getitem__(self, member: Any) -> Estimate:
        return self._member(member)

    def _with_uncertainty(self, draws: int | None = None) -> "BatchEstimate":
        """The same statistic from the members' default bootstraps, each with seed 0."""
        fits = replace(self._lazy, calls=())
        lazy = fits.bootstrapped([0] * len(fits.labels), draws=draws or DRAWS)
        lazy = replace(lazy, calls=(*lazy.calls, *self._lazy.calls))
        whole = UncertainBatchEstimate(lazy, 0)
        return whole._changed(self._view, self._layout) if self._view else whole

    @property
    def std_error(self) -> Array:
        """Standard errors, with the shape of `.point`."""
        return self._with_uncertainty()._errors()

    @property
    def cov(self) -> Array:
        """Each member's covariance matrix of its `.point.ravel()`."""
        cov = self._with_uncertainty()._field("cov", (int(np.prod(self._shape)),) * 2)
        return self._view.inner().covariance(cov, self._shape) if self._view else cov

    @property
    def draws(self) -> Array:
        """The (N, draws, ...) bootstrap values. `band` works without holding them all."""
        source = self._with_uncertainty()
        return source._draws(source._lazy.draws, "the delta method")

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
        source = self._with_uncertainty()
        if calibration is not None and not source._lazy.draws:
            raise ValueError("calibration needs a bootstrap; use .bootstrap()")
        more = {} if calibration is None else {"calibration": calibration}

        def band(draws: int | None) -> Band:
            own = source if draws is None else self._with_uncertainty(draws)
            return own._band(level, method=method, joint=joint, **more)

        return with_enough_draws(band, open_ended=source is not self)


class UncertainBatchEstimate(BatchEstimate):
    """A statistic with each member's delta method or bootstrap, which runs when it is needed."""

    _levels = (0.9,)

    def _with_uncertainty(self, draws: int | None = None) -> BatchEstimate:
        return self

    def _all_columns(self) -> dict[str, Any]:
        return {"point": self.point, "std_error": self.std_error}


class BatchForecast(_OfMembers):
    """Each member's forecast. `forecast[i]` is one's own, with its regions and conditions."""

    _line = "forecast"
    if not TYPE_CHECKING:
        change, aggregate = (Absent("take a member first, as in forecast[i]") for _ in range(2))

    @property
    def _normal(self) -> bool:
        """Whether the members' forecasts are normal distributions, and so have no paths."""
        first, last = self._lazy.calls[0], self._lazy.calls[-1]
        return first.method == "asymptotic" or last.options["errors"] == "normal"

    @property
    def recipe(self) -> str | None:
        """How the paths are made, in words. A member's own forecast says what "auto" chose."""
        if self._normal:
            return None
        lazy = self._lazy
        words = recipe_of(lazy) if lazy.draws else _recipe_in_words(lazy, DRAWS, "auto", "auto")
        return f"{words}; errors={lazy.calls[-1].options['errors']!r}"

    def __getitem__(self, member: Any) -> Forecast:
        return self._member(member)

    @property
    def std_error(self) -> Array:
        """The (N, H, K) standard deviations of the forecast errors."""
        return self._errors()

    @property
    def cov(self) -> Array:
        """The (N, H, K, K) covariances of the forecast errors."""
        cov = self._field("cov", (*self._shape, self._shape[1]), stacks=True)
        if self._view is None:
            return cov
        view = self._view.inner()
        steps, variables = view.places
        factor = np.broadcast_to(view.factor, view.shape)
        cov = cov[:, steps][:, :, variables][:, :, :, variables]
        return cov * factor[:, :, None] * factor[:, None]

    @property
    def draws(self) -> Array:
        """The (N, draws, H, K) paths."""
        return self._draws(0 if self._normal else self._lazy.draws or DRAWS, "a normal forecast")

    @property
    def dates(self) -> list[Any]:
        """Each member's `Forecast.dates`: None if it has no regular dates, or has failed."""
        lazy, view = self._lazy, self._view
        count = len(lazy.labels)
        # Dates need no draws, so keep only the call of `forecast`, without its options.
        plain = replace(lazy, calls=(replace(lazy.calls[-1], options={}),))
        found = []
        for i in view.places[0].tolist() if view else range(count):
            with quiet():
                dates = None if i in lazy.unfitted | self._points[1] else plain.of_member(i).dates
            found.append(dates.take(view.places[1]) if view and dates is not None else dates)
        return found

    def _all_columns(self) -> dict[str, Any]:
        return {"point": self.point, "std_error": self.std_error}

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
        if self._view:
            raise ValueError(f"{name} is for the whole forecast; call it before sel or scaling")
        own = {"outcome": self._lazy.ahead("outcome", outcome)}
        lazy = self._lazy.then(_score_member, name, own=own)
        scores = lazy.gather({"": self._shape}, stacks=False)[0][0]
        if np.isnan(scores).all():
            raise ValueError("outcome has no row for any date that is forecast")
        return scores

    def pit(self, outcome: Data | ManyData) -> Array:
        """The (N, H, K) transforms P(y <= outcome), for one `outcome` each or one dated table.

        They are NaN on the dates that such a table lacks.
        """
        return self._score("pit", outcome)

    def crps(self, outcome: Data | ManyData) -> Array:
        """The (N, H, K) continuous ranked probability scores; `outcome` is as for `pit`."""
        return self._score("crps", outcome)


def _score_member(forecast: Forecast, score: str, outcome: Any) -> Array:
    """One member's "pit" or "crps".

    From a longer labelled table, it takes the rows that it forecasts. Any that the table lacks
    score NaN.
    """
    method, layout = getattr(forecast, score), forecast._layout
    if not is_labelled(outcome) or len(outcome) <= layout.shape[0]:
        return method(outcome)
    values = on_layout("outcome", outcome, layout, "none")
    absent = np.isnan(values)
    return np.where(absent, np.nan, method(np.where(absent, 0, values)))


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

    statistic: Array
    pvalue: Array
    df: Array
    _stored = "_layout hypothesis statistic pvalue df failed"

    def __init__(self, lazy: LazyCall, seed: int | None) -> None:
        example = lazy.example
        self.seed = example.seed if seed is None else seed
        fields = {"statistic": (), "pvalue": (), "df": np.shape(example.df)}
        (self.statistic, self.pvalue, self.df), errors = lazy.gather(fields)
        self.hypothesis, self.failed = example.hypothesis, lazy.failed(errors)
        self._layout = Layout(f"H0: {example.hypothesis}", ()).of_members(lazy.labels)

    def _columns(self) -> dict[str, Any]:
        return {"statistic": self.statistic, "pvalue": self.pvalue}

    def _take(self, step: View) -> None:
        if step.scales:
            raise TypeError("a test's statistic and p-value have no units, and cannot be scaled")
        (places,) = step.places
        self.statistic, self.pvalue = self.statistic[places], self.pvalue[places]
        self.df = self.df[places]

    def _changed(self, step: View, layout: Layout | None = None) -> Self:
        other = super()._changed(step, layout)
        old = self._layout.axes[0].take(step.places[0]).labels
        pairs = zip(old, other._layout.axes[0].labels, strict=True)
        vars(other)["failed"] = {
            new: self.failed[label] for label, new in pairs if label in self.failed
        }
        return other

    def _tabled(self) -> tuple[dict[str, Any], str]:
        return self._columns(), "p-values in parentheses"

    def _layers(self) -> "list[Layer]":
        from varboot._core.display.layers import Layer

        return [Layer("p-value", self.pvalue)]

    def _draw(self, layers: "list[Layer]", look: "Look") -> Any:
        from varboot._core.display.members import plot_members

        layout = replace(self._layout, title=f"p-value of {self._layout.title}", span=(0, 1))
        return plot_members(layout, layers, look)

"""The tests of a comparison of losses, for each variable and rival."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from varboot._analysis.evaluation import accuracy
from varboot._analysis.evaluation.calibration import Tests
from varboot._analysis.evaluation.dependence import checked_lags, require_enough
from varboot._analysis.evaluation.fluctuation import Fluctuation
from varboot._analysis.evaluation.nested import NestedPair, WindowedModel
from varboot._analysis.evaluation.outcomes import Outcome, gathered
from varboot._analysis.evaluation.series import aligned_series
from varboot._analysis.results.hypothesis import drawn_pvalue
from varboot._core.base import (
    Array,
    Axis,
    Layout,
    Mask,
    State,
    Storable,
    Workers,
    cached_property,
    checks,
    stored_array,
    with_seed,
)
from varboot._core.input.table import Table
from varboot._core.kernels.keys import draw_keys
from varboot._core.kernels.streams import Purpose
from varboot.typing import Data, Integer, Seed

_EQUAL = "the rival is as accurate as the benchmark"
_USELESS = "the larger model's extra regressors do not help to forecast"
_SAME = "the losses do not differ, or differ by a constant, so there is nothing to test"


@dataclass(eq=False)
class Nesting:
    """A benchmark and a rival, one of which has all the regressors of the other."""

    small: WindowedModel
    large: WindowedModel
    rival_is_larger: bool


class LossTests(Storable, kind="loss tests"):
    """The part of `LossComparison` that holds the losses and tests them."""

    losses: Array
    _log_scores: Array | None
    _gaps: Array | None  # (rival, target, variable): its point forecasts less the benchmark's
    _region: Array | None  # (2, variable)
    _joint: list[str] | None  # the variables of an energy score
    _steps: int  # the horizon, which after an aggregate exceeds the overlap
    _notes: Sequence[str]  # what a transform did to each variable
    _nestings: list[Nesting | None]
    _stored = (
        "models variables targets losses loss horizon _log_scores _gaps _region _joint _steps "
        "_notes"
    )

    def __init__(
        self,
        *,
        models: list[str],
        variables: list[str],
        targets: Any,
        losses: Array,
        loss: str | None,
        horizon: int,
        log_scores: Array | None = None,
        gaps: Array | None = None,
        region: Array | None = None,
        joint: list[str] | None = None,
        steps: int | None = None,
        notes: Sequence[str] = (),
        nestings: Sequence[Nesting | None] = (),
    ) -> None:
        if len(models) < 2 or len(set(models)) < len(models):
            raise ValueError(f"a comparison needs rivals, each with its own name; not {models}")
        self.models, self.variables, self.targets = models, variables, targets
        self.losses = np.where(np.isnan(losses).any(axis=(0, 2), keepdims=True), np.nan, losses)
        self.loss, self.horizon = loss, horizon
        self._log_scores, self._gaps, self._region, self._joint = log_scores, gaps, region, joint
        self._steps, self._notes = steps or horizon, notes
        self._nestings = list(nestings) or [None] * (len(models) - 1)
        if not self._counted.any():
            raise ValueError("there is no date on which every model has a loss for every variable")

    def _state(self) -> State:
        pairs = [
            x and [x.small.state(), x.large.state(), x.rival_is_larger] for x in self._nestings
        ]
        return super()._state() | {"nestings": pairs}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        stored_array(self.losses, len(self.models), len(self.targets), len(self.variables))
        read = WindowedModel.from_state
        self._nestings = [x and Nesting(read(x[0]), read(x[1]), x[2]) for x in state["nestings"]]

    @cached_property
    def _counted(self) -> Mask:
        return ~np.isnan(self.losses[0, :, 0])

    @property
    def nested(self) -> list[bool]:
        """For each rival, whether it and the benchmark are nested least-squares models."""
        return [nesting is not None for nesting in self._nestings]

    @cached_property
    def _gains(self) -> Array:
        """(variable, rival, target): the benchmark's losses less the rival's."""
        require_enough(int(self._counted.sum()), self.horizon)
        losses = self.losses[:, self._counted]
        gains = losses[0] - losses[1:]
        # Forecasts that are equal in theory may differ by rounding.
        gains *= np.ptp(gains, axis=1, keepdims=True) > 1e-9 * np.abs(losses[0]).mean(axis=0)
        return np.ascontiguousarray(gains.transpose(2, 0, 1))

    def _cells(self) -> Iterator[tuple[int, ...]]:
        return np.ndindex(self._gains.shape[:2])

    @property
    def _axes(self) -> tuple[Axis, Axis]:
        return Axis("variable", self.variables, self._notes), Axis("rival", self.models[1:])

    def _each(
        self, null: str, test: Callable[[int, int], Outcome], seed: int | None = None
    ) -> Tests:
        """Applies `test(variable, rival)` to every cell."""
        return gathered(null, self._axes, (test(*cell) for cell in self._cells()), _SAME, seed)

    def _lags(self, bandwidth: Any) -> int:
        return checked_lags(bandwidth, self.horizon - 1, self._gains.shape[2])

    def _adjusted(self, variable: int, rival: int, gaps: Array) -> Array:
        """The larger model's gains, plus Clark and West's allowance for its noisier estimate."""
        nesting, gains = self._nestings[rival], self._gains[variable, rival]
        if nesting and not nesting.rival_is_larger:
            gains = -gains
        return gains + np.square(gaps[rival, self._counted, variable]) * gains.any()

    def _drawn(self, rival: int, draws: int, seed: int, workers: Workers) -> list[Outcome]:
        """The nested bootstrap's outcome for each variable."""
        nesting = self._nestings[rival]
        assert nesting is not None
        assert self.loss is not None
        names = self._joint or self.variables
        pair = NestedPair(
            nesting.small, nesting.large, names, self.loss, self._region, self.horizon
        )
        checks.fits_in_memory(f"draws={draws}", draws * (len(names) + 2))
        statistics, drawn = pair.statistics(draw_keys(seed, Purpose.DRAWS, draws), workers)
        reference = f"{draws} backtests of samples from the smaller model, one-sided"
        return [
            Outcome(t, 1, np.nan if np.isnan(t) else drawn_pvalue(t, own, draws), reference)
            for t, own in zip(statistics, drawn.T, strict=True)
        ]

    def test(
        self,
        *,
        draws: Integer = 999,
        rng: Seed = 0,
        workers: Integer | None = None,
        progress: bool | None = None,
    ) -> Tests:
        """The test that is valid for each pair. `statistic` and `pvalue` are this test's.

        Nested least-squares models get a one-sided test that the extra regressors are useless:
        Clark and West's for squared errors, and else a bootstrap; see `bootstrap_test`.
        Any other pair gets Diebold and Mariano's two-sided test of equal accuracy, with an error
        that holds at several steps. Its statistic is positive where the rival is better.
        """
        draws, seed = checks.integer("draws", draws, 19), checks.seed(rng)
        threads = Workers.checked(workers, progress)
        drawn: dict[int, list[Outcome]] = {}

        def test(variable: int, rival: int) -> Outcome:
            if self._nestings[rival] is None:
                return self._equal_accuracy(variable, rival)
            if self._gaps is not None:
                gains = self._adjusted(variable, rival, self._gaps)
                return accuracy.cosine_test(gains, self.horizon, "Clark-West", two_sided=False)
            if rival not in drawn:
                drawn[rival] = self._drawn(rival, draws, seed, threads)
            return drawn[rival][variable]

        nulls = dict.fromkeys(_USELESS if nested else _EQUAL for nested in self.nested)
        found = self._each("; or ".join(nulls), test)
        return with_seed(found, seed if drawn else None)

    @cached_property
    def _default(self) -> Tests:
        return self.test()

    @property
    def statistic(self) -> Any:
        """The statistic of `test()`: one number, or an array by variable and rival."""
        return self._default.statistic

    @property
    def pvalue(self) -> Any:
        """Its p-value."""
        return self._default.pvalue

    def _equal_accuracy(self, variable: int, rival: int) -> Outcome:
        gains = self._gains[variable, rival]
        return accuracy.cosine_test(gains, self.horizon, "Diebold-Mariano", two_sided=True)

    def bootstrap_test(
        self,
        draws: Integer = 999,
        *,
        rng: Seed = 0,
        workers: Integer | None = None,
        progress: bool | None = None,
    ) -> Tests:
        """For nested models: the larger one's gain, against whole backtests under the smaller one.

        In the data and in each of the `draws`, both models are fitted to every window, and scored
        by their normal densities before any `transform`. `rng`, `workers` and `progress` are as for
        `Fit.bootstrap`.
        """
        if not all(self.nested):
            raise ValueError(
                "bootstrap_test is for backtests of nested models by least squares, with the same "
                "windows and a given number of lags; test() suits any pair"
            )
        draws, seed = checks.integer("draws", draws, 19), checks.seed(rng)
        threads = Workers.checked(workers, progress)
        drawn = [self._drawn(i, draws, seed, threads) for i in range(self._gains.shape[1])]
        return self._each(_USELESS, lambda variable, rival: drawn[rival][variable], seed)

    def diebold_mariano(
        self,
        *,
        bandwidth: Integer | None = None,
        weights: Literal["bartlett", "equal"] = "bartlett",
    ) -> Tests:
        """The textbook's two-sided test of equal accuracy, with Harvey's small-sample factor.

        The long-run variance has `bandwidth` lags, by default horizon - 1, with these `weights`.
        It rejects too often at several steps, and too seldom for nested models.
        """
        lags = self._lags(bandwidth)
        bartlett = checks.choice("weights", weights, ("bartlett", "equal")) == "bartlett"
        return self._each(
            _EQUAL,
            lambda *at: accuracy.diebold_mariano(self._gains[at], self.horizon, lags, bartlett),
        )

    def clark_west(self, gap: Data | None = None, *, bandwidth: Integer | None = None) -> Tests:
        """The textbook's one-sided test for nested models' squared errors (Clark and West 2007).

        `gap` is one forecast less the other, which `compare_losses` does not know. The benchmark is
        then taken for the smaller model. `bandwidth` is as for `diebold_mariano`.
        """
        gaps, lags = self._gaps, self._lags(bandwidth)
        if self.loss not in ("squared", None):
            raise ValueError("clark_west is for squared errors; compare with loss='squared'")
        if gap is not None and len(self.models) == 2:
            index = self.targets if hasattr(self.targets, "is_unique") else None
            gaps = aligned_series("gap", gap, Table(self.losses[0], tuple(self.variables), index))[
                None
            ]
        if gaps is None or np.isnan(gaps[:, self._counted]).any():
            raise ValueError("clark_west needs gap, one forecast less the other, for one rival")
        return self._each(
            _USELESS, lambda j, i: accuracy.normal_test(self._adjusted(j, i, gaps), lags, False)
        )

    def giacomini_white(self, *, bandwidth: Integer | None = None) -> Tests:
        """Tests that the last known gain, and a constant, do not predict who will do better.

        It is for rolling windows (Giacomini and White 2006). `bandwidth` is as for
        `diebold_mariano`.
        """
        lags = self._lags(bandwidth)
        return self._each(
            "at every origin, the two are expected to be equally accurate",
            lambda *at: accuracy.giacomini_white(self._gains[at], self.horizon, lags),
        )

    def fluctuation(
        self,
        window: float = 0.3,
        *,
        bandwidth: Integer | None = None,
        draws: Integer = 999,
        rng: Seed = 0,
    ) -> Fluctuation:
        """Tests equal accuracy at all times, by a moving gain (Giacomini and Rossi 2010).

        Parameters
        ----------
        window
            The share of the forecasts in each moving sum.
        bandwidth
            As for `diebold_mariano`.
        draws, rng
            The number of simulated series behind the critical value, and their seed or generator.
        """
        gains, lags = self._gains, self._lags(bandwidth)
        draws, seed = checks.integer("draws", draws, 19), checks.seed(rng)
        width = round(checks.number("window", window) * gains.shape[2])
        if not 2 <= width < gains.shape[2]:
            raise ValueError(
                f"window is a share of the {gains.shape[2]} forecasts, such as 0.3; not {window}"
            )
        paths, critical = accuracy.fluctuations(gains, width, lags), np.empty(gains.shape[:2])

        def test(*at: int) -> Outcome:
            options = self.horizon, width, lags, draws, checks.generator(seed)
            drawn = accuracy.largest_fluctuations(gains[at], *options)
            critical[at] = np.quantile(drawn, 0.95, method="weibull")
            largest = float(np.abs(paths[at]).max())
            return Outcome(
                largest, width, drawn_pvalue(largest, drawn, draws), f"{draws} simulated series"
            )

        found = self._each(f"{_EQUAL} at all times", test, seed)
        title = f"Gain over {self.models[0]}, in moving windows of {width} forecasts"
        axes = Axis("target", self.targets[self._counted][width - 1 :]), *self._axes
        return with_seed(
            Fluctuation(Layout(title, axes), paths.transpose(2, 0, 1), critical, found), seed
        )

    def reality_check(self, draws: Integer = 999, *, rng: Seed = 0) -> Tests:
        """White's (2000) test that no rival beats the benchmark, which allows for trying many.

        There is one test for each variable. `draws` and `rng` are for its block bootstrap.
        """
        draws, seed = checks.integer("draws", draws, 19), checks.seed(rng)
        outcomes = (
            accuracy.reality_check(gains, self.horizon, draws, checks.generator(seed))
            for gains in self._gains
        )
        null = "no rival is more accurate than the benchmark"
        return gathered(null, self._axes[:1], outcomes, _SAME, seed)

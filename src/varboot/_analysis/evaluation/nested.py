"""The test of two nested VARs, by a bootstrap that repeats their backtests in every draw.

If the larger model's extra regressors are useless, the two forecasts differ only by its errors of
estimation. It then loses on average, and the Diebold-Mariano statistic is far from normal. So the
draws come from the smaller model, and every window of each is fitted again (Clark and McCracken
2005; Corradi and Swanson). The data and the draws are both scored by the fits' normal densities.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from varboot._analysis.evaluation.dependence import t_ratio
from varboot._analysis.forecasts.joint_scores import normal_energy
from varboot._analysis.forecasts.scores import normal_crps, normal_crps_within, normal_log_density
from varboot._core import kernels
from varboot._core.base import Array, Integers, Keys, Mask, State, Workers, slices, stored_array
from varboot._core.kernels.plans import RADEMACHER, BacktestPlan, WildShocks
from varboot._uncertainty.bootstrap.resamplers import RecursiveResampler
from varboot._var.model import Design, Parameters, Regression
from varboot._var.model.algebra import split


@dataclass(eq=False)
class WindowedModel:
    """What a backtest fitted by least squares, and on which rows."""

    design: Design  # of the whole table
    starts: Integers  # (P,): each window's first row
    ends: Integers  # (P,): the row after its last
    horizon: int

    def state(self) -> State:
        return vars(self) | {"design": self.design.state()}

    @classmethod
    def from_state(cls, state: State) -> "WindowedModel":
        starts = stored_array(state["starts"], None, dtype=np.integer)
        ends = stored_array(state["ends"], len(starts), dtype=np.integer)
        return cls(Design.from_state(state["design"]), starts, ends, state["horizon"])

    def at(self, origins: Integers | Mask) -> "WindowedModel":
        """Only these origins, and only the rows that they use."""
        starts, ends = self.starts[origins], self.ends[origins]
        first = int(starts[0])
        design = self.design.between(first, int(ends[-1]) + self.horizon)
        return WindowedModel(design, starts - first, ends - first, self.horizon)

    def plan(self) -> BacktestPlan:
        design, free = self.design, self.design.free_regressors
        kept = np.zeros(len(design.data.values))
        kept[design.fitted_rows] = 1
        before = np.r_[0, kept.cumsum()]
        counts = (before[self.ends] - before[self.starts + design.lags])[:, None]
        divisors = counts - (free.sum(axis=1) if design.dof_divisor else np.zeros(design.k))
        groups = [np.r_[own, (free == own).all(axis=1)] for own in np.unique(free, axis=0)]
        # Any basis of the terms gives the same forecasts, and an orthonormal one loses no digits.
        terms = np.linalg.qr(design.terms.values).Q
        windows = self.starts.astype(np.int64), self.ends.astype(np.int64)
        return BacktestPlan(
            design.lags, self.horizon, terms, kept, np.array(groups, float), *windows, divisors
        )


def _places_in(small: Design, large: Design) -> tuple[list[int], list[int]] | None:
    """Where the small model's variables and regressors are among the large one's, if all are."""
    names, terms = large.data.names, large.terms.names
    if small.lags > large.lags or not (
        set(small.data.names) <= set(names) and set(small.terms.names) <= set(terms)
    ):
        return None
    variables = [names.index(name) for name in small.data.names]
    columns = [terms.index(name) for name in small.terms.names]
    if not (
        np.array_equal(small.data.observed, large.data.observed[:, variables], equal_nan=True)
        and np.array_equal(small.terms.values, large.terms.values[:, columns])
    ):
        return None
    lags = range(large.lags - small.lags, large.lags)
    return variables, columns + [large.d + lag * large.k + j for lag in lags for j in variables]


def _set_aside(design: Design) -> Integers:
    """The rows that are left out though they have values."""
    return np.setdiff1d(design.left_out(0), np.flatnonzero(design.data.incomplete))


def is_nested(small: WindowedModel, large: WindowedModel) -> bool:
    """Whether `large` has the same windows and exclusions, and the regressors and more."""
    same_rows = np.array_equal([small.starts, small.ends], [large.starts, large.ends])
    # A model that keeps outliers which the other leaves out differs in more than its regressors.
    same_rows &= np.array_equal(_set_aside(small.design), _set_aside(large.design))
    if not same_rows or (places := _places_in(small.design, large.design)) is None:
        return False
    own, theirs = small.design.free_regressors, large.design.free_regressors[places[0]]
    return bool((theirs[:, places[1]] >= own).all() and theirs.sum() > own.sum())


def _null_samples(
    small: Design, large: Design, variables: list[int], regressors: list[int]
) -> RecursiveResampler:
    """Simulates the large model with the small one's equations, and wild shocks."""
    regression = Regression(large)
    coefficients = regression.solution.coefficients[0].copy()
    coefficients[:, variables] = 0
    coefficients[np.ix_(regressors, variables)] = Regression(small).solution.coefficients[0]
    coefs, terms = map(np.ascontiguousarray, split(coefficients[None], large.d))
    model = Parameters(coefs, regression.estimate.factor, regression.estimate.scale, terms)
    x, y = np.hsplit(regression.solution.rows[0], [large.m])
    shocks = WildShocks(y - x @ coefficients, RADEMACHER)
    return RecursiveResampler(regression, model, shocks, "first", regression)


@dataclass(eq=False)
class NestedPair:
    """Two nested models, and how their forecasts of some variables are scored."""

    small: WindowedModel
    large: WindowedModel
    names: Sequence[str]
    loss: str
    region: Array | None  # (2, V): the ends of the values over which the CRPS is taken
    overlap: int

    @np.errstate(all="ignore")
    def _losses(self, model: WindowedModel, plan: BacktestPlan, series: Array) -> Array:
        """The (B, P, V) losses in (B, T, K) series; V is 1 for the energy score."""
        design = model.design
        chosen = [design.data.names.index(name) for name in self.names]
        centre = design.data.values.mean(axis=0) if design.terms.constant else 0
        joint = self.loss == "energy"
        errors, variances = kernels.active.window_forecasts(plan, series - centre, joint)
        errors, variances = errors[:, :, chosen], variances[:, :, chosen]
        if self.loss == "squared":
            return np.square(errors)
        if joint:
            return normal_energy(errors, np.nan_to_num(variances[..., chosen]))[..., None]
        if self.loss == "log":
            return -normal_log_density(errors, np.sqrt(variances))
        if self.region is None:
            return normal_crps(errors, np.sqrt(variances))
        means = series[:, model.ends + model.horizon - 1][:, :, chosen] - errors
        return normal_crps_within(errors, np.sqrt(variances), *(end - means for end in self.region))

    def statistics(self, keys: Keys, workers: Workers) -> tuple[Array, Array]:
        """The (V,) t-ratios of the large model's gain, and their (B, V) draws under the null."""
        small, large = self.small.design, self.large.design
        places = _places_in(small, large)
        assert places is not None
        plans = self.small.plan(), self.large.plan()

        def ratios(series: Array) -> Array:
            own = self._losses(self.small, plans[0], series[:, :, places[0]])
            gains = own - self._losses(self.large, plans[1], series)
            # Equal forecasts differ here by rounding alone.
            gains *= np.abs(gains).max(axis=1, keepdims=True) > 1e-7 * np.abs(own).mean(
                axis=1, keepdims=True
            )
            return t_ratio(np.ascontiguousarray(gains.mT), self.overlap - 1)

        samples = _null_samples(small, large, *places)
        width, count = large.m + large.k, len(self.large.ends)
        work = count * (width**3 / 6 + self.large.horizon * large.k**2 * large.m + 300 * large.k)
        floats = 4 * large.data.values.size + count * large.k * (large.k + 8)
        parts = slices(len(keys), kernels.chunk_size(work, floats))
        drawn = workers.map(lambda part: ratios(samples.samples(keys[part])), parts, "backtests")
        return ratios(large.data.values[None])[0], np.concatenate(drawn)

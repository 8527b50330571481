"""The true coverage of a band recipe, in samples simulated from a fitted model."""

from collections.abc import Callable
from concurrent.futures import Executor
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from varboot._analysis.results.band import Band
from varboot._analysis.results.labelled import Labelled
from varboot._core.base import (
    Array,
    IncompleteWarning,
    Integers,
    Keys,
    Mask,
    MethodWarning,
    View,
    Workers,
    checks,
    quiet,
    warn,
    with_seed,
)
from varboot._core.base.executors import check_executor
from varboot._core.display.layers import Layer
from varboot._core.kernels.plans import RADEMACHER, RegimeShocks, WildShocks, law_of_member
from varboot._interface.batches.making import batch_of_samples
from varboot._interface.studies.monte_carlo import MonteCarlo
from varboot._interface.studies.trials import run_trials
from varboot._uncertainty.bootstrap.recipe import Recipe
from varboot._uncertainty.bootstrap.regimes import WithinRegimes
from varboot._uncertainty.bootstrap.resamplers import RecursiveResampler
from varboot._uncertainty.bootstrap.schemes import scheme_class
from varboot._uncertainty.bootstrap.simulating_model import simulating_model
from varboot._var.model import Design, NotStationaryError, Parameters, Regression
from varboot._var.model.selection import choose_order
from varboot.typing import Integer, SchemeName, Seed

# The default sampler redraws the residuals in about this many spells of consecutive rows.
_SPELLS = 10


class Coverage(Labelled):
    """How often a band held the true value.

    `coverage * 100` gives the rates in percent. The truth and the widths keep their units.

    Attributes
    ----------
    rate, std_error : ndarray
        Each cell's share of the trials, and its Monte Carlo error.
    path_rate : ndarray
        The share of trials in which the band held a whole path along the first axis.
    width : ndarray
        Each cell's median width.
    truth : ndarray
    level : float
        The band's nominal level.
    trials, n_missing : int
        The trials that count, and those whose fit was not stationary and so had no band.
    """

    rate: Array
    std_error: Array
    path_rate: Array
    width: Array
    truth: Array
    _stored = "_layout rate std_error path_rate width truth level trials n_missing _hits _unit"

    def __init__(self, band: Band, truth: Array, outcomes: Array) -> None:
        # `outcomes` is (trials, 2, ...): whether each cell was covered, and the band's width.
        asked = len(outcomes)
        outcomes = outcomes[~np.isnan(outcomes[:, 0].reshape(asked, -1)).any(axis=1)]
        self.n_missing = asked - len(outcomes)
        if self.n_missing:
            missing = (
                f"{self.n_missing} of {asked} simulated fits are not stationary and have no band"
            )
            if not len(outcomes):
                raise ValueError(missing)
            warn(f"{missing}; the coverage is that of the others", IncompleteWarning)
        hits = MonteCarlo(outcomes[:, 0])
        self.rate, self.std_error, self.truth = hits.mean, hits.std_error, truth
        self._hits: Mask | None = outcomes[:, 0].astype(bool)  # None, if stored by version 0.1.0
        self._unit = 1.0  # what a rate of one is shown as: 100 after scaling to percent
        self.path_rate = self._path_rates(self._hits)
        self.width = np.median(outcomes[:, 1], axis=0)
        self.level, self.trials = band.level, len(outcomes)
        title = f"{band._layout.title}: coverage of the {band._label()}"
        self._layout = replace(band._layout, title=title, baseline=band.level, span=None)

    def _path_rates(self, hits: Mask) -> Array:
        return self._unit * (hits.all(axis=1) if hits.ndim > 1 else hits).mean(axis=0)

    def _take(self, step: View) -> None:
        if np.ptp(step.factor) or step.factor.min() <= 0:
            raise ValueError("coverage rates take one positive factor, such as 100 for percent")
        factor = float(step.factor.flat[0])
        self.rate, self.std_error = step.of(self.rate), step.of(self.std_error)
        self.width, self.truth = step.pick(self.width), step.pick(self.truth)
        self._unit *= factor
        if self._hits is not None:
            self._hits = step.pick(self._hits)
            self.path_rate = self._path_rates(self._hits)
        elif step.places and not step.keeps(0, self._layout.shape[0]):
            # Without the hits, the rate for a part of the path cannot be known.
            self.path_rate = np.full(step.shape[1:], np.nan)
        else:
            self.path_rate = factor * (step.inner() if step.places else step).pick(self.path_rate)

    def _columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("rate", "std_error", "width", "truth")}

    def _layers(self) -> list[Layer]:
        margin = 2 * self.std_error
        limits = np.maximum(self.rate - margin, 0), np.minimum(self.rate + margin, self._unit)
        return [Layer("coverage and two standard errors", self.rate, limits)]


def _true_value(band: Band, model: Parameters) -> Array:
    """The band's statistic in the true model, selected and scaled as the band is."""
    assert band._statistic is not None
    value = band._statistic.point(model)
    return band._view.of(value) if band._view else value


def _rows_in_spells(n: int, rng: np.random.Generator) -> Integers:
    """The row numbers of one sample of Politis and Romano's stationary bootstrap.

    Each spell starts at a random row, wraps around at the end, and has a geometric length with mean
    n / 10.
    """
    rows = np.arange(n)
    firsts = np.maximum.accumulate(np.where(rng.random(n) < _SPELLS / n, rows, 0))
    return (rng.integers(n, size=n)[firsts] + rows - firsts) % n


@dataclass(eq=False)
class _Trial:
    """One trial of a coverage study: it simulates a sample, fits it, and checks its band."""

    resampler: RecursiveResampler
    spells: tuple[Array, ...]  # each regime's residuals, if they are redrawn in spells
    as_fit: Callable[[Regression], Any]  # the class `Fit`
    recipe: Callable[[Any, np.random.Generator], Band]
    model: Parameters  # the true parameters
    truth: Array

    def __call__(self, rng: np.random.Generator) -> Array:
        return self._outcome_of_sample(self._samples(checks.keys([rng]))[0], rng)

    def _samples(self, keys: Keys) -> Array:
        """One simulated (T, K) sample for each key."""
        if not self.spells:
            return self.resampler.samples(keys)
        samples = []
        resampler = copy(self.resampler)  # threads share the original, so its plan must not change
        for key in keys:
            rng = np.random.default_rng(key)
            pool = np.vstack([part[_rows_in_spells(len(part), rng)] for part in self.spells])
            resampler.plan = replace(resampler.plan, shocks=WildShocks(pool, RADEMACHER))
            samples.append(resampler.samples(key[None])[0])
        return np.array(samples)

    @property
    def _design(self) -> Design:
        """The samples' design, which does not refuse outliers.

        The data's own outliers have been accepted already, and the samples only repeat them.
        """
        return replace(self.resampler.design, default_exclusion=False)

    def _outcome_of_sample(self, series: Array, rng: np.random.Generator) -> Array:
        """Fits one sample, and returns its `_outcome`; NaN if it is refused as not stationary."""
        design = self._design.with_values(series)
        try:
            with quiet():
                if design.search:
                    design = choose_order(design, *design.search[:2])
                band = self.recipe(self.as_fit(Regression(design)), rng)
        except NotStationaryError:
            return np.full((2, *self.truth.shape), np.nan)
        # Under Regimes a sample names and signs its own shocks, and matches the true ones to them.
        relabels = self.model.moments is not None
        return self._outcome(band, _true_value(band, self.model) if relabels else self.truth)

    def _outcome(self, band: Band, truth: Array) -> Array:
        """Stacks two arrays: whether the band covers the truth in each cell, and its width."""
        with np.errstate(invalid="ignore"):
            width = np.where(np.isfinite(band.upper), band.upper - band.lower, np.inf)
        return np.array([band.contains(truth), width])

    def batched(
        self, trials: Integer, rng: np.random.Generator, workers: Workers, executor: Executor | None
    ) -> Array:
        """The outcomes of all the trials, whose samples are the members of one batch."""
        design = self._design
        trials = checks.integer("trials", trials, 1)
        check_executor(executor, workers)
        checks.fits_in_memory(f"trials={trials}", 2 * trials * design.data.values.size)
        # These are the generators that `run_trials` gives its trials, so the samples are the same.
        root = checks.key_of_seed(checks.seed(rng))
        keys = checks.keys(np.random.default_rng([root, i]) for i in range(trials))
        lags, max_lags = design.search[:2] if design.search else (design.lags, None)
        with quiet():
            samples = self._samples(keys)
            band = self.recipe(
                batch_of_samples(design, samples, lags, max_lags, self.as_fit, workers, executor),
                rng,
            )
        if not isinstance(band, Band) or band.point.shape != (trials, *self.truth.shape):
            raise TypeError(
                "with batched=True, recipe must return the band of the batch that it gets"
            )
        with quiet():
            outcomes = self._outcome(band, self.truth).swapaxes(0, 1)
        for i in np.flatnonzero(np.isnan(band.point).reshape(trials, -1).any(axis=1)):
            # Run a failed member alone. If it is not stationary, it counts as missing. Any other
            # error is raised, as it would be without `batched`.
            try:
                outcomes[i] = self._outcome_of_sample(samples[i], rng)
            except ValueError as error:
                error.add_note(f"That is for trial {i} of {trials}.")
                raise
        return outcomes


def measure_coverage(
    regression: Regression,
    sampler: Recipe,
    spells: bool,
    as_fit: Callable[[Regression], Any],
    recipe: Callable[[Any, np.random.Generator], Band],
    trials: Integer,
    rng: Seed,
    workers: Workers,
    executor: Executor | None,
    batched: bool,
) -> Coverage:
    """Does the work of `Fit.coverage`.

    `sampler` says how the samples are simulated, and `spells` whether their residuals are redrawn
    in spells with random signs. `recipe` is the user's function that makes a band, and `as_fit` is
    the class `Fit`.
    """
    scheme = sampler.scheme
    if not scheme.makes_trials:
        able = (
            name
            for name in get_args(SchemeName)
            if name == "auto" or scheme_class(name).makes_trials
        )
        raise ValueError(f"scheme must be one of {checks.quoted(able)}, not {scheme.name!r}")
    if not callable(recipe):
        raise TypeError(f"recipe must be a function of (fit, rng), not {recipe!r}")
    seed = checks.seed(rng)
    generator = checks.generator(seed)
    # The band of the real data says which statistic is meant, and gives the recipe's warnings.
    band = recipe(as_fit(regression), generator)
    if not isinstance(band, Band) or band._statistic is None:
        raise TypeError(f"recipe must return the band of a statistic, not {type(band).__name__}")
    if band._statistic.needs.instrument is not None or band._statistic.set_valued:
        raise ValueError(
            "the fitted model gives no true value for a Proxy or for Signs; simulate the shocks "
            "and the instrument yourself, with monte_carlo"
        )
    if band._statistic.tied_to_data:
        raise ValueError(
            "what the shocks did differs from sample to sample, so it has no one true value; "
            "simulate the shocks yourself, with monte_carlo"
        )
    design, starts = regression.design, band._statistic.needs.regimes
    if starts:
        scheme = WithinRegimes.around(scheme, starts)
        sampler = replace(sampler, scheme=scheme)
    if scheme.slopes_only and band._statistic.depends_on_sigma(regression.estimate):
        warn(
            "Sigma hardly varies among wild samples, and this statistic involves it, so the "
            "coverage will be overstated; use scheme='block'",
            MethodWarning,
        )
    tied = band._statistic.tied_to_order or design.estimator.lags is not None
    if design.search and tied:
        raise ValueError(
            f"this statistic or model needs {design.lags} lags, so the trials cannot repeat the "
            "search for the order, and their coverage would leave out what it costs; for that of a "
            f"fixed order, fit with lags={design.lags}"
        )
    model = simulating_model(regression, sampler, checks.seed(generator), workers).parameters
    moments = scheme.covariances(regression, starts)[None] if starts else None
    factor = scheme.shock_factor(regression)
    true = replace(model, factor=factor, moments=moments)
    truth = _true_value(band, true)
    pools: list[Array] = []
    if spells:
        law = law_of_member(scheme.shocks(regression))
        parts: Any = law.parts if isinstance(law, RegimeShocks) else [law]
        pools = [part.residuals - part.means for part in parts]
    trial = _Trial(scheme.simulator(regression, model), tuple(pools), as_fit, recipe, true, truth)
    if batched and not starts:
        outcomes = trial.batched(trials, generator, workers, executor)
    else:
        outcomes = run_trials(trial, trials, generator, workers, executor)
    return with_seed(Coverage(band, truth, outcomes), seed)

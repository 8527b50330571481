"""Adds to each draw what its identification needs besides the coefficients and Sigma.

A `Proxy` needs the moments of the instrument with the residuals, `Regimes` need each regime's
covariance, and sign restrictions need a random stream for their rotations.
"""

from dataclasses import replace

import numpy as np

from varboot._core.base import Array, cached_property
from varboot._core.kernels.streams import shocks
from varboot._uncertainty.bootstrap.moments import InstrumentMoments, RegimeMoments
from varboot._uncertainty.bootstrap.resamplers import Rows
from varboot._uncertainty.bootstrap.run import BootstrapRun
from varboot._var.identification.base import Needs
from varboot._var.model import Parameters
from varboot._var.statistics.base import Statistic


def require_regimes(starts: tuple[int, ...], run: BootstrapRun) -> None:
    """Refuses a run whose draws do not stay within the regimes that begin at `starts`."""
    if not run.recipe.scheme.keeps_apart(starts):
        breaks = run.regression.design.data.labels(starts)
        raise ValueError(
            "shocks that are identified by Regimes need draws within those same regimes, as "
            "pooling residuals across a break removes the change in volatility. This bootstrap "
            f"has other breaks, or none; use fit.bootstrap(regimes={breaks})"
        )


def _with_residuals_times(moments: Array, factors: Array) -> Array:
    """The moments after the residuals, which are their last columns, are scaled by `factors`."""
    factors = np.r_[np.ones(moments.shape[-1] - len(factors)), factors]
    return moments * np.outer(factors, factors)


class NoMoments:
    """For identifications that need no moments, but may need each draw's random stream."""

    def __init__(self, statistic: Statistic, run: BootstrapRun) -> None:
        self._rule = statistic.rule
        self._needs = statistic.needs
        self._run = run
        self._design = run.regression.design

    def added(self, drawn: Parameters, rows: Rows) -> Parameters:
        """`drawn`, the parameters of the draws in `rows`, with what the identification needs."""
        return replace(drawn, keys=self._run.draws.keys[rows]) if self._needs.keys else drawn

    def in_truth(self, estimate: Parameters) -> Parameters:
        """The model that the draws come from, with its true moments.

        `estimate` carries the moments of the data, from which a subclass may derive them.
        """
        return self._run.truth

    def instruments(self, rows: Rows) -> Array | None:
        """The (B, n, c) instrument of each draw, if there is one."""
        return None

    def _estimated_impact(self) -> Array:
        assert self._rule is not None
        regression = self._run.regression
        return self._rule.impact(self._needs.added(regression.estimate, regression))[0]

    def _attach(self, drawn: Parameters, moments: Array | None) -> Parameters:
        """`drawn` with these moments.

        If the draws' shock sizes are to be corrected (`dof` is set), the moments are first brought
        to the scale that the default `rescale` gives, which that correction assumes.
        """
        assert moments is not None
        if drawn.dof is not None:
            design = self._design
            growth = (design.n / design.dof) ** 0.5 / self._run.recipe.scheme.inflation(design)
            moments = _with_residuals_times(moments, growth * np.ones(design.k))
        return replace(drawn, moments=moments)


class WithInstrumentMoments(NoMoments):
    """For a `Proxy`: adds the moments of the instrument with each draw's residuals."""

    def __init__(self, statistic: Statistic, run: BootstrapRun, instrument: Array) -> None:
        super().__init__(statistic, run)
        self._instrument, self._scheme = instrument, run.recipe.scheme
        if not (self._scheme.draws_dates or self._scheme.draws_sigma):
            raise ValueError(
                f"a Proxy is resampled together with the residuals, which {self._scheme} cannot "
                "do; use scheme='auto' or 'block'"
            )

    @cached_property
    def _law(self) -> InstrumentMoments:
        design = self._design
        size = self._scheme.inflation(design) * (design.dof / design.n) ** 0.5 * np.ones(design.k)
        impact = self._estimated_impact()
        return InstrumentMoments(self._run.regression, impact, self._instrument, size)

    def added(self, drawn: Parameters, rows: Rows) -> Parameters:
        run, keys = self._run, self._run.draws.keys[rows]
        if self._scheme.draws_sigma:  # wild samples show no sampling error in these moments
            growth = 1.0 if drawn.dof is None else run.recipe.growth(self._design)
            drawn = self._law.added(drawn, keys, run.truth.factor * growth)
            return self._attach(drawn, drawn.moments)
        refits = run.draws.refits[rows]
        return self._attach(drawn, run.simulator.instrument_moments(keys, refits, self._instrument))

    def in_truth(self, estimate: Parameters) -> Parameters:
        """The true model, with the data's moments rescaled as the simulated shocks are."""
        assert estimate.moments is not None
        truth, design = self._run.truth, self._design
        true_sizes = np.linalg.norm(truth.factor[0], axis=1)
        estimated_sizes = np.linalg.norm(estimate.factor[0], axis=1)
        growth = true_sizes / estimated_sizes * (design.dof / design.divisor) ** 0.5
        return replace(truth, moments=_with_residuals_times(estimate.moments, growth))

    def instruments(self, rows: Rows) -> Array:
        law = self._run.simulator.instrument_law(self._instrument)
        drawn = shocks(law, self._run.draws.keys[rows], self._design.n)
        # Wild draws keep each date in place. So the first column, which marks the dates on which
        # the instrument has a value, must not get a random weight.
        if not self._scheme.draws_dates:
            drawn[:, :, 0] = self._instrument[:, 0]
        return drawn


class WithRegimeMoments(NoMoments):
    """For `Regimes`: adds the covariance of each draw's residuals in each regime."""

    def __init__(self, statistic: Statistic, run: BootstrapRun) -> None:
        super().__init__(statistic, run)
        self._starts = statistic.needs.regimes
        require_regimes(self._starts, run)

    @cached_property
    def _law(self) -> RegimeMoments:
        return RegimeMoments(self._run.regression, self._estimated_impact(), self._starts)

    def added(self, drawn: Parameters, rows: Rows) -> Parameters:
        run, keys = self._run, self._run.draws.keys[rows]
        moments = run.simulator.regime_covariances(keys, run.draws.refits[rows], self._starts)
        if run.recipe.scheme.draws_sigma:  # wild samples show no sampling error in these moments
            moments = self._law.around(moments, keys)
        return self._attach(drawn, moments)

    def in_truth(self, estimate: Parameters) -> Parameters:
        covariances = self._run.recipe.scheme.covariances(self._run.regression, self._starts)
        return replace(self._run.truth, moments=covariances[None])


def moments_for(statistic: Statistic, run: BootstrapRun) -> NoMoments:
    """What adds this statistic's moments to the draws. Refuses a scheme that cannot draw them."""
    needs: Needs = statistic.needs
    if needs.instrument is not None:
        return WithInstrumentMoments(statistic, run, needs.instrument)
    return WithRegimeMoments(statistic, run) if needs.regimes else NoMoments(statistic, run)

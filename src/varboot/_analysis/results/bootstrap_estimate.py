"""A statistic with its bootstrap draws, and the bands that they give."""

from copy import copy
from typing import Any

import numpy as np

from varboot._analysis.results.band import Band
from varboot._analysis.results.estimate import UncertainEstimate
from varboot._core.base import (
    Array,
    MethodWarning,
    cached_property,
    checks,
    kept_property,
    once,
    warn,
)
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bands.calibrated import calibrated
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bands.methods import METHODS
from varboot._uncertainty.bootstrap.run import BootstrapRun
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic
from varboot._uncertainty.diagnostics.advice import require_no_doubtful_outliers
from varboot._var.statistics.base import Statistic
from varboot._var.statistics.custom import Custom
from varboot._var.statistics.variances import VarianceShares
from varboot.typing import BootstrapMethod, Joint

_ON_PLAIN_DRAWS = ("basic", "studentized", "symmetric-t", "calibrated")


class BootstrapEstimate(UncertainEstimate):
    """An estimate with the statistic's value in every draw."""

    def __init__(self, statistic: Statistic, run: BootstrapRun) -> None:
        self._statistic, self._run = statistic, run
        estimate = self._drawn.estimate  # which refuses a scheme that does not suit the shocks
        if run.recipe.defaults:
            estimate = statistic.complete(run.reported, run.regression)
        super().__init__(statistic, estimate)

    @cached_property
    def _drawn(self) -> DrawnStatistic:
        statistic, run = self._statistic, self._run
        longer = run if statistic.tied_to_order else run.augmented
        if statistic.stationary and not longer.regression.estimate.stable.all():
            longer = run
        if longer is not run and statistic.rule:
            rule = statistic.rule.with_more_lags(run.regression.design, longer.regression)
            statistic = statistic if rule is statistic.rule else statistic.under(rule)
        drawn = DrawnStatistic(statistic, longer)
        if run.recipe.defaults and _breaks_past_the_unit_root(drawn):
            statistic = copy(statistic)
            statistic.stationary = True
            return DrawnStatistic(statistic, longer)
        return drawn

    @property
    def recipe(self) -> str:
        """How the draws were made, in words."""
        return _describe((self._whole or self)._drawn, plain=False)

    @kept_property
    def draws(self) -> Array:
        """The (draws, *shape) values, built when first asked for."""
        return self._made()

    def _made(self) -> Array:
        whole = self._source()
        values = whole._statistic.masked(whole._drawn.draws.values())
        values = values.reshape(len(values), *whole._layout.shape)
        return self._view.of(values) if self._view else values

    @property
    def n_missing(self) -> int:
        """The most draws that any cell lacks because the statistic is NaN there."""
        whole = self._whole or self
        replicates = whole._drawn.draws
        counts = replicates.moments[2].reshape(whole._layout.shape)
        counts = self._view.pick(counts) if self._view else counts
        return replicates.draws - int(counts.min(initial=replicates.draws))

    def _std_errors(self) -> Array:
        self._check_draws(by_default=True)
        replicates = self._drawn.draws
        limits.report_missing(replicates.draws - self.n_missing, replicates.draws)
        return replicates.moments[1]

    def _covariances(self) -> Array:
        self._std_errors()
        return self._drawn.draws.covariance()

    def _check_draws(self, by_default: bool) -> None:
        """Refuses where no default holds, and warns of what a named method does not allow for."""
        drawn, run = self._drawn, self._drawn.run
        if run.recipe.scheme.slopes_only:
            drawn.covariance.check(drawn.statistic, run.regression.solution)
        drawn.check_sigma()
        if run.recipe.defaults:
            require_no_doubtful_outliers(self._run.regression)
            run.require_no_explosion()
        if not (run.recipe.defaults and by_default):
            drawn.check_shocks()

    def band(
        self,
        level: float = 0.95,
        *,
        method: BootstrapMethod | None = None,
        joint: Joint | None = None,
        calibration: tuple[int, int] | None = None,
    ) -> Band:
        """A bootstrap confidence band.

        With no `method`, it is the one that holds for the statistic, and `.method` names it. Take
        the bias-corrected estimate e, its delta-method error s, draws e* with errors s*, and the
        simulating model's value e0. With q the (B + 1) q quantile at (1 -/+ level) / 2:

        ================  ===================================================================
        "percentile"      q(e*). The default, but for the next four.
        "inverted"        for variance shares: widened so that it can reach 0 and 1
        "shifted"         for connectedness: all of q(e*) - c (median(e*) - e), c from 1 to 2.5
        "shifted-hull"    the same with c from 0. For long-run, max-share, regime and instrumented
                          shocks, and for autocovariances, spectra and predictability
        "identified-set"  for `Signs`: from a low q of each draw's least value to a high q of its
                          greatest, so that it covers every value that the signs allow
        "basic"           e - q(e* - e0)
        "normal"          e -/+ z sd(e*)
        "studentized"     e - s q(t*), with t* = (e* - e0) / s*
        "symmetric-t"     e -/+ s times the `level` quantile of |t*|
        "calibrated"      percentile, at the level that covers `level` in a double bootstrap
        ================  ===================================================================

        Under a named `bias` the default is "percentile", or "shifted" for connectedness. The errors
        s and s* are robust under the wild, pairs, block and robust schemes. The further corrections
        of bias="auto" are not for "basic" or the last three in the table.

        Parameters
        ----------
        level
            Such as 0.9 for a 90% band.
        method
            One of those above.
        joint
            "sup-t" or "bonferroni" covers each whole path along the first axis at once.
        calibration
            For "calibrated": how many of the draws are bootstrapped again, and with how many
            draws each. The default is (499, 199).
        """
        rule = self._statistic.rule
        if method is None and rule and self._run.recipe.defaults:
            places = self._view.places if self._view else None
            rule.require_identified(self._statistic.shocks_shown(places))
        return self._viewed_band(level, joint, method, calibration)

    def _default_method(self) -> str:
        recipe, method = self._run.recipe, self._statistic.default_band
        if recipe.defaults or method == "shifted" or (recipe.auto and method == "inverted"):
            return method
        return "percentile"

    def _band(self, target: Target, *options: Any) -> Band:
        def band(draws: int | None) -> Band:
            if draws is None:
                return self._band_of_own_draws(target, *options)
            more = BootstrapEstimate(self._statistic, self._run.again(draws))
            return more._band_of_own_draws(target, *options)

        with once(self._run.regression.warned):
            return limits.with_enough_draws(band, self._run.open_ended)

    def _checked_method(self, method: Any, calibration: Any) -> str:
        statistic = self._statistic
        method = checks.choice("method", method, BootstrapMethod)
        if method == "inverted" and not isinstance(statistic, VarianceShares):
            raise ValueError("method='inverted' is for variance shares; use 'percentile'")
        if statistic.set_valued and method not in ("percentile", "identified-set"):
            raise ValueError(
                f"method={method!r} needs one true value, and sign restrictions leave a set of "
                "them; use 'percentile' or 'identified-set'"
            )
        if statistic.needs.regimes and method in ("studentized", "symmetric-t"):
            raise ValueError(
                f"method={method!r} needs the delta method, which Regimes lack; use 'percentile'"
            )
        if calibration is not None and method != "calibrated":
            raise ValueError(f"calibration is for method='calibrated', not {method!r}")
        return str(method)

    def _band_of_own_draws(self, target: Target, method: Any, calibration: Any) -> Band:
        default = self._default_method()
        method = self._checked_method(default if method is None else method, calibration)
        self._check_draws(by_default=method == default)
        drawn, plain = self._drawn, method in _ON_PLAIN_DRAWS
        if drawn.run.corrected and method in ("basic", "studentized", "symmetric-t"):
            warn(
                f"the bias correction is made for percentile bands, and {method} bands cover too "
                "little with it; use bias='none'",
                MethodWarning,
            )
        recipe, drawn = _describe(drawn, plain), drawn.plain if plain else drawn
        if not self._layout.size:
            found: Array = np.empty((2, 0))
        elif method == "calibrated":
            found = calibrated(drawn, target, calibration)
        elif method == "identified-set":
            from varboot._uncertainty.bands.whole_set import whole_set

            found, empty = whole_set(drawn, target)
            if empty:
                recipe += f"; {empty} draws with an empty set left out"
        else:
            found = METHODS[method](drawn, target, drawn.centre)
        return Band(self._layout, self.point, found, target, method, self._statistic, recipe)


def _describe(drawn: DrawnStatistic, plain: bool) -> str:
    if plain:
        return drawn.run.describe(recentred=False)
    statistic = drawn.statistic
    return drawn.run.describe(
        recentred=statistic.recentres, sigma=statistic.uses_sigma, on_data=drawn.on_data
    )


def _breaks_past_the_unit_root(drawn: DrawnStatistic) -> bool:
    """Whether a user's function needs a stationary model, as a long-run multiplier does."""
    statistic = drawn.statistic
    if not isinstance(statistic, Custom) or statistic.stationary is not None:
        return False
    past = drawn.run.past_the_unit_root
    return len(past) > 0 and statistic.breaks_at_the_unit_root(drawn.parameters(past[:8]))

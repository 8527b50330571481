"""A statistic with its bootstrap draws, and the bands that they give."""

from typing import Any

import numpy as np

from varboot._bands import limits
from varboot._bands.calibrated import calibrated
from varboot._bands.limits import Target
from varboot._bands.methods import METHODS
from varboot._base import Array, MethodWarning, cached_property, checks, kept_property, warn
from varboot._bootstrap.run import ANOTHER_ROOT, BootstrapRun
from varboot._bootstrap.statistic import DrawnStatistic
from varboot._diagnostics.advice import check_fit
from varboot._results.band import Band
from varboot._results.estimate import UncertainEstimate
from varboot._statistics.base import Statistic
from varboot._statistics.connectedness import Connectedness
from varboot._statistics.custom import Custom
from varboot._statistics.variances import VarianceShares
from varboot.typing import BootstrapMethod, Joint

# The share of shrunk draws from which the pile at the unit circle reaches a band's limit.
_MANY_SHRUNK, _VERY_MANY_SHRUNK = 0.025, 0.1
_ON_PLAIN_DRAWS = ("basic", "studentized", "symmetric-t", "calibrated")


class BootstrapEstimate(UncertainEstimate):
    """An estimate with the statistic's value in every draw."""

    def __init__(self, statistic: Statistic, run: BootstrapRun) -> None:
        self._statistic, self._run = statistic, run
        super().__init__(statistic, self._drawn.estimate)
        # At a unit root in one variable, the slightest link makes all the others persistent too.
        bounded = statistic.stationary and statistic.bounds[1] == 1
        harmed = statistic.diverges or (bounded and run.estimate.k > 1)
        many = _MANY_SHRUNK if statistic.diverges else _VERY_MANY_SHRUNK
        mend = ANOTHER_ROOT if run.regression.design.estimator.integrated else "use bias='none'"
        for member, count in run.more_than(many * len(run), run.shrunk) if harmed else ():
            warn(
                f"the bias correction of {count} of {len(run)} draws was shrunk "
                "to stay stationary, which piles them at the unit root, where this statistic "
                f"{'blows up' if statistic.diverges else 'is far too high'}; {mend}",
                MethodWarning,
                member,
            )

    @cached_property
    def _drawn(self) -> DrawnStatistic:
        return DrawnStatistic(self._statistic, self._run)

    @property
    def recipe(self) -> str:
        """How the draws were made, in words."""
        return self._describe(plain=False)

    def _describe(self, plain: bool) -> str:
        statistic = self._statistic
        return self._run.describe(
            recentred=not plain and statistic.recentres, sigma=not plain and statistic.uses_sigma
        )

    @kept_property
    def draws(self) -> Array:
        """The (draws, *shape) values, built when first asked for."""
        return self._made()

    def _made(self) -> Array:
        whole = self._source()
        values = whole._drawn.draws.values()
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
        self._check_scheme()
        self._drawn.check_shocks()
        replicates = self._drawn.draws
        limits.report_missing(replicates.draws - self.n_missing, replicates.draws)
        return replicates.moments[1]

    def _covariances(self) -> Array:
        self._std_errors()
        return self._drawn.draws.covariance()

    def _check_scheme(self) -> None:
        run = self._run
        if run.recipe.scheme.slopes_only:
            self._drawn.covariance.check(self._statistic, run.regression.solution)
        self._drawn.check_sigma()

    def _check_function(self) -> None:
        statistic, run = self._statistic, self._run
        if not isinstance(statistic, Custom) or statistic.stationary is not None:
            return
        past = run.past_the_unit_root
        many = len(past) > _MANY_SHRUNK * len(run)
        if many and statistic.breaks_at_the_unit_root(self._drawn.parameters(past[:8])):
            warn(
                f"{len(past)} of {len(run)} recentred draws are past the unit root, where "
                "func breaks, as a long-run multiplier does; pass stationary=True with it to keep "
                "the draws inside, or stationary=False if you mean this",
                MethodWarning,
            )

    def band(
        self,
        level: float = 0.95,
        *,
        method: BootstrapMethod | None = None,
        joint: Joint | None = None,
        calibration: tuple[int, int] | None = None,
    ) -> Band:
        """A bootstrap confidence band.

        With estimate e, its delta-method error s, draws e* with errors s*, and the simulating
        model's value e0, and q the (B + 1) q quantile at (1 -/+ level) / 2:

        =============  ======================================================================
        "percentile"   q(e*). The default, but for the next two.
        "inverted"     for variance shares under bias="auto": widened so that it can reach 0 and 1
        "shifted"      for connectedness: all of q(e*) - c (median(e*) - e), for c from 1 to 2.5
        "basic"        e - q(e* - e0)
        "normal"       e -/+ z sd(e*)
        "studentized"  e - s q(t*), with t* = (e* - e0) / s*
        "symmetric-t"  e -/+ s times the `level` quantile of |t*|
        "calibrated"   percentile, at the level that covers `level` in a double bootstrap
        =============  ======================================================================

        For the responses to one shock under `Signs`, "identified-set" covers all the values that
        they allow. It runs from the low q of each draw's least value to the high q of its greatest,
        and further where the draws' sets are narrower than the estimate's.

        The errors s and s* are robust under the wild, pairs, block and robust schemes. The
        further corrections of bias="auto" are not for "basic" or the last three in the table.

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
        return self._viewed_band(level, joint, method, calibration)

    def _band(self, target: Target, *options: Any) -> Band:
        method, calibration = options
        run, shares = self._run, isinstance(self._statistic, VarianceShares)
        if method is None:
            inverts = shares and run.recipe.auto and not self._statistic.set_valued
            method = "inverted" if inverts else "percentile"
            if isinstance(self._statistic, Connectedness):
                method = "shifted"
        if checks.choice("method", method, BootstrapMethod) == "inverted" and not shares:
            raise ValueError("method='inverted' is for variance shares; use 'percentile'")
        if self._statistic.set_valued and method not in ("percentile", "identified-set"):
            raise ValueError(
                f"method={method!r} needs one true value, and sign restrictions leave a set of "
                "them; use 'percentile' or 'identified-set'"
            )
        if self._statistic.needs.regimes and method in ("studentized", "symmetric-t"):
            raise ValueError(
                f"method={method!r} needs the delta method, which Regimes lack; use 'percentile'"
            )
        if calibration is not None and method != "calibrated":
            raise ValueError(f"calibration is for method='calibrated', not {method!r}")
        self._check_scheme()
        self._drawn.check_shocks()
        check_fit(run.regression)
        if method not in _ON_PLAIN_DRAWS:
            self._check_function()
        if run.corrected and method in ("basic", "studentized", "symmetric-t"):
            warn(
                f"the bias correction is made for percentile bands, and {method} bands cover too "
                "little with it; use bias='none'",
                MethodWarning,
            )
        drawn = self._drawn.plain if method in _ON_PLAIN_DRAWS else self._drawn
        recipe = self._describe(plain=method in _ON_PLAIN_DRAWS)
        if not self._layout.size:
            found: Array = np.empty((2, 0))
        elif method == "calibrated":
            found = calibrated(drawn, target, calibration)
        elif method == "identified-set":
            from varboot._bands.whole_set import whole_set

            found, empty = whole_set(drawn, target)
            recipe += f"; {empty} draws with an empty set left out" * bool(empty)
        else:
            found = METHODS[method](drawn, target, self.point.ravel())
        return Band(self._layout, self.point, found, target, method, self._statistic, recipe)

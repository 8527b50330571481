"""A statistic with its bootstrap draws, and the bands that they give."""

from typing import Any

import numpy as np

from varboot._base import checks
from varboot._base.cached import cached_property
from varboot._base.caution import warn
from varboot._base.threads import SERIAL
from varboot._base.types import Array
from varboot._inference import limits
from varboot._inference.limits import Target
from varboot._inference.resample import Resample
from varboot._inference.roots import Roots
from varboot._inference.stream import Stream
from varboot._results.band import Band
from varboot._results.estimate import Estimate
from varboot._statistics.base import Statistic

_METHODS = ("percentile", "basic", "normal", "studentized", "symmetric-t", "calibrated")
_CALIBRATION = (499, 199)
# The share of shrunk draws from which the pile at the unit circle reaches a band's limit.
_MANY_SHRUNK = 0.025


class BootstrapEstimate(Estimate):
    """An estimate with the statistic's value in every draw."""

    def __init__(self, statistic: Statistic, resample: Resample) -> None:
        self._roots = Roots(statistic, resample)
        super().__init__(statistic, self._roots.estimate)
        if statistic.diverges and resample.n_shrunk > _MANY_SHRUNK * len(resample):
            warn(
                f"the bias correction of {resample.n_shrunk} of {len(resample)} draws was shrunk "
                "to stay stationary, which piles them at the unit root, where this statistic "
                "blows up; use bias='none'"
            )

    @cached_property
    def draws(self) -> Array:
        """The (draws, *shape) values, built when first asked for."""
        stream = self._roots.draws
        return stream.values().reshape(stream.draws, *self._layout.shape)

    @property
    def n_missing(self) -> int:
        """The most draws that any cell lacks because the statistic is NaN there."""
        stream = self._roots.draws
        return stream.draws - int(stream.moments[2].min(initial=stream.draws))

    def _errors(self) -> Array:
        stream = self._roots.draws
        limits.report_missing(stream.draws - self.n_missing, stream.draws)
        return stream.moments[1]

    @property
    def std_error(self) -> Array:
        """The standard deviation of the draws (divisor B - 1), with the shape of `.point`."""
        self._check_scheme()
        return self._errors().reshape(self._layout.shape).copy()

    @property
    def cov(self) -> Array:
        """The draws' covariance matrix, for `.point.ravel()`."""
        self._check_scheme()
        self._errors()
        return self._roots.draws.covariance()

    def to_frame(self) -> Any:
        return super().to_frame().assign(std_error=self.std_error.ravel())

    def _check_scheme(self) -> None:
        resample = self._roots.resample
        if resample.recipe.slopes_only:
            self._roots.covariance.check(self._statistic, resample.regression.solution)
        if resample.recipe.slopes_only and self._statistic.depends_on_sigma(resample.estimate):
            warn(
                f"scheme={resample.recipe.scheme!r} is valid for the slopes, but this statistic "
                "involves Sigma, and its bands can be far too narrow; use scheme='block'"
            )

    def band(
        self,
        level: float = 0.95,
        *,
        method: str | None = None,
        joint: str | None = None,
        calibration: tuple[int, int] | None = None,
    ) -> Band:
        """A bootstrap confidence band.

        With estimate e, its delta-method error s, draws e* with errors s*, and the simulating
        model's value e0, and q the (B + 1) q quantile at (1 -/+ level) / 2:

        =============  ======================================================================
        "percentile"   q(e*). The default.
        "basic"        e - q(e* - e0)
        "normal"       e -/+ z sd(e*)
        "studentized"  e - s q(t*), with t* = (e* - e0) / s*
        "symmetric-t"  e -/+ s times the `level` quantile of |t*|
        "calibrated"   percentile, at the level that covers `level` in a double bootstrap
        =============  ======================================================================

        The errors s and s* are robust under the wild, pairs and block schemes.

        Parameters
        ----------
        level
            Such as 0.9 for a 90% band.
        joint
            "sup-t" or "bonferroni" covers each whole path along the first axis at once.
        calibration
            For "calibrated": how many of the draws are bootstrapped again, and with how many
            draws each. The default is (499, 199).
        """
        target = Target.checked(level, joint, self._layout.path_length)
        method = checks.choice("method", "percentile" if method is None else method, _METHODS)
        if self._statistic.set_valued and method != "percentile":
            raise ValueError(
                f"method={method!r} needs one true value, and sign restrictions leave a set of "
                "them; use 'percentile'"
            )
        if calibration is not None and method != "calibrated":
            raise ValueError(f"calibration is for method='calibrated', not {method!r}")
        self._check_scheme()
        if self._roots.resample.corrected and method in ("basic", "studentized", "symmetric-t"):
            warn(
                f"the bias correction is made for percentile bands, and {method} bands cover too "
                "little with it; use bias='none'"
            )
        if not self._layout.size:
            found: Array = np.empty((2, 0))
        elif method == "calibrated":
            found = self._calibrated(target, *_sizes(calibration))
        else:
            found = self._limits(method, target)
        return Band(self._layout, self.point, found, target, method, self._statistic)

    def _limits(self, method: str, target: Target) -> Array:
        roots, point = self._roots, self.point.ravel()
        if method == "percentile":
            return limits.equal_tailed(roots.draws, target)
        if method == "basic":
            if not np.isfinite(point).all():
                raise ValueError("method='basic' needs a finite estimate; use 'percentile'")
            return point - (limits.equal_tailed(roots.draws, target)[::-1] - roots.truth)
        if method == "normal":
            return limits.normal(point, roots.draws, target)
        if method == "studentized":
            low, high = limits.equal_tailed(roots.ratios, target)
            return limits.around(point, high, -low, roots.own_error)
        critical = limits.critical_value(roots.ratios, target)
        return limits.around(point, critical, critical, roots.own_error)

    def _calibrated(self, target: Target, outer: int, inner: int) -> Array:
        ranks = self._roots.ranks(outer, inner)
        tails = 0.5 - limits.critical_value(Stream.of(ranks - 0.5, SERIAL), target)
        stuck = np.count_nonzero(tails < 0.51 / (inner + 1))
        if stuck:
            warn(
                f"in {stuck} of {len(tails)} cells even the widest band of the inner draws covers "
                "too little, so the calibrated band may too; raise the second calibration number"
            )
        # A cell that is constant in the inner draws has no level to adjust.
        tails = np.where(tails < 0.5, tails, target.miss / 2)
        return limits.quantiles(self._roots.draws, np.array([tails, 1 - tails]))


def _sizes(calibration: Any) -> tuple[int, int]:
    if calibration is None:
        return _CALIBRATION
    if np.shape(calibration) != (2,):
        raise ValueError(f"calibration must be (outer draws, inner draws), not {calibration!r}")
    outer, inner = (checks.integer("calibration", size, 19) for size in calibration)
    return outer, inner

"""The estimate of a projection with its HC1 or HAC errors, first stage and Anderson-Rubin sets."""

from dataclasses import dataclass

import numpy as np

from varboot._analysis.projections.model import Effect
from varboot._analysis.projections.regressions import Regressions, Solved
from varboot._core.base import Array, Integers, cached_property


@dataclass(eq=False)
class CovarianceType:
    """For errors: HC1; or Bartlett's HAC, with so many lags or else with lags by Stata's rule."""

    hac: bool = False
    bandwidth: int | None = None

    def __str__(self) -> str:
        lags = "automatic lags" if self.bandwidth is None else f"{self.bandwidth} lags"
        return f"HAC errors with {lags}" if self.hac else "HC1 errors"


def _lagged_products(a: Array, b: Array, lags: int) -> Array:
    """(..., lags + 1) sums of a(t) b(t - j) along the last axis."""
    n = a.shape[-1]
    return np.stack([np.vecdot(a[..., j:], b[..., : max(n - j, 0)]) for j in range(lags + 1)], -1)


def _automatic_lags(series: Array, rows: Integers) -> Array:
    """Newey and West's (1994) choice as in Stata's ivreg2, for series of so many rows."""
    most = np.floor(20 * (rows / 100) ** (2 / 9))
    lags = np.arange(int(most.max()) + 1)
    # The rule has no units, so an exact change of scale keeps the products from overflowing.
    series = np.ldexp(series, -np.frexp(np.abs(series).max(axis=-1, keepdims=True))[1])
    sums = _lagged_products(series, series, lags[-1]) * (lags <= most[..., None])
    with np.errstate(all="ignore"):
        ratio = 2 * (sums @ lags) / (2 * sums.sum(axis=-1) - sums[..., 0])
    return np.minimum(np.floor(1.1447 * np.cbrt(np.nan_to_num(ratio) ** 2 * rows)), most)


class FittedEffect:
    """An effect in the data. Scores are (H + 1, K, S, n), and sum to the estimate's error."""

    def __init__(self, effect: Effect, cov_type: CovarianceType) -> None:
        self.effect, self.cov_type, self.regressions = effect, cov_type, Regressions(effect)
        self.solved: Solved = self.regressions.solve()
        self.plain = self.solved.point[0]
        if np.isnan(self.plain).any():
            raise ValueError(self._without_variation())
        corrected = effect.model.corrected
        self.point = self.regressions.corrected(self.plain) if corrected else self.plain

    def _without_variation(self) -> str:
        model, h = self.effect.model, int(np.isnan(self.plain).any(axis=(1, 2)).argmax())
        x = np.square(self.solved.impulses[0, h]).sum(axis=1).min()
        stuck = x < 1e-12 * np.var(model.design.data.values[:, model.shock])
        what = "the shock" if model.instrument is None or stuck else "the instrument"
        return (
            f"{what} has no variation{' in one of the states' * (model.state is not None)}, apart "
            f"from the controls, in the rows of horizon {h}; "
            + (f"use a horizon of at most {h - 1}" if h else "it can identify nothing there")
        )

    @property
    def _scores(self) -> Array:
        return self.solved.scores[0]

    def _lags(self, residuals: Array) -> Array:
        """For each cell of these (H + 1, K, S, n) residuals. The rule weighs all columns alike."""
        if self.cov_type.bandwidth is not None:
            return np.full(residuals.shape[:3], min(self.cov_type.bandwidth, residuals.shape[3]))
        regressions, design = self.regressions, self.effect.model.design
        shares, series = regressions.shares, design.data.values
        total = regressions.controls(series)[:, int(design.terms.constant) :].sum(axis=1)
        total = total + shares[1:].sum(axis=0) * design.terms.constant
        total = total + regressions.instrument(series) * (1 if self.effect.difference else shares)
        return _automatic_lags(residuals * total, regressions.used.sum(axis=1)[:, None, None])

    @cached_property
    def own_lags(self) -> Array:
        """Each state's are those of a regression without the other state's impulse."""
        solved = self.solved
        residuals = solved.residuals[0, :, :, None]
        if len(self.regressions.shares) == 2 and not self.effect.difference:
            residuals = (
                residuals + (solved.slopes[0, ..., None] * solved.impulses[0, :, None])[:, :, ::-1]
            )
        return self._lags(residuals)

    def _covariance(self, a: Array, b: Array, lags: Array | None = None) -> Array:
        """Of the sums of two sets of scores, cell by cell."""
        if not self.cov_type.hac:
            return np.vecdot(a, b) * self.solved.inflation[0, :, None, None]
        lags = self.own_lags if lags is None else lags
        most = int(lags.max())
        weights = np.maximum(1 - np.arange(most + 1) / (lags[..., None] + 1), 0)
        weights[..., 0] = 0.5
        ahead = _lagged_products(a, b, most)
        return np.vecdot(weights, ahead + (ahead if a is b else _lagged_products(b, a, most)))

    @cached_property
    def errors(self) -> Array:
        if not self.cov_type.hac:
            return self.solved.errors[0]
        scores = self._scores
        return np.sqrt(np.maximum(self._covariance(scores, scores), 0))

    def covariances(self, groups: int) -> Array:
        """(groups, c, c) among the cells whose flat places agree modulo `groups`.

        HAC correlations take the longest lags for all, as unequal ones give no covariance matrix.
        """
        scores = self._scores
        scores = scores.reshape(-1, groups, scores.shape[3]).swapaxes(0, 1)
        if self.cov_type.hac:  # Bartlett's estimate is the sum of squares of moving sums
            width = int(self.own_lags.max()) + 1
            sums = np.pad(scores, ((0, 0), (0, 0), (width, width - 1))).cumsum(axis=2)
            scores = sums[..., width:] - sums[..., :-width]
        lengths, errors = np.linalg.norm(scores, axis=2), self.errors.reshape(-1, groups).T
        scores = scores * (errors / np.where(lengths > 0, lengths, 1))[..., None]
        return scores @ scores.mT

    @cached_property
    def _first_residuals(self) -> Array:
        """(H + 1, 1, S, n), of the impulses on the instruments."""
        z, x = self.solved.instruments[0], self.solved.impulses[0]
        return (x - np.linalg.solve(z @ z.mT, z @ x.mT).mT @ z)[:, None]

    @property
    def _first_scores(self) -> Array:
        """They sum to the first stage's error, as a share of its coefficient."""
        z, x = self.solved.instruments[0], self.solved.impulses[0]
        return self._first_residuals * np.linalg.solve(z @ x.mT, z)[:, None]

    @cached_property
    def first_stage(self) -> Array:
        """(H + 1, S) F statistics, which are infinite where the impulse is its own instrument."""
        scores = self._first_scores
        lags = self._lags(self._first_residuals) if self.cov_type.hac else None
        variances = self._covariance(scores, scores, lags)[:, 0]
        with np.errstate(divide="ignore"):
            return 1 / np.where(variances > 1e-20, variances, 0)

    def ratio_moments(self) -> tuple[Array, tuple[Array, ...], float]:
        """For the set of the values b at which z is insignificant for y - b x."""
        effect = self.effect
        if not effect.instrumented:
            raise ValueError("method='anderson-rubin' is for an instrument, or a multiplier")
        if effect.difference or effect.model.smooth:
            raise ValueError(
                "method='anderson-rubin' is for one coefficient with an instrument of its own, "
                "which a difference of states, or a state between 0 and 1, does not have"
            )
        gaps, first = self._scores, self._first_scores
        pairs = (first, first), (gaps, first), (gaps, gaps)
        moments = (np.broadcast_to(self._covariance(*x), self.point.shape).ravel() for x in pairs)
        return self.point.ravel(), tuple(moments), 1.0

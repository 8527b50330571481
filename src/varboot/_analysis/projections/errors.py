"""The estimate of a projection with its HC1 or HAC errors, first stage and Anderson-Rubin sets."""

from dataclasses import dataclass

import numpy as np

from varboot._analysis.projections.model import Effect
from varboot._analysis.projections.regressions import Regressions, Solved
from varboot._core.base import Array, Integers, cached_property


@dataclass(eq=False)
class CovarianceType:
    """The kind of standard errors: HC1, or HAC with Bartlett weights.

    `bandwidth` is the number of HAC lags. If it is None, they are chosen as in Stata's ivreg2.
    """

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
    """Newey and West's (1994) number of HAC lags for each series, as in Stata's ivreg2."""
    most = np.floor(20 * (rows / 100) ** (2 / 9))
    lags = np.arange(int(most.max()) + 1)
    # Scaling by a power of two changes no digit, and keeps the products from overflowing.
    series = np.ldexp(series, -np.frexp(np.abs(series).max(axis=-1, keepdims=True))[1])
    sums = _lagged_products(series, series, lags[-1]) * (lags <= most[..., None])
    with np.errstate(all="ignore"):
        ratio = 2 * (sums @ lags) / (2 * sums.sum(axis=-1) - sums[..., 0])
    return np.minimum(np.floor(1.1447 * np.cbrt(np.nan_to_num(ratio) ** 2 * rows)), most)


class FittedEffect:
    """An effect estimated on the data, with its standard errors and first stage.

    `plain` is the least-squares or 2SLS estimate, and `point` has any bias correction too. The
    scores, of shape (H + 1, K, S, n), are each row's contribution to the estimation error.
    """

    def __init__(self, effect: Effect, cov_type: CovarianceType) -> None:
        self.effect, self.cov_type = effect, cov_type
        self.regressions = Regressions(effect)
        self.solved: Solved = self.regressions.solve()
        self.plain = self.solved.point[0]
        if np.isnan(self.plain).any():
            raise ValueError(self._without_variation())
        corrected = effect.model.corrected
        self.point = self.regressions.corrected(self.plain) if corrected else self.plain

    def _without_variation(self) -> str:
        """The error message for an estimate that is NaN."""
        model = self.effect.model
        h = int(np.isnan(self.plain).any(axis=(1, 2)).argmax())
        squares = np.square(self.solved.impulses[0, h]).sum(axis=1).min()
        constant = squares < 1e-12 * np.var(model.design.data.values[:, model.shock])
        what = "the shock" if model.instrument is None or constant else "the instrument"
        where = "" if model.state is None else " in one of the states"
        advice = f"use a horizon of at most {h - 1}" if h else "it can identify nothing there"
        return (
            f"{what} has no variation{where}, apart from the controls, in the rows of horizon {h}; "
            f"{advice}"
        )

    @property
    def _scores(self) -> Array:
        return self.solved.scores[0]

    def _lags(self, residuals: Array) -> Array:
        """The number of HAC lags for each cell of these (H + 1, K, S, n) residuals.

        The automatic rule looks at the residual times the sum of all the instruments and controls
        but the constant.
        """
        if self.cov_type.bandwidth is not None:
            return np.full(residuals.shape[:3], min(self.cov_type.bandwidth, residuals.shape[3]))
        regressions, design = self.regressions, self.effect.model.design
        shares, series = regressions.shares, design.data.values
        total = regressions.controls(series)[:, int(design.terms.constant) :].sum(axis=1)
        if design.terms.constant:  # the indicator of state 1 counts as a control
            total = total + shares[1:].sum(axis=0)
        total = total + regressions.instrument(series) * (1 if self.effect.difference else shares)
        return _automatic_lags(residuals * total, regressions.used.sum(axis=1)[:, None, None])

    @cached_property
    def own_lags(self) -> Array:
        """The (H + 1, K, S) numbers of HAC lags of the estimates.

        Each state's are chosen from the residuals of a regression without the other state's
        impulse.
        """
        solved = self.solved
        residuals = solved.residuals[0, :, :, None]
        if len(self.regressions.shares) == 2 and not self.effect.difference:
            explained = solved.slopes[0, ..., None] * solved.impulses[0, :, None]
            residuals = residuals + explained[:, :, ::-1]  # adds back the other state's part
        return self._lags(residuals)

    def _covariance(self, a: Array, b: Array, lags: Array | None = None) -> Array:
        """The HC1 or HAC covariance of the sums of scores `a` and `b`, cell by cell."""
        if not self.cov_type.hac:
            return np.vecdot(a, b) * self.solved.inflation[0, :, None, None]
        lags = self.own_lags if lags is None else lags
        most = int(lags.max())
        weights = np.maximum(1 - np.arange(most + 1) / (lags[..., None] + 1), 0)
        weights[..., 0] = 0.5  # lag 0 is counted twice below
        ahead = _lagged_products(a, b, most)
        return np.vecdot(weights, ahead + (ahead if a is b else _lagged_products(b, a, most)))

    @cached_property
    def errors(self) -> Array:
        if not self.cov_type.hac:
            return self.solved.errors[0]
        scores = self._scores
        return np.sqrt(np.maximum(self._covariance(scores, scores), 0))

    def covariances(self, groups: int) -> Array:
        """Covariance matrices of shape (groups, c, c), each among c = cells / groups cells.

        Group g has the cells whose flat position is g modulo `groups`. HAC correlations use the
        longest lags for all cells, as unequal lags need not give a positive semidefinite matrix.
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
        """The (H + 1, 1, S, n) residuals of the first stage: impulses on instruments."""
        z, x = self.solved.instruments[0], self.solved.impulses[0]
        return (x - np.linalg.solve(z @ z.mT, z @ x.mT).mT @ z)[:, None]

    @property
    def _first_scores(self) -> Array:
        """Each row's contribution to the first stage's error, relative to its coefficient."""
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
        """What an Anderson-Rubin set needs: the estimate, three moments, and a factor of 1.

        The set has the values b at which the instrument is insignificant in a regression of y - b
        x. The moments are the variances and covariance of the first stage and the estimate.
        """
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

"""Shocks that are identified by known changes in their variances."""

from collections.abc import Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass
from itertools import combinations
from typing import Self

import numpy as np

from varboot._core.base import Array, Integers, ModelWarning, checks, warn
from varboot._core.input.rows import read_starts
from varboot._core.kernels.patterns import inverse_or_nan
from varboot._var.identification.base import Assumption, Context, Identification, Needs
from varboot._var.identification.strength import ratio_statistics
from varboot._var.model import Design, Parameters, Regression
from varboot._var.model.algebra import typical_squares
from varboot._var.model.estimator import Estimator
from varboot._var.model.regimes import (
    Weighted,
    carried_noise,
    common_axes,
    kept_shares,
    regime_covariances,
    turned,
)
from varboot.typing import Breaks, Integer, RegimeMethod

_LEVEL = 0.05  # two shocks count as identified if the test of equal ratios rejects at this level
# A warning is given if more than this share of a shock's variance is noise from the other regime.
# Past it, the 90% band for the shock's impact covers less than 80%.
_NOISY = 0.15


@dataclass(frozen=True, eq=False)
class Regimes(Assumption):
    """Shocks whose variances change at known dates, each by its own ratio (Rigobon 2003).

    Their impact and the lag coefficients stay the same. Each shock is named after a variable, and
    raises it on impact. Shocks and variables are paired so that the product of those impacts is
    largest. Each draw's shocks are matched to the estimate's. The default band refuses shocks whose
    ratios cannot be told apart. A named scheme needs `fit.bootstrap(regimes=breaks)`.

    Parameters
    ----------
    breaks
        The first date, or row of the data, of each regime after the first.
    method
        "ls" keeps the least-squares coefficients. "ml" is Gaussian maximum likelihood, which
        estimates them again with weights, in the fit and in every draw. Three regimes need it.
        "auto" is "ml", unless the fit has zeros or a rank, or a regime has too few rows for it.
    regime
        The regime, counted from 0, in which the shocks have unit variance. Responses, variance
        shares and shock series are those of this regime.
    """

    breaks: Breaks
    _: KW_ONLY
    method: RegimeMethod = "auto"
    regime: Integer = 0

    def __post_init__(self) -> None:
        checks.choice("method", self.method, RegimeMethod)

    def _starts(self, design: Design) -> tuple[int, ...]:
        return read_starts("breaks", self.breaks, design.data)

    def _method(self, design: Design) -> str:
        """Returns "ls" or "ml", choosing between them if the method is "auto"."""
        if self.method != "auto":
            return self.method
        counts = design.regime_counts(self._starts(design))
        # With few rows for each regressor, a regime can be overfitted. Its variance then looks
        # small, which raises its weight and overfits it further.
        enough_rows = min(counts) > 2 * (design.m + design.k)
        unrestricted = design.estimator.ordinary or isinstance(design.estimator, Weighted)
        return "ml" if len(counts) > 2 or (unrestricted and enough_rows) else "ls"

    def _estimator(self, design: Design) -> Estimator | None:
        design.estimator.require_no_shrinkage("shocks that Regimes identify")
        if self._method(design) == "ls":
            return None
        counts = design.regime_counts(self._starts(design))
        if not design.estimator.ordinary:
            raise ValueError(
                "method='ml' takes neither zeros nor a rank; fit without them, or use method='ls' "
                "with two regimes"
            )
        if min(counts) <= design.m + design.k:
            raise ValueError(
                f"a regime has {min(counts)} fitted rows, and method='ml' needs more than "
                f"{design.m + design.k} in each, or it would fit that one exactly; use fewer lags "
                "or, with two regimes, method='ls'"
            )
        return Weighted(counts)

    def _bind(self, context: Context) -> Identification:
        if context.regression is None:
            raise ValueError("Regimes need data: use them on a fit, not on a process")
        starts = self._starts(context.regression.design)
        if len(starts) > 1 and self.method == "ls":
            raise ValueError(
                f"{len(starts) + 1} regimes over-identify the shocks, so they need method='ml'"
            )
        regime = checks.integer("regime", self.regime, -len(starts) - 1)
        if regime > len(starts):
            raise ValueError(f"regime={regime} is past the last, {len(starts)}; they count from 0")
        method = self._method(context.regression.design)
        return Heteroskedastic(context, starts, regime % (len(starts) + 1), method)


def _best_pairing(scores: Array) -> Integers:
    """Pairs the rows and columns of (B, K, K) scores for the greatest sum.

    It returns each column's row. Usually that is the row of the column's greatest score. The
    assignment problem is solved only where two columns want the same row.
    """
    rows = scores.argmax(axis=1)
    clashes = np.flatnonzero((np.sort(rows) != np.arange(rows.shape[1])).any(axis=1))
    if len(clashes):
        from scipy.optimize import linear_sum_assignment

        for i in clashes:
            rows[i] = linear_sum_assignment(np.nan_to_num(scores[i].T), maximize=True)[1]
    return rows


class Heteroskedastic(Identification):
    """The rule of a `Regimes`.

    It reads `Parameters.moments`, which has the residuals' covariance in each regime.
    """

    attenuated = True

    def __init__(self, context: Context, starts: tuple[int, ...], regime: int, method: str) -> None:
        super().__init__(context)
        assert context.regression is not None
        design, residuals = context.regression.design, context.regression.residuals[0]
        which = {0: "first regime", len(starts): "last regime"}.get(regime, f"regime={regime}")
        self.label = f"changes in volatility, by {method.upper()}; {which}"
        self.needs = Needs(regimes=starts)
        self.counts = design.regime_counts(starts)  # of each regime's fitted rows
        self._regime = regime
        scale = context.estimate.scale
        whitening = np.linalg.inv(context.regression.estimate.factor[0] / scale[:, None])
        white = residuals / scale @ whitening.T
        covariances = regime_covariances(white, self.counts)
        if np.linalg.eigvalsh(covariances).min() < 1e-10:
            raise ValueError("the residuals of a regime are collinear, as if a shock were absent")
        axes = common_axes(covariances[None], self.weights)[0]
        sizes = (white @ axes.T).std(axis=0, mean=np.zeros(design.k))
        axes = axes / sizes[:, None] @ whitening
        impact = np.linalg.inv(axes)
        order = _best_pairing(np.log(np.abs(impact.T) + 1e-300)[None])[0]
        # The estimate's W in e = W u, for shocks of unit variance over the whole sample
        self._axes = axes[order] * np.sign(impact[:, order].diagonal())[:, None] / scale
        self._inverse = np.linalg.inv(self._axes * scale) * scale[:, None]
        shocks = residuals @ self._axes.T
        variances = regime_covariances(shocks, self.counts).diagonal(axis1=1, axis2=2)
        self._kept = kept_shares(context.regression, variances, self.counts, regime, method == "ml")
        self.statistics = ratio_statistics(shocks, self.counts, design.mean_dof)
        self._check_ratios()
        if method == "ls":
            self._check_noise(carried_noise(context.regression, variances, self.counts, regime))

    @property
    def weights(self) -> Array:
        """Each regime's share of the fitted rows."""
        return np.divide(self.counts, sum(self.counts))

    def _alike(self, shocks: Sequence[int]) -> tuple[list[int], str]:
        """Finds the pairs, with one of these shocks in them, whose variance ratios may be equal.

        It returns all the shocks in those pairs, and a list of the pairs for a message.
        """
        from scipy.special import chdtrc

        pvalues = np.triu(chdtrc(2 * len(self.counts) - 2, self.statistics), 1)
        pairs = [pair for pair in np.argwhere(pvalues > _LEVEL).tolist() if {*pair} & {*shocks}]
        words = [
            f"{self.shocks[i]!r} and {self.shocks[j]!r} (p = {pvalues[i, j]:.2f})" for i, j in pairs
        ]
        if len(words) > 3:
            words[3:] = [f"and {len(words) - 3} more pairs"]
        return sorted({j for pair in pairs for j in pair}), "; ".join(words)

    def _check_ratios(self) -> None:
        alike, pairs = self._alike(range(len(self.shocks)))
        if alike:
            warn(
                f"the variances of some shocks may change alike: {pairs}. These shocks are weakly "
                "identified, and have no default band; see fit.structure(...).ratio_test()",
                ModelWarning,
            )

    def require_identified(self, shocks: Sequence[int]) -> None:
        alike, pairs = self._alike(shocks)
        if not alike:
            return
        every = self._alike(range(len(self.shocks)))[0]
        others = [name for j, name in enumerate(self.shocks) if j not in every]
        remedy = f"ask for the others, as in shocks={others}" if others else "try other breaks"
        raise ValueError(
            f"the variances of some shocks may change alike: {pairs}. Then the regimes do not "
            f"identify them, and no band holds; {remedy}. To draw one all the same, name a method, "
            "as in .band(method='shifted-hull')"
        )

    def with_more_lags(self, design: Design, longer: Regression) -> Self:
        other = copy(self)
        other.counts = longer.design.regime_counts(self.needs.regimes)
        shocks = longer.residuals[0] @ self._axes.T
        variances = regime_covariances(shocks, other.counts).diagonal(axis1=1, axis2=2)
        ml = isinstance(design.estimator, Weighted)
        other._kept = kept_shares(longer, variances, other.counts, self._regime, ml)
        return other

    def _check_noise(self, shares: Array) -> None:
        if shares.max() > _NOISY:
            warn(
                f"about {min(shares.max(), 1):.0%} of the variance of shock "
                f"{self.shocks[int(shares.argmax())]!r} in regime {self._regime} is noise that "
                "least squares carries over from the other regime, so its size is poorly known; "
                "fewer lags or method='ml' would do better",
                ModelWarning,
            )

    def solve(self, parameters: Parameters) -> tuple[Array, Array]:
        """Returns the impact, and the (B, R, K, K) covariances of the shocks in each regime.

        The search starts from the estimate's shocks, and the result is matched to them in order and
        sign.
        """
        assert parameters.moments is not None
        covariances = turned(self._axes[None], parameters.moments)
        axes = common_axes(covariances, self.weights)
        order = _best_pairing(np.square(axes) / np.vecdot(axes, axes)[:, :, None])
        axes = np.take_along_axis(axes, order[:, :, None], axis=1)
        sizes = np.sqrt(np.vecdot(axes @ covariances[:, self._regime], axes))
        axes /= np.copysign(sizes, axes.diagonal(axis1=1, axis2=2))[:, :, None]
        return self._inverse @ inverse_or_nan(axes), turned(axes, covariances)

    def impact(self, parameters: Parameters) -> Array:
        return self.solve(parameters)[0]

    def scores(self, regression: Regression) -> Array:
        """Returns each date's term in the over-identifying moment conditions, which have mean zero.

        Each pair of shocks is uncorrelated in all R regimes. Estimating their impacts uses up two
        of those R conditions, so the scores are the R - 2 combinations that are orthogonal to both.
        """
        shocks = regression.residuals[0] @ self._axes.T
        sizes = np.sqrt(self.counts)[:, None]
        spreads = np.sqrt(regime_covariances(shocks, self.counts).diagonal(axis1=1, axis2=2))
        shocks /= np.repeat(spreads, self.counts, axis=0)
        found = []
        for i, j in combinations(range(len(self.shocks)), 2):
            changes = sizes * spreads[:, [i, j]] / spreads[:, [j, i]]
            others = np.linalg.qr(changes, "complete").Q[:, 2:] / sizes
            found.append(np.repeat(others, self.counts, axis=0) * shocks[:, [i]] * shocks[:, [j]])
        return np.hstack(found)

    def unbiased(self, impact: Array, parameters: Parameters) -> Array:
        """Corrects the draws' impact for the downward bias in the regime's variances.

        Fitting shrinks those variances once in the estimate, and again in a draw. The scheme
        rescales its residuals, which already undoes one shrinkage of the average size over all
        dates. So that factor is taken back out.
        """
        if parameters.dof is None:
            return impact
        dof = self._kept * self.counts[self._regime]
        rescaled = (parameters.dof / sum(self.counts)) ** 0.5
        return impact * (rescaled / self._kept * dof / typical_squares(dof))

    def work(self, p: int, k: int) -> float:
        covariances = sum(self.counts) * k * (2 * p * k + k + 50)
        return covariances + 300 * (len(self.counts) - 1) ** 3 * k**3

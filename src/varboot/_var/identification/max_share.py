"""The one shock that explains the most of a variable's variance."""

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, ModelWarning, checks, warn
from varboot._core.kernels.companion import balanced
from varboot._var.identification.base import Assumption, Context, Identification
from varboot._var.model import Parameters, require_stationary
from varboot.typing import Integer, Variable

_CLOSE = 2 / 3  # the second eigenvalue over the first
_FEWEST_NODES, _MOST_NODES = 32, 4096


@dataclass(frozen=True, eq=False)
class MaxShare(Assumption):
    """The shock with the greatest share of the variance of `target`, over horizons or cycles.

    It is of one standard deviation. Its sign makes the target's responses add up to a rise: over
    the horizons, or from 0 to half the shortest period. Each draw is turned to match it.

    Parameters
    ----------
    target
        The variable to explain, after which the shock is named: "tfp", or for news "tfp news".
    horizons
        (a, b): the sum of squared responses from a to b, ends included (Uhlig 2004). One number b
        means (0, b), which is the share of the error in a forecast b + 1 steps ahead.
    periods
        In place of horizons, the shortest and the longest cycle, such as (6, 32) quarters
        (Angeletos, Collard and Dellas 2020). The longest may be inf.
    news
        Whether the shock leaves the target unmoved on impact, and has the greatest mean of its
        forecast-error shares at the horizons (Barsky and Sims 2011).
    cumulative
        Whether the target is a difference, whose level is to be explained.
    """

    target: Variable
    _: KW_ONLY
    horizons: Integer | tuple[Integer, Integer] | None = None
    periods: tuple[float, float] | None = None
    news: bool = False
    cumulative: bool = False

    def __post_init__(self) -> None:
        if (self.horizons is None) == (self.periods is None):
            raise ValueError("MaxShare needs either horizons=(first, last) or periods=(6, 32)")
        checks.flag("cumulative", self.cumulative)
        ends = self._ends()
        if checks.flag("news", self.news) and (self.periods is not None or not ends[1]):
            raise ValueError("news=True needs horizons that go past the impact, such as (0, 40)")

    def _ends(self) -> tuple[Any, Any]:
        name = "periods" if self.horizons is None else "horizons"
        given = getattr(self, name)
        pair: Any = (0, given) if name == "horizons" and np.ndim(given) == 0 else given
        if np.shape(pair) != (2,):
            raise ValueError(f"{name} must be its two ends, such as (6, 32); not {given!r}")
        if name == "horizons":
            first = checks.integer(name, pair[0], 0)
            return first, checks.integer("the last of horizons", pair[1], first)
        shortest, longest = checks.numbers(name, pair).tolist()
        if not 2 <= shortest < longest:
            raise ValueError(
                "periods are the shortest and the longest cycle, in rows of the data "
                f"and from 2 on, such as (6, 32) quarters; not {given!r}"
            )
        return shortest, longest

    def _bind(self, context: Context) -> Identification:
        return Dominant(context, self)


@lru_cache(maxsize=16)
def _gauss(count: int) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1), by Gauss and Legendre's rule on panels of 16."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    panels = count // 16
    inside = (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel()
    return inside / panels, np.tile(weights, panels) / (2 * panels)


class Dominant(Identification):
    """B = P q, for the first eigenvector q of the target's variance by Cholesky shock."""

    wanders = shrinks = True

    def __init__(self, context: Context, rule: MaxShare) -> None:
        super().__init__(context)
        self.target, estimate = checks.position("target", rule.target, self.names), context.estimate
        name = self.names[self.target]
        self.shocks, self._ends = [f"{name} news" if rule.news else name], rule._ends()
        self._news, self._summed, (first, last) = rule.news, rule.cumulative, self._ends
        what = f"{'news about' if rule.news else 'max share of'} {self.names[self.target]}"
        where = (
            f"horizons {first} to {last}"
            if rule.periods is None
            else f"periods {first:g} to {last:g}"
        )
        self.label = f"{what} in levels, {where}" if rule.cumulative else f"{what}, {where}"
        self.reach, self._nodes, self.short_run = last, 0, last < np.inf
        if rule.periods is not None:
            self.reach, first, last = None, 0, int(first / 2)
            self._choose_nodes(estimate)
        checks.fits_in_memory(f"a window of {last} horizons", 100 * last * estimate.k)

        sizes, axes = self._solve(estimate)
        if not sizes[0, -1] > 1e-14 * np.trace(self._variances(estimate, self.target)[0]):
            raise ValueError(f"no shock explains any of that variance ({self.label})")
        if estimate.k > 1 and sizes[0, -2] > _CLOSE * sizes[0, -1]:
            warn(
                f"a second shock explains {sizes[0, -2] / sizes[0, -1]:.0%} as much as the first "
                f"({self.label}), so the two are hard to tell apart; only the default band allows "
                "for that",
                ModelWarning,
            )
        shock = axes[0, :, -1]
        rise = self._responses(estimate, self.target, last)[0, first:].sum(axis=0) @ shock
        factor, scale = estimate.factor[0], estimate.scale
        self._reference = np.linalg.solve(factor.T / scale, np.copysign(1, rise) * shock) / scale

    def _choose_nodes(self, estimate: Parameters) -> None:
        """Twice as many as the estimate needs, since a draw may have sharper peaks."""
        if not self.short_run:
            if self._summed:
                raise ValueError("a level has infinite variance up to a period of inf; end periods")
            require_stationary(estimate, "variance up to a period of inf")
        self._nodes = _FEWEST_NODES // 2
        coarse = self._variances(estimate, self.target)
        while self._nodes < _MOST_NODES:
            self._nodes *= 2
            coarse, before = self._variances(estimate, self.target), coarse
            if np.abs(coarse - before).max() <= 1e-5 * np.abs(coarse).max():
                return
        raise ValueError("a cycle within periods hardly dies out, so its variance has no bound")

    def _responses(self, parameters: Parameters, variable: int, last: int) -> Array:
        """(B, last + 1, K): its responses to the Cholesky shocks, by the transposed recursion."""
        coefs, impact, _ = parameters.as_var(parameters.factor)
        pick = np.broadcast_to(np.eye(impact.shape[1])[:, [variable]], (*impact.shape[:2], 1))
        rows = kernels.active.responses(coefs.mT, pick, last, self._summed)[..., 0]
        return np.ascontiguousarray(rows) @ impact

    def _variances(self, parameters: Parameters, variable: int, finer: int = 1) -> Array:
        """The (B, K, K) M for which q'Mq is the part of the shock P q, and the trace the whole."""
        first, last = self._ends
        if self._nodes:
            coefs, impact, scale = parameters.as_var(parameters.factor)
            pick = np.broadcast_to(np.eye(len(scale))[:, [variable]], (len(coefs), len(scale), 1))
            nodes, weights = _gauss(min(finer * self._nodes, _MOST_NODES))
            # The squares crowd the nodes at low frequencies, where a persistent series peaks.
            low, high = np.sqrt(2 * np.pi / np.array([last, first]))
            roots = low + (high - low) * nodes
            weights = weights * roots / (np.sin(roots**2 / 2) ** 2 if self._summed else 1)
            sums = kernels.active.spectral_sums(balanced(coefs, scale).mT, pick, roots**2, weights)
            return (impact / scale[:, None]).mT @ sums @ (impact / scale[:, None])
        rows = self._responses(parameters, variable, last)
        if not self._news:
            return rows[:, first:].mT @ rows[:, first:]
        shares = (np.arange(last + 1) >= first) / np.vecdot(rows, rows).cumsum(axis=1)
        return rows.mT @ (rows * shares[:, ::-1].cumsum(axis=1)[:, ::-1, None])

    @np.errstate(all="ignore")
    def _solve(self, parameters: Parameters) -> tuple[Array, Array]:
        """The eigenvalues in rising order, and their vectors; NaN where the variance overflows."""
        variances = self._variances(parameters, self.target)
        if self._news:
            own = parameters.factor[:, [self.target]]
            others = np.eye(parameters.k) - own.mT @ own / (own @ own.mT)
            variances = others @ variances @ others
        known = np.isfinite(variances.sum(axis=(1, 2))) & (self.short_run or parameters.stable)
        sizes, axes = np.linalg.eigh(np.where(known[:, None, None], variances, 0))
        sizes[~known] = axes[~known] = np.nan
        return sizes, axes

    def impact(self, parameters: Parameters) -> Array:
        impact = parameters.factor @ self._solve(parameters)[1][:, :, -1:]
        impact *= np.copysign(1, self._reference @ impact)[:, None]
        if self._news:
            impact[:, self.target] = np.abs(impact[:, self.target]) * 0
        return impact

    def shares(self, estimate: Parameters) -> tuple[Array, float]:
        """The shock's share of each variable; and the target's share that a second one has."""
        axes = self._solve(estimate)[1][0]
        # Another variable may have sharper peaks than the target.
        each = (self._variances(estimate, i, finer=32)[0] for i in range(estimate.k))
        found = np.array([np.vecdot(axes.T @ one, axes.T) / np.trace(one) for one in each])
        return found[:, -1], float(found[self.target, -2]) if estimate.k > 1 + self._news else 0.0

    def own_variable(self, shock: int) -> int | None:
        return None if self._news else self.target

    def work(self, p: int, k: int) -> float:
        each = self._nodes * (2 * p + 3 * k) if self._nodes else self._ends[1] * (p + 4)
        return 2e4 + k * k * (each + 200 * k)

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
from varboot._var.model.regression import agreed
from varboot.typing import Integer, Variable

_CLOSE = 2 / 3  # a warning is given if the second eigenvalue is more than this share of the first
# The limits on the number of quadrature nodes in an integral of the spectrum
_FEWEST_NODES, _MOST_NODES = 32, 4096


@dataclass(frozen=True, eq=False)
class MaxShare(Assumption):
    """The shock with the greatest share of the variance of `target`, over horizons or cycles.

    It is of one standard deviation. Its sign makes the target's responses add up to a rise: over
    the horizons, or from 0 to half the shortest period. Each draw's shock takes the sign that
    matches the estimate's.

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
        """Checks and returns the two ends of `horizons`, or else of `periods`."""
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
    """Returns `count` Gauss-Legendre nodes and weights on (0, 1), in equal panels of 16 nodes."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    panels = count // 16
    inside = (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel()
    return inside / panels, np.tile(weights, panels) / (2 * panels)


class Dominant(Identification):
    """The rule of a `MaxShare`: B = P q, for the Cholesky factor P and a unit vector q.

    The shock's part of the target's variance is a quadratic form q'Mq. So the best q is the
    eigenvector of M's largest eigenvalue.
    """

    weak_only_in_draws = attenuated = stacks = True

    def __init__(self, context: Context, rule: MaxShare) -> None:
        super().__init__(context)
        estimate = context.estimate
        self.target = checks.position("target", rule.target, self.names)
        name = self.names[self.target]
        self.shocks = [f"{name} news" if rule.news else name]
        self._news = rule.news
        self._summed = rule.cumulative
        self._ends = first, last = rule._ends()
        self.short_run = last < np.inf
        self._nodes = 0  # of the quadrature over frequencies; 0 for a window of horizons
        what = f"news about {name}" if rule.news else f"max share of {name}"
        if rule.cumulative:
            what += " in levels"
        if rule.periods is None:
            self.label = f"{what}, horizons {first} to {last}"
            self.reach = last
        else:
            self.label = f"{what}, periods {first:g} to {last:g}"
            self.reach = None
            first, last = 0, int(first / 2)  # the horizons whose responses sign the shock
            self._choose_nodes(estimate)
        checks.fits_in_memory(f"a window of {last} horizons", 100 * last * estimate.k)

        eigenvalues, vectors = self._solve(estimate)
        whole = np.trace(self._variances(estimate, self.target), axis1=1, axis2=2)
        if not (eigenvalues[:, -1] > 1e-14 * whole).all():
            raise ValueError(f"no shock explains any of that variance ({self.label})")
        ratios = eigenvalues[:, :-1].max(axis=1, initial=0) / eigenvalues[:, -1]
        for member in np.flatnonzero(ratios > _CLOSE).tolist():
            warn(
                f"a second shock explains {ratios[member]:.0%} as much as the first "
                f"({self.label}), so the two are hard to tell apart; only the default band allows "
                "for that",
                ModelWarning,
                member,
            )
        shocks, scale = vectors[:, :, -1:], estimate.scale
        summed = self._responses(estimate, self.target, last)[:, first:].sum(axis=1, keepdims=True)
        rising = np.copysign(1, summed @ shocks) * shocks
        # (M, 1, K): the innovations' weights in the estimate's shock, which sign it in every draw
        self._reference = np.linalg.solve(estimate.factor.mT / scale, rising).mT / scale

    def _choose_nodes(self, estimate: Parameters) -> None:
        """Doubles the number of quadrature nodes until the estimate's integral stops changing.

        That leaves twice as many as the estimate needs, since a draw may have sharper peaks.
        """
        if not self.short_run:
            if self._summed:
                raise ValueError("a level has infinite variance up to a period of inf; end periods")
            require_stationary(estimate, "variance up to a period of inf")
        self._nodes = _FEWEST_NODES // 2
        integral = self._variances(estimate, self.target)
        while self._nodes < _MOST_NODES:
            self._nodes *= 2
            before = integral
            integral = self._variances(estimate, self.target)
            change, size = (np.abs(x).max(axis=(1, 2)) for x in (integral - before, integral))
            if agreed(change <= 1e-5 * size):
                return
        raise ValueError("a cycle within periods hardly dies out, so its variance has no bound")

    def _responses(self, parameters: Parameters, variable: int, last: int) -> Array:
        """Returns one variable's (B, last + 1, K) responses to the Cholesky shocks.

        The recursion runs on the transposed lag matrices, which gives that one row of each
        moving-average matrix without the others.
        """
        coefs, impact, _ = parameters.as_var(parameters.factor)
        pick = np.broadcast_to(np.eye(impact.shape[1])[:, [variable]], (*impact.shape[:2], 1))
        rows = kernels.active.responses(coefs.mT, pick, last, self._summed)[..., 0]
        return np.ascontiguousarray(rows) @ impact

    def _variances(self, parameters: Parameters, variable: int, finer: int = 1) -> Array:
        """Returns the (B, K, K) M such that the shock P q explains q'Mq of a variable's variance.

        The trace of M is the whole variance, over the horizons or the periods. For news, q'Mq is
        the sum of the shock's forecast-error shares instead. `finer` multiplies the number of
        nodes.
        """
        first, last = self._ends
        if self._nodes:
            coefs, impact, scale = parameters.as_var(parameters.factor)
            pick = np.broadcast_to(np.eye(len(scale))[:, [variable]], (len(coefs), len(scale), 1))
            nodes, weights = _gauss(min(finer * self._nodes, _MOST_NODES))
            # The nodes are spread over the square root of the frequency. That crowds them at low
            # frequencies, where a persistent series has its peak.
            low, high = np.sqrt(2 * np.pi / np.array([last, first]))
            roots = low + (high - low) * nodes
            weights = weights * roots
            if self._summed:  # from the spectrum of a difference to that of its level
                weights /= np.sin(roots**2 / 2) ** 2
            sums = kernels.active.spectral_sums(balanced(coefs, scale).mT, pick, roots**2, weights)
            return (impact / scale[:, None]).mT @ sums @ (impact / scale[:, None])
        rows = self._responses(parameters, variable, last)
        if not self._news:
            return rows[:, first:].mT @ rows[:, first:]
        # The response at horizon h enters the share at every horizon from h on. So its weight is
        # the sum of 1 / (forecast-error variance) over those of them that are in the window.
        inverses = (np.arange(last + 1) >= first) / np.vecdot(rows, rows).cumsum(axis=1)
        return rows.mT @ (rows * inverses[:, ::-1].cumsum(axis=1)[:, ::-1, None])

    @np.errstate(all="ignore")
    def _solve(self, parameters: Parameters) -> tuple[Array, Array]:
        """Returns M's eigenvalues in rising order, and its eigenvectors; NaN if M is infinite."""
        variances = self._variances(parameters, self.target)
        if self._news:  # project out the one direction that moves the target on impact
            own = parameters.factor[:, [self.target]]
            others = np.eye(parameters.k) - own.mT @ own / (own @ own.mT)
            variances = others @ variances @ others
        known = np.isfinite(variances.sum(axis=(1, 2))) & (self.short_run or parameters.stable)
        eigenvalues, vectors = np.linalg.eigh(np.where(known[:, None, None], variances, 0))
        eigenvalues[~known] = vectors[~known] = np.nan
        return eigenvalues, vectors

    def impact(self, parameters: Parameters) -> Array:
        impact = parameters.factor @ self._solve(parameters)[1][:, :, -1:]
        impact *= np.copysign(1, parameters.of_owners(self._reference) @ impact)
        if self._news:
            impact[:, self.target] = np.abs(impact[:, self.target]) * 0  # +0.0, and NaN stays
        return impact

    def shares(self, estimate: Parameters) -> tuple[Array, float]:
        """Returns the shock's share of each variable, and the second-best shock's of the target."""
        vectors = self._solve(estimate)[1][0]
        # Another variable may have sharper peaks than the target.
        each = (self._variances(estimate, i, finer=32)[0] for i in range(estimate.k))
        found = np.array([np.vecdot(vectors.T @ one, vectors.T) / np.trace(one) for one in each])
        candidates = estimate.k - 1 if self._news else estimate.k
        return found[:, -1], float(found[self.target, -2]) if candidates > 1 else 0.0

    def own_variable(self, shock: int) -> int | None:
        return None if self._news else self.target

    def work(self, p: int, k: int) -> float:
        each = self._nodes * (2 * p + 3 * k) if self._nodes else self._ends[1] * (p + 4)
        return 2e4 + k * k * (each + 200 * k)

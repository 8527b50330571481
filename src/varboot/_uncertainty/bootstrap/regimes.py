"""A wrapper that applies a scheme separately within each regime of volatility."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._core.base import Array, Keys, State
from varboot._core.kernels.plans import RegimeShocks, ShockLaw
from varboot._uncertainty.bootstrap.schemes import Scheme, drawn_singly, factor_of
from varboot._var.model import Design, Regression
from varboot._var.model.algebra import triangle
from varboot._var.model.regimes import by_regime


def _of_inner(name: str) -> Any:
    """A property that forwards to the wrapped scheme's attribute of this name."""
    return property(lambda self: getattr(self.inner, name))


def _centred(pool: Array) -> Array:
    """The residuals with a mean of zero, but with their cross-product unchanged.

    `Regimes` identify shocks by each regime's uncentred second moments, which subtracting the mean
    would lower. So the centred residuals are stretched along the mean to restore them.
    """
    mean = pool.mean(axis=0)
    gaps, sizes = pool - mean, np.linalg.norm(pool, axis=0)
    along = np.linalg.lstsq((gaps / sizes).T, mean / sizes)[0]
    stretch = len(pool) / (1 + np.sqrt(1 + len(pool) * along @ along))
    return gaps + stretch * np.outer(along, mean)


@dataclass(eq=False)
class WithinRegimes(Scheme):
    """Each regime's shocks come from its own residuals, and future shocks from the last one's."""

    inner: Any = None  # the wrapped scheme
    starts: tuple[int, ...] = ()  # the rows of the data at which the later regimes begin

    heteroskedastic = True
    name = _of_inner("name")
    iid = _of_inner("iid")
    samples_sigma = _of_inner("samples_sigma")
    draws_sigma = _of_inner("draws_sigma")
    draws_dates = _of_inner("draws_dates")
    makes_trials = _of_inner("makes_trials")

    @classmethod
    def around(cls, inner: Scheme, starts: tuple[int, ...]) -> "WithinRegimes":
        if not inner.splits:
            raise ValueError(
                f"{inner} cannot draw within regimes; use scheme='auto', 'residual', 'block' or "
                "'gaussian'"
            )
        return cls(inner.weights, inner.block_length, inner.initial, inner.rescale, inner, starts)

    def state(self) -> State:
        return self.inner.state() | {"regimes": self.starts}

    @property
    def stacks(self) -> bool:
        return False

    @property
    def words(self) -> str:  # type: ignore[override]
        return f"{self.inner.words}, within each of {len(self.starts) + 1} regimes"

    @property
    def label(self) -> str:
        return f"{self.inner.label} in {len(self.starts) + 1} regimes"

    def keeps_apart(self, starts: tuple[int, ...]) -> bool:
        return set(starts) <= set(self.starts) or self.inner.keeps_apart(starts)

    def sigma_law(
        self, regression: Regression, factors: Array, adapts: bool, starts: tuple[int, ...] = ()
    ) -> Callable[[Keys], Array]:
        return self.inner.sigma_law(regression, factors, adapts, self.starts)

    def latest_rows(self, design: Design) -> slice:
        return slice(-design.regime_counts(self.starts)[-1], None)

    def bandwidth(self, n: int) -> int:
        return self.inner.bandwidth(n)

    def shocks(self, regression: Regression) -> RegimeShocks:
        counts = regression.design.regime_counts(self.starts)
        pools = by_regime(self.residuals(regression)[0], counts)
        return RegimeShocks(tuple(self.inner.shocks_like(_centred(x)) for x in pools), counts)

    def future_shocks(self, regression: Regression) -> ShockLaw:
        return drawn_singly(self.shocks(regression).parts[-1])

    def future_factor(self, regression: Regression) -> Array:
        return factor_of(self.future_shocks(regression))

    def covariances(self, regression: Regression, starts: tuple[int, ...]) -> Array:
        """The (R, K, K) covariances of the drawn shocks in the regimes that begin at `starts`.

        Such a regime may join several of this scheme's own, which are then averaged by length.
        """
        if self.inner.keeps_apart(starts):
            return self.inner.covariances(regression, starts)
        law = self.shocks(regression)
        owners = np.searchsorted(starts, (0, *self.starts), side="right")
        counts = (np.arange(len(starts) + 1)[:, None] == owners) * law.counts
        factors = np.array([factor_of(part) for part in law.parts])
        return np.tensordot(counts / counts.sum(axis=1)[:, None], factors @ factors.mT, 1)

    def shock_factor(self, regression: Regression) -> Array:
        law, n = self.shocks(regression), regression.design.n
        weighted = [
            factor_of(part).T * (count / n) ** 0.5
            for part, count in zip(law.parts, law.counts, strict=True)
        ]
        return triangle(np.vstack(weighted)[None]).mT

"""One shock, identified by an external instrument."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from varboot import _kernels as kernels
from varboot._base import Array, checks, warn
from varboot._identification.base import Assumption, Context, Identification, Needs
from varboot._input.aligned import aligned_series
from varboot._model import Parameters
from varboot._model.algebra import typical_squares
from varboot.typing import Data, ProxyDivisor, Variable

WEAK = 10  # a first-stage F below this


@dataclass(frozen=True, eq=False)
class Proxy(Assumption):
    """The shock that an instrument is correlated with, while it is with no other.

    The shock is of one standard deviation, measured on the instrument's dates, and raises `target`.

    Parameters
    ----------
    instrument
        A value for each row of the data, NaN where there is none; or a dated series, which is
        aligned with dated data.
    target
        The variable whose innovation is instrumented.
    divisor
        Of the residuals' covariance on those d dates, of n. "dof" is d (n - m) / n, which charges
        them their share of the m regressors. "gertler-karadi" is the d - m of that paper, which
        overstates the shock when d is much less than n.
    """

    instrument: Data
    target: Variable
    _: KW_ONLY
    divisor: ProxyDivisor = "dof"

    def __post_init__(self) -> None:
        checks.choice("divisor", self.divisor, ProxyDivisor)

    def _bind(self, context: Context) -> Identification:
        return Instrumented(context, self)


def _covariance(parameters: Parameters) -> Array:
    """(B, 1, K) centred cross-products of the instrument with the innovations."""
    moments = parameters.moments
    assert moments is not None
    centred = moments[:, 1:2, 1:] - moments[:, 1:2, :1] * moments[:, :1, 1:] / moments[:, :1, :1]
    # A draw that misses all the events of a sparse instrument identifies nothing.
    return np.where(centred[:, :, :1] > 1e-10 * moments[:, 1:2, 1:2], centred[:, :, 1:], np.nan)


class Instrumented(Identification):
    """It reads `Parameters.moments`: the Gram matrix of [1, z, u] over the instrument's dates."""

    label = "external instrument"

    def __init__(self, context: Context, proxy: Proxy) -> None:
        super().__init__(context)
        if context.regression is None:
            raise ValueError("a Proxy needs data: use it on a fit, not on a process")
        design, residuals = context.regression.design, context.regression.residuals
        self.target = checks.position("target", proxy.target, self.names)
        self.shocks = [self.names[self.target]]
        # The residuals' degrees of freedom on d dates are d * _share - _m.
        self._share, self._m = 1.0, design.m
        if proxy.divisor == "dof":
            self._share, self._m = np.sqrt(np.outer(design.dof, design.dof)) / design.n, 0
        z = aligned_series("instrument", proxy.instrument, design.data)[design.fitted_rows]
        known = ~np.isnan(z)
        self.dates = int(known.sum())
        if self.dates <= max(self._m, design.k + 1, 2) or not np.ptp(z[known]):
            raise ValueError(
                f"instrument has values on {self.dates} of the fitted dates; it must vary, and "
                f"have more than {max(self._m, design.k + 1, 2)}"
            )
        z = z / np.abs(z[known]).max()
        z = np.where(known, (z - z[known].mean()) / z[known].std(), 0)
        self.needs = Needs(instrument=np.column_stack([known, z]))

        # The first stage: the target's residual on a constant and the instrument
        z, u = z[known], residuals[known, self.target]
        slope = z @ u / self.dates
        left = u - u.mean() - slope * z
        with np.errstate(divide="ignore"):
            self.f = float(slope**2 * self.dates * (self.dates - 2) / (left @ left))
            self.robust_f = float((slope * self.dates) ** 2 / np.sum((z * left) ** 2))
        if min(self.f, self.robust_f) < WEAK:
            warn(
                f"the instrument is weak (first-stage F {self.f:.2f}, robust {self.robust_f:.2f}), "
                "so the usual bands mislead; use fit.asymptotic().irf(..., impact=1)"
                ".band(method='anderson-rubin')"
            )

    def _scaled(self, parameters: Parameters, sigma: Array | None) -> Array:
        moments, direction = parameters.moments, _covariance(parameters)
        assert moments is not None
        if sigma is None:
            dof = moments[:, :1, :1] * self._share - self._m
            sigma = moments[:, 2:, 2:] / np.where(dof > 0, dof, np.nan)
        length = np.sqrt(kernels.active.solve_positive(sigma, direction) @ direction.mT)
        return (direction * np.sign(direction[:, :, [self.target]]) / length).mT

    def impact(self, parameters: Parameters) -> Array:
        return self._scaled(parameters, None)

    def standardized(self, parameters: Parameters) -> Array:
        return self._scaled(parameters, parameters.sigma)

    def unbiased(self, impact: Array, parameters: Parameters) -> Array:
        """The shock's variance rests on the instrument's dates, not on the draws of Sigma."""
        if parameters.dof is None:
            return impact
        assert self.needs.instrument is not None
        dof = parameters.dof * self.dates / len(self.needs.instrument)
        return impact * (dof / typical_squares(dof))

    def own_variable(self, shock: int) -> int:
        return self.target

    def work(self, p: int, k: int) -> float:
        assert self.needs.instrument is not None
        return len(self.needs.instrument) * k * (2 * p * k + k + 50)


class Unscaled(Identification):
    """The covariance of the innovations with the instrument, which stays normal if that is weak."""

    label = "covariance with the instrument"

    def __init__(self, proxy: Instrumented) -> None:
        self.names, self.shocks, self.needs = proxy.names, proxy.shocks, proxy.needs

    def impact(self, parameters: Parameters) -> Array:
        return _covariance(parameters).mT

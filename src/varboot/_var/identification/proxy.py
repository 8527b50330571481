"""Shocks that are identified by external instruments."""

from copy import copy
from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, ModelWarning, checks, warn
from varboot._core.input.aligned import aligned_columns
from varboot._core.kernels.patterns import inverse_or_nan
from varboot._var.identification.base import Assumption, Context, Identification, Needs
from varboot._var.identification.series import shock_weights
from varboot._var.identification.strength import WEAK, first_stage
from varboot._var.model import Design, Parameters, Regression
from varboot._var.model.algebra import typical_squares
from varboot.typing import Data, ProxyDivisor, Variables


@dataclass(frozen=True, eq=False)
class Proxy(Assumption):
    """Identifies shocks by external instruments, which must be uncorrelated with all other shocks.

    Each shock is of one standard deviation, measured on the instruments' dates, and raises its
    `target`.

    Parameters
    ----------
    instrument
        A value for each row of the data, NaN where there is none; or a dated series, which is
        aligned with dated data. Several columns identify as many shocks, on their common dates.
    target
        The variable whose innovation is instrumented; or a list, with one for each column. Its
        order tells the shocks apart: no target's own equation has a later target in it (Mertens
        and Ravn 2013). The order of the columns does not matter.
    divisor
        What the residuals' cross-product on the instruments' dates is divided by. Say that those
        are d of the n fitted dates, and that each equation has m regressors. "dof" is
        d (n - m) / n, which charges those dates their share of the regressors. "gertler-karadi" is
        the d - m of that paper, which overstates the shock when d is much less than n.
    """

    instrument: Data
    target: Variables
    _: KW_ONLY
    divisor: ProxyDivisor = "dof"

    def __post_init__(self) -> None:
        checks.choice("divisor", self.divisor, ProxyDivisor)

    def _bind(self, context: Context) -> Identification:
        return Instrumented(context, self)


def _covariance(parameters: Parameters) -> Array:
    """Returns the (B, S, K) centred cross-products of the S instruments with the innovations.

    They are NaN in a draw whose instruments do not vary, or are collinear.
    """
    moments, k = parameters.moments, parameters.k
    assert moments is not None
    rows = moments[:, 1:-k]
    centred = rows[:, :, 1:] - rows[:, :, :1] * moments[:, :1, 1:] / moments[:, :1, :1]
    # A draw that misses all the events of a sparse instrument identifies nothing.
    own = centred[:, :, :-k]
    sizes = rows[:, :, 1:-k].diagonal(axis1=1, axis2=2)
    # Each instrument's sum of squares, net of its mean and of the other instruments
    net = own[:, 0] if own.shape[1] == 1 else 1 / inverse_or_nan(own).diagonal(axis1=1, axis2=2)
    varies = np.all((net > 1e-10 * sizes)[:, :, None], axis=1, keepdims=True)
    return np.where(varies, centred[:, :, -k:], np.nan)


class Instrumented(Identification):
    """The rule of a `Proxy`.

    It reads `Parameters.moments`, the Gram matrix of [1, z, u] over the dates of the instruments z.
    """

    attenuated = True

    def __init__(self, context: Context, proxy: Proxy) -> None:
        super().__init__(context)
        if context.regression is None:
            raise ValueError("a Proxy needs data: use it on a fit, not on a process")
        design, residuals = context.regression.design, context.regression.residuals[0]
        self.targets = checks.positions("target", proxy.target, self.names)
        self.shocks = [self.names[i] for i in self.targets]
        count = len(self.targets)
        # The residuals' degrees of freedom on d dates are d * _share - _m.
        self._share, self._m = 1.0, design.m
        if proxy.divisor == "dof":
            self._share, self._m = np.sqrt(np.outer(design.dof, design.dof)) / design.n, 0
        z = aligned_columns("instrument", proxy.instrument, design.data)[design.fitted_rows]
        if z.shape[1] != count:
            raise ValueError(
                f"instrument has {z.shape[1]} columns and target names {count}; it must be one "
                "series for each target"
            )
        known = ~np.isnan(z.sum(axis=1))
        self.dates = int(known.sum())
        fewest = max(self._m, design.k + count, 2)
        if self.dates <= fewest or not np.ptp(z[known], axis=0).all():
            raise ValueError(
                f"instrument has values on {self.dates} of the fitted dates; it must vary, and "
                f"have more than {fewest}"
            )
        z = z / np.abs(z[known]).max(axis=0)
        z = np.where(known[:, None], (z - z[known].mean(axis=0)) / z[known].std(axis=0), 0)
        if np.linalg.matrix_rank(z, rtol=1e-4) < count:
            raise ValueError("the instruments are collinear, so they identify fewer shocks")
        self.needs = Needs(instrument=np.column_stack([known, z]))
        self.f, self.robust_f = first_stage(z[known], residuals[known][:, self.targets])
        if min(self.f, self.robust_f) < WEAK:
            strength = f"weak (first-stage F {self.f:.2f}, robust {self.robust_f:.2f})"
            subject = "instruments are" if count > 1 else "instrument is"
            warn(
                f"the {subject} {strength}, so the point estimate says little; the default band "
                "allows for that, and the delta method's normal band does not",
                ModelWarning,
            )
        # With several shocks: the estimate's weights W in e = W u, which fix the signs in a draw
        self._reference: Array | None = None
        if count > 1:
            estimate = self.needs.added(context.estimate, context.regression)
            self._reference = shock_weights(self.impact(estimate), estimate)[0]

    @property
    def label(self) -> str:  # type: ignore[override]
        return "external instruments" if len(self.targets) > 1 else "external instrument"

    def with_more_lags(self, design: Design, longer: Regression) -> Self:
        assert self.needs.instrument is not None
        other = copy(self)
        new_design = longer.design
        instrument = self.needs.instrument[np.isin(design.fitted_rows, new_design.fitted_rows)]
        other.needs = Needs(instrument=instrument)
        other.dates = int(instrument[:, 0].sum())
        if self._m:
            other._m = new_design.m
        else:
            other._share = np.sqrt(np.outer(new_design.dof, new_design.dof)) / new_design.n
        return other

    def _scaled(self, parameters: Parameters, sigma: Array | None) -> Array:
        """Returns the impact of shocks that have unit variance under `sigma`.

        If `sigma` is None, it is the residuals' covariance on the instruments' dates. Each shock is
        a combination w'u of the innovations, and its impact is Sigma w. The weights start as the
        coefficients of the instruments on u. Several are then mixed, so that their weights on the
        targets are the identity. Gram-Schmidt makes the shocks uncorrelated, and leaves those
        weights triangular.
        """
        moments, k = parameters.moments, parameters.k
        impacts = _covariance(parameters)
        assert moments is not None
        if sigma is None:
            dof = moments[:, :1, :1] * self._share - self._m
            sigma = moments[:, -k:, -k:] / np.where(dof > 0, dof, np.nan)
        weights = kernels.active.solve_positive(sigma, impacts)
        if len(self.targets) > 1:
            mixing = inverse_or_nan(weights[:, :, self.targets])
            weights, impacts = mixing @ weights, mixing @ impacts
        for j in range(len(self.targets)):
            products = impacts[:, j:] @ weights[:, j, :, None]
            amounts = products[:, 1:] / products[:, :1]
            impacts[:, j + 1 :] -= amounts * impacts[:, j, None]
            weights[:, j + 1 :] -= amounts * weights[:, j, None]
            impacts[:, j] /= np.sqrt(products[:, 0])
        own = impacts[:, range(len(self.targets)), self.targets]
        signs = np.sign(own if self._reference is None else np.vecdot(impacts, self._reference))
        return (impacts * signs[:, :, None]).mT

    def impact(self, parameters: Parameters) -> Array:
        return self._scaled(parameters, None)

    def standardized(self, parameters: Parameters) -> Array:
        return self._scaled(parameters, parameters.sigma)

    def unbiased(self, impact: Array, parameters: Parameters) -> Array:
        """Corrects the shock's size by the degrees of freedom on the instrument's dates alone.

        Its variance is estimated on those dates, and does not come from the draw's Sigma.
        """
        if parameters.dof is None:
            return impact
        assert self.needs.instrument is not None
        dof = parameters.dof * self.dates / len(self.needs.instrument)
        return impact * (dof / typical_squares(dof))

    def unscaled(self) -> Identification:
        if len(self.shocks) > 1:
            raise ValueError("method='anderson-rubin' is for one instrument and one shock")
        return Unscaled(self)

    def own_variable(self, shock: int) -> int:
        return self.targets[shock]

    def work(self, p: int, k: int) -> float:
        assert self.needs.instrument is not None
        return len(self.needs.instrument) * k * (2 * p * k + k + 50)


class Unscaled(Identification):
    """Takes the innovations' covariance with the instrument as the impact.

    Unlike the scaled impact, that is asymptotically normal even if the instrument is weak.
    """

    label = "covariance with the instrument"

    def __init__(self, proxy: Instrumented) -> None:
        self.names, self.shocks, self.needs = proxy.names, proxy.shocks, proxy.needs

    def impact(self, parameters: Parameters) -> Array:
        return _covariance(parameters).mT

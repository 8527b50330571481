"""The attributes of a fit with a cointegrating rank: alpha, beta, gamma and their errors."""

import numpy as np

from varboot._analysis.results.labelled import Values
from varboot._core.base import Array, Layout
from varboot._var.model import Regression
from varboot._var.model.cointegration import reduced
from varboot._var.statistics.relations import ErrorCorrection, relation_axis


def _unit_errors(x: Array) -> Array:
    """The square roots of the diagonal of (X'X)^-1, computed by QR."""
    return np.linalg.norm(np.linalg.inv(np.linalg.qr(x, "r")), axis=1)


class Relations:
    """The error-correction form Dy(t) = alpha beta' z(t) + sum_l Gamma_l Dy(t-l) + terms + u(t)."""

    _regression: Regression

    @property
    def rank(self) -> int | None:
        """The number r of cointegrating relations, or None if it was fitted without a rank."""
        return self._regression.design.estimator.rank

    def _part(self, which: str) -> Array:
        """The estimate of "alpha", "beta" or "gamma"."""
        design, estimate = self._regression.design, self._regression.estimate
        if self.rank is None:
            raise AttributeError(f"{which} is for an error-correction model; fit with a rank")
        parts = design.data.names, which, design.lags, self.rank, design.estimator.restricted
        return ErrorCorrection(*parts).point(estimate)

    @property
    def alpha(self) -> Array:
        """The (K, r) loadings: how each variable's change responds to each lagged relation."""
        return self._part("alpha")

    @property
    def beta(self) -> Array:
        """The (K, r) cointegrating vectors, with I on top, and a last row for a restricted term."""
        return self._part("beta")

    @property
    def gamma(self) -> Array:
        """The (p - 1, K, K) coefficients of the lagged differences."""
        return self._part("gamma")

    @property
    def alpha_std_error(self) -> Array:
        """The (K, r) textbook standard errors of `alpha`, which treat beta as known."""
        errors = self._errors_given_beta()
        return errors[len(errors) - self.alpha.shape[1] :].T

    def _errors_given_beta(self) -> Array:
        """The OLS standard errors of the error-correction form, with beta treated as known.

        The shape is (regressors, K). The rows are the unrestricted terms, the lagged differences
        (longest lag first), and the relations.
        """
        beta, regression = self.beta, self._regression
        r = reduced(regression.solution, regression.design).differenced[0, :, : regression.design.m]
        columns = np.hstack([r[:, : -len(beta)], r[:, -len(beta) :] @ beta])
        shock_sizes = np.linalg.norm(regression.estimate.factor[0], axis=1)
        return np.outer(_unit_errors(columns), shock_sizes)

    @property
    def beta_std_error(self) -> Array:
        """The textbook errors of `beta`, which treat alpha as known; 0 in its first r rows."""
        alpha, regression = self.alpha, self._regression
        design, r = regression.design, alpha.shape[1]
        z = reduced(regression.solution, design).corner[0, :, : -design.k]
        # The free rows have the covariance (Z'Z)^-1 (x) (alpha' Sigma^-1 alpha)^-1, where Z holds
        # their lagged levels, net of the short-run regressors.
        whitened_alpha = np.linalg.solve(regression.estimate.factor[0], alpha)
        free_rows = np.outer(_unit_errors(z[:, r:]), _unit_errors(whitened_alpha))
        return np.vstack([np.zeros((r, r)), free_rows])

    def _relations(self) -> Values:
        """The values of beta' y(t) in the fitted rows, with any restricted constant or trend."""
        design = self._regression.design
        if not self.rank:
            raise ValueError("the model has no relations; fit with a rank of 1 or more")
        rows, beta = design.fitted_rows, self.beta
        restricted = design.estimator.restricted  # 0 for the constant, 1 for the trend, or None
        values = design.data.values[rows] @ beta[: design.k]
        if restricted is not None:
            # y(t) enters the equation for date t + 1, in which a trend is larger by 1.
            values += np.outer(design.terms.values[rows, restricted] + restricted, beta[-1])
        axes = design.dates(), relation_axis(design.data.names, self.rank)
        return Values(Layout("Cointegrating relations", axes, None), values)

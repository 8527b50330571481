"""What a fit has once it has a cointegrating rank."""

import numpy as np

from varboot._analysis.results.labelled import Values
from varboot._core.base import Array, Layout
from varboot._var.model import Regression
from varboot._var.model.cointegration import reduced
from varboot._var.statistics.relations import ErrorCorrection, relation_axis


class Relations:
    """The error-correction form Dy(t) = alpha beta' z(t) + sum_l Gamma_l Dy(t-l) + terms + u(t)."""

    _regression: Regression

    @property
    def rank(self) -> int | None:
        """The number r of cointegrating relations, or None if it was fitted without a rank."""
        return self._regression.design.estimator.rank

    def _part(self, which: str) -> Array:
        design, estimate = self._regression.design, self._regression.estimate
        if self.rank is None:
            raise AttributeError(f"{which} is for an error-correction model; fit with a rank")
        parts = design.data.names, which, design.lags, self.rank, design.estimator.restricted
        return ErrorCorrection(*parts).point(estimate)

    @property
    def alpha(self) -> Array:
        """The (K, r) loadings: how each variable's change answers each relation's last value."""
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
        """The (K, r) textbook errors of `alpha`, which take beta for known."""
        errors = self._errors_given_beta()
        return errors[len(errors) - self.alpha.shape[1] :].T

    def _errors_given_beta(self) -> Array:
        """(regressors, K), for the unrestricted terms, the lagged differences and the relations."""
        beta, regression = self.beta, self._regression
        r = reduced(regression.solution, regression.design).differenced[0, :, : regression.design.m]
        columns = np.hstack([r[:, : -len(beta)], r[:, -len(beta) :] @ beta])
        lengths = np.linalg.norm(np.linalg.inv(np.linalg.qr(columns, "r")), axis=1)
        return np.outer(lengths, np.linalg.norm(regression.estimate.factor[0], axis=1))

    @property
    def beta_std_error(self) -> Array:
        """The textbook errors of `beta`, which take alpha for known; 0 in its first r rows."""
        alpha, regression = self.alpha, self._regression
        design, r = regression.design, alpha.shape[1]
        z = reduced(regression.solution, design).corner[0, :, : -design.k]
        blocks = z[:, r:], np.linalg.solve(regression.estimate.factor[0], alpha)
        rows, cols = (np.linalg.norm(np.linalg.inv(np.linalg.qr(x, "r")), axis=1) for x in blocks)
        return np.vstack([np.zeros((r, r)), np.outer(rows, cols)])

    def _relations(self) -> Values:
        design = self._regression.design
        if not self.rank:
            raise ValueError("the model has no relations; fit with a rank of 1 or more")
        rows, inside, beta = design.fitted_rows, design.estimator.restricted, self.beta
        values = design.data.values[rows] @ beta[: design.k]
        if inside is not None:  # y(t) meets the term of the next date's equation
            values += np.outer(design.terms.values[rows, inside] + inside, beta[-1])
        axes = design.dates(), relation_axis(design.data.names, self.rank)
        return Values(Layout("Cointegrating relations", axes, None), values)

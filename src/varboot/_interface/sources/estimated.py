"""What the sources that come from data share: hypothesis tests on the lag coefficients."""

import itertools
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._analysis.cointegration.restrictions import Restrictions
from varboot._analysis.forecasts.origin import Origin, origin_of_regression
from varboot._analysis.results.hypothesis import TestResult
from varboot._core.base import Array, Axis, State, checks
from varboot._core.input.aligned import by_names, labels_along
from varboot._interface.sources.sampled import Sampled
from varboot._interface.sources.source import E
from varboot._uncertainty.delta.covariance import Covariance
from varboot._uncertainty.delta.wald import wald
from varboot._var.model import Regression
from varboot._var.statistics.base import Statistic
from varboot._var.statistics.chosen_lags import ChosenLags
from varboot._var.statistics.coefficients import Covariances, LinearCombination
from varboot.typing import Numbers, Variables

# Tests "combination = values". Its arguments are the hypothesis in words, and those two sides.
Tester = Callable[[str, Statistic, Array], TestResult]


class Estimated(Sampled[E]):
    """A source whose parameters were estimated by a regression."""

    def __init__(self, regression: Regression) -> None:
        self._regression, self._parameters = regression, regression.estimate
        design = regression.design
        self._names, self._estimator = design.data.names, design.estimator
        self._deterministic, self._exog = design.terms.deterministic_names, design.terms.exog_names

    def _state(self) -> State:
        return {"model": self._regression}

    def _restore(self, state: State) -> None:
        Estimated.__init__(self, state["model"])

    @abstractmethod
    def _test(self, hypothesis: str, combination: Statistic, values: Array) -> TestResult:
        """Tests "combination = values", with the p-value that this source gives."""

    def _origin(self, horizon: int, exog: Any, history: Any) -> Origin:
        return origin_of_regression(self._regression, horizon, exog, history)

    def _wald(self, combination: Statistic, values: Array, covariance: Covariance) -> Any:
        """The Wald statistic over its degrees of freedom; an array for a stack of fits."""
        statistics = wald(combination, values, self._regression.solution, covariance)
        if np.isnan(statistics).any():
            raise ValueError(
                f"the covariance of the {len(values)} restrictions is singular; some are imposed "
                "already, or the sample is too short to test so many at once"
            )
        return float(statistics[0]) if len(statistics) == 1 else statistics

    def _refuse_a_rank(self) -> None:
        if self._estimator.imposed_rank is not None:
            raise ValueError(
                "under a rank, Wald tests on the lags in levels have no standard law; test alpha "
                "or beta by restriction_test, or fit the levels with one more lag, which wald_test "
                "leaves out (Toda and Yamamoto 1995)"
            )

    def wald_test(self, weights: Numbers, values: Numbers = 0.0) -> TestResult:
        """Tests q linear restrictions R a = r on the lag coefficients.

        The statistic is (R a - r)' (R V R')^-1 (R a - r) / q at the least-squares estimate. The
        asymptotic source compares it with chi-square(q) / q. A bootstrap with a named scheme
        compares it with the same statistic in each draw, which has its own V and is centred on the
        coefficients that the samples were simulated from. The default bootstrap makes the default
        test of `Fit.wald_test`, with its own draws and seed.

        Parameters
        ----------
        weights
            R, as for `linear_combination`.
        values
            r: one number, or q of them.
        """
        return self._wald_test(weights, values, self._test)

    def _wald_test(self, weights: Any, values: Any, tester: Tester) -> TestResult:
        self._refuse_a_rank()
        combination = LinearCombination(weights, self.lags, self._names)
        q = len(combination.weights)
        restrictions = Axis("combination", labels_along(weights, "weights", -4) or range(q))
        values = checks.finite("values", by_names("values", values, restrictions))
        if values.shape not in ((), (q,)):
            raise ValueError(f"values must be one number or {q}, not of shape {values.shape}")
        # Check the rank in standardized units, so that the data's units cannot decide it.
        scale = self._parameters.scale
        rows = combination.weights * np.tile((scale[:, None] / scale).ravel(), self.lags)
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        if not lengths.all() or np.linalg.matrix_rank(rows / lengths) < q:
            raise ValueError("weights: some restrictions are zero or follow from the others")
        hypothesis = f"{q} linear restrictions hold" if q > 1 else "the linear restriction holds"
        return tester(hypothesis, combination, np.broadcast_to(values, q))

    def granger_test(self, cause: Variables, effect: Variables | None = None) -> TestResult:
        """Tests that no lag of `cause` enters the equations of `effect`; see `wald_test`.

        Each is a name, a position or a list of them. `effect` defaults to all other variables.
        """
        return self._granger_test(cause, effect, self._test)

    def _granger_test(self, cause: Any, effect: Any, tester: Tester) -> TestResult:
        self._refuse_a_rank()
        p, k = self.lags, len(self._names)
        causes, effects = self._two_groups(cause, effect)
        chosen = ChosenLags(causes, effects, self._regression.design.estimator.free(p, k))
        if not chosen.layout.size:
            raise ValueError(
                "the model has no lags of cause in those equations, and so none to test"
            )
        verb = "does" if len(causes) == 1 else "do"
        hypothesis = f"{self._listed(causes)} {verb} not Granger-cause {self._listed(effects)}"
        return tester(hypothesis, chosen, np.zeros(chosen.layout.size))

    def instantaneous_test(self, cause: Variables, effect: Variables | None = None) -> TestResult:
        """Tests that the innovations of two groups of variables are uncorrelated.

        The statistic is Wald's on those entries of Sigma, not divided by their number. It is
        referred to chi-square, or on a bootstrap to its draws.

        `cause` and `effect` are the groups, given as for `granger_test`.
        """
        return self._instantaneous_test(cause, effect, self._test)

    def _instantaneous_test(self, cause: Any, effect: Any, tester: Tester) -> TestResult:
        causes, effects = self._two_groups(cause, effect)
        rows, cols = zip(*itertools.product(causes, effects), strict=True)
        hypothesis = (
            f"no instantaneous causality between {self._listed(causes)} and {self._listed(effects)}"
        )
        test = tester(hypothesis, Covariances(rows, cols), np.zeros(len(rows)))
        # Testers divide by the number of restrictions, but this statistic is reported undivided.
        reference = test.reference.removesuffix(" / df")
        return replace(test, statistic=test.statistic * len(rows), reference=reference)

    def restriction_test(
        self,
        *,
        beta: Numbers | None = None,
        alpha: Numbers | None = None,
        excluded: Variables | None = None,
        exogenous: Variables | None = None,
    ) -> TestResult:
        """The likelihood-ratio test of restrictions on a cointegrated fit's beta, alpha or both.

        It is referred to chi-square. A bootstrap makes new draws, by its own scheme and seed, from
        the model that is estimated under the restrictions.

        Parameters
        ----------
        beta
            H in beta = H phi, with a row for each of beta's and a column for each free parameter.
        alpha
            A in alpha = A psi, with a row for each variable.
        excluded
            In place of `beta`: variables, or the restricted term, that enter no relation.
        exogenous
            In place of `alpha`: variables that adjust to no relation, and so are weakly exogenous.
        """
        return self._ratio_test(self._restrictions(beta, alpha, excluded, exogenous))

    def _restrictions(self, beta: Any, alpha: Any, excluded: Any, exogenous: Any) -> Any:
        return Restrictions(self._regression, beta, alpha, excluded, exogenous)

    def _ratio_test(self, restrictions: Any) -> TestResult:
        return restrictions.asymptotic()

    def _two_groups(self, cause: Any, effect: Any) -> tuple[list[int], list[int]]:
        """The positions of the variables in `cause` and in `effect`, which must not overlap."""
        causes = checks.positions("cause", cause, self._names)
        effects = [i for i in range(len(self._names)) if i not in causes]
        if effect is not None:
            effects = checks.positions("effect", effect, self._names)
        if not effects or set(causes) & set(effects):
            raise ValueError("cause and effect must be different variables, at least one of each")
        return causes, effects

    def _listed(self, variables: list[int]) -> str:
        return ", ".join(self._names[i] for i in variables)

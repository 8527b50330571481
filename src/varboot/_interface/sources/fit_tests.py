"""A fit's hypothesis tests: robust bootstrap tests by default, or the classical ones."""

from typing import Any

from varboot._analysis.hypotheses.defaults import default_ratio_test, default_test
from varboot._analysis.results.hypothesis import TestResult, drawn_test, f_tail
from varboot._core.base import Array, Workers, with_seed
from varboot._interface.sources.asymptotic import Asymptotic
from varboot._interface.sources.estimated import Estimated, Tester
from varboot._interface.sources.source import E
from varboot._uncertainty.delta.covariance import Covariance
from varboot._var.statistics.base import Statistic
from varboot.typing import Integer, Numbers, Seed, TestMethod, Variables


class FitTests(Estimated[E]):
    """The part of `Fit` that tests hypotheses. Its methods take `method`, `draws` and `rng`."""

    def _test(self, hypothesis: str, combination: Statistic, values: Array) -> TestResult:
        """The classical test: F for lag coefficients, and chi-square for entries of Sigma."""
        design = self._regression.design
        if combination.uses_sigma:
            normal = Asymptotic(self._regression, Covariance(design))
            return normal._test(hypothesis, combination, values)
        statistic = self._wald(combination, values, Covariance(design))
        df = len(values), design.k * (design.n - design.d) - design.free_slopes
        return TestResult(hypothesis, statistic, df, f_tail(statistic, df), "F")

    def _tester(self, method: Any, draws: Any, rng: Seed) -> Tester:
        """The function that makes the test which `method` names: classical, or by bootstrap."""
        seed, keys = drawn_test(method, draws, rng)
        if keys is None:
            return self._test

        def test(hypothesis: str, combination: Statistic, values: Array) -> TestResult:
            found = default_test(self._regression, hypothesis, combination, values, keys, Workers())
            return with_seed(found, seed)

        return test

    def wald_test(
        self,
        weights: Numbers,
        values: Numbers = 0.0,
        *,
        method: TestMethod = "auto",
        draws: Integer = 999,
        rng: Seed = 0,
    ) -> TestResult:
        """Tests q linear restrictions R a = r on the lag coefficients.

        Parameters
        ----------
        weights
            R, as for `linear_combination`.
        values
            r: one number, or q of them.
        method
            "auto" holds under changing volatility and at unit roots. It refers a robust score
            statistic, over q, to wild bootstrap samples of the model under the null. "classical"
            refers (R a - r)' (R V R')^-1 (R a - r) / q to F(q, K (n - m)), as other programs do.
        draws, rng
            The number of those samples, and their seed or generator.
        """
        return self._wald_test(weights, values, self._tester(method, draws, rng))

    def granger_test(
        self,
        cause: Variables,
        effect: Variables | None = None,
        *,
        method: TestMethod = "auto",
        draws: Integer = 999,
        rng: Seed = 0,
    ) -> TestResult:
        """Tests that no lag of `cause` enters the equations of `effect`; see `wald_test`.

        Each is a name, a position or a list of them. `effect` defaults to all other variables.
        After a lag search, the default test has two lags more than the AIC takes.
        """
        return self._granger_test(cause, effect, self._tester(method, draws, rng))

    def instantaneous_test(
        self,
        cause: Variables,
        effect: Variables | None = None,
        *,
        method: TestMethod = "auto",
        draws: Integer = 999,
        rng: Seed = 0,
    ) -> TestResult:
        """Tests that the innovations of two groups of variables are uncorrelated.

        By default the sum of the residuals' products is compared with `draws` sums under random
        signs, seeded by `rng`. `method="classical"` refers Wald's statistic to chi-square. `cause`
        and `effect` are the groups, given as for `granger_test`.
        """
        return self._instantaneous_test(cause, effect, self._tester(method, draws, rng))

    def restriction_test(
        self,
        *,
        beta: Numbers | None = None,
        alpha: Numbers | None = None,
        excluded: Variables | None = None,
        exogenous: Variables | None = None,
        method: TestMethod = "auto",
        draws: Integer = 999,
        rng: Seed = 0,
    ) -> TestResult:
        """The likelihood-ratio test of restrictions on a cointegrated fit's beta, alpha or both.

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
        method, draws, rng
            "auto" compares the statistic with wild bootstrap samples of the restricted model, and
            "classical" with chi-square; see `wald_test`.
        """
        seed, keys = drawn_test(method, draws, rng)
        restrictions = self._restrictions(beta, alpha, excluded, exogenous)
        if keys is None:
            return restrictions.asymptotic()
        return with_seed(default_ratio_test(self._regression, restrictions, keys, Workers()), seed)

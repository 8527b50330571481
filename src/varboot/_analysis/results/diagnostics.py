"""Tests of a fit's residuals."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._analysis.results.hypothesis import (
    TestResult,
    chi_square_tail,
    chi_square_test,
    f_tail,
)
from varboot._core.base import Array, Integers, State, Storable, cached_property, checks
from varboot._core.display.frames import frame_of
from varboot._core.display.text import Block, Printed, block_of, fixed
from varboot._uncertainty.diagnostics import advice, portmanteau
from varboot._uncertainty.diagnostics.outliers import outliers
from varboot._var.model import Design, Regression, persistence
from varboot._var.model.algebra import dependent_columns, regression_rows, triangle
from varboot.typing import DataFrame, Integer, SchemeName, Variables

_TEST_COLUMNS = "statistic", "df", "pvalue"


@dataclass(frozen=True, repr=False)
class Mardia(Printed, Storable):
    """Mardia's (1970) multivariate skewness and kurtosis, which are 0 and K (K + 2) if normal."""

    skewness: float
    kurtosis: float
    skewness_test: TestResult
    kurtosis_test: TestResult
    _stored = "skewness kurtosis skewness_test kurtosis_test"

    def _columns(self) -> dict[str, Any]:
        tests = self.skewness_test, self.kurtosis_test
        moments = {"moment": ["skewness", "kurtosis"], "value": [self.skewness, self.kurtosis]}
        return moments | {x: [getattr(test, x) for test in tests] for x in _TEST_COLUMNS}

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each moment."""
        return frame_of(self._columns())

    def _blocks(self) -> list[Block]:
        return ["Mardia's tests of normality", block_of(self._columns())]


def _whiten(values: Array) -> Array:
    """The values centred, and standardised by their covariance's Cholesky factor (divisor n)."""
    centred = values - values.mean(axis=0)
    return centred @ np.linalg.inv(triangle(centred[None])[0]) * np.sqrt(len(values))


class Diagnostics(Printed, Storable):
    """Tests of a fit's n residuals, and advice on its bands. Made by `Fit.diagnostics`.

    `variables` picks some equations by name or position. For tests of the data themselves, fit
    them with 0 lags.
    """

    _regression: Regression
    _design: Design

    def __init__(self, regression: Regression) -> None:
        regression.design.estimator.require_no_shrinkage("tests of the residuals")
        self._regression, self._design = regression, regression.design

    def _state(self) -> State:
        return {"model": self._regression}

    def _restore(self, state: State) -> None:
        Diagnostics.__init__(self, state["model"])

    def _residuals(self, variables: Any) -> Array:
        names = self._design.data.names
        chosen = checks.positions("variables", names if variables is None else variables, names)
        return self._regression.residuals[0][:, chosen]

    def jarque_bera(self, variables: Variables | None = None) -> TestResult:
        """n sum(skewness^2 / 6 + (kurtosis - 3)^2 / 24) of the Cholesky-standardised residuals.

        `variables` picks some of the equations; by default, all.
        """
        white = _whiten(self._residuals(variables))
        parts = np.mean(white**3, axis=0) ** 2 / 6 + (np.mean(white**4, axis=0) - 3) ** 2 / 24
        return chi_square_test("normal errors", len(white) * parts.sum(), 2 * white.shape[1])

    def doornik_hansen(self, variables: Variables | None = None) -> TestResult:
        """The omnibus test of Doornik and Hansen (2008), which does not depend on the ordering.

        `variables` picks some of the equations; by default, all.
        """
        values = self._residuals(variables)
        n, k = float(len(values)), values.shape[1]
        if n < 8:
            raise ValueError(f"the Doornik-Hansen test needs 8 residuals, and there are {n:.0f}")
        scaled = (values - values.mean(axis=0)) / values.std(axis=0)
        left, _, right = np.linalg.svd(scaled, full_matrices=False)
        white = left @ right * np.sqrt(n)  # by the symmetric root of the correlations
        skewness, kurtosis = np.mean(white**3, axis=0), np.mean(white**4, axis=0)

        # D'Agostino's transformation of the skewness
        beta = (
            3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
        )
        omega = np.sqrt(2 * (beta - 1)) - 1
        stretch = np.sqrt((omega - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
        first = np.arcsinh(skewness * stretch) / np.sqrt(np.log(omega) / 2)
        # Given the skewness, the kurtosis has a gamma law. Wilson and Hilferty's cube root makes
        # that normal.
        common = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n * n + 15 * n - 4))
        alpha = common * (
            (n - 2) * (n * n + 27 * n - 70) + skewness**2 * (n - 7) * (n * n + 2 * n - 5)
        )
        chi = (kurtosis - 1 - skewness**2) * common * (n**3 + 37 * n * n + 11 * n - 313)
        second = (np.cbrt(chi / (2 * alpha)) - 1 + 1 / (9 * alpha)) * np.sqrt(9 * alpha)
        return chi_square_test("normal errors", first @ first + second @ second, 2 * k)

    def mardia(self, variables: Variables | None = None) -> Mardia:
        """The means of (u_s' S^-1 u_t)^3 and of (u_t' S^-1 u_t)^2, with their tests.

        `variables` picks some of the equations; by default, all.
        """
        white = _whiten(self._residuals(variables))
        n, k = white.shape
        skewness = float(sum(np.sum((column * white.T @ white / n) ** 2) for column in white.T))
        kurtosis = float(np.mean(np.sum(white**2, axis=1) ** 2))
        z = (kurtosis - k * (k + 2)) / np.sqrt(8 * k * (k + 2) / n)
        return Mardia(
            skewness,
            kurtosis,
            chi_square_test("no skewness", n * skewness / 6, k * (k + 1) * (k + 2) // 6),
            chi_square_test("normal kurtosis", z * z, 1),
        )

    def portmanteau(
        self, lags: Integer = 16, *, adjusted: bool = True, small_sample: bool = True
    ) -> TestResult:
        """n sum_j tr(C_j' C_0^-1 C_j C_0^-1) over the residuals' autocovariances to `lags`.

        `adjusted` weighs lag j by n / (n - j). `lags` must exceed the model's order. The p-value
        comes from a bootstrap with a fixed seed. `small_sample=False` gives the textbook's, from
        chi-square, which rejects far too often in a large model.
        """
        design = self._design
        adjusted = checks.flag("adjusted", adjusted)
        lags = checks.integer("lags", lags, design.lags + 1)
        n = design.n
        if lags >= n:
            raise ValueError(f"lags={lags} must be less than the {n} residuals")
        residuals = self._regression.residuals
        statistic = portmanteau.statistics(design, residuals, lags, adjusted)[0]
        df = design.k**2 * lags - design.free_slopes
        rank = design.estimator.rank
        if rank is not None:
            # Cointegrating vectors are superconsistent, so they use up no degrees of freedom
            # (Brüggemann, Lütkepohl and Saikkonen 2006).
            df = design.k**2 * (lags - design.lags + 1) - design.k * rank
        test = chi_square_test(f"no autocorrelation up to lag {lags}", statistic, df)
        if not checks.flag("small_sample", small_sample):
            return test
        scale, fitted_df = portmanteau.null_law(self._regression, lags, adjusted)
        reference = f"a chi-square fitted to {portmanteau.DRAWS} bootstrap draws"
        pvalue = chi_square_tail(statistic / scale, fitted_df)
        return replace(test, pvalue=pvalue, reference=reference)

    def autocorrelation_lm(self, lags: Integer = 4, *, small_sample: bool = True) -> TestResult:
        """Breusch-Godfrey: the residuals on the model's regressors and their own `lags` lags.

        The p-value is that of Rao's F (Edgerton and Shukur 1999). `small_sample=False` gives the
        textbook's, from chi-square, which rejects far too often in a large model.
        """
        design, k = self._design, self._design.k
        regressors = self._regression.solution.regressors[0]
        m = regressors.shape[1]
        lags = self._checked_lags("autocorrelation", lags, m + k, k)
        # Lagged residuals are zero before the sample, and on the dates that are left out.
        padded = np.pad(design.on_all_rows(self._regression.residuals[0]), ((lags, 0), (0, 0)))
        lags_and_residuals = regression_rows(padded[None], padded[:, :0], lags)[0]
        rows = np.hstack([regressors, lags_and_residuals[design.fitted_rows - design.lags]])
        statistic, log_ratio = _auxiliary_regression(rows, m, k)
        test = chi_square_test(f"no autocorrelation up to lag {lags}", statistic, lags * k * k)
        if not checks.flag("small_sample", small_sample):
            return test
        ratio, df = _rao(log_ratio, k, lags * k, design.n - m - lags * k)
        reference = f"Rao's F({df[0]}, {df[1]:.0f}) = {ratio:.4g}"
        return replace(test, pvalue=f_tail(ratio, df), reference=reference)

    def arch_lm(self, lags: Integer = 4, variables: Variables | None = None) -> TestResult:
        """Engle's test: vech(u u') on a constant and its own `lags` lags.

        `variables` picks some of the equations; by default, all.
        """
        residuals = self._residuals(variables)
        first, second = np.tril_indices(residuals.shape[1])
        q = len(first)
        lags = self._checked_lags("ARCH", lags, 1 + q, q + 1)
        products = residuals[:, first] * residuals[:, second]
        rows = regression_rows(products[None], np.ones((len(products), 1)), lags)[0]
        statistic, _ = _auxiliary_regression(rows, 1, q)
        return chi_square_test(f"no ARCH up to lag {lags}", statistic, lags * q * q)

    @cached_property
    def _outliers(self) -> tuple[Integers, Regression]:
        """The rows of the gross outliers, and the model refitted without them."""
        return outliers(self._regression)

    @property
    def _without_outliers(self) -> Regression:
        return self._outliers[1]

    @property
    def outliers(self) -> list[str] | list[int]:
        """The dates, or else the rows, of the gross outliers in the fit.

        A gross outlier is 9 standard deviations out, and adds 15% to the variance in its direction.
        Its aftershocks are listed too: large residuals next to it, or with it among their lags.
        """
        return self._design.data.labels(self._outliers[0])

    @property
    def scheme(self) -> SchemeName:
        """The suggested scheme: "robust" if the volatility changes, and otherwise "residual".

        Outliers do not count as a change. The default bootstrap holds either way, and costs little
        where the volatility is constant.
        """
        return "robust" if advice.volatility_changes(self._without_outliers) else "residual"

    @property
    def integrated(self) -> bool:
        """Whether the largest root, outliers aside, is too near one to rule out a unit root."""
        return persistence.looks_integrated(self._without_outliers)

    @property
    def advice(self) -> list[str]:
        """What the outliers, the lag order, the volatility and the persistence mean for results."""
        rows, cleaned = self._outliers
        persistence_advice = advice.on_persistence(cleaned)
        if len(rows):
            persistence_advice = "without those outliers, " + persistence_advice
        found = [
            advice.on_outliers(self._regression, rows, cleaned),
            advice.on_order(self._regression),
            self._on_lags(),
            advice.on_volatility(advice.volatility_changes(cleaned)),
            persistence_advice,
        ]
        return [f"{line[0].upper()}{line[1:]}." for line in found if line]

    def _on_lags(self) -> str | None:
        """Advice to add lags if the LM test finds autocorrelation at the 1% level."""
        try:
            pvalue = self.autocorrelation_lm().pvalue
        except ValueError:  # too few rows to tell
            return None
        if pvalue >= 0.01:
            return None
        return (
            "the residuals are autocorrelated by the LM test, so try more lags; outliers and "
            "changing volatility can cause that too, and too few lags can mimic them"
        )

    def _checked_lags(self, what: str, lags: Any, fixed: int, each: int) -> int:
        """`lags` as an integer, if the sample is long enough for the test for `what`.

        The test needs `fixed` rows, and `each` more for every lag.
        """
        most = (self._design.n - fixed) // each
        if checks.integer("lags", lags, 1) > most:
            raise ValueError(
                f"lags={lags}: {self._design.n} residuals allow at most {max(most, 0)} lags in "
                f"this test for {what}"
            )
        floats = 2 * self._design.n * (fixed + int(lags) * each)
        checks.fits_in_memory(f"a test for {what} with lags={lags}", floats)
        return int(lags)

    def _rows(self) -> list[tuple[Any, ...]]:
        """Each test's name, null, statistic, df and p-value; or why it could not be made."""
        tests: dict[str, Callable[[], TestResult]] = {
            "Jarque-Bera": self.jarque_bera,
            "Doornik-Hansen": self.doornik_hansen,
            "Mardia's skewness": lambda: self.mardia().skewness_test,
            "Mardia's kurtosis": lambda: self.mardia().kurtosis_test,
            "portmanteau": lambda: self.portmanteau(self._design.lags + 12),
            "LM": self.autocorrelation_lm,
            "ARCH-LM": self.arch_lm,
        }
        rows: list[tuple[Any, ...]] = []
        for name, run in tests.items():
            try:
                test = run()
            except ValueError as error:
                causes = {"of memory": "too little memory", "singular": "singular regression"}
                found = (cause for words, cause in causes.items() if words in str(error))
                reason = next(found, "too few rows")
                rows.append((name, reason, np.nan, np.nan, np.nan))
            else:
                rows.append((name, test.hypothesis, test.statistic, test.df, test.pvalue))
        return rows

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each test that it prints; NaN if one cannot be made."""
        names = "test", "hypothesis", *_TEST_COLUMNS
        return frame_of(dict(zip(names, zip(*self._rows(), strict=True), strict=True)))

    def _blocks(self) -> list[Block]:
        rows = [
            (*row[:2], "", "", "") if np.isnan(row[3]) else (*row[:4], fixed(row[4], 4))
            for row in self._rows()
        ]
        header = ["test", "null", "statistic", "df", "p-value"]
        lines = (textwrap.fill(f"- {line}", 96, subsequent_indent="  ") for line in self.advice)
        return [f"Residuals of {self._design}", (header, rows), "", "Advice", *lines]


def _auxiliary_regression(rows: Array, known: int, k: int) -> tuple[float, float]:
    """The LM statistic n (k - tr(S0^-1 S1)), and log(|S0| / |S1|).

    The last k columns of `rows` are the dependent variables. S0 is their residual covariance when
    they are regressed on the first `known` columns, and S1 when on all the other columns.
    """
    r = triangle(rows[None])
    if dependent_columns(r).any():
        raise ValueError("the test's auxiliary regression is singular; use fewer lags")
    left = r[0, known:, -k:]
    white = left @ np.linalg.inv(triangle(left[None])[0])
    log_ratio = -2 * float(np.log(white[-k:].diagonal()).sum())
    return len(rows) * float(np.sum(white[:-k] ** 2)), log_ratio


def _rao(log_ratio: float, k: int, tested: int, dof: int) -> tuple[float, tuple[int, float]]:
    """Rao's F and its degrees of freedom, for `tested` regressors in each of k equations."""
    count, squares = k * tested, k * k + tested * tested
    power = np.sqrt((count * count - 4) / (squares - 5)) if squares > 5 else 1.0
    df = float((dof - (k - tested + 1) / 2) * power - count / 2 + 1)
    return float(np.expm1(log_ratio / power)) * df / count, (count, df)

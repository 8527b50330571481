"""Likelihood-ratio tests of beta = H phi and alpha = A psi, at a given rank."""

from dataclasses import replace
from typing import Any

import numpy as np

from varboot._analysis.cointegration import null_draws
from varboot._analysis.results.hypothesis import TestResult, chi_square_test
from varboot._core.base import Array, Axis, Keys, MethodWarning, Workers, checks, warn
from varboot._core.input.aligned import by_names
from varboot._core.input.containers import is_labelled
from varboot._uncertainty.bootstrap.schemes import Scheme
from varboot._var.model import Design, Regression
from varboot._var.model.algebra import solve_upper, triangle
from varboot._var.model.cointegration import ReducedRank, canonical, reduced


class Constrained(ReducedRank):
    """Johansen's estimate, with beta in the span of H and alpha in that of A."""

    def __init__(self, rank: int, restricted: int | None, h: Array, a: Array) -> None:
        super().__init__(rank, restricted)
        self._h, self._a = h, a

    def _conditional(self, corner: Array) -> Array:
        """The R factor of [H'z, the combinations of Dy that adjust], net of those that do not.

        `corner` is the R factor of [z, Dy]: the lagged levels and the differences. Under alpha = A
        psi, the combinations of Dy orthogonal to A do not respond to the relations.
        """
        k, m = self._a.shape
        z = corner[:, :, : len(self._h)]
        a_perp = np.linalg.qr(self._a, "complete").Q[:, m:]
        columns = (
            corner[:, :, -k:] @ a_perp,
            z @ self._h,
            corner[:, :, -k:] @ np.linalg.pinv(self._a).T,
        )
        return triangle(np.concatenate(columns, axis=2))[:, k - m :, k - m :]

    def gains(self, corner: Array) -> Array:
        """By how much the restricted cointegrating relations lower log |Sigma|."""
        sizes = canonical(self._conditional(corner), self._a.shape[1])[1]
        return np.log1p(sizes[:, : self.rank] ** 2).sum(axis=1)

    def long_run_fit(self, corner: Array, axes: Array) -> Array:
        r, m, width = self._conditional(corner), self._a.shape[1], len(self._h)
        kept = canonical(r, m)[0][:, :, : self.rank]
        inner = solve_upper(r[:, :-m, :-m], kept @ (kept.mT @ r[:, :-m, -m:]))
        return corner[:, :width, :width] @ self._h @ inner @ self._a.T


def _span(name: str, matrix: Any, dropped: tuple[str, Any], labels: list[str], rank: int) -> Array:
    """The checked matrix H or A, whose columns span the restricted beta or alpha.

    Users give either the `matrix`, or some variables whose rows are zero. `dropped` is the name of
    that second argument, and its value. The span is then the identity less those columns.
    """
    argument, variables = dropped
    span: Array
    if matrix is not None and variables is not None:
        raise ValueError(f"pass either {name} or {argument}, not both")
    if matrix is None:
        gone = [] if variables is None else checks.positions(argument, variables, labels)
        span = np.delete(np.eye(len(labels)), gone, axis=1)
        name = argument
    else:
        rows = Axis("variable", labels)
        flat = is_labelled(matrix) and getattr(matrix, "ndim", 2) == 1
        matrix = by_names(name, matrix, rows) if flat else by_names(name, matrix, rows, None)
        if np.isnan(checks.numbers(name, matrix)).any():
            raise ValueError(
                f"{name} must not contain NaN: it is the matrix whose columns span the restricted "
                "vectors, with a column for each free parameter"
            )
        span = checks.finite(name, matrix)
        span = span[:, None] if span.ndim == 1 else span
        if span.ndim != 2 or len(span) != len(labels):
            raise ValueError(
                f"{name} must have a row for each of {checks.quoted(labels)}, and a column for "
                f"each free parameter; its shape is {span.shape}"
            )
        units = np.abs(span).max(axis=1, keepdims=True, initial=1e-300)
        if not span.size or np.linalg.matrix_rank(span / units) < span.shape[1]:
            raise ValueError(f"{name}: some of its columns are zero, or follow from the others")
    if span.shape[1] < rank:
        raise ValueError(f"{name} leaves {span.shape[1]} free parameters for {rank} relations")
    return span


class Restrictions:
    """A null hypothesis on alpha and beta, with its likelihood ratio in the data."""

    def __init__(
        self, regression: Regression, beta: Any, alpha: Any, excluded: Any, exogenous: Any
    ) -> None:
        self._regression = regression
        self._design = design = regression.design
        rank, inside, names = design.estimator.rank, design.estimator.restricted, design.data.names
        if not rank:
            raise ValueError("restriction_test is for alpha and beta; fit with a rank of 1 or more")
        rows = [*names, *([] if inside is None else [design.terms.names[inside]])]
        h = _span("beta", beta, ("excluded", excluded), rows, rank)
        a = _span("alpha", alpha, ("exogenous", exogenous), list(names), rank)
        self._df = rank * (h.shape[0] - h.shape[1] + a.shape[0] - a.shape[1])
        if not self._df and (beta is not None or alpha is not None):
            raise ValueError("a square matrix restricts nothing; give it fewer columns than rows")
        if not self._df:
            raise ValueError("give a restriction: beta, alpha, excluded or exogenous")
        self._null = Constrained(rank, inside, h, a)
        words = _words(h, rows, "in no relation", "beta")
        more = _words(a, list(names), "weakly exogenous", "alpha")
        self._words = " and ".join(filter(None, [words, more]))
        corner = reduced(regression.solution, design).corner
        self._statistic = self._ratios(canonical(corner, design.k)[1][:, ::-1] ** 2, corner)[0]

    def _ratios(self, squares: Array, corners: Array) -> Array:
        """The likelihood ratios, from `squares` and `corners` as in `null_draws`."""
        free = np.log1p(squares[:, -self._null.rank :]).sum(axis=1)
        return self._design.n * np.maximum(free - self._null.gains(corners), 0)

    def asymptotic(self) -> TestResult:
        if root := null_draws.explosive_root(self._regression):
            warn(
                f"the estimate is explosive (it has a root of {root:.4f}), so no test is valid",
                MethodWarning,
            )
        return chi_square_test(self._words, self._statistic, self._df)

    def bootstrap(self, scheme: Scheme, keys: Keys, workers: Workers) -> TestResult:
        """The test against samples from the restricted fit (Cavaliere, Nielsen and Rahbek 2015).

        The p-value is NaN if that fit is explosive, or the unrestricted one is.
        """
        test = chi_square_test(self._words, self._statistic, self._df)
        design: Design = replace(self._design, estimator=self._null)
        null = Regression(design)
        models = {"the estimate": self._regression, "the model under the restrictions": null}
        for name, model in models.items():
            if null_draws.explodes(model, name):
                return replace(test, pvalue=np.nan, reference=f"none, as {name} is explosive")
        draws = null_draws.null_statistics(
            scheme.simulator(null, null.estimate),
            keys,
            workers,
            lambda squares, corners: self._ratios(squares, corners()),
        )
        pvalue = float(null_draws.pvalues(draws, self._statistic))
        reference = f"{len(keys)} {scheme.name} bootstrap draws under the null"
        return replace(test, pvalue=pvalue, reference=reference)


def _words(span: Array, labels: list[str], absent: str, name: str) -> str:
    """The restriction on `name` in words, or "" if there is none.

    If it only sets rows to zero, their variables are said to be `absent`.
    """
    zero = [label for label, row in zip(labels, span, strict=True) if not row.any()]
    if span.shape[1] + len(zero) < len(labels):
        return f"the restrictions on {name} hold"
    if not zero:
        return ""
    verb = "is" if len(zero) == 1 else "are"
    return f"{', '.join(zero)} {verb} {absent}"

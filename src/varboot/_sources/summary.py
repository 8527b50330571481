"""The printed summary of a fit."""

import math
from typing import Any

import numpy as np

from varboot._bands.limits import normal_quantile
from varboot._base import Array, quiet
from varboot._diagnostics.advice import require_no_doubtful_outliers
from varboot._display.text import Block, Summary, fixed, percent
from varboot._hypotheses.coefficients import needs_an_extra_lag, score_tests
from varboot._model import Design, Regression, max_roots
from varboot._sources.asymptotic import Asymptotic

_COLUMNS = "equation", "regressor", "coefficient", "std_error", "z", "pvalue", "lower", "upper"


def _cells(estimate: Any, level: float) -> Array:
    band = estimate.band(level)
    return _with_z(estimate.point, estimate.std_error, band.lower, band.upper)


def _with_z(values: Array, errors: Array, lower: Array, upper: Array) -> Array:
    z = np.divide(values, errors, out=np.zeros(values.shape), where=errors > 0)
    return np.stack([values, errors, z, lower, upper], axis=-1)


def _regressors(design: Design) -> list[str]:
    names = [f"{name}(-{lag})" for lag in range(1, design.lags + 1) for name in design.data.names]
    return [*design.terms.names, *names]


def _by_score_tests(regression: Regression, level: float) -> tuple[Array, str]:
    """As `_in_levels`; and how they were found, in words."""
    require_no_doubtful_outliers(regression)
    design, words = regression.design, "robust errors, and score tests"
    found = score_tests(regression, level)
    if needs_an_extra_lag(regression):
        found[design.d :] = score_tests(regression.with_lags(2), level)[-design.k :]
        words += " beside a second lag, as a unit root cannot be ruled out"
    cells = np.concatenate([regression.solution.coefficients[0, :, :, None], found], axis=2)
    lags = cells[design.d :].reshape(design.lags, design.k, design.k, 5)[::-1]
    return np.concatenate([cells[: design.d], *lags]), words


def _in_levels(law: Asymptotic, level: float, design: Design) -> Array:
    """(regressors, K, 5) coefficients, errors, z and limits."""
    terms = [_cells(law.coefficients(which), level) for which in ("deterministic", "exog")]
    lags = _cells(law.coefficients(), level).swapaxes(1, 2).reshape(-1, design.k, 5)
    return np.concatenate([*terms, lags])


def _with_limits(values: Array, errors: Array, level: float) -> Array:
    margin = normal_quantile(1 - level) * errors
    return _with_z(values, errors, values - margin, values + margin)


def _in_differences(
    fit: Any, law: Asymptotic, level: float, design: Design
) -> tuple[list[str], Array]:
    """The same for the error-correction form. The classical errors take beta for known."""
    names, inside, rank = design.data.names, design.estimator.restricted, fit.rank
    terms, cells = _regressors(design), _in_levels(law, level, design)
    free = [j for j in range(design.d) if j != inside]
    gamma = _cells(law.coefficients("gamma"), level).swapaxes(1, 2).reshape(-1, design.k, 5)
    alpha = _cells(law.coefficients("alpha"), level).swapaxes(0, 1)
    cells = np.concatenate([alpha, cells[free], gamma])
    if not law._covariance.robust:
        errors, d = fit._errors_given_beta(), len(free)
        lagged = errors[d : len(errors) - rank].reshape(-1, design.k, design.k)[::-1]
        ordered = [errors[len(errors) - rank :], errors[:d], *lagged]
        cells = _with_limits(cells[..., 0], np.concatenate(ordered), level)
    regressors = [f"relation {name}(-1)" for name in names[:rank]] + [terms[j] for j in free]
    return regressors + [f"D.{x}(-{lag})" for lag in range(1, design.lags) for x in names], cells


def _rows(regressors: list[str], cells: Array) -> list[Any]:
    return [
        (regressor, b, error, z, math.erfc(abs(z) / 2**0.5), *ends)
        for regressor, (b, error, z, *ends) in zip(regressors, cells.tolist(), strict=True)
        if error > 0  # else it is held fixed
    ]


def _on_normalisation(fit: Any, design: Design) -> list[str]:
    """Beta is a ratio, whose normal errors fail if its denominator may be zero."""
    if not design.estimator.integrated:
        return []
    with quiet():
        law = fit.asymptotic()
        tests = {x: law.restriction_test(excluded=x).pvalue for x in fit.names[: fit.rank]}
    return [
        f"Beta is normalised on {name}, which may enter no relation (p = {pvalue:.2f}), so its "
        "errors are unreliable; put another variable first, or use restriction_test"
        for name, pvalue in tests.items()
        if pvalue > 0.05
    ]


def summarize(fit: Any, cov: str, level: float) -> Summary:
    design, tables = fit._regression.design, []
    names, law = design.data.names, fit.asymptotic(cov="robust" if cov == "auto" else cov)
    kind = "robust errors" if law._covariance.robust else "classical errors"
    if cov == "auto" and fit.rank is None:
        regressors, (cells, kind) = _regressors(design), _by_score_tests(fit._regression, level)
    elif fit.rank is None:
        regressors, cells = _regressors(design), _in_levels(law, level, design)
    else:
        regressors, cells = _in_differences(fit, law, level, design)
        beta = law.coefficients("beta")
        errors = beta.std_error if law._covariance.robust else fit.beta_std_error
        rows, vectors = list(beta._layout.axes[0].labels), _with_limits(beta.point, errors, level)
        for j, name in enumerate(names[: fit.rank]):
            tables.append(
                (f"Relation {name} + ...", f"relation {name}", _rows(rows, vectors[:, j]))
            )
    for i, name in enumerate(names):
        name = name if fit.rank is None else f"D.{name}"
        tables.append((f"Equation {name}", name, _rows(regressors, cells[:, i])))

    root = fit.max_root
    roots = f"Largest root {root:.4f}{' (not stationary)' * (root >= 1)}"
    if design.estimator.integrated:
        root = max_roots(fit._regression.free_part.coefs)[0]
        roots = f"{design.k - fit.rank} unit roots, and the largest other is {root:.4f}"
        roots += " (explosive)" * bool(root >= 1)
    blocks: list[Block] = [
        f"{design}\n{roots}; {kind}\n"
        f"Log likelihood {fit.loglik:.2f}; AIC {fit.aic:.4f}, HQ {fit.hq:.4f}, BIC {fit.bic:.4f}"
    ]
    blocks += _on_normalisation(fit, design)
    header = ["coefficient", "std. error", "z", "p-value", f"{percent(level)} lower", "upper"]
    records = [(equation, *row) for _, equation, rows in tables for row in rows]
    for heading, _, rows in tables:
        shown = [(*row[:3], fixed(row[3], 2), fixed(row[4], 3), *row[5:]) for row in rows]
        blocks += ["", ([heading, *header], shown)]

    spread, explained = np.sqrt(fit.sigma.diagonal()), fit.r_squared
    adjusted = 1 - (1 - explained) * (design.n - design.terms.constant) / design.dof
    shares = np.c_[explained, adjusted, fit.sigma / spread / spread[:, None]]
    residuals = [
        (name, spread[i], *(fixed(x, 3) for x in shares[i])) for i, name in enumerate(names)
    ]
    header = ["Residuals", "std. dev.", "R²", "adj. R²", *(f"corr. {name}" for name in names)]
    frame = {name: [row[j] for row in records] for j, name in enumerate(_COLUMNS)}
    return Summary([*blocks, "", (header, residuals)], frame)

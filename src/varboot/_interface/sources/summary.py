"""The printed summary of a fit."""

from typing import Any

import numpy as np

from varboot._analysis.hypotheses.coefficients import score_tests
from varboot._analysis.results.bootstrap_estimate import BootstrapEstimate
from varboot._core.base import Array, quiet
from varboot._core.display.text import Block, Summary, fixed, percent
from varboot._uncertainty.bands.limits import normal_quantile
from varboot._uncertainty.diagnostics.advice import require_no_doubtful_outliers
from varboot._var.model import Design, NotStationaryError, max_roots, persistence

# The last six are a coefficient's cell, along the last axis of the arrays here.
_COLUMNS = "equation", "regressor", "coefficient", "std_error", "z", "pvalue", "lower", "upper"


def _normal_pvalues(z: Array) -> Array:
    from scipy.special import ndtr

    return 2 * ndtr(-np.abs(z))


def _ratios(values: Array, errors: Array) -> Array:
    return np.divide(values, errors, out=np.zeros(values.shape), where=errors > 0)


def _normal_cells(values: Array, errors: Array, level: float) -> Array:
    z, margin = _ratios(values, errors), normal_quantile(1 - level) * errors
    return np.stack([values, errors, z, _normal_pvalues(z), values - margin, values + margin], -1)


def _cells(source: Any, which: str, level: float) -> Array:
    """A group of coefficients, by the delta method or by the fit's own bootstrap."""
    estimate = source.coefficients(which)
    values = estimate.point
    if not values.size:
        return np.empty((*values.shape, 6))
    errors = estimate.std_error
    if not isinstance(estimate, BootstrapEstimate):
        return _normal_cells(values, errors, level)
    band, draws = estimate.band(level), estimate.draws
    beyond = np.minimum((draws <= 0).sum(axis=0), (draws >= 0).sum(axis=0))
    pvalues = np.minimum(2 * (1 + beyond) / (1 + len(draws)), 1)
    return np.stack([values, errors, _ratios(values, errors), pvalues, band.lower, band.upper], -1)


def _by_regressor(cells: Array) -> Array:
    """From (lags, equation, variable, cell) to (regressor, equation, cell)."""
    return cells.swapaxes(1, 2).reshape(-1, *cells.shape[2:])


def _terms(source: Any, level: float) -> Array:
    return np.concatenate([_cells(source, which, level) for which in ("deterministic", "exog")])


def _in_levels(source: Any, level: float) -> Array:
    lags = _by_regressor(_cells(source, "lags", level))
    return np.concatenate([_terms(source, level), lags])


def _default_in_levels(fit: Any, level: float, design: Design) -> tuple[Array, str]:
    """Score tests, but for the coefficients whose law is not normal at a unit root; and words."""
    regression, fixed_terms = fit._regression, len(design.terms.deterministic_names)
    errors, z, lower, upper = np.moveaxis(score_tests(regression, level), 2, 0)
    values = regression.solution.coefficients[0]
    cells = np.stack([values, errors, z, _normal_pvalues(z), lower, upper], axis=-1)
    lags = cells[design.d :].reshape(design.lags, design.k, design.k, 6)[::-1]
    cells, drawn = np.concatenate([cells[: design.d], *lags]), []
    if persistence.near_one(regression)[0]:
        if fixed_terms:
            cells[:fixed_terms] = _cells(fit, "deterministic", level)
            drawn.append("the deterministic terms")
        if trending := [j for j in design.terms.trending if j >= fixed_terms]:
            cells[trending] = _terms(fit, level)[trending]
            drawn.append("exog that trends")
        if design.lags == 1:
            cells[design.d :] = _by_regressor(_cells(fit, "lags", level))
            drawn.append("the lags")
    words = "robust errors and score tests"
    if drawn:
        words += f", but bootstrap ones for {' and '.join(drawn)}, as there may be a unit root"
    return cells, words


def _in_differences(
    fit: Any, source: Any, classical: bool, level: float, design: Design
) -> tuple[list[str], Array, Array]:
    """The regressors of the error-correction form, their cells, and beta's.

    The classical errors of beta take alpha for known, and the others take beta.
    """
    names, inside, rank = design.data.names, design.estimator.restricted, fit.rank
    free = [j for j in range(design.d) if j != inside]
    alpha, beta = _cells(source, "alpha", level).swapaxes(0, 1), _cells(source, "beta", level)
    gamma = _by_regressor(_cells(source, "gamma", level))
    cells = np.concatenate([alpha, _terms(source, level)[free], gamma])
    if classical:
        errors, d = fit._errors_given_beta(), len(free)
        lagged = errors[d : len(errors) - rank].reshape(-1, design.k, design.k)[::-1]
        ordered = [errors[len(errors) - rank :], errors[:d], *lagged]
        cells = _normal_cells(cells[..., 0], np.concatenate(ordered), level)
        beta = _normal_cells(beta[..., 0], fit.beta_std_error, level)
    regressors = [f"relation {name}(-1)" for name in names[:rank]]
    regressors += [design.terms.names[j] for j in free]
    regressors += [f"D.{name}(-{lag})" for lag in range(1, design.lags) for name in names]
    return regressors, cells, beta


def _rows(regressors: list[str], cells: Array) -> list[Any]:
    """Without the coefficients that are held fixed."""
    pairs = zip(regressors, cells.tolist(), strict=True)
    return [(regressor, *cell) for regressor, cell in pairs if cell[1] > 0]


def _tables(fit: Any, cov: str, level: float) -> tuple[list[tuple[str, str, list[Any]]], str]:
    """Each table's heading, its equation and its rows; and where the errors come from, in words."""
    design, names, tables = fit._regression.design, fit.names, []
    source = fit if cov == "auto" else fit.asymptotic(cov=cov)
    words = {"auto": "bootstrap", "robust": "robust", "gaussian": "classical"}[cov] + " errors"
    regressors = list(design.terms.names)
    regressors += [f"{name}(-{lag})" for lag in range(1, design.lags + 1) for name in names]
    if fit.rank is not None:
        regressors, cells, beta = _in_differences(fit, source, cov == "gaussian", level, design)
        inside = design.estimator.restricted
        rows = names if inside is None else [*names, design.terms.names[inside]]
        for j, name in enumerate(names[: fit.rank]):
            tables.append((f"Relation {name} + ...", f"relation {name}", _rows(rows, beta[:, j])))
        names = [f"D.{name}" for name in names]
    elif cov == "auto":
        cells, words = _default_in_levels(fit, level, design)
    else:
        cells = _in_levels(source, level)
    for i, name in enumerate(names):
        tables.append((f"Equation {name}", name, _rows(regressors, cells[:, i])))
    return tables, words


def _on_normalisation(fit: Any, design: Design) -> list[str]:
    """Beta is a ratio, whose errors fail if its denominator may be zero."""
    if design.estimator.imposed_rank is None:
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


def _on_roots(fit: Any, design: Design) -> str:
    if design.estimator.imposed_rank is None:
        root = fit.max_root
        return f"Largest root {root:.4f}" + (" (not stationary)" if root >= 1 else "")
    root = max_roots(fit._regression.free_part.coefs)[0]
    words = f"{design.k - fit.rank} unit roots, and the largest other is {root:.4f}"
    return f"{words} (explosive)" if root >= 1 else words


def summarize(fit: Any, cov: str, level: float) -> Summary:
    design, names = fit._regression.design, fit.names
    if cov == "auto":
        require_no_doubtful_outliers(fit._regression)
    try:
        tables, words = _tables(fit, cov, level)
    except NotStationaryError:  # the bootstrap refuses an explosive fit, which still has a summary
        tables, words = _tables(fit, "robust", level)
        words += ", which do not hold for an explosive model"
    blocks: list[Block] = [
        f"{design}\n{_on_roots(fit, design)}; {words}\n"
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

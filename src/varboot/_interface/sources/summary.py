"""The printed summary of a fit.

The arrays here hold six numbers for each coefficient, along their last axis: its value, standard
error, z-ratio, p-value, lower limit and upper limit. Those six are called its entry.
"""

from typing import Any

import numpy as np

from varboot._analysis.hypotheses.coefficients import score_tests
from varboot._analysis.results.bootstrap_estimate import BootstrapEstimate
from varboot._core.base import Array, quiet
from varboot._core.display.text import Block, Summary, fixed, make_summary, percent
from varboot._uncertainty.bands.limits import normal_quantile
from varboot._uncertainty.diagnostics.advice import require_no_doubtful_outliers
from varboot._var.model import Design, NotStationaryError, max_roots, persistence
from varboot._version import __version__

# The columns of the summary's frame. The last six are a coefficient's entry.
_COLUMNS = "equation", "regressor", "coefficient", "std_error", "z", "pvalue", "lower", "upper"


def _normal_pvalues(z: Array) -> Array:
    from scipy.special import ndtr

    return 2 * ndtr(-np.abs(z))


def _z_ratios(values: Array, errors: Array) -> Array:
    """Values over their errors; 0 for a coefficient that is held fixed, whose error is 0."""
    return np.divide(values, errors, out=np.zeros(values.shape), where=errors > 0)


def _normal_entries(values: Array, errors: Array, level: float) -> Array:
    """Entries whose p-values and limits come from the normal distribution."""
    z, margin = _z_ratios(values, errors), normal_quantile(1 - level) * errors
    return np.stack([values, errors, z, _normal_pvalues(z), values - margin, values + margin], -1)


def _group_entries(source: Any, which: str, level: float) -> Array:
    """The entries of one group of coefficients, by the delta method or the default bootstrap."""
    estimate = source.coefficients(which)
    values = estimate.point
    if not values.size:
        return np.empty((*values.shape, 6))
    errors = estimate.std_error
    if not isinstance(estimate, BootstrapEstimate):
        return _normal_entries(values, errors, level)
    band, draws = estimate.band(level), estimate.draws
    # The two-sided percentile p-value: twice the share of the draws on the rarer side of zero.
    beyond = np.minimum((draws <= 0).sum(axis=0), (draws >= 0).sum(axis=0))
    pvalues = np.minimum(2 * (1 + beyond) / (1 + len(draws)), 1)
    return np.stack(
        [values, errors, _z_ratios(values, errors), pvalues, band.lower, band.upper], -1
    )


def _by_regressor(entries: Array) -> Array:
    """Reshapes (lag, equation, variable, entry) to (regressor, equation, entry)."""
    return entries.swapaxes(1, 2).reshape(-1, *entries.shape[2:])


def _term_entries(source: Any, level: float) -> Array:
    """The entries of the deterministic terms, followed by those of exog."""
    return np.concatenate(
        [_group_entries(source, which, level) for which in ("deterministic", "exog")]
    )


def _in_levels(source: Any, level: float) -> Array:
    """The (regressor, equation, 6) entries of a VAR in levels: the terms, and then the lags."""
    lags = _by_regressor(_group_entries(source, "lags", level))
    return np.concatenate([_term_entries(source, level), lags])


def _default_in_levels(fit: Any, level: float, design: Design) -> tuple[Array, str]:
    """The default entries of a VAR in levels, and a description of their method.

    They come from robust score tests. Near a unit root some coefficients are not asymptotically
    normal: those of the deterministic terms, of trending exog, and of the lags in a VAR(1). Their
    entries come from the default bootstrap instead.
    """
    regression = fit._regression
    n_deterministic = len(design.terms.deterministic_names)
    errors, z, lower, upper = np.moveaxis(score_tests(regression, level), 2, 0)
    values = regression.solution.coefficients[0]
    entries = np.stack([values, errors, z, _normal_pvalues(z), lower, upper], axis=-1)
    # The regression has the longest lag first, and the table has lag 1 first.
    lags = entries[design.d :].reshape(design.lags, design.k, design.k, 6)[::-1]
    entries = np.concatenate([entries[: design.d], *lags])
    drawn = []
    if persistence.near_one(regression)[0]:
        if n_deterministic:
            entries[:n_deterministic] = _group_entries(fit, "deterministic", level)
            drawn.append("the deterministic terms")
        if trending := [j for j in design.terms.trending if j >= n_deterministic]:
            entries[trending] = _term_entries(fit, level)[trending]
            drawn.append("exog that trends")
        if design.lags == 1:
            entries[design.d :] = _by_regressor(_group_entries(fit, "lags", level))
            drawn.append("the lags")
    words = "robust errors and score tests"
    if drawn:
        words += f", but bootstrap ones for {' and '.join(drawn)}, as there may be a unit root"
    return entries, words


def _in_differences(
    fit: Any, source: Any, classical: bool, level: float, design: Design
) -> tuple[list[str], Array, Array]:
    """The error-correction form: its regressors' names, their entries, and the entries of beta.

    The classical errors of beta treat alpha as known, and those of the other coefficients treat
    beta as known.
    """
    names, restricted, rank = design.data.names, design.estimator.restricted, fit.rank
    free = [j for j in range(design.d) if j != restricted]
    alpha = _group_entries(source, "alpha", level).swapaxes(0, 1)
    beta = _group_entries(source, "beta", level)
    gamma = _by_regressor(_group_entries(source, "gamma", level))
    entries = np.concatenate([alpha, _term_entries(source, level)[free], gamma])
    if classical:
        # Put the errors in the table's order: the relations, the terms, and the lags from 1 on.
        errors = fit._errors_given_beta()
        d = len(free)
        lagged = errors[d : len(errors) - rank].reshape(-1, design.k, design.k)[::-1]
        ordered = [errors[len(errors) - rank :], errors[:d], *lagged]
        entries = _normal_entries(entries[..., 0], np.concatenate(ordered), level)
        beta = _normal_entries(beta[..., 0], fit.beta_std_error, level)
    regressors = [f"relation {name}(-1)" for name in names[:rank]]
    regressors += [design.terms.names[j] for j in free]
    regressors += [f"D.{name}(-{lag})" for lag in range(1, design.lags) for name in names]
    return regressors, entries, beta


def _rows(regressors: list[str], entries: Array) -> list[Any]:
    """One table's rows, without the coefficients that are held fixed and so have no error."""
    pairs = zip(regressors, entries.tolist(), strict=True)
    return [(regressor, *entry) for regressor, entry in pairs if entry[1] > 0]


def _tables(fit: Any, cov: str, level: float) -> tuple[list[tuple[str, str, list[Any]]], str]:
    """Each table's heading, its equation and its rows; and where the errors come from, in words."""
    design, names = fit._regression.design, fit.names
    tables = []
    source = fit if cov == "auto" else fit.asymptotic(cov=cov)
    words = {"auto": "bootstrap", "robust": "robust", "gaussian": "classical"}[cov] + " errors"
    regressors = list(design.terms.names)
    regressors += [f"{name}(-{lag})" for lag in range(1, design.lags + 1) for name in names]
    if fit.rank is not None:
        regressors, entries, beta = _in_differences(fit, source, cov == "gaussian", level, design)
        restricted = design.estimator.restricted
        rows = names if restricted is None else [*names, design.terms.names[restricted]]
        for j, name in enumerate(names[: fit.rank]):
            tables.append((f"Relation {name} + ...", f"relation {name}", _rows(rows, beta[:, j])))
        names = [f"D.{name}" for name in names]
    elif cov == "auto":
        entries, words = _default_in_levels(fit, level, design)
    else:
        entries = _in_levels(source, level)
    for i, name in enumerate(names):
        tables.append((f"Equation {name}", name, _rows(regressors, entries[:, i])))
    return tables, words


def _normalisation_notes(fit: Any, design: Design) -> list[str]:
    """A note for each variable that beta is normalised on, but that may be in no relation.

    Normalising divides by that variable's coefficient, so the errors fail if it may be zero.
    """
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


def _roots_in_words(fit: Any, design: Design) -> str:
    """The largest root; under a rank, the largest besides the imposed unit roots."""
    if design.estimator.imposed_rank is None:
        root = fit.max_root
        return f"Largest root {root:.4f}" + (" (not stationary)" if root >= 1 else "")
    root = max_roots(fit._regression.free_part.coefs)[0]
    words = f"{design.k - fit.rank} unit roots, and the largest other is {root:.4f}"
    return f"{words} (explosive)" if root >= 1 else words


def summarize(fit: Any, cov: str, level: float) -> Summary:
    """Builds `Fit.summary`: a heading, a table for each equation, and one for the residuals."""
    design, names = fit._regression.design, fit.names
    if cov == "auto":
        require_no_doubtful_outliers(fit._regression)
    try:
        tables, words = _tables(fit, cov, level)
    except NotStationaryError:  # the bootstrap refuses an explosive fit, which still has a summary
        tables, words = _tables(fit, "robust", level)
        words += ", which do not hold for an explosive model"
    blocks: list[Block] = [
        f"{design}\n{_roots_in_words(fit, design)}; {words}\n"
        f"Log likelihood {fit.loglik:.2f}; AIC {fit.aic:.4f}, HQ {fit.hq:.4f}, BIC {fit.bic:.4f}"
    ]
    blocks += _normalisation_notes(fit, design)
    header = ["coefficient", "std. error", "z", "p-value", f"{percent(level)} lower", "upper"]
    records = [(equation, *row) for _, equation, rows in tables for row in rows]
    for heading, _, rows in tables:
        shown = [(*row[:3], fixed(row[3], 2), fixed(row[4], 3), *row[5:]) for row in rows]
        blocks += ["", ([heading, *header], shown)]

    spread = np.sqrt(fit.sigma.diagonal())
    correlations = fit.sigma / spread / spread[:, None]
    r_squared = fit.r_squared
    total_dof = design.n - 1 if design.terms.constant else design.n
    adjusted = 1 - (1 - r_squared) * total_dof / design.dof
    shares = np.column_stack([r_squared, adjusted, correlations])
    residuals = [
        (name, spread[i], *(fixed(x, 3) for x in shares[i])) for i, name in enumerate(names)
    ]
    header = ["Residuals", "std. dev.", "R²", "adj. R²", *(f"corr. {name}" for name in names)]
    frame = {name: [row[j] for row in records] for j, name in enumerate(_COLUMNS)}
    seed = 0 if cov == "auto" else None  # that of the default bootstrap
    return make_summary([*blocks, "", (header, residuals)], frame, seed, __version__)

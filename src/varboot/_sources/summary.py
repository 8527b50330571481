"""The printed summary of a fit."""

import math
from typing import Any

import numpy as np

from varboot._display.text import Block, Summary, fixed, percent
from varboot._model import Design
from varboot._sources.asymptotic import Asymptotic

_COLUMNS = "equation", "regressor", "coefficient", "std_error", "z", "pvalue", "lower", "upper"


def summarize(fit: Any, law: Asymptotic, level: float, design: Design) -> Summary:
    k, names = design.k, design.data.names
    regressors = [*design.terms.names]
    regressors += [f"{name}(-{lag})" for lag in range(1, design.lags + 1) for name in names]
    parts = []
    for which in ("deterministic", "exog", "lags"):
        estimate = law.coefficients(which)
        band = estimate.band(level)
        values = np.stack([estimate.point, estimate.std_error, band.lower, band.upper], axis=-1)
        parts.append(values.swapaxes(1, 2).reshape(-1, k, 4) if which == "lags" else values)
    columns = np.concatenate(parts)

    root, errors = fit.max_root, "robust" if law._covariance.robust else "classical"
    blocks: list[Block] = [
        f"{design}\nLargest root {root:.4f}{' (not stationary)' * (root >= 1)}; {errors} errors\n"
        f"Log likelihood {fit.loglik:.2f}; AIC {fit.aic:.4f}, HQ {fit.hq:.4f}, BIC {fit.bic:.4f}"
    ]
    header = ["coefficient", "std. error", "z", "p-value", f"{percent(level)} lower", "upper"]
    records, counts = [], []
    for i, name in enumerate(names):
        rows: list[Any] = [
            (regressor, b, error, b / error, math.erfc(abs(b / error) / 2**0.5), *ends)
            for regressor, (b, error, *ends) in zip(regressors, columns[:, i].tolist(), strict=True)
            if error > 0  # else it is held at zero
        ]
        shown = [(*row[:3], fixed(row[3], 2), fixed(row[4], 3), *row[5:]) for row in rows]
        blocks += ["", ([f"Equation {name}", *header], shown)]
        records += [(name, *row) for row in rows]
        counts.append(len(rows))

    spread, explained = np.sqrt(fit.sigma.diagonal()), fit.r_squared
    adjusted = 1 - (1 - explained) * (design.n - design.terms.constant) / (
        design.n - np.array(counts)
    )
    shares = np.c_[explained, adjusted, fit.sigma / spread / spread[:, None]]
    residuals = [
        (name, spread[i], *(fixed(x, 3) for x in shares[i])) for i, name in enumerate(names)
    ]
    header = ["Residuals", "std. dev.", "R²", "adj. R²", *(f"corr. {name}" for name in names)]
    frame = {name: [row[j] for row in records] for j, name in enumerate(_COLUMNS)}
    return Summary([*blocks, "", (header, residuals)], frame)

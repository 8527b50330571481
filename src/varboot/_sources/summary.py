"""The printed summary of a fit."""

import numpy as np

from varboot._display.text import Text, percent, table
from varboot._model import Design
from varboot._sources.asymptotic import Asymptotic
from varboot._sources.source import PointSource


def summarize(model: PointSource, law: Asymptotic, level: float, design: Design) -> Text:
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

    root, errors = model.max_root, "robust" if law._covariance.robust else "classical"
    blocks = [
        f"{design}\nLargest root {root:.4f}{' (not stationary)' * (root >= 1)}; {errors} errors"
    ]
    header = ["coefficient", "std. error", "z", f"{percent(level)} lower", "upper"]
    for i, name in enumerate(names):
        rows = [
            (regressor, point, error, round(point / error, 2), lower, upper)
            for regressor, (point, error, lower, upper) in zip(
                regressors, columns[:, i], strict=True
            )
            if error > 0  # else it is held at zero
        ]
        blocks.append(table([f"Equation {name}", *header], rows))
    spread = np.sqrt(model.sigma.diagonal())
    correlations = (model.sigma / spread / spread[:, None]).round(3)
    residuals = [(name, spread[i], *correlations[i]) for i, name in enumerate(names)]
    blocks.append(
        table(["Residuals", "std. dev.", *(f"corr. {name}" for name in names)], residuals)
    )
    return Text("\n\n".join(blocks))

"""Models that between them reach every branch of the kernels that refit draws."""

import numpy as np

import varboot as vb
from tests import oracle

SCHEMES = ("residual", "gaussian", "block", "backward", "wild", "robust", "fixed-wild", "pairs")
Y = oracle.sample(3, 90)
LEVELS = 100 * np.log(vb.datasets.us_quarterly()[["GDPC1", "GDPDEF"]].to_numpy()[:200])
# Two series that differ by so little that the normal equations cannot tell them apart
TWINS = Y[:, :1] + Y * [0, 1e-4, 1]

# The data, the order, and other options of `fit`
MODELS = {
    "plain": (Y, 2, {}),
    "log levels": (LEVELS, 4, {"trend": "ct"}),
    "seasons and exog": (Y, 1, {"seasons": 4, "exog": oracle.sample(1, 90, 1)}),
    "exclude": (Y, 2, {"exclude": [1, 20, 21, 89], "divisor": "nobs"}),
    "a dummy for one date": (Y[:, :2], 1, {"exog": np.arange(90) == 40}),
    "no terms": (Y[:, :2], 3, {"trend": "n"}),
    "no lags": (Y, 0, {}),
    "one variable": (Y[:, 0], 5, {}),
    "many variables": (oracle.sample(7, 100), 1, {}),
    "few rows": (Y[:22], 2, {}),
    "odd units": (Y * [1e6, 1, 1e-6], 2, {}),
    "nearly collinear": (TWINS, 1, {}),
}
# Each model under a scheme of each kind, and the other schemes on one model
CASES = [(model, scheme) for model in MODELS for scheme in ("residual", "block", "pairs")]
CASES += [("log levels", "fixed-wild"), ("exclude", "fixed-wild"), ("exclude", "wild")]
CASES += [("plain", scheme) for scheme in SCHEMES if ("plain", scheme) not in CASES]


def fitted(model, **more):
    data, lags, options = MODELS[model]
    return vb.fit(data, lags, **options, **more)

"""Made 0.2.0-projections.pickle. Run it with that release: python -m tests.stored.make_projections

Each entry is a case whose default has changed since.
"""

import warnings

import numpy as np

import varboot as vb
from tests.stored import promises
from tests.stored.make import UPPER, store


def results():
    y, x = promises.data()
    walks, state = y.cumsum(axis=0), np.arange(len(y)) // 6 % 2
    instrumented = vb.local_projections(np.c_[y, y[:, 0] + x / 2], 1, shock=0, instrument=2)
    plain = vb.local_projections(y, "bic", shock=0, max_lags=4)
    models = [
        (instrumented, 3),
        (vb.local_projections(walks, 1, shock=0), 25),  # a unit root
        (vb.local_projections(walks, 1, shock=0, state=state), 4),
        (vb.local_projections(y, 1, shock=0, instrument=np.eye(len(y))[20]), 2),  # one event
        (vb.local_projections(y, 5, shock=0, state=state), 1),  # few rows
        (plain, 2),
    ]
    entries = [(plain, "x.irf(2).point"), (plain.irf(2), "(2 * x).sel(response=1).point")]
    for lp, horizon in models:
        boot = lp.bootstrap(39, bias_draws=39, rng=0)
        entries += [(boot, f"x.irf({horizon}).band(0.9).lower")]
        entries += [(boot.irf(horizon, responses=1), text) for text in (UPPER, "x.pvalue")]
    return entries


if __name__ == "__main__":
    warnings.simplefilter("ignore", vb.VarbootWarning)
    store(f"{vb.__version__}-projections", results())

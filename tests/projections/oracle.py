"""Local projections the plain way: one design matrix and one two-stage regression a horizon."""

import numpy as np

import varboot as vb

PROCESS = vb.Process(
    [[0.8, 0.1, 0], [0.2, 0.6, 0.1], [-0.2, 0.3, 0.7]],
    [[1, 0.7, 0.2], [0.7, 1, 0.4], [0.2, 0.4, 1]],
    intercept=[1, 2, 0],
)
Y = PROCESS.simulate(150, rng=0)


def regression(y, lags, h, *, shock, instrument=None, state=None, trend="c", exog=None, **more):
    """Rows, responses, regressors and instruments; the impulses are the first columns."""
    last = more.get("last", h) if more.get("sample") == "common" else h
    z = (
        y[:, shock if instrument is None else instrument]
        if np.ndim(instrument) == 0
        else instrument
    )
    rows = [t for t in range(lags, len(y) - last) if not np.isnan(z[t])]
    t = np.array(
        [t for t in rows if not set(range(t, t + last + 1)) & set(more.get("exclude", ()))]
    )
    total = sum(y[t + j] for j in range(h + 1))
    summed = np.isin(np.arange(y.shape[1]), more.get("cumulative", ())) | more.get(
        "multiplier", False
    )
    x = total[:, shock] if more.get("multiplier") else y[t, shock]
    controls = [
        np.vander(t / 100, len(trend) * (trend != "n")),
        y[t, : shock * (instrument is None)],
    ]
    controls += [y[t - j] for j in range(1, lags + 1)] + ([] if exog is None else [exog[t]])
    shares = np.ones((len(t), 1)) if state is None else np.c_[1 - state[t - 1], state[t - 1]]
    w = np.hstack([np.hstack(controls) * share[:, None] for share in shares.T])
    w = w[:, w.any(axis=0)]
    sides = (np.hstack([first[:, None] * shares, w]) for first in (x, z[t]))
    return t, np.where(summed, total, y[t + h]), *sides


def project(y, lags, horizon, **options):
    """(H + 1, K, S) estimates and HC1 errors."""
    found, s = [], 1 + (options.get("state") is not None)
    for h in range(horizon + 1):
        _, left, x, z = regression(y, lags, h, last=horizon, **options)
        q = np.linalg.qr(z).Q
        influence = np.linalg.solve(q.T @ x, q.T)
        residuals, (n, m) = left - x @ (influence @ left), x.shape
        found.append(
            [(influence[:s] @ left).T, np.sqrt(residuals.T**2 @ influence[:s].T ** 2 * n / (n - m))]
        )
    return np.array(found).swapaxes(0, 1)


def ask(source, horizon, cumulative=(), multiplier=False):
    if multiplier:
        return source.multiplier(horizon)
    return source.irf(horizon, cumulative=cumulative or False)


RNG = np.random.default_rng(1)
MODELS = {
    "recursive": {"shock": 1},
    "first": {"shock": 0, "trend": "n"},
    "last, with a trend and exog": {
        "shock": 2,
        "trend": "ct",
        "exog": RNG.standard_normal((150, 1)),
    },
    "a dummy near the end": {"shock": 1, "exog": np.eye(150)[:, [146]]},
    "instrumented": {"shock": 1, "instrument": 0},
    "its own instrument": {"shock": 1, "instrument": 1},
    "excluded": {"shock": 1, "exclude": [40, 41, 45, 147]},
    "common": {"shock": 0, "instrument": 1, "sample": "common", "exclude": [70]},
}
NOISY = np.where(RNG.random(150) < 0.1, np.nan, Y[:, 1] + 0.3 * RNG.standard_normal(150))
BY_ROWS = {
    "separate": {"shock": 1, "instrument": NOISY},
    "states": {"shock": 1, "state": np.arange(150) // 7 % 2, "exclude": [60]},
    "smooth states": {"shock": 1, "state": RNG.random(150), "instrument": 0, "trend": "ct"},
}
EFFECTS = {
    "responses": {},
    "some summed": {"cumulative": [1, 2]},
    "multiplier": {"multiplier": True},
}

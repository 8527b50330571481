"""Stores one of each kind of result, for later releases to open: python tests/stored/make.py"""

import pickle
from pathlib import Path

import numpy as np

import varboot as vb

process = vb.Process([[0.5, 0.1], [0.2, 0.4]], [[1, 0.3], [0.3, 1]], ma=0.2 * np.eye(2))
y = process.simulate(40, rng=0)
fit = vb.fit(y, 1)
boot, law = fit.bootstrap(39, scheme="block", rng=0), fit.asymptotic(cov="robust")
pairs = vb.fit(y, 1, trend="ct", seasons=2, zeros={0: 1}).bootstrap(39, scheme="pairs", rng=0)
proxy = vb.Proxy(np.r_[np.nan, fit.residuals[:, 0]] + y[::-1, 1] / 2, 0)
signs, pattern = (
    vb.Signs({"s": {0: 1, 1: 1}}, rotations=60, rng=0),
    vb.ShortRun(B=np.diag([np.nan] * 2)),
)
forecast, models = boot.forecast(2), [vb.ARX(1), vb.ARX(1, errors="t", df=5)]
UPPER = "x.band(0.9).upper"

ENTRIES = [
    (process, "x.acov(1).point"),
    (fit, "x.bootstrap(9, rng=0).irf(2).draws"),
    (law, "x.acf(1).std_error"),
    (boot, "x.samples(2)"),
    (pairs, "x.coefficients('deterministic').draws"),
    *(
        (boot.irf(2, identify=one), UPPER)
        for one in (proxy, signs, pattern, "long-run", "generalized", vb.Cholesky([1, 0]))
    ),
    *(
        (one, UPPER)
        for one in (
            law.fevd(2),
            law.acov(1),
            law.acf(1),
            law.predictability(1, 2),
            law.spectrum([1]),
        )
    ),
    *(
        (one, UPPER)
        for one in (law.half_life(), law.granger_newbold(), law.irf(1, identify="none"))
    ),
    *(
        (one, UPPER)
        for one in (
            law.coefficients(),
            law.coefficients("deterministic"),
            law.linear_combination(np.ones((1, 2, 2))),
        )
    ),
    *(
        (one, UPPER)
        for one in (
            forecast,
            law.forecast(2),
            vb.estimation_error(y[:, 0], models[0], train=20, draws=39, rng=0),
        )
    ),
    *(
        (forecast.region(1, 0.8, shape=s, variables=0), "x.contains([[0], [9]])")
        for s in ("ellipsoid", "cube", "hdr")
    ),
    *((fit.structure(one), "x.shocks().point") for one in ("cholesky", proxy, signs, pattern)),
    (fit.structure().historical_decomposition(), "x.point"),
    (law.irf(1).band(), "x.upper"),
    (law.irf(1).band().evaluate(process.irf(1)), "x.outside"),
    (fit.granger_test(0), "x.pvalue"),
    (fit.diagnostics(), "x.jarque_bera().pvalue"),
    (fit.diagnostics().mardia(), "x.kurtosis"),
    (fit.coverage(lambda f, rng: f.asymptotic().irf(1).band(), 5, rng=0), "x.rate"),
    (vb.monte_carlo(lambda rng: rng.random(), 3, rng=0), "x.values"),
    (vb.backtest(y, 1, train=37, methods="gaussian"), "x.volume"),
    (vb.compare_densities(y[:, 0], models, train=20, draws=9, rng=0), "x.log_score_test().pvalue"),
    (vb.window_estimates(y[:, 0], models[0], train=30), "x.point"),
]

stored = [(thing, text, eval(text, {"x": thing})) for thing, text in ENTRIES]
Path(__file__).with_name(f"{vb.__version__}.pickle").write_bytes(pickle.dumps(stored, protocol=5))

"""Each marked line is a mistake that mypy must catch, with that code. The others must pass."""

from typing import assert_type

import numpy as np

import varboot as vb
from varboot.typing import Data, FitOptions, SchemeName

y = np.zeros((99, 2))
fit = vb.fit(y, 2)
boot, delta = fit.bootstrap(), fit.asymptotic()
responses, forecast = boot.irf(8), boot.forecast(4)
proxy, signs = vb.Proxy(y[:, 0], "y1"), vb.Signs({"demand": {"y1": 1}}, horizons=range(3))

vb.fit("data.csv", 2)  # error: arg-type
vb.fit({"y": [1.0, 2.0]}, 2)  # error: arg-type
vb.fit(y, "aicc")  # error: arg-type
vb.fit(y, 2.5)  # error: arg-type
vb.fit(y, 2, trend="t")  # error: arg-type
vb.fit(y, 2, divisor="n")  # error: arg-type
vb.select_lags(y, trend="linear")  # error: arg-type
vb.select_lags(y, season=4)  # error: call-arg
vb.backtest(y, 1, train=50, window="fixed")  # error: call-overload
vb.backtest(y, 1, train=50, methods=["forwards"])  # error: list-item
vb.compare_densities(y, [vb.ARX(1)], train=50, method="recentered")  # error: arg-type
vb.estimation_error(y, vb.ARX(1), train=50, method="subsampling")  # error: arg-type
vb.ARX("hq")  # error: arg-type
vb.read_table("data.csv", decimal=";")  # error: arg-type
vb.Process([0.5], 1).simulate(9, errors="normal")  # error: arg-type
vb.Proxy("z", 0)  # error: arg-type
vb.bootstrap(y)  # error: attr-defined
fit.bootstrap(scheme="blok")  # error: arg-type
fit.bootstrap(bias="kilian")  # error: arg-type
fit.bootstrap(rng="42")  # error: arg-type
fit.bootstrap(seed=42)  # error: call-arg
fit.asymptotic(cov="hac")  # error: arg-type
fit.irf(8, identify="choleski")  # error: arg-type
fit.irf(8, identify=vb.Cholesky)  # error: arg-type
fit.irf(8, impact="unit")  # error: arg-type
vb.Process([0.5], 1).irf(8).band()  # error: attr-defined
fit.coefficients("trend")  # error: arg-type
fit.structure().first_stage()  # error: attr-defined
fit.structure(proxy).identified_set(8)  # error: attr-defined
fit.structure(signs).overidentification_test()  # error: attr-defined
delta.irf(8).band(method="percentile")  # error: arg-type
print(delta.irf(8).draws)  # error: attr-defined
responses.band("90%")  # error: arg-type
responses.band(0.9, method="bca")  # error: arg-type
responses.band(0.9, joint="supt")  # error: arg-type
responses.band().lower.to_frame()  # error: attr-defined
responses.band().plot().saveFig("a.png")  # error: attr-defined
boot.forecast(4, errors="t")  # error: arg-type
forecast.region(1, shape="box")  # error: call-overload
print(forecast.region(1, shape="cube").radius)  # error: attr-defined
forecast.conditional(path=[1.0, 2.0])  # error: arg-type

assert_type(fit.structure(proxy).first_stage(), vb.TestResult)
assert_type(fit.structure(signs).identified_set(8), vb.Band)
assert_type(fit.structure(vb.ShortRun(B=[[np.nan, 0], [0, np.nan]])), vb.ShortRunStructure)
assert_type(fit.structure(vb.Cholesky(["y2", "y1"])).historical_decomposition(), vb.Decomposition)
assert_type(responses, vb.BootstrapEstimate)
assert_type(delta.fevd(8, responses=["y1", 1]), vb.AsymptoticEstimate)
assert_type(forecast.region(1), vb.Ellipsoid)
assert_type(fit.diagnostics().mardia(), vb.Mardia)
assert_type(fit.coverage(lambda one, rng: one.bootstrap(rng=rng).irf(1).band()), vb.Coverage)
fit.bootstrap(scheme=fit.diagnostics().scheme, rng=np.random.default_rng(0))
vb.fit([[1.0, 2], [None, 4]], "bic", zeros={"y1": ["y2"]}, exclude=[slice("2020-03", None), 5])
vb.fit([1.0, 2.0], 1, exclude=fit.diagnostics().outliers)
boot.irf(8, cumulative=["y1"], impact={"y1": ("y2", 1.0)}).band().plot(fit.irf(8), y)
forecast.conditional(path={"y1": [1.0, np.nan]}, upper={0: {2: 1.5}})
for lags in np.arange(1, 3):
    vb.fit(y, lags).irf(np.int64(4), shocks=np.argmax(y[0]))
for source in [fit, delta, boot]:
    print(source.irf(4).std_error)
for uncertain in (fit, delta, boot):
    uncertain.irf(4).band(joint=responses.band().joint)


def own(data: Data, scheme: SchemeName, options: FitOptions) -> vb.Source[vb.BootstrapEstimate]:
    return vb.fit(data, 2, **options).bootstrap(scheme=scheme)

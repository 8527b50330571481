"""Holds every compiled build to the NumPy twin, and prints a sum that all platforms must share."""

import sys
import warnings

import numpy as np

import varboot as vb
from varboot._core import kernels

SCHEMES = ("robust", "residual", "gaussian", "wild", "fixed-wild", "pairs", "block", "backward")


def results() -> np.ndarray:
    y = vb.Process([[0.5, 0.1], [0.2, 0.4]], [[1, 0.3], [0.3, 1]]).simulate(80, rng=0)
    fit, found = vb.fit(y, 2), []
    for scheme in SCHEMES:
        boot = fit.bootstrap(59, scheme=scheme, rng=0)
        found.append(boot.irf(4).band(0.9).upper)
        found.append(boot.coefficients().band(0.9, method="studentized").upper)
        found.append(boot.forecast(3).draws)
    signs = vb.Signs({"s": {0: 1, 1: 1}}, rng=0)
    proxy = vb.Proxy(np.r_[np.nan, np.nan, fit.residuals[:, 0]] + y[::-1, 1] / 2, 0)
    for boot in (fit.bootstrap(59, rng=0), fit.bootstrap(59, scheme="block", rng=0)):
        found += [boot.acf(2).draws, boot.fevd(3).draws]
        found += [boot.irf(2, identify=shocks).draws for shocks in (signs, proxy, "long-run")]
    found.append(np.array(fit.granger_test(1, draws=59).pvalue))
    models = [vb.ARX(1), vb.ARX(1, errors="t", df=5)]
    test = vb.compare_densities(y[:, 0], models, train=40, draws=19, rng=0)
    return np.concatenate([np.ravel(values) for values in (*found, test.statistic, test.pvalue)])


warnings.simplefilter("ignore", vb.VarbootWarning)
print(vb.show_config(), sys.platform)
with kernels.using("numpy"):
    twin = results()
for build in kernels.available()[:-1]:
    with kernels.using(build):
        ours = results()
    print(f"{build}: at most {np.nanmax(abs(ours - twin)):.1e} from the twin")
    np.testing.assert_allclose(ours, twin, rtol=1e-7, atol=1e-9)
print(f"fingerprint {np.nansum(abs(ours)):.6f}")

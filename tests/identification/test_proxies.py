"""Several instruments for several shocks."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import varboot as vb

# The first target's equation leaves out the second: the inverse of this has a zero at [0, 1].
IMPACT = np.linalg.inv([[1, 0, -0.3, 0.2], [-0.5, 1, 0.2, 0], [0.3, -0.4, 1, 0], [0, 0.3, 0.2, 1]])
quietly = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")


def sample(rows=300, noise=0.7, rng=0):
    rng = np.random.default_rng(rng)
    shocks = rng.standard_normal((rows, 4))
    z = shocks[:, :2] @ [[1, 0.4], [-0.3, 1]] + noise * rng.standard_normal((rows, 2))
    process = vb.Process(0.5 * np.eye(4), np.eye(4))
    return process.simulate(rows, errors=shocks @ IMPACT.T, start=np.zeros((1, 4))), z


def plain_impact(u, z, dof):
    """By a rotation of any solution, for the first two variables as targets."""
    sigma, g = u.T @ u / dof, u.T @ (z - z.mean(axis=0))
    first = g @ np.linalg.inv(np.linalg.cholesky(g.T @ np.linalg.solve(sigma, g)).T)
    impact = first @ np.linalg.qr(np.linalg.inv(np.linalg.solve(sigma, first)[:2])).Q
    return impact * np.sign(impact.diagonal())


@quietly
def test_mertens_and_ravn(outside):
    table = vb.read_table(outside("mertens_ravn2013.csv"))
    fit, found = vb.fit(table.iloc[:, :7], 4), []
    for order in (["APITR", "ACITR"], ["ACITR", "APITR"]):
        cuts = fit.irf(0, identify=vb.Proxy(table[["m_PI", "m_CI"]], order), impact=-1)
        for cut, other in (order, order[::-1]):
            found.append(cuts.sel(shock=cut, response=[other, "RGDP"]).point.ravel())
    expected = [[0.5673, 1.3004], [0.0553, 0.4152], [0.0747, 0.3844], [0.3546, 1.4074]]
    assert_allclose(found, expected, atol=6e-5)


def test_a_long_sample_gives_the_true_shocks():
    y, z = sample(100_000)
    assert_allclose(vb.fit(y, 1).structure(vb.Proxy(z, [0, 1])).impact, IMPACT[:, :2], atol=0.02)


def test_gaps_and_any_mixture_of_the_instruments():
    y, z = sample()
    z[:40, 0] = z[250:, 1] = np.nan
    fit = vb.fit(y, 1)
    expected = plain_impact(fit.residuals[39:249], z[40:250], 210 * 294 / 299)
    for mixed in (z, z[:, ::-1], z @ [[1, 2], [-3e4, 1]] + 5):
        assert_allclose(fit.structure(vb.Proxy(mixed, [0, 1])).impact, expected, atol=1e-9)


@pytest.mark.parametrize("scheme", ["residual", "block"])
def test_draws_are_refits_with_the_instruments_of_their_dates(build, scheme):
    y, z = sample()
    boot = vb.fit(y, 1).bootstrap(7, scheme=scheme, bias="none", rng=0)
    drawn = boot.irf(0, identify=vb.Proxy(z, [0, 1]))
    instruments = drawn._law.drawn.moments.instruments(slice(0, 7))[:, :, 1:]
    for series, own, impact in zip(boot.samples(7), instruments, drawn.draws, strict=True):
        assert_allclose(impact[0], plain_impact(vb.fit(series, 1).residuals, own, 294), atol=1e-9)


def test_the_delta_method_has_the_sampling_error():
    def estimate(rng):
        y, z = sample(1500, rng=rng)
        found = vb.fit(y, 1).asymptotic().irf(1, identify=vb.Proxy(z, [0, 1]))
        return found.point, found.std_error

    points, errors = np.swapaxes([estimate(i) for i in range(400)], 0, 1)
    assert_allclose(errors.mean(axis=0), points.std(axis=0), rtol=0.13)


def test_the_first_stage_is_that_of_the_weakest_combination():
    y, z = sample()
    fit = vb.fit(y, 1)
    parts = [sm.OLS(u, sm.add_constant(z[1:])).fit() for u in fit.residuals.T[:2]]
    explained, left = np.cov([x.fittedvalues for x in parts]), np.cov([x.resid for x in parts])
    test = fit.structure(vb.Proxy(z, [0, 1])).first_stage()
    least = np.linalg.eigvals(np.linalg.solve(left, explained)).min()
    assert (test.statistic, test.df) == (pytest.approx(296 * least), (1, 296))

    # Each of these is strong for both targets, but they measure one shock.
    same = z[:, :1] + 0.3 * np.random.default_rng(1).standard_normal((300, 2))
    with pytest.warns(vb.VarbootWarning, match="the instruments are weak"):
        fit.irf(1, identify=vb.Proxy(same, [0, 1]))


def test_refusals():
    y, z = sample()
    law = vb.fit(y, 1).asymptotic()
    for instrument, target, message in [
        (z, 0, "2 columns and target names 1"),
        (z[:, 0], [0, 1], "1 columns and target names 2"),
        (z, [0, 0], "none twice"),
        (z[:, :1] * [1, -2], [0, 1], "collinear"),
        (list(z.T), [0, 1], "columns of one table"),
    ]:
        with pytest.raises(ValueError, match=message):
            law.irf(1, identify=vb.Proxy(instrument, target))
    with pytest.raises(ValueError, match="one instrument and one shock"):
        law.irf(1, identify=vb.Proxy(z, [0, 1]), impact=1).band(method="anderson-rubin")

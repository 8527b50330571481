import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from statsmodels.tsa.api import VAR
from statsmodels.tsa.vector_ar.tests.results.results_svar_st import results_svar1_small as stata

import varboot as vb
from tests import oracle

N = np.nan
Y = oracle.sample(3, 120)
FIT = vb.fit(Y, 2)
LOWER = np.where(np.tri(3), N, 0)
UNIT_LOWER = np.where(np.eye(3), 1, LOWER)
CIRCULAR = np.array([[1, N, 0], [0, 1, N], [0, 0, 1]])  # over-identified


def long_run(coefs, sigma):
    level = np.eye(len(sigma)) - coefs.sum(axis=0)
    return level @ np.linalg.cholesky(np.linalg.solve(level, np.linalg.solve(level, sigma).T))


def reordered(coefs, sigma):
    order = np.ix_([2, 0, 1], [2, 0, 1])
    impact = np.empty((3, 3))
    impact[order] = np.linalg.cholesky(sigma[order])
    return impact


def circular(coefs, sigma):
    """Each equation of a recursive system is a regression."""
    a = np.eye(3) - np.diag([sigma[0, 1] / sigma[1, 1], sigma[1, 2] / sigma[2, 2]], 1)
    return np.linalg.solve(a, np.diag(np.sqrt(np.diag(a @ sigma @ a.T))))


METHODS = {
    "long-run": ("long-run", long_run),
    "generalized": ("generalized", lambda a, s: s / np.sqrt(np.diag(s))),
    "order": (vb.Cholesky(["y3", 0, "y2"]), reordered),
    "A": (vb.ShortRun(A=LOWER), lambda a, s: np.linalg.cholesky(s)),
    "B": (vb.ShortRun(B=LOWER), lambda a, s: np.linalg.cholesky(s)),
    "unit A": (vb.ShortRun(A=UNIT_LOWER), lambda a, s: np.linalg.cholesky(s)),
    "AB": (vb.ShortRun(CIRCULAR, np.diag([N] * 3)), circular),
}


@pytest.mark.parametrize("name", METHODS)
def test_each_method_on_every_source(name):
    identify, impact = METHODS[name]

    def responses(a, s):
        return oracle.ma_matrices(a, 4) @ impact(a, s)

    def shares(a, s):
        parts = np.cumsum(responses(a, s) ** 2, axis=0)
        whole = np.cumsum(oracle.irf(a, s, 4) ** 2, axis=0) if name == "generalized" else parts
        return parts / whole.sum(axis=2, keepdims=True)

    boot = FIT.bootstrap(39, bias="none", rng=0)
    for ask, function in (
        (lambda s: s.irf(4, identify=identify), responses),
        (lambda s: s.fevd(5, identify=identify), shares),
    ):
        assert_allclose(
            ask(vb.Process(FIT.coefs, FIT.sigma)).point, function(FIT.coefs, FIT.sigma), atol=1e-9
        )
        assert_allclose(ask(boot).draws, boot.statistic(function).draws, atol=1e-9)
        assert_allclose(
            ask(FIT.asymptotic()).cov, oracle.delta_covariance(function, Y, 2), atol=1e-7
        )
        band = ask(boot).band(0.9, method="symmetric-t")
        assert np.isfinite(band.upper).all()
    units = np.array([1e-6, 1, 1e7])
    assert_allclose(
        vb.fit(Y * units, 2).irf(4, identify=identify).point / units[:, None],
        responses(FIT.coefs, FIT.sigma),
        atol=1e-8,
    )


def test_long_run_of_a_varma():
    process = vb.Process(FIT.coefs, FIT.sigma, ma=0.3 * np.ones((3, 3)))
    responses = process.irf(300, identify="long-run").point
    assert_allclose(np.triu(responses.sum(axis=0), 1), 0, atol=1e-12)
    assert_allclose(responses[0] @ responses[0].T, FIT.sigma)


def test_published_canada_values(canada):
    fit = vb.fit(canada, 2)
    responses = fit.irf(10_000, identify="long-run", cumulative=True).point
    assert_allclose(responses[0, 0], [-0.007644, -0.28470, 0.07374, -0.21234], atol=5e-6)
    assert_allclose(np.diag(responses[-1]), [104.37, 5.1971, 10.72, 0.5331], rtol=1e-4)
    test = fit.instantaneous_test("e", method="classical")
    assert (round(test.statistic, 4), test.df) == (26.0685, 3)


def test_instantaneous_causality(us):
    fit, theirs = vb.fit(us, 2), VAR(us.to_numpy()).fit(2).test_inst_causality(1)
    ours = fit.instantaneous_test("inflation", method="classical")
    assert_allclose([ours.statistic, ours.pvalue], [theirs.test_statistic, theirs.pvalue])
    # With normal shocks and many rows, the draws follow the chi-square law.
    weak = vb.Process(0.5 * np.eye(2), [[1, 0.05], [0.05, 1]]).simulate(600, rng=0)
    boot = vb.fit(weak, 1).bootstrap(4999, scheme="gaussian", rng=0)
    drawn = boot.instantaneous_test(1)
    assert 0.05 < drawn.pvalue < 0.95
    assert_allclose(drawn.pvalue, stats.chi2.sf(drawn.statistic, 1), atol=0.025)
    with pytest.raises(ValueError, match="use scheme='block'"):
        fit.bootstrap(9, scheme="wild").instantaneous_test(1)


def test_ab_estimates_equal_statas():
    data = np.log(sm.datasets.macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]])
    structure = vb.fit(data.diff()[1:], 3).structure(vb.ShortRun(UNIT_LOWER, np.diag([N] * 3)))
    assert_allclose(structure.A, stata.A, atol=1e-4)  # Stata held the data in single precision
    assert_allclose(structure.B, stata.B, rtol=1e-5)


def test_a_simultaneous_system_reaches_the_maximum_likelihood():
    pattern = np.array([[1, N, 0], [0, 1, N], [0.2, 0, 1]])
    structure = FIT.structure(vb.ShortRun(pattern))

    def ratio(theta):
        a = np.array([[1, theta[0], 0], [0, 1, theta[1]], [0.2, 0, 1]]) / theta[2:, None]
        white = a @ FIT.sigma @ a.T
        return FIT.nobs * (np.trace(white) - np.log(np.linalg.det(white)) - 3)

    best = optimize.minimize(ratio, [0, 0, 1, 1, 1], tol=1e-12)
    assert_allclose(
        [structure.A[0, 1], structure.A[1, 2], *np.diag(structure.B)], best.x, atol=1e-5
    )
    test = structure.overidentification_test(method="classical")
    assert_allclose(
        [test.statistic, test.df, test.pvalue], [best.fun, 1, stats.chi2.sf(best.fun, 1)]
    )


@pytest.mark.parametrize(
    ("identify", "message"),
    [
        (vb.ShortRun(B=np.full((3, 3), N)), "fix 3 more"),
        (vb.ShortRun(B=[[N, N, 0], [N, N, 0], [0, 0, N]]), "rank condition"),
        (vb.ShortRun(B=[[N, 0, 0], [N, 0, 0], [N, N, N]]), "singular"),
        (vb.ShortRun(B=np.eye(2)), "must be 3 x 3"),
        (vb.Cholesky([0, 1]), "order must list all"),
        (vb.Proxy(np.ones(120), 0), "must vary"),
        (vb.Proxy(np.arange(118.0), 0), "instrument has 118 rows"),
        (vb.Signs({"a": {"z": 1}}), "no 'z'"),
        (vb.Signs({j: {0: 1, 1: 1, 2: 1} for j in range(4)}), "at most 3 shocks"),
    ],
)
def test_what_cannot_identify(identify, message):
    with pytest.raises(ValueError, match=message):
        FIT.irf(2, identify=identify)


def test_generalized_responses_only_permute():
    order = [2, 0, 1]
    moved = vb.fit(Y[:, order], 2).irf(5, identify="generalized").point
    assert_allclose(moved, FIT.irf(5, identify="generalized").point[:, order][:, :, order])


def test_scaling_cumulating_and_picking():
    def function(a, s):
        plain = oracle.irf(a, s, 5)
        plain = plain * [0.25 / plain[0, 2, 0], 1, -1 / plain[0, 2, 2]]
        plain[:, 1] = plain[:, 1].cumsum(axis=0)
        return plain[:, [1, 2]][:, :, [2, 0]]

    options = {
        "impact": {"y1": ("y3", 0.25), 2: -1},
        "cumulative": ["y2"],
        "responses": [1, "y3"],
        "shocks": ["y3", "y1"],
    }
    boot = FIT.bootstrap(39, rng=0)
    assert_allclose(boot.irf(5, **options).draws, boot.statistic(function).draws)
    assert_allclose(
        FIT.asymptotic().irf(5, **options).cov, oracle.delta_covariance(function, Y, 2), atol=1e-8
    )
    assert boot.irf(5, **options).band().to_frame().iloc[0, 1:3].tolist() == ["y2", "y3"]
    assert_array_equal(
        FIT.fevd(4, responses="y2", shocks=[2, 0]).point, FIT.fevd(4).point[:, [1]][:, :, [2, 0]]
    )
    with pytest.raises(ValueError, match="does not move 'y1' on impact"):
        FIT.irf(2, impact=("y1", 1))


TRUE_IMPACT = np.array([[1, 0.4], [0.5, -1]])


def proxy_sample(rows, rng, strength=1.0):
    shocks = rng.standard_normal((rows, 2))
    y = vb.Process([[0.5, 0.1], [0.2, 0.4]], np.eye(2)).simulate(
        rows, errors=shocks @ TRUE_IMPACT.T, rng=rng
    )
    return y, np.where(
        np.arange(rows) < rows // 4, N, strength * shocks[:, 0] + rng.standard_normal(rows)
    )


def proxy_impact(u, z, m):
    """Sigma is the unbiased estimate, times the ratio of mean squares on the dates and on all."""
    unbiased = len(u) / (len(u) - m)
    u, z = u[~np.isnan(z)], z[~np.isnan(z)]
    b = np.cov(z, u.T)[0, 1:]
    return b * np.sign(b[0]) / np.sqrt(b @ np.linalg.solve(u.T @ u / len(u) * unbiased, b))


def test_published_gertler_karadi_values(outside):
    data = pd.read_csv(outside("gertler_karadi2015.csv"), index_col="date")
    fit = vb.fit(data[["logip", "logcpi", "gs1", "ebp"]], 12)
    structure = fit.structure(
        vb.Proxy(data["ff4_tc"].loc["1991-01":], "gs1", divisor="gertler-karadi")
    )
    assert [round(structure.first_stage(robust=r).statistic, 2) for r in (False, True)] == [
        21.55,
        17.64,
    ]
    assert_allclose(structure.impact[:, 0], [0.028862, -0.032756, 0.195491, 0.112968], atol=1e-6)


@pytest.mark.parametrize("scheme", ["residual", "block"])
@pytest.mark.parametrize("bias", ["none", "pope", "pope-each"])
def test_the_instrument_is_drawn_with_its_residuals(build, scheme, bias):
    y, z = proxy_sample(121, np.random.default_rng(0))
    fit, length = vb.fit(y, 1), 6 if scheme == "block" else 1
    boot = fit.bootstrap(
        11,
        scheme=scheme,
        block_length=6 if scheme == "block" else None,
        bias=bias,
        rescale="none",
        rng=0,
    )
    responses = boot.irf(1, identify=vb.Proxy(z, 0))
    assert_allclose(responses.point[0, :, 0], proxy_impact(fit.residuals, z[1:], 3))
    runs = np.array([fit.residuals[i : i + length] for i in range(121 - length)])
    runs -= runs.mean(axis=0)
    model = np.vstack([boot.coefficients("deterministic").point, boot.coefficients().point[0].T])
    for sample, drawn, coefs in zip(
        boot.samples(11), responses.draws, boot.coefficients().draws, strict=True
    ):
        shocks = (sample[1:] - oracle.regressors(sample, 1) @ model).reshape(-1, 1, length, 2)
        starts = np.abs(shocks - runs).max(axis=(2, 3)).argmin(axis=1)
        impact = proxy_impact(
            oracle.ols(sample, 1)[3], z[1:][(starts[:, None] + np.arange(length)).ravel()], 3
        )
        assert_allclose(drawn[:, :, 0], [impact, coefs[0] @ impact], atol=1e-9)


@pytest.mark.parametrize("dates", [258, 120, 80, 40])
def test_a_proxy_shock_is_of_one_standard_deviation_however_few_its_dates(dates):
    process = vb.Process(0.5 * np.eye(4), np.eye(4))

    def trial(rng):
        shocks = rng.standard_normal((396, 4))
        z = np.where(np.arange(396) < 396 - dates, N, shocks[:, 0] + 0.2 * rng.standard_normal(396))
        fit = vb.fit(process.simulate(396, errors=shocks, rng=rng), 12)
        return fit.structure(vb.Proxy(z, 0)).impact[0, 0]

    assert_allclose(vb.monte_carlo(trial, 150, rng=0, workers=1).mean, 1, atol=0.03)


@pytest.mark.parametrize("bias", ["none", "auto"])
def test_a_shock_is_not_turned_round_by_an_entry_near_zero(bias):
    y = vb.Process(0.5 * np.eye(2), [[1, 0.05], [0.05, 1]]).simulate(200, rng=0)
    boot = vb.fit(y, 1).bootstrap(499, bias=bias, rng=0)
    ours, cholesky = boot.irf(2, identify=vb.ShortRun(B=[[0, N], [N, N]])), boot.irf(2)
    assert 0.05 < np.mean(cholesky.draws[:, 0, 1, 0] < 0) < 0.95  # enough to move a 90% band
    signs = np.sign(ours.point[0, ::-1].diagonal())
    assert_allclose(ours.draws * signs, cholesky.draws[..., ::-1], atol=1e-8)


def test_an_instrument_is_aligned_by_date():
    y, z = proxy_sample(120, np.random.default_rng(0))
    dates = pd.period_range("1990-01", periods=130, freq="M")
    fit, expected = (
        vb.fit(pd.DataFrame(y, dates[:120]), 1),
        vb.fit(y, 1).irf(2, identify=vb.Proxy(z, 0)).point,
    )
    longer = pd.Series(np.r_[z, np.ones(10)], dates).dropna()
    for instrument in (longer, longer[::-1], longer.to_timestamp(), longer.to_timestamp(how="end")):
        assert_array_equal(fit.irf(2, identify=vb.Proxy(instrument, 0)).point, expected)
    with pytest.raises(ValueError, match="use scheme='auto' or 'block'"):
        fit.bootstrap(9, scheme="wild").irf(2, identify=vb.Proxy(z, 0))


def test_proxy_errors_match_the_sampling_spread():
    def trial(rng):
        y, z = proxy_sample(600, rng)
        law, proxy = vb.fit(y, 1).asymptotic(), vb.Proxy(z, 0)
        estimates = law.irf(2, identify=proxy), law.fevd(3, identify=proxy)
        return [[e.point, e.std_error] for e in estimates]

    values = vb.monte_carlo(trial, 500, rng=0, workers=1).values
    assert_allclose(values[:, :, 1].mean(axis=0), values[:, :, 0].std(axis=0), rtol=0.12)
    assert_allclose(values[:, 0, 0, 0, :, 0].mean(axis=0), TRUE_IMPACT[:, 0], atol=0.02)


@pytest.mark.parametrize("method", ["basic", "symmetric-t", "calibrated"])
def test_proxy_bands_of_every_kind_agree_in_a_large_sample(method):
    y, z = proxy_sample(1000, np.random.default_rng(0))
    responses = vb.fit(y, 1).bootstrap(499, bias="none", rng=0).irf(1, identify=vb.Proxy(z, 0))
    band = responses.band(
        0.8, method=method, calibration=(99, 49) if method == "calibrated" else None
    )
    assert_allclose(band.upper - band.lower, 2 * 1.2816 * responses.std_error, rtol=0.3)


@pytest.mark.filterwarnings("ignore:the instrument is")
def test_anderson_rubin_sets_cover_with_a_weak_instrument():
    def trial(rng):
        y, z = proxy_sample(300, rng, strength=0.1)
        responses = vb.fit(y, 1).asymptotic().irf(0, identify=vb.Proxy(z, 0), impact=1)
        band = responses.band(0.9, method="anderson-rubin")
        assert band.lower[0, 0, 0] == band.upper[0, 0, 0] == 1
        return band.contains(0.5)[0, 1, 0], np.isfinite(band.upper[0, 1, 0])

    covered, bounded = vb.monte_carlo(trial, 400, rng=0, workers=1).mean
    assert covered > 0.88
    assert 0.2 < bounded < 0.7


def test_anderson_rubin_limits_are_where_the_test_rejects():
    y, z = proxy_sample(300, np.random.default_rng(0), strength=0.3)
    fit, known = vb.fit(y, 0), ~np.isnan(z)
    responses = fit.asymptotic().irf(0, identify=vb.Proxy(z, 0), impact=-2)
    band = responses.band(0.68, method="anderson-rubin")
    for limit in (band.lower[0, 1, 0] / -2, band.upper[0, 1, 0] / -2):
        gap = (fit.residuals @ [-limit, 1])[known]
        scores = (z[known] - z[known].mean()) * (gap - gap.mean())
        assert_allclose(
            scores.sum() ** 2 / np.sum((scores - scores.sum() / 300) ** 2),
            stats.chi2.ppf(0.68, 1),
            rtol=5e-3,
        )


def test_a_weak_instrument_warns():
    y, z = proxy_sample(300, np.random.default_rng(0), strength=0)
    with pytest.warns(vb.VarbootWarning, match="instrument is weak"):
        vb.fit(y, 1).irf(2, identify=vb.Proxy(z, 0))


SIGNS = {"demand": {"y1": 1, "y2": 1}, "supply": {"y1": 1, "y2": -1, "y3": -1}}


def test_signs_hold_in_the_point_and_in_every_draw(build):
    signs = vb.Signs(SIGNS, horizons=1, rotations=3000, rng=0)
    boot = FIT.bootstrap(29, rng=0)
    responses = boot.irf(3, identify=signs)
    found = ~np.isnan(responses.draws[:, 0, 0, 0])  # in the others, no rotation was admissible
    assert responses.n_missing == 29 - found.sum() < 10
    values = np.concatenate([responses.point[None], responses.draws[found]])[:, :2]
    assert (values[:, :, 0] > 0).all()
    assert (values[:, :, 1] * [1, -1] > 0).all()
    assert (values[:, :, 2, 1] < 0).all()
    for impact, sigma in zip(
        responses.draws[found, 0], boot.statistic(lambda a, s: s).draws[found], strict=True
    ):
        assert_allclose(impact.T @ np.linalg.solve(sigma, impact), np.eye(2), atol=1e-10)
    assert_array_equal(
        FIT.bootstrap(11, rng=0, workers=3).irf(3, identify=signs).draws, responses.draws[:11]
    )


def test_the_identified_set_of_two_variables_is_an_arc(build):
    """With impact P (cos a, sin a), both responses are positive between two angles."""
    fit = vb.fit(Y[:, :2], 0)
    structure = fit.structure(vb.Signs({"s": {0: 1, 1: 1}}, rotations=20_000, rng=0))
    p = np.linalg.cholesky(fit.sigma)
    angles = np.linspace(-np.arctan2(p[1, 0], p[1, 1]), np.pi / 2, 10_001)
    impacts = p @ [np.cos(angles), np.sin(angles)]
    assert_allclose(structure.acceptance_rate, np.ptp(angles) / np.pi, atol=0.012)
    band = structure.identified_set(0)
    assert_allclose(
        [band.lower.ravel(), band.upper.ravel()], [impacts.min(1), impacts.max(1)], atol=2e-3
    )
    assert_allclose(structure.impact.ravel(), np.median(impacts, axis=1), atol=0.02)


def test_signs_that_nothing_meets():
    fit = vb.fit(vb.Process([-0.8], 1).simulate(100, rng=0), 1)
    with pytest.raises(ValueError, match="none of 1000 rotations"):
        fit.irf(4, identify=vb.Signs({"s": {0: 1}}, horizons=1, rotations=1000))
    signs = vb.Signs({"s": {0: 1}})
    with pytest.raises(ValueError, match="no delta method"):
        fit.asymptotic().irf(4, identify=signs)
    with pytest.raises(ValueError, match="needs one true value"):
        fit.bootstrap(99).irf(4, identify=signs).band(method="basic")


@pytest.mark.parametrize("identify", ["cholesky", "long-run", "none", vb.Signs(SIGNS, rng=0)])
def test_a_historical_decomposition_adds_up_to_the_data(identify):
    fit = vb.fit(Y, 2, trend="ct", exog=oracle.sample(1, 120, 1))
    structure = fit.structure(identify)
    parts, shocks = structure.historical_decomposition(), structure.shocks().point
    assert_allclose(parts.point.sum(axis=2), Y[2:])
    theta = oracle.ma_matrices(fit.coefs, 30) @ structure.impact
    assert_allclose(parts.point[30, :, 1], shocks[30::-1, 1] @ theta[:, :, 1])
    if identify != "none":
        assert_allclose(shocks.T @ shocks / (118 - 9), np.eye(shocks.shape[1]), atol=1e-10)
    unexplained, data = (line.get_ydata() for line in parts.plot().axes[2].lines)
    assert_allclose(unexplained, parts.point[:, 2, -3:].sum(axis=1))
    assert_allclose(data, parts.point[:, 2].sum(axis=1))
    assert len(structure.shocks().to_frame()) == shocks.size
    assert "impact on" in repr(structure)


@pytest.mark.parametrize("unit", [1e-4, 0.1, 1, 100, 1e5])
def test_a_pattern_that_fixes_the_scale(unit):
    fit = vb.fit(unit * Y, 2)
    factor = np.linalg.cholesky(fit.sigma)
    assert_allclose(
        fit.structure(vb.ShortRun(UNIT_LOWER, np.eye(3))).impact,
        factor / np.diag(factor),
        atol=1e-9,
    )
    known = np.where([[0, 1, 0], [0, 0, 0], [0, 0, 0]], 0.3 / unit, LOWER)
    with pytest.raises(ValueError, match=r"only locally: other solutions.*Fix one more entry"):
        fit.structure(vb.ShortRun(known, np.eye(3)))


def test_a_draw_that_misses_every_event_has_no_shock(build):
    events = np.isin(np.arange(160), [30, 60, 90])
    y = np.random.default_rng(0).standard_normal((160, 2)) + np.outer(events, [6, 3])
    responses = (
        vb.fit(y, 1)
        .bootstrap(400, bias="none", rng=0)
        .irf(0, identify=vb.Proxy(1e170 * events, 0), impact=1)
    )
    assert stats.binomtest(responses.n_missing, 400, (1 - 3 / 159) ** 159).pvalue > 1e-3
    assert 0 < np.nanmin(responses.draws[:, 0, 1]) < np.nanmax(responses.draws[:, 0, 1]) < 1


@pytest.mark.parametrize("identify", ["long-run", vb.LongRun(np.where(np.tri(7), N, 0))])
def test_weak_long_run_shocks_warn(identify):
    """The share that is named is that of draws whose B*^-1 u is unlike the estimate's B^-1 u."""
    process = vb.Process(0.5 * np.eye(7), 0.6 * np.eye(7) + 0.4)
    weak, strong = process.simulate(120, rng=0), process.simulate(2000, rng=0)
    options = {"draws": 200, "bias": "none", "rng": 0}
    fit = vb.fit(weak * 10.0 ** np.arange(7), 4)
    drawn = fit.bootstrap(**options).irf(0, identify=identify)
    rotations = np.linalg.solve(drawn.point[0], drawn.draws[:, 0])
    likeness = np.einsum("bii->bi", rotations) / np.linalg.norm(rotations, axis=2)
    share = (likeness < 0.7).mean(axis=0).max()
    with pytest.warns(vb.VarbootWarning, match=f"in {share:.0%} of the draws.*weakly identified"):
        drawn.band(0.9)
    vb.fit(strong, 4).bootstrap(**options).irf(0, identify=identify).band(0.9)

    # The long run of a series that reverts at once is well estimated; a persistent one's is not.
    lasting = vb.Process(0.9 * np.eye(7), process.sigma).simulate(60, rng=0)
    batch = vb.fit_many([np.diff(strong[:62], 2, axis=0), lasting], 1)
    with (
        pytest.warns(vb.VarbootWarning, match=r"1 of 2 members \(1\).*weakly identified"),
        pytest.warns(vb.VarbootWarning, match="does not exist"),
    ):
        batch.bootstrap(**options).irf(0, identify=identify).band(0.9)


def test_two_numbers_for_two_shocks_are_not_silently_a_variable_and_a_size():
    options = {"identify": "generalized", "shocks": [0, 1]}
    with pytest.raises(ValueError, match=r"give {'y1': -1, 'y2': -1}.*give \('y3', -1\)"):
        FIT.irf(0, impact=[-1, -1], **options)
    assert_allclose(FIT.irf(0, impact=("y3", -1), **options).point[0, 2], -1)
    with pytest.raises(ValueError, match=r"give {'y1': 25, 'y2': 50}$"):
        FIT.irf(0, impact=(25, 50), **options)
    assert_allclose(
        FIT.irf(0, impact={"y1": 25, "y2": 50}, **options).point[0].diagonal(), [25, 50]
    )
    with pytest.raises(TypeError, match="a size for each shock"):
        FIT.irf(0, impact=(0.25, 0.5), **options)
    for clear in (("y3", -1), (0, -1), {0: (2, -1), 1: -1}):
        assert np.isfinite(FIT.irf(0, impact=clear, **options).point).all()


def test_scenarios_warn_of_weak_shocks_among_the_draws_that_exist():
    y = vb.Process(0.97 * np.eye(3), np.eye(3)).simulate(50, rng=3)
    boot = vb.fit(y, 3).bootstrap(200, bias="none", rng=0)
    drawn = boot.irf(0, identify="long-run")
    impacts = drawn.draws[np.isfinite(drawn.draws).all(axis=(1, 2, 3)), 0]
    assert len(impacts) < 170
    rotations = np.linalg.solve(drawn.point[0], impacts)
    likeness = np.einsum("bii->bi", rotations) / np.linalg.norm(rotations, axis=2)
    share = (likeness < 0.7).mean(axis=0).max()
    with (
        pytest.warns(vb.VarbootWarning, match=f"in {share:.0%} of the draws.*weakly identified"),
        pytest.warns(vb.VarbootWarning, match="does not exist"),
    ):
        boot.scenario(4, {0: [1]}, identify="long-run")


def volatile_sample(rng, link=0.0):
    """Both shocks are four times as large in the last sixth of the sample."""
    shocks = rng.standard_normal((180, 2)) * np.where(np.arange(180) < 150, 1, 4)[:, None]
    return shocks @ np.array([[1, link], [0, 1]])


def test_the_default_test_of_a_zero_keeps_its_size_under_changing_volatility():
    rng, rule = np.random.default_rng(0), vb.ShortRun(B=[[N, 0], [0, N]])
    structures = [vb.fit(volatile_sample(rng), 1, exclude=None).structure(rule) for _ in range(200)]
    default, classical = (
        np.mean([x.overidentification_test(method=m, draws=99).pvalue <= 0.05 for x in structures])
        for m in ("auto", "classical")
    )
    assert 0.01 < default < 0.1
    assert classical > 0.18
    linked = vb.fit(volatile_sample(rng, 1), 1, exclude=None).structure(rule)
    assert linked.overidentification_test().pvalue < 0.01


def test_a_test_of_one_zero_is_the_instantaneous_test():
    fit = vb.fit(volatile_sample(np.random.default_rng(1), 0.2) * [1, 1e4], 2, exclude=None)
    ours = fit.structure(vb.ShortRun(B=[[N, 0], [0, N]])).overidentification_test()
    theirs = fit.instantaneous_test(0, 1)
    assert_allclose([ours.statistic, ours.pvalue], [theirs.statistic, theirs.pvalue], rtol=1e-6)


@pytest.mark.parametrize("law", ["chi-square", "t"])
def test_the_test_of_a_shocks_size_allows_for_skewness_and_fat_tails(law):
    rng, rule, pvalues = np.random.default_rng(0), vb.ShortRun(B=[[1]]), []
    for _ in range(1000):
        if law == "t":
            shocks = rng.standard_t(5, 200) * np.sqrt(3 / 5)
        else:
            shocks = (rng.chisquare(3, 200) - 3) / np.sqrt(6)
        structure = vb.fit(shocks, 0).structure(rule)
        pvalues.append(structure.overidentification_test(method="iid", draws=99).pvalue)
    assert 0.03 < np.mean(np.array(pvalues) <= 0.05) < 0.08


def test_the_test_of_a_shocks_size_does_not_depend_on_the_divisor():
    data, rule = np.random.default_rng(1).standard_normal((120, 2)), vb.ShortRun(B=[[1, 0], [N, N]])
    fits = [vb.fit(data, 6, divisor=divisor) for divisor in ("dof", "nobs")]
    first, second = (fit.structure(rule).overidentification_test(method="iid") for fit in fits)
    assert_allclose(second.statistic, first.statistic)


def test_a_shocks_size_is_tested_only_if_the_shocks_are_said_to_be_iid():
    rule = vb.ShortRun(B=[[1, 0], [N, N]])
    calm = np.random.default_rng(2).standard_normal((400, 2))
    structure, larger = (vb.fit(size * calm, 1).structure(rule) for size in (1, 1.3))
    assert structure.overidentification_test(method="iid").pvalue > 0.05
    assert larger.overidentification_test(method="iid").pvalue < 0.01
    with pytest.raises(ValueError, match="fixes a shock's size"):
        structure.overidentification_test()
    assert "not tested" in repr(structure)

"""A cointegrated fit as a source: its draws, batches, backtests and structural shocks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests.cointegration.oracle import CASES, johansen, sample

Y, FREE = sample(), np.nan
X = np.cos(np.arange(120.0) ** 2)[:, None]


@pytest.mark.parametrize("trend", CASES)
@pytest.mark.parametrize(
    ("k", "lags", "rank", "scheme", "more"),
    [
        (3, 2, 1, "residual", {}),
        (2, 1, 1, "wild", {}),
        (3, 1, 0, "gaussian", {"exclude": [1, 60]}),
        (5, 4, 3, "block", {"exog": X, "exclude": [4, 50, 51, 119]}),
        (2, 9, 1, "residual", {"exog": X}),
    ],
)
def test_refitting_the_samples_gives_the_draws(build, trend, k, lags, rank, scheme, more):
    fit = vb.fit(sample(k), lags, rank=rank, trend=trend, divisor="nobs", **more)
    boot = fit.bootstrap(11, scheme=scheme, bias="none", rng=0)
    assert not boot._run.draws.by_qr.any()
    refits = [johansen(y, lags, rank, trend, **more) for y in boot.samples(11)]
    drawn = boot._run.with_terms(boot._run.kilian[slice(0, 11)], slice(0, 11))
    for name in ("coefs", "sigma", "terms"):
        assert_allclose(getattr(drawn, name), [getattr(x, name) for x in refits], atol=2e-7)


@pytest.mark.parametrize("trend", ["n", "rt"])
def test_draws_that_need_care_are_the_same(monkeypatch, trend):
    def results():
        boot = vb.fit(Y, 2, rank=1, trend=trend).bootstrap(19, bias_draws=19, rng=0)
        tests = boot.restriction_test(excluded=2), vb.rank_test(Y, 2, trend=trend, draws=19, rng=0)
        return np.r_[boot.forecast(2).draws.ravel(), tests[0].pvalue, tests[1].pvalue]

    quick = results()
    for module in ("_uncertainty.bootstrap.draws", "_analysis.cointegration.null_draws"):
        monkeypatch.setattr(f"varboot.{module}.DOUBTFUL", 0)
    assert_allclose(results(), quick, atol=1e-8)


@pytest.mark.parametrize("trend", CASES)
@pytest.mark.parametrize("rank", [1, 2])
def test_a_correction_keeps_the_rank_and_beta(build, trend, rank):
    fit = vb.fit(Y, 2, rank=rank, trend=trend)
    boot = fit.bootstrap(39, bias="bootstrap", bias_draws=199, rng=0)
    assert_allclose(boot.coefficients("beta").point[:3], fit.beta[:3], atol=1e-9)
    sizes = np.linalg.svd(boot.coefficients().draws.sum(axis=1) - np.eye(3))[1]
    assert sizes[:, rank:].max() < 1e-12 < sizes[:, :rank].min()
    refits = [vb.fit(y, 2, rank=rank, trend=trend) for y in boot.samples(39)]
    assert_allclose(boot.coefficients("beta").draws[:, :3], [x.beta[:3] for x in refits], atol=1e-6)


def test_a_correction_takes_out_the_bias():
    plain, corrected = [], []
    for seed in range(150):
        fit = vb.fit(sample(rows=60, seed=seed), 2, rank=1)
        boot = fit.bootstrap(1, bias="bootstrap", bias_draws=199, rng=seed)
        plain.append(np.trace(fit.gamma[0]) / 3)
        corrected.append(np.trace(boot.coefficients("gamma").point[0]) / 3)
    assert abs(np.mean(corrected) - 0.3) < 0.02 < 0.3 - np.mean(plain)


def test_an_instruments_draws_use_the_restricted_residuals():
    fit = vb.fit(Y, 2, rank=1, trend="rt")
    instrument = np.r_[FREE, FREE, fit.residuals[:, 0]] + X[:, 0]
    boot = fit.bootstrap(5, scheme="block", bias="none", rng=0)
    estimate = boot.irf(0, identify=vb.Proxy(instrument, 0), impact=1)
    drawn = estimate._law.drawn.moments.instruments(slice(5))[:, :, 1]
    for y, z, ours in zip(boot.samples(5), drawn, estimate.draws, strict=True):
        moments = np.cov(z, johansen(y, 2, 1, "rt").residuals.T)[0, 1:]
        assert_allclose(ours.ravel(), moments / moments[0], atol=1e-8)


@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
def test_it_is_a_source_like_any_other():
    fit = vb.fit(Y, 2, rank=1, trend="rc", exclude=[30])
    same = vb.Process(fit.coefs, fit.sigma)
    for ask in (
        lambda s: s.fevd(4),
        lambda s: s.connectedness(4),
        lambda s: s.predictability(2, 4),
    ):
        assert_allclose(ask(fit).point, ask(same).point)
        for source in (fit.asymptotic(cov="robust"), fit.bootstrap(99, scheme="robust", rng=0)):
            assert np.isfinite(ask(source).band(0.8).upper).all()
    parts = fit.structure("long-run").historical_decomposition()
    assert_allclose(parts.point.sum(axis=2), Y[2:])
    boot = fit.bootstrap(99, rng=0)
    assert boot.forecast(3).region(3).contains(fit.asymptotic().forecast(3).point[2])
    for method in ("studentized", "calibrated"):
        options = {"calibration": (19, 19)} if method == "calibrated" else {}
        band = boot.irf(2).band(0.8, method=method, **options)
        assert_allclose(band.upper, boot.irf(2).band(0.8).upper, atol=0.5)
    assert "unit roots that the rank imposes" in repr(fit.diagnostics())
    study = fit.coverage(lambda f, _: f.asymptotic().coefficients("alpha").band(0.9), 100, rng=0)
    assert_allclose(study.truth, fit.alpha)
    assert study.rate.min() > 0.7


def test_batches_and_backtests():
    options = {"rank": 1, "trend": "rt"}
    windows = vb.rolling(Y, 2, window=100, step=5, **options)
    singles = [vb.fit(Y[i : i + 100], 2, **options) for i in range(0, 21, 5)]
    for ask in (
        lambda s: s.coefficients("beta").point,
        lambda s: s.asymptotic().irf(3, identify="long-run").std_error,
        lambda s: s.asymptotic(cov="robust").fevd(3).std_error,
        lambda s: s.forecast(2).point,
        lambda s: s.restriction_test(exogenous=2).pvalue,
        lambda s: s.aic,
    ):
        assert_allclose(ask(windows), [ask(one) for one in singles], atol=1e-7)
    boot = windows.bootstrap(39, bias_draws=39, rng=0)
    own = singles[3].bootstrap(39, bias_draws=39, rng=boot.seeds[3])
    assert_allclose(boot.irf(3).band(0.8).upper[3], own.irf(3).band(0.8).upper)
    test = vb.backtest(Y, 2, train=100, methods="gaussian", **options)
    assert_allclose(test.point[0, ::5], [one.forecast(1).point[0] for one in singles[:4]])


def test_canadas_structural_model(canada):
    fit = vb.fit(canada[["prod", "e", "U", "rw"]], 3, rank=1, trend="rt", divisor="nobs")
    long_run, impact = np.full((2, 4, 4), FREE)
    long_run[0, 1:] = long_run[:, 3] = impact[3, 1] = 0
    structure = fit.structure(vb.LongRun(long_run, impact))
    theirs = [
        [0.58402, 0.07434, -0.152578, 0.06900],
        [-0.12029, 0.26144, -0.155096, 0.08978],
        [0.02526, -0.26720, 0.005488, 0.04982],
        [0.11170, 0, 0.483771, 0.48791],
    ]
    assert_array_equal(
        np.c_[
            structure.impact.round(5)[:, :2],
            structure.impact.round(6)[:, 2],
            structure.impact.round(5)[:, 3],
        ],
        theirs,
    )
    lasting = [
        [0.7910, 0, 0],
        [0.2024, 0.5769, -0.4923],
        [-0.1592, -0.3409, 0.1408],
        [-0.1535, 0.5961, -0.2495],
    ]
    assert_array_equal(structure.long_run.round(4), np.c_[lasting, np.zeros(4)])


@pytest.mark.parametrize("rank", [1, 2])
def test_transitory_shocks_die_out_in_every_draw(rank):
    fit = vb.fit(sample(rows=400), 2, rank=rank)
    boot = fit.bootstrap(19, bias="none", rng=0)
    draws, permanent = boot.irf(20_000, identify="long-run").draws, 3 - rank
    assert np.abs(draws[:, -1, :, permanent:]).max() < 1e-6 < draws[:, -1, 0, 0].min()
    assert_allclose(np.triu(draws[:, -1, :permanent], 1), 0, atol=1e-6)
    assert_allclose(draws[:, 0] @ draws[:, 0].mT, boot.statistic(lambda _, sigma: sigma).draws)
    limit = fit.irf(20_000, identify="long-run").point[-1]
    assert_allclose(fit.structure("long-run").long_run, limit, atol=1e-7)


def test_zeros_in_a_stationary_model(us):
    fit, upper = vb.fit(us, 2), np.where(np.tri(3), FREE, 0)
    ours = fit.structure(vb.LongRun(upper, names=["a", "b", "c"]))
    assert_allclose(np.abs(ours.impact), np.abs(fit.structure("long-run").impact))
    assert_allclose(
        fit.structure(vb.LongRun(np.full((3, 3), FREE), upper)).impact, fit.structure().impact
    )
    mixed = vb.LongRun(
        [[FREE, 0, 0], [FREE] * 3, [FREE] * 3], [[FREE, FREE, 0], [FREE] * 3, [FREE] * 3]
    )
    responses = fit.irf(3000, identify=mixed).point
    assert_allclose([*responses.sum(axis=0)[0, 1:], responses[0, 0, 2]], 0, atol=1e-9)


@pytest.mark.parametrize(
    ("long_run", "message"),
    [
        ([[FREE, FREE, 0]] * 3, r"\[0, 0, 2\] independent zeros.*at most 2"),
        ([[FREE, 0, 0]] * 3, r"\[0, 2, 2\] independent"),
        (np.eye(3), "0 for a zero"),
    ],
)
def test_zeros_that_do_not_identify(long_run, message):
    with pytest.raises(ValueError, match=message):
        vb.fit(Y, 2, rank=1).structure(vb.LongRun(long_run))

"""What the shocks did: decompositions and counterfactuals, with their bands."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import oracle

Y = oracle.sample(3, 120)
quietly = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")


@pytest.mark.parametrize("identify", ["cholesky", "long-run", vb.MaxShare(0, horizons=0)])
def test_a_counterfactual_is_the_model_run_without_those_shocks(build, identify):
    fit = vb.fit(Y, 2)
    structure, errors = fit.structure(identify), fit.residuals
    errors[48:68] -= np.outer(structure.shocks().point[48:68, 0], structure.impact[:, 0])
    process = vb.Process(fit.coefs, fit.sigma, intercept=fit.intercept)
    expected = process.simulate(118, errors=errors, start=Y[:2])
    found = fit.counterfactual(0, identify=identify, during=slice(50, 70))
    assert_allclose(found.point, expected, atol=1e-10)
    effect = fit.counterfactual(0, identify=identify, effect=True).point
    assert_allclose(effect, fit.historical_decomposition(identify=identify).point[..., 0], 0, 1e-12)


@quietly
@pytest.mark.parametrize("scheme", ["residual", "block", "pairs", "robust"])
@pytest.mark.parametrize("options", [{"trend": "ct", "exclude": 30}, {"exog": np.cos(Y[::-1, 0])}])
def test_each_draws_parts_add_up_to_the_data(scheme, options):
    boot = vb.fit(Y, 2, **options).bootstrap(9, scheme=scheme, bias_draws=19, rng=0)
    for identify in ("cholesky", vb.Signs({"s": {0: 1}}, rng=0)):
        draws = boot.historical_decomposition(identify=identify).draws
        assert_allclose(draws.sum(axis=3), np.broadcast_to(Y[2:], (9, 118, 3)), atol=1e-9)


def test_white_noise_has_the_error_of_its_mean():
    law = vb.fit(Y[:, 0], 0)
    expected = np.sqrt(law.sigma.item() / 120)
    assert_allclose(law.asymptotic().counterfactual(0).std_error, expected, rtol=1e-6)
    assert_allclose(law.bootstrap(4000, rng=0).counterfactual(0).std_error, expected, rtol=0.04)


@quietly
def test_bands_hold_what_the_shocks_did():
    process, still = (
        vb.Process([[0.6, 0.2], [0.1, 0.5]], np.eye(2), intercept=x) for x in ([1, 2], [0, 0])
    )

    def trial(rng):
        shocks, start = rng.standard_normal((200, 2)), np.zeros((1, 2))
        fit = vb.fit(np.vstack([start, process.simulate(200, errors=shocks, start=start)]), 1)
        true = still.simulate(200, errors=shocks * [1, 0], start=start)
        sources = fit.bootstrap(99, rng=rng), fit.asymptotic()
        return [x.counterfactual(0, effect=True).band(0.9).contains(true).mean() for x in sources]

    assert_allclose(vb.monte_carlo(trial, 200, rng=0, workers=1).mean, 0.9, atol=0.035)


@quietly
def test_bands_in_log_levels_stay_on_the_scale_of_the_data():
    """Recentred draws, or a draw's own intercept, would give tens of points of unemployment."""
    us = vb.datasets.us_quarterly().loc["1960":"2019"]
    boot = vb.fit((100 * np.log(us[["GDPC1", "GDPDEF"]])).join(us["UNRATE"]), 4).bootstrap(
        499, rng=0
    )
    band = boot.historical_decomposition().sel(variable="UNRATE", part="GDPC1").band(0.9)
    assert np.median(band.upper - band.lower) < np.ptp(us["UNRATE"])
    assert "recentred" not in band.recipe


def test_a_dated_table_is_laid_over_a_history(us):
    part = (
        vb.fit(us, 2).counterfactual("growth").sel(variable="inflation", date=slice("2000", None))
    )
    for data in (us, us["inflation"]):
        lines = [line.get_ydata() for line in part.plot(data).axes[0].lines]
        assert_array_equal(lines[-1], us.loc["2000":, "inflation"])


def test_a_shock_may_have_a_parts_name(us):
    parts = vb.fit(us.rename(columns={"growth": "exog"}), 1).historical_decomposition().parts
    assert len(set(parts)) == len(parts) == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.counterfactual(0, identify="generalized"), "overlap"),
        (lambda fit: fit.counterfactual("z"), "without: there is no 'z'"),
        (lambda fit: fit.counterfactual(0, during=[0, 1]), "no date with a shock"),
        (lambda fit: fit.counterfactual(0) - fit.series("data"), "effect=True"),
        (
            lambda fit: fit.coverage(lambda f, _: f.asymptotic().counterfactual(0).band()),
            "no one true",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(vb.fit(Y, 2))


@pytest.mark.parametrize("rank", [0, 1])
def test_bands_near_a_further_unit_root_are_cautious_and_give_no_warning(rank):
    us = vb.datasets.us_quarterly().loc["1960":"2019"]
    levels = np.log(us[["GDPC1", "GDPDEF"]]).join(us["UNRATE"])
    with warnings.catch_warnings(action="ignore"):
        fit = vb.fit(levels, 4, rank=rank)
        boot, plain = (fit.bootstrap(199, bias=bias, rng=0) for bias in ("auto", "none"))
    for ask in (lambda s: s.historical_decomposition(), lambda s: s.counterfactual(0)):
        ours, theirs = (ask(source).band(0.9) for source in (boot, plain))
        assert np.mean(theirs.upper - theirs.lower) < np.mean(ours.upper - ours.lower) < np.inf


def test_the_draws_refit_the_observed_regressors():
    """With one variable, what no shock explains shows each draw's constant and slope."""
    y = vb.Process([0.6], 1, intercept=[3]).simulate(100, start=[[0]], rng=0)[:, 0]
    fit = vb.fit(y, 1)
    estimate = fit.bootstrap(4000, rng=0).counterfactual(0)
    first, second = estimate.draws[:, :2, 0].T
    slopes = (second - first) / (first - y[0])
    drawn = np.c_[first - slopes * y[0], slopes]
    x, rho = np.c_[np.ones(99), y[:-1]], fit.coefs.item()
    influence = np.linalg.pinv(x) * fit.residuals[:, 0] * np.sqrt(99 / 97)
    assert "observed regressors" in estimate.recipe
    assert_allclose(np.cov(drawn.T), influence @ influence.T, rtol=0.07)
    assert_allclose(slopes.mean(), rho, atol=0.004)
    assert_allclose(drawn.mean(axis=0) @ x.mean(axis=0), y[1:].mean(), atol=0.005)


@quietly
def test_calibration_gives_each_pseudo_sample_its_own_history(monkeypatch):
    """An inner bootstrap reads shocks off its sample, where the true model has a known effect."""
    from varboot._uncertainty.bands.methods import calibrated

    truths, placing = [], calibrated._placing
    monkeypatch.setattr(calibrated, "_placing", lambda x: truths.append(x) or placing(x))
    fit = vb.fit(np.cumsum(Y[:, :1] + 1, axis=0), 1)
    boot = fit.bootstrap(19, bias="none", rng=0, workers=1)
    boot.counterfactual(0).band(0.8, method="calibrated", calibration=(19, 19))
    # Without its one shock, each sample is the path that the true model takes from its first row.
    path = [boot.samples(1)[0, 0, 0]]
    for _ in range(119):
        path.append(fit.intercept[0] + fit.coefs[0, 0, 0] * path[-1])
    assert_allclose(truths[-1].ravel(), path[1:], atol=1e-8)
    boot.counterfactual(0, effect=True).band(0.8, method="calibrated", calibration=(19, 19))
    assert_allclose(truths[-1].ravel(), boot.samples(19)[-1, 1:, 0] - path[1:], atol=1e-8)

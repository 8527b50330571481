"""Both bootstraps: their draws by a plain oracle, their truth, and their coverage."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests.projections.oracle import (
    BY_ROWS,
    EFFECTS,
    MODELS,
    NOISY,
    PROCESS,
    Y,
    ask,
    project,
    regression,
)
from varboot._core import kernels


def check_draws(y, lags, model, effect, horizon=7, tolerance=1e-8, **options):
    boot = vb.local_projections(y, lags, **model).bootstrap(9, bias_draws=49, rng=0, **options)
    found = ask(boot, horizon, **effect)
    plain = np.array([project(x, lags, horizon, **model, **effect) for x in boot.samples(9)])
    assert_allclose(found.draws, plain[:, 0], rtol=tolerance, atol=tolerance)
    moving, drawn = found._law.fitted.errors.ravel() > 0, found._law.drawn
    gaps, errors = plain[:, 0].reshape(9, -1) - drawn.truth, plain[:, 1].reshape(9, -1)
    ratios = drawn.ratios.values()
    assert_allclose(ratios[:, moving], gaps[:, moving] / errors[:, moving], atol=10 * tolerance)
    assert not ratios[:, ~moving].any()
    sampler = boot._sampler
    return kernels.active.project_draws(
        sampler.simulator.plan, sampler.keys, sampler._plan(found._law.effect)
    )[2]


@pytest.mark.parametrize("effect", EFFECTS.values(), ids=EFFECTS)
@pytest.mark.parametrize("name", MODELS)
def test_draws_are_the_plain_projections_of_the_samples(build, name, effect):
    conditions = check_draws(Y, 2, MODELS[name], effect)
    assert (conditions < 1e7).all() == (
        name != "a dummy near the end"
    )  # which the kernel passes on


@pytest.mark.parametrize(("k", "lags"), [(1, 0), (1, 3), (2, 0), (5, 1), (7, 7), (4, 8)])
@pytest.mark.parametrize(
    "options", [{"scheme": "residual"}, {"weights": "mammen", "initial": "first"}]
)
def test_other_shapes_and_schemes(build, k, lags, options):
    y = vb.Process(0.6 * np.eye(k), np.eye(k) + 0.3).simulate(203, rng=k)
    check_draws(y, lags, {"shock": k // 2}, {}, 13, **options)


def test_log_levels(build):
    data = 100 * np.log(vb.datasets.us_quarterly().loc["1960":"2019"]).to_numpy()
    check_draws(data, 4, {"shock": 1}, {"cumulative": [0]}, 20, 1e-6)


@pytest.mark.parametrize("effect", EFFECTS.values(), ids=EFFECTS)
@pytest.mark.parametrize("instrument", [None, 2])
def test_the_truth_is_the_vars_response(instrument, effect):
    lp = vb.local_projections(Y, 2, shock=1, instrument=instrument)
    found = ask(lp.bootstrap(9, bias="pope", rng=0), 6, **effect)._law.drawn.truth.reshape(7, 3)
    order = "cholesky" if instrument is None else vb.Cholesky([2, 0, 1])
    var = lp.var.bootstrap(9, bias="pope", rng=0)
    values = var.irf(6, identify=order, shocks=lp.names[instrument or 1]).point[..., 0]
    sums = values.cumsum(axis=0)
    expected = (
        np.where(np.isin(range(3), effect.get("cumulative", ())), sums, values) / values[0, 1]
    )
    assert_allclose(found, sums / sums[:, [1]] if "multiplier" in effect else expected, atol=1e-12)


def test_wild_draws_have_the_errors_of_impact_responses():
    """With one weight for a whole row, the t-ratios on impact have a variance of 2/3, or of 0."""
    lp = vb.local_projections(PROCESS.simulate(1000, rng=0), 1, shock=1)
    for weights in ("gaussian", "rademacher"):
        ratios = lp.bootstrap(2000, weights=weights, rng=0).irf(0)._law.drawn.ratios.values()
        assert ratios[:, 2].var() == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("effect", EFFECTS.values(), ids=EFFECTS)
@pytest.mark.parametrize("model", BY_ROWS.values(), ids=BY_ROWS)
def test_blocks_of_rows_by_repeating_them(model, effect):
    boot = vb.local_projections(Y, 1, **model).bootstrap(5, block_length=6, rng=0)
    found, rows = ask(boot, 4, **effect), regression(Y, 1, 0, **model)[0] - 1
    t, left, x, z = regression(Y, 1, 4, **model, **effect)
    ratios, s = found._law.drawn.ratios.values().reshape(found.draws.shape), found.point.shape[2]
    for i, blocks in enumerate(boot._sampler.blocks(boot._sampler.keys, np.isin(range(149), rows))):
        assert blocks.sum() == blocks[rows].sum() == len(rows)
        drawn, block = np.nonzero(blocks[t - 1])
        influence = np.linalg.solve(z[drawn].T @ x[drawn], z[drawn].T)
        slopes = influence @ left[drawn, 2]
        scores = influence[:s] * (left[drawn, 2] - x[drawn] @ slopes)
        errors = [np.linalg.norm(np.bincount(block, score)) for score in scores]
        assert_allclose(found.draws[i, 4, 2], slopes[:s], rtol=1e-7)
        assert_allclose(ratios[i, 4, 2], (slopes[:s] - found.point[4, 2]) / errors, rtol=1e-6)


def test_a_state_of_one_short_episode_keeps_its_rows():
    state = (np.arange(150) >= 110).astype(float)
    lp = vb.local_projections(Y[:, :2], 3, shock=0, state=state)
    boot = lp.bootstrap(499, rng=0)
    counts = boot._sampler.blocks(boot._sampler.keys, np.ones(147, dtype=bool)).sum(axis=2)
    assert_array_equal(counts @ state[2:-1], 39)
    bands = [source.irf(2).band(0.9) for source in (boot, lp.asymptotic())]
    widths = [(band.upper - band.lower)[1:] for band in bands]
    assert (widths[0] < 3 * widths[1]).all()


def test_draws_that_lack_some_dummies_are_solved_and_exact_fits_are_not():
    model = {"shock": 1, "instrument": NOISY, "exog": np.eye(150)[:, 138:144]}
    boot = vb.local_projections(Y, 2, **model).bootstrap(200, rng=0)
    assert_allclose(boot.irf(14).draws[:, :3], boot.irf(2).draws, atol=1e-7, equal_nan=False)
    regressions = vb.local_projections(Y, 2, shock=1).asymptotic().irf(0)._law.fitted.regressions
    weights = 3.0 * (np.arange(148) < np.array([[5], [9], [10]]))
    assert_array_equal(np.isnan(regressions.solve(weights).point[:, 0, 2, 0]), [True, True, False])


def test_the_band_and_its_pvalue_follow_from_the_ratios():
    lp = vb.local_projections(Y, 2, shock=1)
    found, errors = lp.bootstrap(199, rng=0).irf(9), lp.asymptotic().irf(9).std_error
    ordered = np.sort(found._law.drawn.ratios.values(), axis=0).reshape(199, 10, 3, 1)
    band = found.band(0.9)
    assert band.method == "studentized"
    assert_allclose([band.lower, band.upper], found.point - errors * ordered[[189, 9]])
    assert_array_equal(~band.contains(0)[1:], found.pvalue[1:] <= 0.1 + 1e-12)
    corrected = vb.local_projections(Y, 2, shock=1, correct_bias=True).bootstrap(199, rng=0)
    assert_array_equal(corrected.irf(9).band(0.9).upper, band.upper)  # the bias counts once


@pytest.mark.parametrize("model", [MODELS["recursive"], BY_ROWS["states"]])
def test_draws_depend_on_the_seed_alone(model):
    lp = vb.local_projections(Y, 2, **model)
    one, two = (lp.bootstrap(700, rng=3, workers=n).irf(6).draws for n in (1, 2))
    assert_array_equal(one, two)
    assert_allclose(lp.bootstrap(20, rng=3).irf(4).draws, one[:20, :5], atol=1e-9)


@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
def test_it_covers_where_normal_bands_do_not():
    def trial(rng):
        y = vb.Process([1.0], 1).simulate(240, start=np.zeros((1, 1)), rng=rng)
        lp = vb.local_projections(y, 1, shock=0)
        sources = lp.bootstrap(199, bias="pope", rng=rng), lp.asymptotic()
        return [source.irf(12).band(0.9).contains(1)[12, 0, 0] for source in sources]

    rates = vb.monte_carlo(trial, 600, rng=0, workers=1).mean
    assert_allclose(rates, [0.856, 0.686], atol=0.05)  # the reference figures, to 2.5 errors

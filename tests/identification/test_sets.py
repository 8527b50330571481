"""Zeros with signs, the exact ends of one shock's set, and the band for that set."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import null_space
from scipy.stats import kstest

import varboot as vb
from tests import oracle
from varboot._core import kernels
from varboot._var.identification import signs as module

Y = oracle.sample(4, 200)
quietly = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")


def enumerated(rows, functions, zeros=()):
    """The ends, from the projections on what every subset of the rows leaves."""
    d, values = functions.shape[1], [np.full(len(functions), np.nan)]
    for count in range(d - len(zeros)):
        for subset in combinations(rows, count):
            basis = null_space(np.array([*zeros, *subset, np.zeros(d)]), 1e-11)
            q = functions @ basis @ basis.T
            lengths = np.linalg.norm(q, axis=1, keepdims=True)
            for one in (q / np.where(lengths > 1e-11, lengths, np.nan), basis[:, :1].T + 0 * q):
                for turned in (one, -one):
                    fits = (turned @ rows.T >= -1e-11).all(axis=1)
                    values.append(np.where(fits, np.vecdot(turned, functions), np.nan))
    return np.column_stack([np.fmin.reduce(values), np.fmax.reduce(values)])


@given(st.integers(0, 2**32), st.integers(1, 5), st.integers(1, 8), st.sampled_from([0, 1, 2]))
@pytest.mark.parametrize("name", kernels.available())
def test_the_ends_are_those_of_every_subset(name, seed, d, count, lean):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((count, d)) + lean
    rows = np.vstack([rows, 3 * rows[:1], np.zeros(d)])
    functions = np.vstack([rng.standard_normal((9, d)), rows[:2], -rows.sum(axis=0)])
    with kernels.using(name):
        found = kernels.active.cone_ends(rows[None], functions[None], 1000)[0]
    assert_allclose(found, enumerated(rows, functions), atol=1e-9)


def test_many_rows_and_a_cone_with_no_interior(build):
    angles = np.linspace(0, 2 * np.pi, 150, endpoint=False)
    rows = np.column_stack([np.cos(angles), np.sin(angles), np.ones(150)])
    corner = 1 / np.cos(np.pi / 150)
    ends = kernels.active.cone_ends(rows[None], np.array([[[0, 0, 1.0]]]), 1000)
    assert_allclose(ends[0, 0], [(1 + corner**2) ** -0.5, 1])
    flat = np.array([[[1, 0, 0], [-1, 1e-14, 0], [2, 0, 0.0]]])
    assert_allclose(kernels.active.cone_ends(flat, np.eye(3)[None], 9)[0, ::2], [[0, 0], [-1, 1]])
    assert np.isnan(kernels.active.cone_ends(np.nan * flat, np.eye(3)[None], 9)).all()


def test_the_published_sets(outside):
    fit = vb.fit(100 * vb.read_table(outside("optimism.csv")), 4)
    signs = vb.Signs({"optimism": {"productivity": 0, "stock_prices": 1}}, rng=0)
    band = fit.structure(signs).identified_set(8)
    assert_allclose([band.lower[8, 4, 0], band.upper[8, 4, 0]], [-0.908521, 1.197447], atol=1e-6)
    fit = vb.fit(100 * vb.read_table(outside("monetary_narrative.csv")), 12)
    rules = {"fedfunds": 1, "gdpdef": -1, "cprindex": -1, "bognonbr": -1}
    band = fit.structure(vb.Signs({"policy": rules}, horizons=5, rng=0)).identified_set(24)
    assert_allclose([band.lower[24, 0, 0], band.upper[24, 0, 0]], [-0.339074, 0.335427], atol=1e-6)


def test_the_set_with_zeros_and_the_band_around_it(build):
    signs = vb.Signs({"s": {0: 1, 1: 0, 2: 1}}, horizons=1, zero_horizons=[0], rng=0)

    def ends(fit):
        c, summed = (fit.irf(2, cumulative=x).point for x in (False, [3]))
        return enumerated(c[:2, [0, 2]].reshape(4, 4), summed.reshape(-1, 4), c[0, 1:2])

    fit = vb.fit(Y, 1)
    band, own = fit.structure(signs).identified_set(2, cumulative=[3]), ends(fit)
    assert_allclose(np.c_[band.lower.ravel(), band.upper.ravel()], own, atol=1e-9)

    boot = fit.bootstrap(19, bias="none", rng=0)
    band = boot.irf(2, identify=signs, cumulative=[3]).band(0.8, method="identified-set")
    low, high = np.sort([ends(vb.fit(y, 1)) for y in boot.samples(19)], axis=0).transpose(2, 0, 1)
    assert_allclose(band.lower.ravel(), low[1] - 2 * np.maximum(low[9] - own[:, 0], 0), atol=1e-9)
    assert_allclose(
        band.upper.ravel(), high[-2] + 2 * np.maximum(own[:, 1] - high[9], 0), atol=1e-9
    )
    assert "not a confidence set" not in band.table().note


def test_every_draw_has_its_zeros_and_signs(build):
    rules = {"free": {0: 1}, "tied": {0: 0, 2: 1}, "half": {1: 1, 3: 1}}
    drawn = vb.fit(Y, 2).bootstrap(50, bias="none", rng=0)
    signs = vb.Signs(rules, horizons=0, zero_horizons=1, rng=0)
    values = drawn.irf(1, identify=signs).draws
    assert_array_equal(values[:, 0, 0, 1], 0)
    assert_allclose(values[:, 1, 0, 1], 0, atol=1e-12)
    assert (values[:, 0, [0, 2, 1, 3], [0, 1, 2, 2]] > 0).all()
    white = np.linalg.solve(drawn.irf(0).draws[:, 0], values[:, 0])
    assert_allclose(white.mT @ white, np.broadcast_to(np.eye(3), (50, 3, 3)), atol=1e-10)
    with kernels.using("numpy"):
        assert_allclose(drawn.irf(1, identify=signs).draws, values, atol=1e-9)


def admissible_rotations(structure):
    rule = structure._rule
    return rule._admissible(rule._restrictions(structure._estimate), rule._tries)[0]


def test_the_rotation_is_uniform_on_what_the_zero_leaves():
    """On a half sphere in three dimensions, each coordinate is uniform."""
    signs = vb.Signs({"s": {0: 0, 1: 1}}, rotations=4000, rng=0)
    q = admissible_rotations(vb.fit(Y, 1).structure(signs))[:, :, 0]
    assert len(q) == 4000
    assert min(kstest(x, "uniform").pvalue for x in (q[:, 1], (1 + q[:, 3]) / 2)) > 0.01


def test_a_sign_that_the_zeros_leave_no_say(build):
    fit = vb.fit(Y[:, :3], 2, zeros={0: [0, 2], 1: [0, 2]})
    signs = vb.Signs({"s": {0: 1, 1: 0}}, horizons=12, zero_horizons=0, rng=0)
    assert fit.structure(signs).acceptance_rate == 1


def test_empty_sets_are_counted_and_warned_of():
    y = np.tile([1.0, 1, -1, -1], 25) + np.repeat([0.25, -0.25], 50)  # its slope is about 0.07
    boot = vb.fit(y, 1).bootstrap(199, bias="none", rng=0)
    empty = int((boot.coefficients().draws < 0).sum())
    drawn = boot.irf(1, identify=vb.Signs({"s": {0: 1}}, horizons=1, rng=0))
    with pytest.warns(vb.VarbootWarning, match=f"in {empty} of 199 draws no shock meets"):
        band = drawn.band(0.9, method="identified-set")
    assert f"{empty} draws with an empty set" in band.recipe
    assert band.lower.min() >= 0


@quietly
def test_the_band_holds_the_whole_set_at_a_kink():
    process = vb.Process([[0.6, 0], [0.2, 0.7]], [[1, 0.4], [0.4, 1]])
    signs, c = vb.Signs({"s": {0: 1}}, horizons=1, rotations=50, rng=0), process.irf(2).point
    true = enumerated(c[:2, 0], c.reshape(-1, 2)).T.reshape(2, 3, 2, 1)

    def trial(rng):
        boot = vb.fit(process.simulate(300, rng=rng), 1).bootstrap(199, scheme="residual", rng=rng)
        drawn = boot.irf(2, identify=signs)
        return [drawn.band(0.9, method=x).contains(true).all(0) for x in (None, "percentile")]

    whole, usual = vb.monte_carlo(trial, 300, rng=0, workers=1).mean
    assert 0.88 < whole.mean() < 0.96
    assert whole.min() > 0.82 > 0.5 > usual.mean()


TWO = {"s": {0: 1, 1: 1}, "t": {0: -1, 2: 1}}


def own_ends(fit):
    """(2, 3, 4, 2): the ends of the responses to each of `TWO`, under its own signs alone."""
    c = oracle.irf(fit.coefs, fit.sigma, 2)
    cones = [np.array([sign * c[0, i] for i, sign in own.items()]) for own in TWO.values()]
    ends = [enumerated(cone, c.reshape(-1, 4)).T.reshape(2, 3, 4) for cone in cones]
    return np.stack(ends, axis=3)


def test_several_shocks_have_an_outer_bound():
    fit, signs = vb.fit(Y, 1), vb.Signs(TWO, rotations=3000, rng=0)
    structure = fit.structure(signs)
    band = structure.identified_set(2)
    assert band.method == "identified set, outer bound"
    assert_allclose([band.lower, band.upper], own_ends(fit), atol=1e-9)
    admissible = oracle.irf(fit.coefs, fit.sigma, 2) @ admissible_rotations(structure)[:, None]
    assert band.contains(admissible).all()


def test_the_band_of_several_shocks_is_around_each_ones_own_set():
    fit, signs = vb.fit(Y, 1), vb.Signs(TWO, rng=0)
    boot = fit.bootstrap(19, bias="none", rng=0)
    band, own = boot.irf(2, identify=signs).band(0.8, method="identified-set"), own_ends(fit)
    low, high = np.sort([own_ends(vb.fit(y, 1)) for y in boot.samples(19)], axis=0).swapaxes(0, 1)
    assert_allclose(band.lower, low[1] - 2 * np.maximum(low[9] - own[0], 0), atol=1e-9)
    assert_allclose(band.upper, high[-2] + 2 * np.maximum(own[1] - high[9], 0), atol=1e-9)
    second = boot.irf(2, identify=signs, shocks="t").band(0.8, method="identified-set")
    assert_allclose(second.upper, band.upper[..., 1:])


@pytest.mark.parametrize(
    "ask",
    [
        lambda s, i: s.irf(3, identify=i),
        lambda s, i: s.fevd(3, identify=i),
        lambda s, i: s.counterfactual("s", identify=i, effect=True).sel(row=[57, 58, 59]),
        lambda s, i: s.historical_decomposition(identify=i).sel(row=[57, 58, 59], part="t"),
    ],
)
def test_the_default_band_holds_every_admissible_model(ask):
    """Each model is the one that a single rotation gives."""
    fit, rules = vb.fit(Y[:60, :2], 1), {"s": {0: 1}, "t": {1: 1}}
    estimate = ask(fit.bootstrap(99, rng=0), vb.Signs(rules, rng=0))
    band, usual = estimate.band(0.8), estimate.band(0.8, method="percentile")
    models = [ask(fit, vb.Signs(rules, rotations=1, rng=i)).point for i in range(100)]
    assert band.method == "identified-set"
    assert band.contains(models).all()
    assert not usual.contains(models).all()
    for joint in ("sup-t", "bonferroni"):
        wider = estimate.band(0.8, joint=joint)
        assert wider.contains([band.lower, band.upper]).all()
        assert np.sum(wider.upper - wider.lower) >= np.sum(band.upper - band.lower)


def test_a_joint_band_holds_whole_paths_of_ends():
    fit, signs = vb.fit(Y, 1), vb.Signs(TWO, rng=0)
    boot = fit.bootstrap(59, bias="none", rng=0)
    ends = np.array([own_ends(vb.fit(y, 1)) for y in boot.samples(59)])
    estimate = boot.irf(2, identify=signs)
    joint, each = (estimate.band(0.6, method="identified-set", joint=x) for x in ("sup-t", None))
    held = [
        ((ends[:, 0] >= x.lower - 1e-9) & (ends[:, 1] <= x.upper + 1e-9)).all(axis=1).mean()
        for x in (joint, each)
    ]
    assert held[0] > max(0.6, held[1] + 0.05)


def test_a_stated_impact_has_no_band_for_the_set():
    boot = vb.fit(Y, 1).bootstrap(19, rng=0)
    scaled = boot.irf(1, identify=vb.Signs(TWO, rng=0), shocks="s", impact=(0, 1))
    with pytest.raises(ValueError, match=r"scaled by impact=.*method='percentile'"):
        scaled.band(0.8)
    band = scaled.band(0.8, method="percentile")
    assert_allclose([band.lower, band.upper], oracle.quantile(scaled.draws, [0.1, 0.9]))


def test_more_rotations_are_tried_unless_their_number_is_named():
    """Both variables rise on an arc of 0.01 radians: one rotation in 314, as its sign is free."""
    process = vb.Process(0.5 * np.eye(2), [[1, -np.cos(0.01)], [-np.cos(0.01), 1]])
    fit, rules = vb.fit(process.simulate(2000, rng=0), 1), {"s": {0: 1, 1: 1}}
    found = fit.structure(vb.Signs(rules, rng=0))
    assert found.acceptance_rate == pytest.approx(0.01 / np.pi, rel=0.5)
    assert_array_equal(found.impact, fit.structure(vb.Signs(rules, rotations=10**4, rng=0)).impact)
    with pytest.raises(ValueError, match=r"only \d+ of 2000 rotations .* 20 are needed"):
        fit.structure(vb.Signs(rules, rotations=2000, rng=0))


def test_too_many_corners(build, monkeypatch):
    monkeypatch.setattr(module, "_MOST_EDGES", 4)
    fit, signs = vb.fit(Y, 2), vb.Signs({"s": {0: 1, 1: 1, 2: 1}}, horizons=2, rng=0)
    with pytest.raises(ValueError, match="too many corners"):
        fit.structure(signs).identified_set(1)
    with pytest.raises(ValueError, match="too many corners"):
        fit.bootstrap(19, rng=0).irf(1, identify=signs).band(0.8, method="identified-set")


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        ({"s": {0: 0}}, {}, "zeros alone"),
        ({"s": {0: 0, 1: 1}}, {"horizons": 3}, r"\[4\] independent zeros.*zero_horizons=0"),
        ({x: {0: 0, 1: 0, 2: 0, 3: 1} for x in "st"}, {}, r"\[3, 3\] independent zeros"),
    ],
)
def test_refusals(rules, options, message):
    boot = vb.fit(Y, 2).bootstrap(19, rng=0)
    with pytest.raises(ValueError, match=message):
        boot.irf(1, identify=vb.Signs(rules, **options)).band(0.8, method="identified-set")

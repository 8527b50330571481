"""The verdicts on stability, against an eigensolver or roots that are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests import oracle
from tests.statistics.test_statistics import random_var
from varboot._core import kernels
from varboot._core.kernels import twin
from varboot._core.kernels.companion import EXPLOSIVE, STABLE, UNDECIDED, balanced
from varboot._var.model import bias, is_stable

SHAPES = [(1, 1), (1, 12), (2, 1), (2, 3), (3, 24), (6, 12), (7, 2), (21, 4)]


def with_roots(k, p, roots):
    return np.array([random_var(k, p, root, seed)[0] for seed, root in enumerate(roots)])


@pytest.mark.parametrize(("k", "p"), SHAPES)
def test_verdicts_on_either_side_of_the_unit_circle(build, k, p):
    gaps = 10.0 ** -np.arange(1, 7)
    roots = np.random.default_rng(k).permutation(np.r_[1 - gaps, 1 + gaps, 0.01, 0.5, 0.8, 2, 30])
    scale = 10.0 ** np.linspace(-30, 30, k)
    coefs = balanced(with_roots(k, p, roots), 1 / scale)
    assert_array_equal(is_stable(coefs, scale), roots < 1)
    expected = np.where(roots < 1, STABLE, EXPLOSIVE)
    # The powers of a long model with a root of 30 lose their digits, and go to the eigensolver.
    assert kernels.active.stability(coefs[roots == 30], scale)[0] != STABLE
    clear = (abs(roots - 1) > 5e-4) & (roots < 30)
    for rows in (clear, roots < 0.95, roots == 0.5, slice(0)):
        assert_array_equal(kernels.active.stability(coefs[rows], scale), expected[rows])


@pytest.mark.parametrize("cluster", [[0.5], [0.9], [0.99] * 2, [-0.9] * 3, [0.8] * 7, [0.97] * 3])
@pytest.mark.parametrize("k", [1, 3])
def test_rounding_hides_no_root_beyond_one_among_others(build, cluster, k):
    """In single precision, most of these could not be told from stable models."""
    rng = np.random.default_rng(k)
    coefs = np.zeros((32, len(cluster) + 1, k, k))
    for one, gap in zip(coefs, np.geomspace(1e-7, 1e-2, 32), strict=True):
        one[:, 0, 0] = -np.poly([*cluster, np.copysign(1 + gap, cluster[0])])[1:]
        mixing = np.eye(k) + 0.5 * rng.standard_normal((k, k))
        one[:] = mixing @ one @ np.linalg.inv(mixing)
    for one in coefs:  # alone, so that no doubtful neighbour sends it to the full test
        assert kernels.active.stability(one[None], np.ones(k))[0] != STABLE
    percents, outcomes = kernels.active.shrinkage(np.zeros_like(coefs), -coefs, np.ones(k))
    assert not ((percents == 100) & (outcomes == STABLE)).any()


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e39, 1e200])
def test_numbers_beyond_single_precision_prove_nothing(build, value):
    coefs = np.tile(0.1 * np.eye(2), (1, 3, 1, 1))
    coefs[0, 1, 1, 1] = value
    assert kernels.active.stability(coefs, np.ones(2))[0] != STABLE


@pytest.mark.parametrize(("k", "p"), [(1, 2), (3, 4), (6, 5)])
def test_a_draw_and_its_correction_are_judged_apart(build, k, p):
    coefs = with_roots(k, p, [0.5, 0.5, 1.05, 1.05, 0.9] * 4)
    shifts = coefs - with_roots(k, p, [0.6, 1.1, 0.6, 1.1] * 5)
    percents = bias.removable(coefs, shifts, np.ones(k))
    left, expected = zip(*map(oracle.shrink, coefs, shifts), strict=True)
    assert percents.tolist() == [bias.LEFT_ALONE if x is None else x for x in expected]
    assert_allclose(bias.corrected(coefs, shifts, percents), left, atol=1e-14)


@pytest.mark.parametrize(("k", "p"), SHAPES)
def test_growth_rates_are_the_twins_and_near_the_largest_roots(build, k, p):
    roots, scale = np.linspace(0.9, 1.02, 11), 4.0 ** np.arange(k)
    coefs = balanced(with_roots(k, p, roots), 1 / scale)
    found = kernels.active.growth_rates(coefs, scale, 6)
    assert_allclose(found, twin.growth_rates(coefs, scale, 6), rtol=1e-9)
    assert_allclose(found, roots, atol=1 / (p * 2**6))


@pytest.mark.parametrize("roots", [[0.9] * 4, [0.99] * 3, [-0.95] * 4, [0.8] * 8, [0, 0]])
def test_growth_rates_leave_clustered_roots_to_the_eigensolver(build, roots):
    coefs = -np.poly(roots)[1:].reshape(1, -1, 1, 1)
    assert np.isnan(kernels.active.growth_rates(coefs, np.ones(1), 7))


def nearly_double_roots(k, p, count=300):
    """Two roots near one, with nearly one eigenvector, as in log prices; and the larger root.

    The lag polynomial is (I - J L)(I - G L^(p-1)), with J triangular in a random basis.
    """
    rng = np.random.default_rng(k)
    gaps = rng.choice([-1, 1, 1], count) * 10 ** rng.uniform(-4, -3, count)
    coefs = np.zeros((count, p, k, k))
    for one, gap in zip(coefs, gaps, strict=True):
        first = np.diag(np.r_[1 - gap, 1 - gap - abs(gap) * rng.uniform(), [0.5] * (k - 2)])
        first[0, 1] = 10 ** rng.uniform(-1.5, -0.5)
        basis = np.linalg.qr(rng.standard_normal((k, k))).Q
        first = basis @ first @ basis.T
        other = 0.8 * np.linalg.qr(rng.standard_normal((k, k))).Q
        one[0] += first
        one[p - 2] += other
        one[p - 1] -= first @ other
    return coefs, 1 - gaps


@pytest.mark.parametrize(("k", "p"), [(2, 2), (3, 4), (5, 3), (2, 8)])
def test_nearly_double_roots_in_several_variables_are_judged_rightly(build, k, p):
    coefs, roots = nearly_double_roots(k, p)
    verdicts = kernels.active.stability(coefs, np.ones(k))
    decided = verdicts != UNDECIDED
    assert decided.mean() > 0.5
    assert_array_equal(verdicts[decided], np.where(roots < 1, STABLE, EXPLOSIVE)[decided])
    percents = bias.removable(np.zeros_like(coefs), -coefs, np.ones(k))
    assert_array_equal(percents == 100, roots < 1)


@pytest.mark.parametrize(("k", "p"), [(2, 2), (3, 4), (5, 3), (2, 8)])
@pytest.mark.parametrize("squarings", [7, 10, 13])
def test_growth_rates_at_nearly_double_roots_are_right_or_left_open(build, k, p, squarings):
    coefs = nearly_double_roots(k, p)[0]
    found, plain = (x.growth_rates(coefs, np.ones(k), squarings) for x in (kernels.active, twin))
    known = ~np.isnan(found + plain)
    assert known.any() or squarings > 7
    assert_allclose(found[known], plain[known], atol=1e-3 / (p * 2**squarings), rtol=0)

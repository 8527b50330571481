"""The kernels that select order statistics, against a sort."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from varboot._core import kernels
from varboot._core.base import Workers, slices
from varboot._core.kernels import twin
from varboot._uncertainty.bootstrap.replicates import Replicates

CHANCES = np.array([0, 0.005, 0.025, 0.05, 0.16, 0.5, 0.84, 0.95, 0.975, 1, np.nan])


def by_sorting(values, chances):
    """Of one cell's finite or missing values."""
    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return np.full(len(chances), np.nan)
    found = np.interp(chances * (len(ordered) + 1), np.arange(1, len(ordered) + 1), ordered)
    return np.where(np.isnan(chances), np.nan, found)


def awkward(rows, rng):
    """Cells that are smooth, skewed, tied, constant, ordered and partly or wholly missing."""
    x = rng.standard_normal((rows, 19))
    x[:, 1], x[:, 2], x[:, 3] = np.exp(3 * x[:, 1]), np.round(x[:, 2]), 7.0
    x[:, 4], x[:, 5] = np.sort(x[:, 4]), -np.sort(x[:, 5])
    x[::8, 6] -= 10
    x[x[:, 9] > 1, 9], x[:, 10], x[-1, 18] = np.nan, np.nan, np.nan
    return x


@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, np.fliplr, np.flipud])
@pytest.mark.parametrize("draws", [1, 2, 7, 16, 33, 99, 199, 999, 2500])
@pytest.mark.parametrize("chances", [CHANCES, CHANCES[[3, 7]], CHANCES[[4]], CHANCES[[8]]], ids=len)
def test_each_members_quantiles_are_those_of_a_sort(build, layout, draws, chances):
    values = layout(awkward(3 * draws, np.random.default_rng(draws)))
    found, counts = kernels.active.quantiles(values, 3, chances)
    members = values.reshape(3, draws, -1)
    expected = np.apply_along_axis(by_sorting, 1, members, chances).swapaxes(0, 1)
    assert_allclose(found, expected, rtol=1e-11, atol=1e-12)
    assert_array_equal(counts, (~np.isnan(members)).sum(axis=1))
    assert counts.dtype == np.int64


@pytest.mark.parametrize("draws", [1, 5, 40, 199])
def test_infinite_values_are_treated_as_in_tails(build, draws):
    rng = np.random.default_rng(draws)
    values, chance = rng.standard_normal((draws, 60)), np.linspace(0, 1, 60) ** 2
    values[rng.random(values.shape) < chance] = np.inf
    values[:, ::2] *= -1
    values[rng.random(values.shape) < 0.1 * (np.arange(60) % 3 == 0)] = -np.inf
    tails = kernels.active.Tails(60, draws + 3)
    tails.add(values)
    found = kernels.active.quantiles(np.asfortranarray(values), 1, CHANCES)[0]
    assert_array_equal(found[:, 0], tails.quantiles(CHANCES[:, None] + np.zeros(60)))
    assert_allclose(found, twin.quantiles(values, 1, CHANCES)[0], rtol=1e-12)


def test_rows_must_divide_among_the_members(build):
    with pytest.raises(ValueError, match="not the draws of 2 members"):
        kernels.active.quantiles(np.zeros((5, 2)), 2, CHANCES)


def streamed(values, chunk):
    replicates = Replicates.of(values, Workers(1, False))
    replicates._chunks = slices(len(values), chunk)
    return replicates.quantiles(np.array([[0.05], [0.95]]))


@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray])
@pytest.mark.parametrize("chunk", [7, 112, 1999])
def test_streamed_quantiles_are_exact_in_any_order(build, layout, chunk):
    values = layout(awkward(2000, np.random.default_rng(chunk)))
    found, counts = streamed(values, chunk)
    expected = np.apply_along_axis(by_sorting, 0, values, np.array([0.05, 0.95]))
    assert_allclose(found, expected, rtol=1e-11, atol=1e-12)
    assert_array_equal(counts, (~np.isnan(values)).sum(axis=0))


@pytest.mark.parametrize("draws", [300, 2000, 20_000])
@pytest.mark.parametrize("tail", [0.005, 0.05, 0.16, 0.5])
def test_foresight_holds_in_a_random_order_even_with_ties(build, draws, tail):
    rng = np.random.default_rng(draws)
    values = rng.permuted(np.tile(awkward(draws, rng), 3), axis=0)
    values[:, 0] = rng.random(draws) > 0.6 * tail
    tails = kernels.active.Tails(values.shape[1], int(tail * draws) + 3, draws)
    for rows in slices(draws, 250):
        tails.add(values[rows])
    assert tails.complete
    chances = np.array([tail, 1 - tail])
    expected = np.apply_along_axis(by_sorting, 0, values, chances)
    found = tails.quantiles(chances[:, None] + np.zeros(values.shape[1]))
    assert_allclose(found, expected, rtol=1e-10, atol=1e-12)


def test_tails_that_lost_their_bet_give_no_quantiles(build):
    tails = kernels.active.Tails(1, 103, 2000)
    tails.add(np.arange(2000.0)[:, None])
    assert tails.complete == (build == "numpy")
    if not tails.complete:
        with pytest.raises(ValueError, match="dropped values"):
            tails.quantiles(np.array([[0.05]]))

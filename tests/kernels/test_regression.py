"""The kernels for observed data, against LAPACK."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from varboot._core import kernels
from varboot._core.kernels import streams
from varboot._core.kernels.plans import Pool


@given(st.integers(1, 14), st.integers(0, 20), st.sampled_from([0, 8, 250]))
def test_triangles_in_any_units(build, c, spare, decades):
    rng = np.random.default_rng([c, spare])
    rows, units = rng.standard_normal((3, c + spare, c)), 10 ** rng.uniform(-decades, decades, c)
    r = np.linalg.qr(rows, mode="r")
    r *= np.sign(r.diagonal(axis1=1, axis2=2))[:, :, None]
    assert_allclose(kernels.active.triangles(rows * units) / units, r, atol=1e-11)


def test_triangles_of_dependent_columns(build):
    rows = np.random.default_rng(0).standard_normal((1, 9, 4))
    rows[0, :, 1], rows[0, :, 3] = 0, rows[0, :, 0]
    r = kernels.active.triangles(rows)
    assert_allclose(r.mT @ r, rows.mT @ rows, atol=1e-13)
    assert r[0, 1, 1] == 0
    assert r[0, 3, 3] < 1e-14


def test_least_squares_keeps_its_digits_on_nearly_collinear_series(build):
    rng = np.random.default_rng(0)
    y = rng.standard_normal((60, 2)).cumsum(axis=0) @ [[1, 1], [0, 1e-6]] + 1e3
    rows, terms = np.delete(np.arange(59), [4, 30]), np.ones((60, 1))
    _, b, u, shares, coefs, factor = kernels.active.least_squares(y[None], terms, 1, rows, 7, 1e-12)
    x = np.hstack([terms[1:], y[:-1]])[rows]
    q, r = np.linalg.qr(x)
    assert_allclose(b[0], np.linalg.solve(r, q.T @ y[1:][rows]), rtol=1e-5)
    assert_allclose(u[0], y[1:][rows] - q @ (q.T @ y[1:][rows]), atol=1e-5)
    assert_allclose(shares[0], np.square(np.linalg.qr(u[0]).Q).sum(axis=1), atol=1e-5)
    assert_array_equal(coefs[0, 0], b[0, 1:].T)
    assert_allclose(factor[0] @ factor[0].T, u[0].T @ u[0] / 7, rtol=1e-6)
    assert kernels.active.least_squares(y[None, :, [0, 0]], terms, 1, None, 7, 1e-12) is None


def test_extremes(build):
    series = np.random.default_rng(0).standard_normal((2, 9, 3))
    expected = np.hstack([series.min(axis=1), series.max(axis=1)])
    series[0, 4, 1], series[1, 0, 2] = np.nan, -np.inf
    expected[0, 1::3] = expected[1, 2::3] = np.nan
    assert_array_equal(kernels.active.extremes(series), expected)


@pytest.mark.parametrize("count", [0, 1, 8, 21])
def test_stream_words(build, count):
    keys = np.array([0, 5, 2**64 - 1], dtype=np.uint64)
    assert_array_equal(
        kernels.active.stream_words(keys, 2**62, count), streams.words(keys, 2**62, count)
    )


@pytest.mark.parametrize(("start", "length"), [(5, 6), (0, 11), (0, 1), (2**63, 5)])
def test_a_member_outside_its_pool_is_refused(build, start, length):
    if build == "numpy":
        pytest.skip("NumPy checks its own bounds")
    places = (np.array([x], dtype=np.uint64) for x in (start, length))
    with pytest.raises(ValueError, match="within the pool"):
        kernels.active.fit_members(Pool(np.ones((10, 1)), 1, np.ones((10, 0)), None), *places, 1)

"""The inverted band of variance shares, against a test that is inverted by root finding."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import optimize

import varboot as vb
from tests import oracle


def least_share(responses, variable, shock):
    """The smallest share from which the draws' errors reach the estimate 5% of the time.

    A share is the squared length of the responses to its shock, over the error variance.
    """

    def scaled(values):
        own = values[..., variable, :]
        return own[..., shock] / np.sqrt(np.square(own).sum(axis=(-2, -1)))[..., None]

    point = scaled(responses.point)
    errors, length = scaled(responses.draws) - point, np.linalg.norm(point)

    def excess(candidate):
        from_zero = np.linalg.norm(errors, axis=1)
        from_candidate = np.linalg.norm(candidate * point / length + errors, axis=1)
        return oracle.quantile(np.maximum(from_zero, from_candidate), 0.95) - length

    if excess(0) >= 0:
        return 0.0
    return optimize.brentq(excess, 0, 2) ** 2


def test_neither_limit_moves_by_more_than_the_percentile_bands_width():
    """The draws of a lasting cycle drift out of phase, so the test alone rules out no share."""
    cycle = 0.99 * np.array([[np.cos(1), -np.sin(1)], [np.sin(1), np.cos(1)]])
    y = vb.Process(cycle, np.eye(2)).simulate(60, rng=0)
    boot = vb.fit(y, 1).bootstrap(199, bias="none", rng=0)
    shares, responses = boot.fevd(300), boot.irf(299)
    band = shares.band(0.9, method="inverted")
    for variable, shock in np.ndindex(2, 2):
        draws = shares.draws[:, -1, variable, shock]
        low, high = oracle.quantile(draws, 0.05), oracle.quantile(draws, 0.95)
        width = high - low
        assert least_share(responses, variable, shock) < low - width
        assert 1 - least_share(responses, variable, 1 - shock) > high + width
        found = band.lower[-1, variable, shock], band.upper[-1, variable, shock]
        assert_allclose(found, [low - width, high + width])

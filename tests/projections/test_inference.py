"""P-values and standard errors of projections, against regressions that are solved one by one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import varboot as vb
from tests.projections.oracle import Y, project, regression

HORIZON = 12  # far enough for the responses to die out, so that the p-values are not all tiny


def t_ratios(y, truth, **model):
    """From horizon 1 on, as some impact responses have no error."""
    point, errors = project(y, 1, HORIZON, **model)[:, 1:]
    return (point - truth) / errors


def bootstrap_with_t_ratios(shocked, **model):
    """The p-values of 39 draws, and each draw's t-ratios around the simulated VAR's response."""
    lp = vb.local_projections(Y, 1, **model)
    boot = lp.bootstrap(39, bias="none", rng=0)
    responses = lp.var.irf(HORIZON, shocks=lp.names[shocked]).point
    truth = responses[1:] / responses[0, model["shock"]]
    drawn = np.array([t_ratios(sample, truth, **model) for sample in boot.samples(39)])
    return boot.irf(HORIZON).pvalue[1:], drawn


def test_a_normal_pvalue_has_both_tails():
    found = vb.local_projections(Y, 1, shock=1).asymptotic().irf(HORIZON).pvalue[1:]
    assert_allclose(found, 2 * stats.norm.sf(np.abs(t_ratios(Y, 0, shock=1))))


def test_a_bootstrap_pvalue_is_twice_the_smaller_tail():
    found, drawn = bootstrap_with_t_ratios(1, shock=1)
    observed = t_ratios(Y, 0, shock=1)
    smaller = np.minimum((drawn >= observed).sum(axis=0), (drawn <= observed).sum(axis=0))
    assert_allclose(found, 2 * (1 + smaller) / 40)


def test_with_an_instrument_a_bootstrap_pvalue_counts_larger_absolute_t_ratios():
    found, drawn = bootstrap_with_t_ratios(0, shock=1, instrument=0)
    observed = t_ratios(Y, 0, shock=1, instrument=0)
    assert_allclose(found, (1 + (np.abs(drawn) >= np.abs(observed)).sum(axis=0)) / 40)


@pytest.mark.parametrize("length", [1, 2, 7])
def test_blocks_of_rows_go_with_the_errors_that_overlapping_blocks_give(length):
    """Two rows that are j apart share (length - j) blocks, which gives Bartlett's weights."""
    model = {"shock": 1, "instrument": Y[:, 1] + np.random.default_rng(0).normal(0, 0.3, len(Y))}
    boot = vb.local_projections(Y, 1, **model).bootstrap(9, block_length=length, rng=0)
    found = boot.irf(4).std_error
    for horizon in range(1, 5):
        rows, responses, x, z = regression(Y, 1, horizon, **model)
        influence = np.linalg.solve(z.T @ x, z.T)
        scores = influence[0] * (responses - x @ influence @ responses).T
        weights = np.maximum(1 - np.abs(rows[:, None] - rows) / length, 0)
        assert_allclose(found[horizon, :, 0], np.sqrt(np.diag(scores @ weights @ scores.T)))

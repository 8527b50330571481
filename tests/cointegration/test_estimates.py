"""Johansen's estimate, against published numbers, statsmodels and the textbook's algorithm."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.vector_ar.vecm import VECM

import varboot as vb
from tests.cointegration.oracle import CASES, johansen, sample

Y = sample()
X = np.cos(np.arange(120.0) ** 2)[:, None]


@pytest.mark.parametrize(
    ("trend", "loglik"),
    list(zip(CASES, [662.1482, 669.1154, 670.1068, 670.3580, 670.7485], strict=True)),
)
def test_denmarks_likelihoods(denmark, trend, loglik):
    assert round(vb.fit(denmark, 2, rank=1, trend=trend, seasons=4).loglik, 4) == loglik


def test_denmarks_vectors_and_restrictions(denmark):
    fit = vb.fit(denmark, 2, rank=1, trend="rc", seasons=4)
    assert_allclose(fit.beta[:, 0], [1, -1.032949, 5.206919, -4.215879, -6.059932], atol=5e-7)
    assert_allclose(fit.alpha[:, 0], [-0.212955, 0.115022, 0.023177, 0.029411], atol=5e-7)
    test = fit.restriction_test(beta=[[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1]])
    assert (round(test.statistic, 6), test.df) == (0.928791, 2)


def test_e6(outside):
    data = vb.read_table(outside("lutkepohl_e6.csv"))
    fit = vb.fit(data, 4, rank=1, seasons=4, divisor="nobs")
    assert_array_equal(np.r_[fit.beta, fit.alpha].round(3).ravel(), [1, -0.252, -0.625, 0.408])
    ratios = np.r_[fit.beta[1] / fit.beta_std_error[1], (fit.alpha / fit.alpha_std_error).ravel()]
    assert_array_equal(ratios.round(3), [-5.697, -3.752, 2.312])
    assert_allclose(1e5 * fit.sigma.ravel()[[0, 1, 3]], [2.303948, -0.1480276, 2.583030], atol=5e-7)
    band = fit.forecast(5, errors="normal").sel(variable="R").band()
    assert_array_equal(band.point.round(4).ravel(), [0.0393, 0.0399, 0.0389, 0.0370, 0.0376])
    assert_array_equal(
        (band.upper - band.point).round(4).ravel(), [0.01, 0.0153, 0.019, 0.0228, 0.0262]
    )
    assert round(fit.loglik, 4) == 801.8652


@pytest.mark.parametrize("rank", [1, 2])
@pytest.mark.parametrize("lags", [1, 3])
@pytest.mark.parametrize(
    ("trend", "theirs"), list(zip(CASES, ["n", "ci", "co", "coli", "colo"], strict=True))
)
def test_statsmodels(trend, theirs, lags, rank):
    fit = vb.fit(Y, lags, rank=rank, trend=trend, exog=X, divisor="nobs")
    other = VECM(Y, X, k_ar_diff=lags - 1, coint_rank=rank, deterministic=theirs).fit()
    close = {"rtol": 1e-6, "atol": 1e-9}
    assert_allclose(fit.coefs, other.var_rep, **close)
    assert_allclose([fit.alpha, fit.alpha_std_error], [other.alpha, other.stderr_alpha], **close)
    assert_allclose(fit.beta, np.vstack([other.beta, other.det_coef_coint]), **close)
    # statsmodels fills this array by columns from values that it has worked out by rows.
    errors = other.stderr_coint[rank:].ravel("F").reshape(-1, rank)
    assert_allclose(fit.beta_std_error[rank:], errors, **close)
    assert_allclose(fit.gamma.swapaxes(0, 1).reshape(3, -1), other.gamma, **close)
    assert_allclose(fit.sigma, other.sigma_u, **close)
    assert_allclose(fit.forecast(4, exog=X[:4]).point, other.predict(4, exog_fc=X[:4]), **close)
    assert_allclose(fit.irf(6).point, other.irf(6).orth_irfs, **close)
    table = fit.summary(cov="gaussian").to_frame().set_index(["equation", "regressor"])
    assert_allclose(table.loc[("D.y2", "relation y1(-1)"), "pvalue"], other.pvalues_alpha[1, 0])
    if lags > 1:
        assert_allclose(table.loc[("D.y1", "D.y2(-2)"), "std_error"], other.stderr_gamma[0, 4])


@pytest.mark.parametrize("trend", CASES)
@pytest.mark.parametrize("rank", [0, 1, 2, 3])
def test_the_textbooks_algorithm_with_exclusions(trend, rank):
    fit = vb.fit(Y, 2, rank=rank, trend=trend, exog=X, exclude=[40, 41, 90], divisor="nobs")
    other = johansen(Y, 2, rank, trend, X, [40, 41, 90])
    terms = np.vstack([fit.coefficients(which).point for which in ("deterministic", "exog")])
    for ours, name in ((fit.coefs, "coefs"), (terms, "terms"), (fit.residuals, "residuals")):
        assert_allclose(ours, getattr(other, name), atol=1e-8)
    assert np.isclose(np.abs(fit.roots), 1, atol=1e-9, rtol=0).sum() == 3 - rank
    assert fit.summary().to_frame()["std_error"].gt(0).all()


@pytest.mark.parametrize("cov", ["gaussian", "robust"])
def test_rank_0_is_the_var_in_differences_and_rank_k_that_in_levels(cov):
    none, changes = vb.fit(Y, 3, rank=0), vb.fit(np.diff(Y, axis=0), 2)
    assert_allclose(none.gamma, changes.coefs)
    assert_allclose([none.aic, *none.r_squared], [changes.aic, *changes.r_squared])
    for identify in ("cholesky", "long-run"):
        ours = none.asymptotic(cov=cov).irf(6, identify=identify)
        theirs = changes.asymptotic(cov=cov).irf(6, identify=identify, cumulative=True)
        assert_allclose([ours.point, ours.std_error], [theirs.point, theirs.std_error], atol=1e-7)
    for bias in ("none", "bootstrap"):
        ours, theirs = (fit.bootstrap(19, bias=bias, rng=0) for fit in (none, changes))
        assert_allclose(ours.irf(6).draws, theirs.irf(6, cumulative=True).draws, atol=1e-8)
    full, levels = (vb.fit(Y, 2, rank=rank).bootstrap(19, rng=0) for rank in (3, None))
    assert_array_equal(full.irf(6).draws, levels.irf(6).draws)


@pytest.mark.parametrize("trend", CASES)
def test_the_delta_method_is_the_inverse_of_the_information(trend):
    """Of the likelihood in alpha, beta's free rows, Gamma and the terms, differentiated by hand."""
    fit, changes = vb.fit(Y, 2, rank=1, trend=trend), np.diff(Y, axis=0)
    time = np.column_stack([np.ones(118), np.arange(3, 121.0)])
    outside, inside = {"n": (0, 0), "rc": (0, 1), "c": (1, 0), "rt": (1, 1), "ct": (2, 0)}[trend]
    z = np.hstack([Y[1:-1], time[:, outside : outside + inside]])
    white = np.linalg.inv(np.linalg.cholesky(fit.sigma))
    given = np.hstack([z @ fit.beta, changes[:-1], time[:, :outside]])
    jacobian = np.hstack([np.kron(z[:, 1:], white @ fit.alpha), np.kron(given, white)])
    errors = np.linalg.norm(np.linalg.pinv(jacobian), axis=1)
    beta, alpha, gamma = np.split(errors[: z.shape[1] + 11], [z.shape[1] - 1, z.shape[1] + 2])
    law = fit.asymptotic()
    assert_allclose(law.coefficients("beta").std_error[1:, 0], beta, rtol=1e-5)
    assert_allclose(law.coefficients("alpha").std_error[:, 0], alpha, rtol=1e-5)
    assert_allclose(law.coefficients("gamma").std_error[0].T.ravel(), gamma, rtol=1e-5)


@given(
    st.permutations(range(3)),
    st.lists(st.integers(-6, 6), min_size=3, max_size=3),
    st.sampled_from(CASES),
)
def test_units_and_order_do_not_matter(order, powers, trend):
    units = 10.0 ** np.array(powers)
    plain, other = (vb.fit(y, 2, rank=1, trend=trend) for y in (Y, (Y * units)[:, order]))
    back = np.argsort(order)
    for source in (
        lambda fit: fit.asymptotic(),
        lambda fit: fit.bootstrap(19, bias_draws=39, rng=0),
    ):
        ours, theirs = (source(fit).irf(8, identify="generalized") for fit in (plain, other))
        for name in ("point", "std_error"):
            found = getattr(theirs, name)[:, back][:, :, back] / units[:, None]
            assert_allclose(found, getattr(ours, name), atol=1e-7)


def test_levels_far_from_zero_lose_no_digits(build):
    near, far = (vb.fit(y, 2, rank=1).bootstrap(19, rng=0) for y in (Y, Y + 1e6))
    assert_allclose(far.irf(8).draws, near.irf(8).draws, atol=1e-7)


@pytest.mark.parametrize("trend", ["rc", "rt"])
def test_the_relations_are_what_the_next_change_answers(us, trend):
    fit = vb.fit(us.cumsum(), 1, rank=2, trend=trend)
    relations = fit.series("relations").to_frame(wide=True)
    drift = fit.fitted[1:] - us.cumsum().to_numpy()[1:-1] - relations.to_numpy()[:-1] @ fit.alpha.T
    assert_allclose(drift, np.broadcast_to(fit.intercept * (trend == "rt"), drift.shape), atol=1e-8)
    assert (list(relations), relations.index[0]) == (["growth", "inflation"], us.index[1])


def test_a_search_takes_at_least_one_lag():
    noise = np.random.default_rng(0).standard_normal((200, 2))
    assert [vb.fit(noise, "bic", rank=rank).lags for rank in (None, 1)] == [0, 1]
    assert vb.fit(Y, "aic", rank=1).lags == vb.fit(Y, "aic").lags


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: vb.fit(Y, 2, rank=4), "more than the 3 variables"),
        (lambda: vb.fit(Y, 2, rank=-1), "rank must be at least 0"),
        (lambda: vb.fit(Y, 0, rank=1), "lags must be at least 1"),
        (lambda: vb.fit(Y[:9], 2, rank=1), "too few rows"),
        (lambda: vb.fit(Y, 2, trend="rc"), "needs a rank"),
        (lambda: vb.fit(Y, 2, rank=1, trend="ctt"), "none of Johansen's"),
        (lambda: vb.fit(Y, 2, rank=1, zeros={0: 1}), "zeros cannot"),
        (lambda: vb.fit(Y, 2).coefficients("beta"), "fit with a rank"),
        (lambda: vb.fit(Y, 2, rank=1).acf(2), "imposes unit roots"),
        (lambda: vb.fit(Y, 2, rank=1).half_life(), "imposes unit roots"),
        (lambda: vb.fit(Y, 2, rank=1).bootstrap(9).spectrum([1]), "imposes unit roots"),
        (lambda: vb.fit(Y, 2, rank=1).granger_test(0), "no standard law"),
        (lambda: vb.fit(Y, 2, rank=1).bootstrap(scheme="pairs"), "keeps the observed lags"),
        (lambda: vb.fit(Y, 2, rank=1).bootstrap(scheme="backward"), "a rank"),
        (lambda: vb.fit(Y, 2, rank=1).bootstrap(bias="pope"), "Pope's formula does not hold"),
        (lambda: vb.fit(Y, 2, rank=1).asymptotic(order="infinite"), "cointegrating rank"),
    ],
)
def test_refusals(slip, message):
    with pytest.raises(ValueError, match=message):
        slip()

"""Excluded rows: the estimate is that with a dummy for each, in the fit and in every draw."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import oracle
from varboot._io.cli import main

ROWS = [2, 40, 41, 79]  # the first and the last row of a VAR(2) among them
DUMMIES = np.eye(80)[:, ROWS]
Y = oracle.sample(2, 80) + 30 * DUMMIES[:, [1]]
KEPT = np.isin(np.arange(2, 80), ROWS, invert=True)
FIT, DUMMIED = vb.fit(Y, 2, exclude=ROWS), vb.fit(Y, 2, exog=DUMMIES)


@given(st.sets(st.integers(0, 79), max_size=12), st.integers(0, 3), st.sampled_from(["n", "ct"]))
def test_the_estimate_is_that_with_dummies(rows, p, trend):
    fit, used = vb.fit(Y, p, trend=trend, exclude=rows), sorted(row for row in rows if row >= p)
    coefs, sigma, _, residuals = oracle.ols(Y, p, trend=trend, exog=np.eye(80)[:, used])
    assert_allclose(fit.coefs, coefs, atol=1e-10)
    assert_allclose(fit.sigma, sigma)
    assert_allclose(fit.residuals, np.delete(residuals, np.int64(used) - p, axis=0), atol=1e-9)
    assert_allclose(fit.fitted + fit.residuals, np.delete(Y, used, axis=0)[p:])
    assert fit.nobs == 80 - p - len(used)


def test_errors_tests_and_forecasts_are_those_with_dummies():
    for cov in ("gaussian", "robust"):
        ours, theirs = (fit.asymptotic(cov=cov).coefficients().std_error for fit in (FIT, DUMMIED))
        assert_allclose(ours, theirs)
    assert_allclose(*(fit.granger_test(0, method="classical").pvalue for fit in (FIT, DUMMIED)))
    ours = FIT.forecast(3, errors="normal")
    theirs = DUMMIED.forecast(3, exog=np.zeros((3, 4)), errors="normal")
    assert_allclose(ours.band().upper, theirs.band().upper)
    ours, theirs = (fit.diagnostics().autocorrelation_lm(1) for fit in (FIT, DUMMIED))
    assert_allclose(ours.pvalue, theirs.pvalue)


@pytest.mark.parametrize("scheme", ["residual", "gaussian", "wild", "block"])
@pytest.mark.parametrize("options", [{}, {"trend": "n"}, {"trend": "ct", "seasons": 4}])
def test_draws_are_refits_without_those_rows(build, scheme, options):
    fit = vb.fit(Y, 2, exclude=ROWS, **options)
    boot = fit.bootstrap(11, scheme=scheme, bias="none", rng=0)
    model = np.vstack([fit.coefficients("deterministic").point, *fit.coefs.swapaxes(1, 2)])
    observed = Y[2:] - oracle.regressors(Y, 2, **options) @ model
    sigmas, terms = boot.statistic(lambda a, s: s).draws, boot.coefficients("deterministic").draws
    for b, sample in enumerate(boot.samples(11)):
        coefs, sigma, others, _ = oracle.ols(sample, 2, exog=DUMMIES, **options)
        assert_allclose(boot.coefficients().draws[b], coefs, atol=1e-9)
        assert_allclose(sigmas[b], sigma, atol=1e-9)
        assert_allclose(terms[b], others[:-4], atol=1e-9)
        shocks = sample[2:] - oracle.regressors(sample, 2, **options) @ model
        assert_allclose(shocks[~KEPT], observed[~KEPT], atol=1e-9)
        assert np.abs(shocks[KEPT]).max() < 8 < np.abs(observed).max()
        assert np.abs(shocks[KEPT]).min() > 1e-9


def test_a_huge_outlier_costs_no_digits(build):
    y = Y + 1e7 * DUMMIES[:, [3]]
    boot = vb.fit(y, 2, exclude=ROWS).bootstrap(9, bias="none", rng=0)
    assert_allclose(boot.irf(3).draws, FIT.bootstrap(9, bias="none", rng=0).irf(3).draws, atol=1e-8)


@pytest.mark.parametrize("scheme", ["residual", "wild"])
def test_t_ratios_leave_those_rows_out(build, scheme):
    estimate = FIT.bootstrap(39, scheme=scheme, bias="none", rng=0).coefficients()
    cov = "robust" if scheme == "wild" else "gaussian"
    refits = (
        vb.fit(sample, 2, exog=DUMMIES).asymptotic(cov=cov).coefficients()
        for sample in FIT.bootstrap(39, scheme=scheme, bias="none", rng=0).samples(39)
    )
    critical = oracle.quantile([np.abs(r.point - FIT.coefs) / r.std_error for r in refits], 0.9)
    margin = critical * DUMMIED.asymptotic(cov=cov).coefficients().std_error
    assert_allclose(estimate.band(0.9, method="symmetric-t").upper, FIT.coefs + margin)


def test_an_instrument_is_drawn_on_the_kept_rows(build):
    """One that is the first residual itself must pair with that residual in every draw."""
    z = np.full(80, 1e3)
    z[2:][KEPT] = FIT.residuals[:, 0]
    boot = FIT.bootstrap(9, bias="none", rescale="none", rng=0)
    model = np.vstack([FIT.intercept, *FIT.coefs.swapaxes(1, 2)])
    draws = boot.irf(0, identify=vb.Proxy(z, 0), impact=1).draws[:, 0, :, 0]
    for sample, impact in zip(boot.samples(9), draws, strict=True):
        drawn = (sample[2:] - oracle.regressors(sample, 2) @ model)[KEPT, 0]
        covariances = drawn @ oracle.ols(sample, 2, exog=DUMMIES)[3][KEPT]
        assert_allclose(impact, covariances / covariances[0])


@pytest.mark.parametrize("scheme", ["pairs", "fixed-wild", "robust", "block"])
def test_no_scheme_redraws_an_excluded_residual(scheme):
    paths = FIT.bootstrap(999, scheme=scheme, rng=0).forecast(1).draws
    assert np.ptp(paths, axis=0).max() < 12


def test_a_decomposition_gives_them_a_part_of_their_own():
    ours, theirs = (fit.structure().historical_decomposition() for fit in (FIT, DUMMIED))
    assert ours.parts == ["y1", "y2", "excluded", "initial", "deterministic", "exog"]
    assert_allclose(ours.point.sum(axis=2), Y[2:])
    assert_allclose(ours.point[:, :, [0, 1, 3, 4, 2]], theirs.point, atol=1e-9)
    shocks = FIT.structure().shocks()
    assert_allclose(shocks.point, DUMMIED.structure().shocks().point[KEPT])
    assert not set(shocks.to_frame()["row"]) & set(ROWS)


@pytest.mark.parametrize("window", ["rolling", "recursive"])
def test_a_backtest_leaves_them_out_of_each_window(window):
    test = vb.backtest(Y, 2, train=35, window=window, methods="gaussian", exclude=ROWS)
    for end, pit in zip(range(35, 80), test.pit[0], strict=True):
        start = end - 35 if window == "rolling" else 0
        fit = vb.fit(Y[start:end], 2, exclude=[row - start for row in ROWS if start <= row < end])
        assert_allclose(pit, fit.forecast(1, errors="normal").pit(Y[end])[0])
    vb.backtest(Y, 1, train=35, window=window, methods="gaussian")  # a named method says nothing


MONTHS = pd.period_range("2015-01", periods=80, freq="M")
SPRING = np.isin(np.arange(80), [63, 64, 65])


@pytest.mark.parametrize(
    "index", [MONTHS, MONTHS.to_timestamp(), MONTHS.to_timestamp(how="end").normalize()]
)
@pytest.mark.parametrize(
    "exclude",
    [
        slice("2020-04", "2020-06"),
        "2020Q2",
        "2020 q2",
        ["2020m4", "2020:5", "2020-6"],
        ["2020-04-15", pd.Period("2020-05"), datetime.date(2020, 6, 1)],
        slice(pd.Timestamp("2020-04-01"), np.datetime64("2020-06-01")),
        ["2020-04", slice("2020-05", "2020-06")],
        MONTHS[63:66],
        range(63, 66),
        slice(63, 66),
        [-17, -16, -15],
        SPRING,
        SPRING.astype(int),
        pd.Series(1.0 * SPRING, MONTHS),
        pd.Series(SPRING, MONTHS)[::-1],
    ],
)
def test_every_way_to_name_the_rows(index, exclude):
    fit = vb.fit(pd.DataFrame(Y, index), 1, exclude=exclude)
    assert_allclose(fit.coefs, oracle.ols(Y, 1, exog=np.eye(80)[:, SPRING])[0])
    assert [date[:7] for date in fit.excluded] == ["2020-04", "2020-05", "2020-06"]


def test_row_numbers_count_the_rows_as_they_were_given():
    expected, frame = vb.fit(Y[1:], 1, exclude=39).coefs, pd.DataFrame(Y.copy(), MONTHS)
    frame.iloc[0, 0] = np.nan
    for data, exclude in [(frame, 40), (frame[::-1], 39), (frame[::-1], np.arange(80) == 39)]:
        with pytest.warns(vb.VarbootWarning, match="without the incomplete rows"):
            assert_array_equal(vb.fit(data, 1, exclude=exclude).coefs, expected)
    years = pd.DataFrame(Y, pd.Index(range(1940, 2020), name="year"))
    assert_array_equal(vb.fit(years[1:], 1, exclude=1980).coefs, expected)
    assert vb.fit(years, 1, exclude=slice(1980, 1982)).nobs == 76


@pytest.mark.parametrize(
    ("dated", "exclude", "message"),
    [
        (True, "2030-01", "no row is dated 2030-01; the data run from 2015-01"),
        (True, slice("2020-06", "2020-04"), "no row is dated 2020-06 to 2020-04"),
        (True, 2020, "write a year as text"),
        (True, "4/5/2020", "is not a date"),
        (True, "2020.2", "is not a date"),
        (True, [1.5], "takes dates, row numbers or a mask"),
        (False, "2020-04", "the data have no dates"),
        (False, 80, "no row 80"),
        (False, SPRING[1:], "mask of 79 values"),
        (False, range(77), "too few rows.* not excluded"),
    ],
)
def test_rows_that_cannot_be_found(dated, exclude, message):
    with pytest.raises((ValueError, TypeError), match=message):
        vb.fit(pd.DataFrame(Y, MONTHS) if dated else Y, 1, exclude=exclude)


def test_a_tuple_of_two_dates_is_refused_if_rows_lie_between():
    frame, ends = pd.DataFrame(Y, MONTHS), ("2020-01", "2020-06")
    for pair in (ends, ends[::-1]):
        with pytest.raises(ValueError, match=r"write slice\('2020-01', '2020-06'\).* or \['2020"):
            vb.fit(frame, 1, exclude=pair)
    with pytest.raises(ValueError, match="two dates or a stretch"):
        vb.fit_many([frame, frame], 1, exclude=("2020-01", "2090-01"))
    assert vb.fit(frame, 1, exclude=list(ends)).nobs == 77
    assert vb.fit(frame, 1, exclude=slice(*ends)).nobs == 73
    assert vb.fit(frame, 1, exclude=("2020-01", "2020-02")).nobs == 77


def test_what_cannot_exclude_says_so():
    with pytest.raises(ValueError, match=r"excluded rows nor .* exclude=None"):
        FIT.bootstrap(scheme="backward")
    with pytest.warns(vb.VarbootWarning, match="excluded rows"):
        FIT.bootstrap(9, bias="pope")


@pytest.mark.parametrize(
    ("dated", "text"),
    [(True, "2020-04..2020-06"), (True, "['2020-04', '2020-05', '2020-06']"), (False, "63,64..65")],
)
def test_the_command_line_excludes_and_forecasts_with_garch(tmp_path, dated, text):
    y, file, out = oracle.sample(2, 80), tmp_path / "y.csv", tmp_path / "out.csv"
    pd.DataFrame(y, MONTHS, ["a", "b"]).to_csv(file, index=dated)
    options = ["-p", "1", "--seed", "0", "--exclude", text, "--errors", "garch", "-o", str(out)]
    assert main(["forecast", str(file), *options]) == 0
    expected = vb.fit(y, 1, exclude=SPRING).bootstrap(rng=0).forecast(8, errors="garch").band()
    assert_allclose(pd.read_csv(out)["upper"], expected.upper.ravel())

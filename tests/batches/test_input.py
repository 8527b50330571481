"""What a batch takes, what it says of members that fail, and what it shows."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests.batches.test_batches import STACK, levels

DATES = pd.period_range("2000Q1", periods=90, freq="Q", name="date")
FRAMES = {name: pd.DataFrame(STACK[i], DATES, list("abc"))[5 * i :] for i, name in enumerate("zxy")}
LONG = pd.concat(FRAMES, names=["country"])
COEFS = [vb.fit(frame, 2).coefs for frame in FRAMES.values()]


def flat():
    frame = LONG.reset_index()
    return frame.assign(date=frame["date"].dt.to_timestamp())


@pytest.mark.parametrize(
    "make",
    [
        lambda: (FRAMES, None),
        lambda: ({**FRAMES, "x": FRAMES["x"][["c", "a", "b"]][::-1]}, None),
        lambda: (LONG, "country"),
        lambda: (LONG.swaplevel(), "country"),
        lambda: (flat().sort_values("date", kind="stable"), "country"),
        lambda: (pl.from_pandas(flat()), "country"),
    ],
)
def test_forms_of_a_panel(make):
    data, by = make()
    batch = vb.fit_many(data, 2, by=by)
    assert (len(batch), batch.labels, batch.names) == (3, list("zxy"), list("abc"))
    assert_allclose(batch.coefs, COEFS)
    assert_array_equal(batch["x"].coefs, COEFS[1])
    assert_array_equal(batch[-1].coefs, COEFS[2])
    assert repr(batch) == "Batch of 3 VAR(2) models of a, b, c (78 to 88 rows)"


def test_exog_and_exclusions_by_member():
    frame = flat()
    data, exog = frame.drop(columns="c"), frame[["country", "date", "c"]]
    for exclude in (
        ["2000Q4", "2010Q1"],
        {"z": ["2000Q4", "2010Q1"], "x": "2010Q1", "y": "2010Q1"},
    ):
        batch = vb.fit_many(data, 1, by="country", exog=exog, exclude=exclude)
        for i, one in enumerate(FRAMES.values()):
            dates = ["2000Q4", "2010Q1"][i > 0 :]
            fit = vb.fit(one[["a", "b"]], 1, exog=one["c"], exclude=dates)
            assert_allclose(batch.coefficients("exog").point[i], fit.coefficients("exog").point)
    with pytest.raises(ValueError, match="no row is dated 1910Q1"):
        vb.fit_many(FRAMES, 1, exclude="1910Q1")
    with pytest.raises(ValueError, match="no member is labelled 'w'"):
        vb.fit_many(FRAMES, 1, exclude={"w": "2010Q1"})


def test_members_that_fail_are_reported_once_and_cost_the_others_nothing():
    stack = STACK.copy()
    stack[0, :, 1], stack[2, :, 2], stack[5, :, 0] = np.nan, 7.5, stack[5, :, 1]
    stack[6, 3, 0] = np.inf
    with pytest.warns(vb.VarbootWarning) as caught:
        batch = vb.fit_many(stack, 2)
    (warning,) = caught
    assert "4 of 11 members (0, 2, 5, ...) could not be fitted" in str(warning.message)
    assert warning.filename == __file__
    reasons = {0: "no values", 2: "is constant", 5: "collinear", 6: "has inf"}
    assert [reasons[i] in text for i, text in batch.failed.items()] == [True] * 4
    good, clean = ~np.isin(np.arange(11), list(reasons)), vb.fit_many(STACK, 2)
    for ask in (
        lambda b: b.coefs,
        lambda b: b.irf(2).point,
        lambda b: b.granger_test(0).pvalue,
        lambda b: b.forecast(2).band().upper,
        lambda b: b.bootstrap(39, bias="none", rng=0).irf(2).band(0.9).upper,
    ):
        assert np.isnan(ask(batch)[~good]).all()
        assert_allclose(ask(batch)[good], ask(clean)[good], rtol=1e-10)
    with pytest.raises(ValueError, match=r"member 2 could not be fitted.*constant"):
        batch[2]


def test_tables_that_do_not_belong():
    odd = {"short": FRAMES["z"][:6], "text": FRAMES["z"].assign(a="x"), "other": FRAMES["z"][["a"]]}
    with pytest.warns(vb.VarbootWarning, match="3 of 6 members"):
        batch = vb.fit_many(odd | FRAMES, 2)
    reasons = ["too few rows", "not numeric", "where most have 'a', 'b', 'c'"]
    assert all(text in said for text, said in zip(reasons, batch.failed.values(), strict=True))
    assert_allclose(batch.coefs[3:], COEFS)
    assert batch.orders.tolist() == [-1, -1, -1, 2, 2, 2]


def test_an_array_is_checked_as_a_single_table_is():
    stack = STACK.copy()
    stack[1, :4], stack[3, 10, 0], stack[4, :, 1] = np.nan, -999, 1990 + np.arange(90) // 4
    with pytest.warns(vb.VarbootWarning) as caught:
        batch = vb.fit_many(stack, 2)
    said = " ".join(str(warning.message) for warning in caught)
    assert "(1); in the first, the sample runs from row 4" in said
    assert list(batch.failed) == [3, 4]
    assert "column 'y1' has -999" in batch.failed[3]
    assert_allclose(batch.coefs[1], vb.fit(STACK[1, 4:], 2).coefs)


def test_a_statistic_that_some_members_lack():
    stack = STACK.copy()
    stack[4, :, 0] += 1.1 ** np.arange(90)
    batch = vb.fit_many(stack, 2)
    for ask in (lambda s: s.acf(2), lambda s: s.irf(2, identify="long-run")):
        with pytest.warns(
            vb.VarbootWarning, match=r"1 of 11 members \(4\) have no.*not stationary"
        ):
            found = ask(batch)
        assert list(found.failed) == [4]
        assert np.isnan(found.point).reshape(11, -1).all(axis=1).tolist() == [
            i == 4 for i in range(11)
        ]


def test_a_warning_names_the_first_windows_own_dates():
    """Daily data are not searched for the pandemic, so an outlier in 2020 is the user's call."""
    data = pd.DataFrame(STACK[0].copy(), pd.period_range(end="2020-05-25", periods=90, freq="D"))
    data.iloc[-10] += 200
    batch = vb.rolling(data, 1, window=70, step=4)
    with pytest.warns(
        vb.IncompleteWarning, match=r"3 of 6 members \(2020-05-17, .*outliers at \['2020-05-16'"
    ):
        batch.forecast(1).band()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vb.fit_many(STACK[0], 2), r"\(N, T, K\) array"),
        (lambda: vb.fit_many(LONG, 2), "by='country'"),
        (lambda: vb.fit_many(LONG, 2, by="land"), "by must name columns"),
        (lambda: vb.fit_many([], 2), "no members"),
        (lambda: vb.fit_many([1.0, 2.0], 2), "lists numbers"),
        (lambda: vb.fit_many(STACK, 2, trend="x"), "trend must be one of"),
        (lambda: vb.fit_many(STACK, 2, trends="c"), "further argument"),
        (lambda: vb.fit_many(STACK, 10**4), "too few rows"),
        (lambda: vb.fit_many(STACK, 2, exog=STACK[:3]), "3 tables, for 11 members"),
        (lambda: vb.rolling(STACK[0], 2, window=91), "more than the 90 rows"),
        (lambda: vb.rolling(STACK[0], 2, window=8), "too few rows"),
        (lambda: vb.rolling(STACK[0], 2, window=40, step=0), "step must be at least 1"),
        (lambda: vb.fit_many(STACK, 2).irf(2, identify="x"), "identify must be"),
        (lambda: vb.fit_many(STACK, 2).bootstrap(scheme="x"), "scheme must be"),
        (lambda: vb.fit_many(STACK, 2).bootstrap().irf(2).band(90), "level must lie"),
        (lambda: vb.fit_many(STACK, 2).bootstrap(10**12).irf(2).band(), "past the limit"),
        (lambda: vb.fit_many(STACK, "aic", max_lags=6).coefficients(), "different orders"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_one_tidy_frame():
    band = vb.fit_many(FRAMES, 2).asymptotic().irf(2).band(0.9)
    frame = band.to_frame()
    assert list(frame) == ["member", "horizon", "response", "shock", "point", "lower", "upper"]
    one = vb.fit(FRAMES["x"], 2).asymptotic().irf(2).band(0.9).to_frame()
    ours = frame[frame["member"] == "x"].drop(columns="member").reset_index(drop=True)
    pd.testing.assert_frame_equal(ours, one)
    pairs = vb.fit_many(flat().assign(sector=1), 1, by=["country", "sector"]).granger_test(0)
    assert pairs.to_frame()["member"].tolist() == [("z", 1), ("x", 1), ("y", 1)]


def test_plots_run_over_the_members_dates():
    batch = vb.rolling(levels(), 2, window=120, step=4)
    total = batch.connectedness(8)
    (line,) = total.plot().axes[0].lines
    assert_array_equal(line.get_xdata(), batch.labels.to_timestamp().to_numpy())
    assert_array_equal(line.get_ydata(), total.point)
    responses = batch.irf(12)
    panel = responses.plot().axes[3]  # the second response to the first shock
    lines = {line.get_label(): line.get_ydata() for line in panel.lines}
    assert_array_equal(lines["horizon 8"], responses.point[:, 8, 1, 0])
    assert len(batch.asymptotic().irf(12).band().plot().axes) == 9

"""Refusals, warnings, labels, plots and the command line."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests.projections.oracle import NOISY, Y
from varboot._io.cli import main

FRAME = pd.DataFrame(Y, pd.period_range("1980Q1", periods=150, freq="Q"), ["z", "g", "y"])
STATE = pd.Series(np.arange(150) // 7 % 2, FRAME.index)


def lp(**options):
    return vb.local_projections(FRAME, 2, **({"shock": "g"} | options))


REFUSED = {
    "horizon=140 is too long.* at most 137": lambda: lp().irf(140),
    "horizon=10000 is too long": lambda: lp().bootstrap().irf(10**4),
    "rows in state 1 .* at most 9,": lambda: lp(state=np.arange(150) >= 129).irf(12),
    "state 1 almost never holds: it has 4 of 148": lambda: lp(state=np.arange(150) % 40 == 9),
    "state 0 almost never holds": lambda: lp(state=np.arange(150) != 9),
    "state never changes": lambda: lp(state=np.zeros(150)),
    r"must lie in \[0, 1\], and is 2 in row 7 \(1981Q4\)": lambda: lp(state=2 * STATE),
    "instrument has no variation in the 150": lambda: lp(instrument=np.ones(150)),
    "instrument has no variation in the 0": lambda: lp(instrument=np.full(150, np.nan)),
    "no variation, apart from the controls": lambda: lp(instrument=FRAME["y"].shift(1)),
    "rows of horizon 5; use a horizon of at most 4": lambda: lp(instrument=np.eye(150)[145]).irf(8),
    "no variation in one of the states": lambda: lp(
        instrument=FRAME["z"] * STATE.shift(1), state=STATE
    ),
    "the shock has no variation in one": lambda: vb.local_projections(
        FRAME.assign(g=FRAME["g"][:100]).ffill(),
        2,
        shock="g",
        instrument="z",
        state=np.arange(150) > 105,
    ),
    "too few rows: 6 have": lambda: lp(instrument=FRAME["z"][-6:]),
    "instrument has 149 rows": lambda: lp(instrument=Y[1:, 0]),
    "shock: there is no 'x'": lambda: lp(shock="x"),
    "correct_bias is for projections with no": lambda: lp(instrument="z", correct_bias=True),
    "correct_bias is for responses": lambda: lp(correct_bias=True).multiplier(2),
    "pass state=": lambda: lp().difference(2),
    "no first stage": lambda: lp().first_stage(2),
    "bandwidth is for": lambda: lp().asymptotic(bandwidth=2),
    "use scheme='rows'": lambda: lp(state=STATE).bootstrap(scheme="wild"),
    "block_length is for scheme='rows'": lambda: lp().bootstrap(block_length=4),
    "simulates no series": lambda: lp(instrument=NOISY).bootstrap().samples(1),
    "is for an instrument": lambda: lp().asymptotic().irf(1).band(method="anderson-rubin"),
    "needs no draws": lambda: lp().bootstrap().irf(1).band(method="anderson-rubin"),
    "a difference of states": lambda: (
        lp(state=STATE, instrument="z").asymptotic().difference(1).band(method="anderson-rubin")
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    with pytest.raises(ValueError, match=message):
        REFUSED[message]()


def test_the_longest_horizon_that_is_named_works():
    assert np.isfinite(lp().asymptotic().irf(137).std_error).all()


NOISE = np.random.default_rng(0).standard_normal(150)
WEAK_IN_ONE = np.where(STATE.shift(1) == 1, NOISE, Y[:, 1])


WARNED = {
    "instrument is weak.*band is wide": lambda: lp(instrument=NOISE).bootstrap(99).irf(2).band(),
    "weak at 3 horizons from 0 on in state 1 ": lambda: (
        lp(instrument=WEAK_IN_ONE, state=STATE).asymptotic().irf(2).table()
    ),
    "rest in effect on [23]\\.. dates": lambda: (
        lp(instrument=np.arange(150) % 50 == 9).asymptotic().irf(1).band()
    ),
    "up to 20 lags are far too small with 39": lambda: (
        lp(state=np.arange(150) >= 110).asymptotic(cov="hac", bandwidth=20).irf(0).band()
    ),
    "state is missing for 3 rows": lambda: lp(state=STATE[4:]),
    "horizon 131, there are only 17 rows for 9": lambda: lp().asymptotic().irf(133).band(),
    "centred on the VAR": lambda: lp().bootstrap(99).irf(2).band(method="percentile"),
    "use method='symmetric-t'": lambda: lp().bootstrap(99).multiplier(1).band(method="studentized"),
    "shocks differ in size": lambda: lp().var.irf(4, shocks="g").plot(lp().irf(4)),
}


@pytest.mark.parametrize("message", WARNED)
@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")  # some come with another
def test_warnings(message):
    with pytest.warns(vb.VarbootWarning, match=message):
        WARNED[message]()


def test_a_first_stage_makes_the_default_band_symmetric():
    sources = lp(instrument="z"), lp(instrument=NOISY), lp(state=STATE)
    boots = [source.bootstrap(99, rng=0) for source in sources]
    assert [x.irf(1).band().method for x in boots] == ["symmetric-t", "symmetric-t", "studentized"]
    assert {x.multiplier(1).band().method for x in boots} == {"symmetric-t"}


def test_strength_is_judged_where_it_is_selected():
    found = lp(instrument=WEAK_IN_ONE, state=STATE).asymptotic().irf(2)
    assert np.isfinite(found.sel(state=0).band().upper).all()  # a warning would be an error


def test_an_instrumented_estimate_keeps_its_formulas_errors():
    sources = lp(instrument="z").bootstrap(19, rng=0), lp(instrument="z").asymptotic()
    assert_array_equal(*(source.multiplier(3, responses="y").std_error for source in sources))


def test_dated_series_are_aligned_and_dates_excluded():
    longer = pd.concat([pd.Series([1.0], pd.PeriodIndex(["1979Q4"], freq="Q")), STATE])[::-1]
    dated = lp(state=longer, instrument=pd.Series(NOISY, FRAME.index)[20:], exclude="1990Q1")
    late = np.where(np.arange(150) < 20, np.nan, NOISY)
    plain = vb.local_projections(Y, 2, shock=1, state=STATE.to_numpy(), instrument=late, exclude=40)
    assert_array_equal(dated.irf(3).point, plain.irf(3).point)


def test_views_select_and_scale_errors_bands_and_pvalues():
    whole = lp(state=STATE).bootstrap(99, rng=0).irf(4)
    part = -2 * whole.sel(response="y", state=1)
    assert_allclose(part.band(0.9).lower, -2 * whole.band(0.9).upper[:, 2:, 1:])
    assert_allclose(part.draws, -2 * whole.draws[:, :, 2:, 1:])
    assert_array_equal(part.pvalue, whole.pvalue[:, 2:, 1:])
    assert list(part.to_frame()) == ["horizon", "response", "state", "point", "std_error"]


def test_one_call_lays_a_projection_over_a_var():
    var = lp().var.bootstrap(99, rng=0).irf(6, shocks="g", impact=1)
    for overlay in (lp().irf(6), lp().bootstrap(99, rng=0).irf(6)):
        figure = var.plot(overlay)
        assert "local projection" in [text.get_text() for text in figure.legends[0].get_texts()]
        lines = [line.get_ydata() for line in figure.axes[2].lines]
        assert any(np.array_equal(line, overlay.point[:, 2, 0]) for line in lines)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("-c z,g,y", lambda: lp().bootstrap(99, rng=1).irf(3).band()),
        (
            "--state s --difference --multiplier --cov hac",
            lambda: lp(state=STATE).asymptotic(cov="hac").difference(3, multiplier=True).band(),
        ),
        (
            "-c z,g,y --instrument z --cumulative --cov robust --method anderson-rubin",
            lambda: (
                lp(instrument="z")
                .asymptotic()
                .irf(3, cumulative=True)
                .band(method="anderson-rubin")
            ),
        ),
        (
            "-c g,y --instrument z --state s --above 0.5",
            lambda: (
                vb.local_projections(
                    FRAME[["g", "y"]], 2, shock="g", instrument=FRAME["z"], state=STATE
                )
                .bootstrap(99, rng=1)
                .irf(3)
                .band()
            ),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:the instrument is weak")
def test_the_command_line(tmp_path, capsys, flags, expected):
    FRAME.assign(s=STATE).to_csv(tmp_path / "data.csv")
    main(
        [
            "lp",
            str(tmp_path / "data.csv"),
            *f"--shock g -p 2 -H 3 --draws 99 --seed 1 {flags}".split(),
        ]
    )
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert_allclose(table["upper"], expected().upper.ravel(), atol=1e-9)

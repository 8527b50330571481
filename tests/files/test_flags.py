"""What the command line refuses in a file, and the flags that settle it."""

import numpy as np
import pandas as pd
import pytest

from varboot._io.cli import main

A, B = np.random.default_rng(0).normal(50, 5, (2, 40)).round(2)
ROWS = np.arange(40)
DAYS = (pd.date_range("2000", periods=40, freq="MS") - pd.Timestamp("1960")).days


def text(sep=",", **columns):
    return pd.DataFrame({"a": A, "b": B} | columns).to_csv(index=False, sep=sep)


@pytest.fixture
def run(tmp_path, capsys):
    def call(content, flags=""):
        (tmp_path / "a.csv").write_text(content)
        status = main(["lags", str(tmp_path / "a.csv"), "--max-lags", "1", *flags.split()])
        return status, *capsys.readouterr()

    return call


CASES = {
    "a code": (text(b=np.r_[999, B[1:]]), ["--missing=999", "--missing=none"]),
    "a falling count": (text(k=200 - ROWS), ["--oldest-first", "--no-oldest-first"]),
    "an empty line": (text().replace(f"{B[9]}\n", f"{B[9]}\n\n"), ["--oldest-first"]),
    "day numbers": (text(date=DAYS), ["--epoch 1960-01-01"]),
    "rival dates": (
        text(
            year=2000 + ROWS // 4,
            quarter=1 + ROWS % 4,
            due=pd.date_range("2001", periods=40, freq="QS"),
        ),
        ["--dated-by year,quarter", "--dated-by due"],
    ),
    "points": (text(";", a=[f"{x:.3f}" for x in A], b=B.astype(int)), ["--decimal ."]),
}


@pytest.mark.parametrize("case", CASES)
def test_the_error_names_the_flags_that_settle_it(run, case):
    content, mends = CASES[case]
    status, _, error = run(content, "-c a,b")
    assert status == 1
    for mend in mends:
        assert mend in error
        assert run(content, f"-c a,b {mend}")[0] == 0


def test_a_count_is_left_out_with_columns(run):
    status, _, error = run(text(k=5 + ROWS))
    assert (status, "--columns" in error, "--trend ct" in error) == (1, True, True)
    assert run(text(k=5 + ROWS), "--columns a,b --trend ct")[0] == 0


def test_a_code_that_stands_apart_in_the_sample_alone(run):
    content = text(b=np.r_[2000, B[1:20], 999, B[21:]])
    assert "--missing=999" in run(content, "--start 2")[2]
    assert run(content, "--start 2 --missing none")[0] == 0


def test_a_difference_is_no_code(run):
    levels = np.where(ROWS == 20, -99, A // 1).cumsum()
    assert run(text(a=levels), "--diff a")[::2] == (0, "")

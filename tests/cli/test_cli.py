import argparse
import contextlib
import io
import json
import os
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from varboot._io.cli import encode, main
from varboot._io.cli.flags import in_flags

US = vb.datasets.us_quarterly()
OPTIONS = "-c GDPC1,UNRATE --log GDPC1 --scale 400 --diff GDPC1"
OPTIONS += " --start 1960 --end 2009Q3 --draws 99 --seed 1"
DATA = pd.concat([400 * np.log(US["GDPC1"]).diff(), US["UNRATE"]], axis=1).loc["1960":"2009Q3"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    US.to_csv("us.csv")

    def call(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


@pytest.mark.parametrize("command", ["irf", "fevd", "acf", "forecast"])
def test_the_table_is_the_librarys(run, command):
    status, out, err = run(f"{command} us.csv {OPTIONS} -p 2 -H 4 --level 0.9")
    expected = getattr(vb.fit(DATA, 2).bootstrap(99, rng=1), command)(4).band(0.9).to_frame()
    found = pd.read_csv(io.StringIO(out))
    assert (status, err, list(found.columns)) == (0, "", list(expected.columns))
    assert_allclose(found.iloc[:, -3:], expected.iloc[:, -3:], atol=1e-9)


def test_json_and_a_plot(run, tmp_path):
    assert run(f"forecast us.csv {OPTIONS} -p 2 -o out.json --plot fan.pdf") == (0, "", "")
    assert json.loads((tmp_path / "out.json").read_text())[0]["date"] == "2009Q4"
    assert (tmp_path / "fan.pdf").read_bytes().startswith(b"%PDF")


def test_compare(run):
    status, out, err = run(f"compare us.csv {OPTIONS} --train 100")
    models = [vb.ARX(1), vb.ARX(1, exog=DATA["UNRATE"])]
    with pytest.warns(vb.VarbootWarning, match="nested"):
        test = vb.compare_densities(DATA["GDPC1"], models, train=100, draws=99, rng=1)
    found = pd.read_csv(io.StringIO(out))
    assert_allclose([*found["dmsfe"], found["pvalue"][0]], [*test.dmsfe, test.pvalue])
    assert status == 0
    assert err.startswith("varboot: warning: every competitor is nested")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("irf absent.csv", "absent.csv"),
        ("irf us.csv -c GDP", "no 'GDP'"),
        ("irf us.csv --draws many", "invalid int"),
        ("irf us.csv -p 2 --draws 1000000000000", "past the limit"),
        (f"irf us.csv -p 1 --draws 99 -H {10**19}", "horizon is far too large"),
        (f"acf us.csv -p 1 --draws 99 -H {2**63 - 1}", "lags is far too large"),
        (f"forecast us.csv -p 1 --draws 99 -H {10**400}", "horizon is far too large"),
        (f"fevd us.csv -p 1 --draws 99 -H {10**18}", "past the limit of 50,000"),
        (f"irf us.csv -p 1 --draws {10**400}", "draws is far too large"),
        ("irf us.csv --level 90", "between 0 and 1"),
        ("irf us.csv --start 2050", "no rows lie between"),
        ("irf us.csv --start soon", "is not a date"),
        ("irf us.csv -p 1 --draws 99 --plot absent/p.png", "absent/p.png"),
        ("irf us.csv -p 1 --draws 99 --plot p.docx", "docx"),
        ("irf us.csv --end 2000:2", "as a quarter (2000Q2) or a month"),
        ("irf us.csv --scale 100", "needs --log"),
        ("irf out.csv", "different files"),
        ("compare us.csv -c UNRATE", "only one model"),
    ],
    ids=lambda text: text[:60],
)
def test_a_failure_is_one_line_and_leaves_the_output_whole(run, tmp_path, line, message):
    (tmp_path / "out.csv").write_text("earlier")
    status, out, err = run(f"{line} -o out.csv")
    assert status in (1, 2)
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err
    assert (tmp_path / "out.csv").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.csv", "us.csv"]


def test_names_stay_text(run):
    DATA.set_axis(["=1+1", r"$\bad{$"], axis=1).to_csv("odd.csv")
    for command in ("irf", "forecast"):
        status, out, _ = run(f"{command} odd.csv -p 1 -H 2 --draws 99 --plot odd.png")
        assert status == 0
        assert set(pd.read_csv(io.StringIO(out)).iloc[:, 2]) == {"'=1+1", r"$\bad{$"}


def test_a_workbook_holds_the_table_and_no_formula(run):
    names = ["=1+1", "#N/A"]
    DATA.set_axis(names, axis=1).to_csv("odd.csv")
    assert run("forecast odd.csv -p 1 -H 2 --draws 99 --seed 1 -o out.XLSX") == (0, "", "")
    expected = vb.fit(DATA, 1).bootstrap(99, rng=1).forecast(2).band().to_frame()
    header, *rows = openpyxl.load_workbook("out.XLSX").active.rows
    assert [cell.value for cell in header] == list(expected.columns)
    assert [(row[2].value, row[2].data_type) for row in rows] == [(x, "s") for x in names * 2]
    assert [(row[0].value, row[1].value) for row in rows[::2]] == [("2009Q4", 1), ("2010Q1", 2)]
    assert_allclose([[cell.value for cell in row[-3:]] for row in rows], expected.iloc[:, -3:])
    with zipfile.ZipFile("out.XLSX") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")


def test_what_a_workbook_cannot_hold_as_it_is():
    day = pd.Timestamp("2020-03-02")
    cells = [np.nan, -np.inf, "007", "bell\a", "_x0041_", day, day.tz_localize("UTC")]
    content = encode.TABLES["xlsx"](pd.DataFrame([cells], columns=list("abcdefg")))
    _, found = openpyxl.load_workbook(io.BytesIO(content)).active.values
    escaped = "bell_x0007_", "_x0041_"  # a spreadsheet shows the first, too, as it was given
    assert found == (None, "-inf", "007", *escaped, day, "2020-03-02 00:00:00+00:00")
    with pytest.raises(ValueError, match="a sheet holds 1,048,575"):
        encode.TABLES["xlsx"](pd.DataFrame({"a": np.zeros(2**20)}))
    with pytest.raises(ValueError, match="too long for a workbook"):
        encode.TABLES["xlsx"](pd.DataFrame({"a": ["x" * 2**15]}))


def test_a_files_name_never_promises_another_format(run, tmp_path):
    line = f"acf us.csv {OPTIONS} -p 1 -H 1"
    table = run(line)[1]
    for name in ("out.xls", "out.parquet", "out.dta", "out.csv.gz"):
        status, _, err = run(f"{line} -o {name}")
        assert (status, (tmp_path / name).exists()) == (1, False)
        assert "cannot be written as" in err
    for given, separator in (("out.tsv", "\t"), ("out.txt", ","), ("out.xls --format csv", ",")):
        assert run(f"{line} -o {given}")[0] == 0
        assert (tmp_path / given.split()[0]).read_text() == table.replace(",", separator)


def test_standard_output_may_be_text_alone_or_take_a_little_at_a_time(run):
    class Slow(io.BytesIO):
        def write(self, content):
            return super().write(content[:7])

    line = f"acf us.csv {OPTIONS} -p 1 -H 1"
    table = run(line)[1]
    for stream in (io.StringIO(), io.TextIOWrapper(Slow())):
        with contextlib.redirect_stdout(stream):
            assert run(line)[0] == 0
        stream.seek(0)
        assert stream.read() == table
    with contextlib.redirect_stdout(io.StringIO()):
        assert "name a file with --output" in run(f"{line} --format xlsx")[2]


def shell(line, unbuffered=""):
    """Runs a line in which `varboot` is the command."""
    script = f'varboot() {{ "$0" -m varboot "$@"; }}; {line}'
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        ["sh", "-c", script, sys.executable], capture_output=True, text=True, env=environment
    )
    return done.returncode, done.stdout, done.stderr


on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs a shell and /dev/full")
IRF = f"varboot irf us.csv {OPTIONS} -p 1"


@on_linux
@pytest.mark.parametrize(
    ("line", "unbuffered", "message"),
    [
        (f"ulimit -f 1; {IRF} > cut.csv", "1", "File too large: 'standard output'"),
        (f"ulimit -f 1; {IRF} -H 10 > cut.csv", "", "File too large: 'standard output'"),
        (f"ulimit -f 1; {IRF} -o out.csv", "", "File too large: 'out.csv'"),
        (f"ulimit -f 1; {IRF} -o out.xlsx", "", "File too large"),
        ("varboot --version > /dev/full", "1", "No space left"),
        ("varboot demo > /dev/full", "", "No space left"),
        (f"{IRF} >&-", "", "standard output is closed"),
    ],
)
def test_output_that_cannot_be_written_is_an_error_of_one_line(run, line, unbuffered, message):
    status, _, err = shell(line, unbuffered)
    assert (status, len(err.splitlines())) == (1, 1), err
    assert message in err
    assert set(os.listdir()) <= {"us.csv", "cut.csv"}


@on_linux
def test_streams_that_are_not_needed_may_be_closed(run):
    assert shell(f"{IRF} -o out.csv >&-") == (0, "", "")
    assert len(pd.read_csv("out.csv")) == 21 * 4
    assert shell("varboot irf absent.csv 2>&-") == (1, "", "")
    _, out, err = shell(f"{{ {IRF} -H 2000; echo $? >&2; }} | head -n 1")
    assert (out.startswith("horizon,"), err) == (True, "141\n")


def test_it_labels_what_it_transformed(run, tmp_path):
    line = f"irf us.csv {OPTIONS} -p 2 -H 1"
    table = pd.read_csv(io.StringIO(run(f"{line} --labelled --plot f.svg")[1]))
    labels = dict(zip(table["response"], table["transform"], strict=True))
    assert labels == {"GDPC1": "change in 400 x log", "UNRATE": "none"}
    assert "GDPC1, change in" in (tmp_path / "f.svg").read_text()
    assert run(f"{line} --shock UNRATE --show 1 -o t.md")[0] == 0
    lines = [row for row in (tmp_path / "t.md").read_text().splitlines() if row[:1] == "|"]
    assert (len(lines), "GDPC1, change in 400 x log" in lines[0]) == (4, True)


def test_the_lag_table(run):
    line = OPTIONS.partition(" --draws")[0]
    status, out, _ = run(f"lags us.csv {line} --max-lags 5 --exclude 1975 --trend ct")
    table, orders = (
        pd.read_csv(io.StringIO(out)),
        vb.select_lags(DATA, 5, exclude="1975", trend="ct"),
    )
    assert status == 0
    assert_allclose(table["bic"], orders.bic)
    assert "aic" in table["chosen_by"][orders.best["aic"]]


@pytest.mark.parametrize("dated", [True, False])
def test_an_instrument(run, dated):
    z = np.r_[np.nan, np.nan, vb.fit(DATA, 2).residuals[:, 1]] + np.cos(np.arange(len(DATA))) / 9
    DATA.assign(z=z).to_csv("z.csv", index=dated)
    start = "1970" if dated else 41
    line = f"irf z.csv -p 2 -H 2 --draws 99 --seed 1 --instrument z --instrument-start {start}"
    status, out, err = run(f"{line} --target UNRATE --impact 0.5 --scheme block")
    z[:40] = np.nan
    boot = vb.fit(DATA, 2).bootstrap(99, scheme="block", rng=1)
    expected = boot.irf(2, identify=vb.Proxy(z, "UNRATE"), impact=0.5).band().upper
    assert (status, err) == (0, "")
    assert_allclose(pd.read_csv(io.StringIO(out))["upper"], expected.ravel())
    assert "--instrument and --target go together" in run(line)[2]
    twice = run(f"{line} --target GDPC1 --target UNRATE")
    assert twice[0] == 2
    assert "--target takes one column, not both 'GDPC1' and 'UNRATE'" in twice[2]
    unknown = run("irf z.csv -p 2 --identify max-share")[2]
    assert "--identify must be one of" in unknown
    assert "MaxShare" not in unknown


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--level 90", "error: --level must lie"),
        ("--level 0.05", "warning: --level 0.05 asks for 5%"),
        ("--scheme blok", "error: --scheme must be one of 'auto', 'residual'"),
        ("--scheme pairs --bias pope", "--bias pope needs .* use --bias none or --scheme wild"),
        ("--seed -1", "error: --seed must be"),
        ("-p 4 --max-lags 2", "--lags 4 is more than --max-lags 2"),
        ("-p 4 --end 2022 --scheme backward", r"use --scheme residual, or fit with --exclude none"),
        ("-p 6 --start 2016 --end 2021", r"left out for the pandemic \(--exclude none keeps"),
        ("--exclude 2000Q1:2001Q1", r"a stretch as 2020-03\.\.2020-12"),
        ("-c level=3", "'level=3'"),
    ],
)
def test_messages_name_the_flags(run, flags, message):
    assert re.search(message, run(f"irf us.csv {OPTIONS} -H 1 {flags}")[2])


def test_advice_can_be_followed():
    options = argparse.Namespace(files=["trend=ct.csv"], trend="c", missing=None, impact=None)
    for message, expected in [
        ("pass missing=[-999, 99]", "pass --missing=-999 --missing=99"),
        ("trend=ct.csv: use trend='n'", "trend=ct.csv: use --trend n"),
        ("use fit.asymptotic().irf(..., impact=1)",) * 2,
    ]:
        assert in_flags(message, options) == expected


def test_exclusions_add_up(run):
    line = f"irf us.csv {OPTIONS} -p 1 -H 1 --exclude 1975"
    assert run(f"{line} --exclude 1980") == run(f"{line},1980") != run(line)


def test_cointegration(run):
    line, logs = "us.csv -c GDPC1,GDPDEF --log all --end 2019 -p 3 --trend rt", np.log(US[:"2019"])
    logs, line = logs[["GDPC1", "GDPDEF"]], f"{line} --draws 99 --seed 1"
    table = pd.read_csv(io.StringIO(run(f"rank {line}")[1]))
    assert_allclose(table["pvalue"], vb.rank_test(logs, 3, trend="rt", draws=99, rng=1).pvalue)
    table = pd.read_csv(io.StringIO(run(f"irf {line} --rank 1 --identify long-run")[1]))
    boot = vb.fit(logs, 3, rank=1, trend="rt").bootstrap(99, rng=1)
    assert_allclose(table["upper"], boot.irf(20, identify="long-run").band().upper.ravel())
    named = run(f"irf {line} --rank 1 --identify long-run --bias bootstrap")[2]
    assert re.search(r"warning: .*(I\(2\), as prices often are|weakly identified)", named)
    assert "--rank 3 is more than" in run(f"irf {line} --rank 3")[2]


RECENT = pd.concat([400 * np.log(US["GDPC1"]).diff(), US["UNRATE"]], axis=1).loc["1985":]


@pytest.mark.parametrize(
    ("flags", "exclude"),
    [
        ("", "pandemic"),
        ("--exclude pandemic --scheme auto", "pandemic"),
        ("--exclude none", None),
        ("--exclude pandemic,2008Q4", ["pandemic", "2008Q4"]),
        ("--exclude 2008Q4", "2008Q4"),
    ],
)
def test_the_pandemic_is_left_out_unless_the_flag_says_otherwise(run, flags, exclude):
    line, replaces = f"us.csv {OPTIONS} --start 1985 --end 2022 -p 2 -H 2", exclude == "2008Q4"
    with pytest.warns(vb.DataWarning) if replaces else contextlib.nullcontext():
        fit = vb.fit(RECENT, 2, exclude=exclude)
    boot = fit.bootstrap(99, rng=1)
    for command, expected in (("irf", boot.irf(2)), ("forecast", boot.forecast(2))):
        status, out, _ = run(f"{command} {line} {flags}")
        assert status == 0
        assert_allclose(pd.read_csv(io.StringIO(out))["upper"], expected.band().upper.ravel())


def test_the_choice_of_lags_says_that_the_pandemic_is_left_out(run):
    note = vb.fit(RECENT, 3)._regression.design.pandemic_note
    assert note in repr(vb.select_lags(RECENT, 3))
    RECENT.to_csv("recent.csv")
    assert note in run("lags recent.csv --max-lags 3")[2]


@pytest.mark.parametrize("flag", ["--scheme wild", "--bias none"])
def test_normal_errors_take_no_option_of_the_bootstrap(run, flag):
    status, _, error = run(f"forecast us.csv {OPTIONS} -p 2 --errors normal {flag}")
    assert status != 0
    assert "are for the bootstrap" in error


def test_the_refusal_of_undated_outliers_names_flags_that_work(run):
    RECENT.to_csv("undated.csv", index=False)
    line = "irf undated.csv --oldest-first -p 2 -H 1 --seed 0"
    status, _, error = run(line)
    ways = re.findall(r"--exclude [\w,]+", error)
    assert (status != 0, len(ways), ways[-1]) == (True, 2, "--exclude none")
    rows = [int(row) for row in ways[0].split()[1].split(",")]
    assert RECENT.index.get_loc("2020Q2") in rows
    for way, exclude in zip(ways, (rows, None), strict=True):
        expected = vb.fit(RECENT.to_numpy(), 2, exclude=exclude).irf(1).band().upper
        assert_allclose(
            pd.read_csv(io.StringIO(run(f"{line} {way}")[1]))["upper"], expected.ravel()
        )


@pytest.mark.parametrize("command", ["irf", "lp --shock UNRATE"])
def test_a_command_repeats_its_result_and_says_that_the_pandemic_was_left_out(run, command):
    line = f"{command} us.csv -c GDPC1,UNRATE --log GDPC1 --diff GDPC1 --start 1960 -p 2 -H 1"
    status, out, err = run(line)
    assert (status, out, err) == run(f"{line} --seed 0")
    assert re.fullmatch(r"varboot: note: 2020Q\d to 2021Q\d left out for the pandemic.*\n", err)
    assert "pandemic" not in run(f"{line} --exclude none")[2]


def test_a_file_with_a_hole_and_a_ragged_edge_needs_no_option(tmp_path, capsys):
    table = vb.datasets.us_quarterly().loc["1990":"2019", ["UNRATE", "GDPDEF"]].diff()
    table.iloc[-3, 0] = table.iloc[-1, 1] = np.nan
    table.to_csv(path := tmp_path / "ragged.csv")
    found = []
    for more in ([], ["--workers", "1"]):
        assert main(["forecast", str(path), *more]) == 0
        found.append(capsys.readouterr())
    assert found[0].out == found[1].out
    assert found[0].err.count("warning") == 1
    first = pd.read_csv(io.StringIO(found[0].out)).iloc[0]
    assert (first["date"], first["variable"]) == ("2019Q4", "UNRATE")
    assert first[["point", "lower", "upper"]].tolist() == pytest.approx([table.iloc[-1, 0]] * 3)


def test_a_backtests_table_is_the_librarys(run):
    line = f"backtest us.csv {OPTIONS} --train 2004Q4 -H 1,4 --shrinkage auto --change 2"
    status, out, err = run(f"{line} --plot fans.png")
    options = {"shrinkage": "auto", "transform": lambda x: x.change(2), "draws": 99, "rng": 1}
    expected = vb.backtest(DATA, 4, train="2004Q4", horizon=[1, 4], **options).to_frame("accuracy")
    table = pd.read_csv(io.StringIO(out))
    assert (status, err, table["forecasts"].tolist()) == (0, "", [19, 19, 16, 16])
    assert_allclose(table[["relative_rmse", "crps"]], expected[["relative_rmse", "crps"]])
    assert "RMSE over AR" in run(f"{line} --format latex")[1]


def test_a_forecast_of_annual_growth(run):
    out = run(f"forecast us.csv {OPTIONS} -p 2 --aggregate Y --change 1 --changed UNRATE")[1]
    expected = vb.fit(DATA, 2).forecast(12).aggregate("Y").change(1, variables="UNRATE")
    assert_allclose(pd.read_csv(io.StringIO(out))["point"], expected.point.ravel())

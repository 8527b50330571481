import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from varboot._cli import main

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
        ("irf us.csv -p 2 --draws 1000000000000", "GB of memory"),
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

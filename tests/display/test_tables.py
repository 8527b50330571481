"""Tables for notebooks and papers, read back by other programs."""

import io
import pickle
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR

import varboot as vb

AWKWARD = ["=1+A1", "<b>R&D</b> | 50%", r"[_x] $a^2$ #{~}\ *"]
# The whole modern alphabet, with its accents
GREEK = "".join(filter(str.isalpha, map(chr, range(0x386, 0x3CF))))
SYMBOLS = "CO\u2082 m\u00b2 x\u207b\u00b9 y\u209c \u2248\u2260\u2202\u2211\u221a\u2032"
SYMBOLS += " \u00b1\u20ac\u00b5 e\u0301 1\u202f000 \u2208\u223c"


@pytest.fixture(scope="module")
def fit(us):
    return vb.fit(us.set_axis(AWKWARD, axis=1), 2)


@pytest.fixture(scope="module")
def band(fit):
    return fit.asymptotic().irf(4).band(0.9)


class Page(HTMLParser):
    def __init__(self, thing):
        super().__init__()
        self.tags, self.text = set(), []
        self.feed(thing._repr_html_())

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, text):
        self.text.append(text)


def test_all_that_prints_has_html_and_a_frame(us, fit, band):
    data = us.set_axis(AWKWARD, axis=1)
    models = [vb.ARX(1, name=AWKWARD[1]), vb.ARX(0, exog=us["inflation"])]
    comparison = vb.compare_densities(us["growth"], models, train=150, draws=19, rng=0)
    named = [band, band.table(), band.evaluate(3 * band.point), fit.summary(), fit.diagnostics()]
    named += [fit.granger_test(1), fit.structure(), fit.forecast(2), fit.forecast(2).region(1)]
    named += [vb.backtest(data, 1, train=190, horizon=h, methods="gaussian") for h in (1, [1, 2])]
    named += [comparison, comparison.summary(), vb.rolling(data, 1, window=195).granger_test(1)]
    for thing in [*named, vb.select_lags(data, 2), fit.diagnostics().mardia()]:
        page = Page(thing)
        assert page.tags <= {"div", "p", "br", "table", "thead", "tbody", "tr", "th", "td"}
        assert AWKWARD[1] in "".join(page.text) or not any(thing is one for one in named)
        assert len(thing.to_frame())
        if not isinstance(thing, vb.TestResult):
            numbers = (re.findall(r"\d+\.\d+", text) for text in (repr(thing), " ".join(page.text)))
            assert next(numbers) == next(numbers)


def test_the_cells_of_a_table(band):
    frame = band.table(digits=3).to_frame()
    assert frame.loc[2, (AWKWARD[0], AWKWARD[1])].tolist() == [
        f"{band.point[2, 0, 1]:.3f}",
        f"[{band.lower[2, 0, 1]:.3f}, {band.upper[2, 0, 1]:.3f}]",
    ]
    turned = band.table(["shock", "horizon"], digits=3, intervals="beside").to_frame()
    assert turned.loc[(AWKWARD[1], 2), AWKWARD[0]] == " ".join(frame.loc[2, tuple(AWKWARD[:2])])
    assert "-0.000" not in repr((band * 1e-9).table(digits=3))


def test_default_digits_show_small_values_and_narrow_intervals():
    levels = np.log(vb.datasets.us_quarterly()[["GDPC1", "GDPDEF"]]).loc[:"2019"]
    fit = vb.fit(levels, 2)
    for band in (fit.asymptotic().irf(4, shocks=0).band(), fit.forecast(3).band()):
        ends = [re.findall(r"-?[\d.]+", x) for x in band.table().to_frame()[1::2].to_numpy().flat]
        assert_allclose(
            np.diff(np.array(ends, float)).ravel(), (band.upper - band.lower).ravel(), rtol=0.15
        )


def test_errors_stand_in_parentheses_and_one_number_is_a_table(fit):
    total = fit.asymptotic().connectedness(4)
    cells = total.table(digits=1).to_frame().to_numpy().ravel().tolist()
    assert cells == [f"{total.point:.1f}", f"({total.std_error:.1f})"]
    assert total.to_frame(wide=True).to_numpy().tolist() == [[total.point, total.std_error]]


def test_a_workbook_has_numbers_and_no_formula(band, tmp_path):
    band.table(["response", "horizon"]).to_excel(tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert {cell.data_type for row in sheet.rows for cell in row} == {"s", "n"}
    frame = pd.read_excel(tmp_path / "t.xlsx", header=[0, 1], nrows=15, engine="calamine")
    assert_allclose(
        frame[f"{AWKWARD[2]} shock", "upper"], band.upper[:, :, 2].T.ravel(), rtol=1e-14
    )
    assert list(frame.iloc[::5, 0]) == AWKWARD
    with pytest.raises(ValueError, match=r"must end in \.xlsx"):
        band.table().to_excel(tmp_path / "t.xls")


def test_markdown_keeps_its_columns(band):
    lines = band.sel(horizon=1).table("response", intervals="beside").to_markdown().splitlines()
    rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in lines if line.startswith("|")]
    assert [len(row) for row in rows] == [4] * 5
    assert [re.sub(r"\\(.)", r"\1", row[0].strip()) for row in rows[2:]] == AWKWARD
    assert rows[3][0].strip() == r"\<b\>R\&D\</b\> \| 50%"


def test_latex_escapes_names(band, tmp_path):
    text = band.table(["response", "shock"]).to_latex(tmp_path / "t.tex")
    assert r"\ensuremath{<}b\ensuremath{>}R\&D" in text
    assert r"{[}\_x{]} \$a\textasciicircum{}2\$ \#\{\textasciitilde{}\}\textbackslash{}" in text
    lines = [line for line in text.splitlines() if line.endswith(r"\\")]
    assert {len(re.findall(r"(?<!\\)&", line)) for line in lines} == {6}
    assert (tmp_path / "t.tex").read_text() == text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(band, tmp_path):
    band = band.rename({AWKWARD[0]: "\u0394\u03c0 \u2265 \u03bb, in a name that needs two lines"})
    tables = band.table(), (band * 1e-20).table("shock", intervals="beside")
    tables += (band.rename({AWKWARD[1]: GREEK, AWKWARD[2]: SYMBOLS}).table("shock"),)
    body = "\n".join(table.to_latex() for table in tables)
    page = (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "p.tex").write_text(page)
    subprocess.run(["pdflatex", "-halt-on-error", "p.tex"], cwd=tmp_path, check=True)


def test_greek_and_subscripts_need_no_font_of_their_own(band):
    text = band.rename({AWKWARD[0]: GREEK, AWKWARD[1]: "\u0391\u03cc CO\u2082"}).table().to_latex()
    assert text.isascii()
    assert r"A\'{o} CO\textsubscript{2}" in text


def test_latex_leaves_other_scripts_and_quotes_as_they_are(band):
    name = '\u0412\u0412\u041f "caf\u00e9" \u65e5'
    assert name in band.rename({AWKWARD[0]: name}).table("response").to_latex()


def test_printed_names_are_not_read_as_numbers(band):
    names = ["007", "1e3", "2.50"]
    table = band.rename(names, axis="response").sel(horizon=1).table("response", intervals="beside")
    assert [line.split()[0] for line in repr(table).splitlines()[2:5]] == names
    assert all(f"| {name} " in table.to_markdown() for name in names)


def test_latex_needs_neither_jinja2_nor_pandas_options(band, monkeypatch):
    expected = band.table().to_latex()
    with pd.option_context(
        "styler.format.escape", "latex", "styler.latex.environment", "longtable"
    ):
        assert band.table().to_latex() == expected
    monkeypatch.setitem(sys.modules, "jinja2", None)
    assert band.table().to_latex() == expected


@pytest.mark.parametrize("horizon", [120, 400])
def test_responses_that_die_out_take_no_more_decimals(fit, horizon):
    band = fit.asymptotic().irf(horizon).band()
    cells = band.table().to_frame()[::2].to_numpy()
    assert max(map(len, cells.flat)) <= 10
    assert_allclose(cells.astype(float).reshape(band.point.shape), band.point, atol=1e-3)


def test_zero_is_short_among_exponents_and_named_digits_are_kept(band):
    assert (band * 1e-40).table().to_frame().iloc[0, 1] == "0"
    assert band.table(digits=15).to_frame().iloc[0, 0] == f"{band.point[0, 0, 0]:.15f}"


def test_a_workbook_takes_no_name_for_a_formula_a_link_or_markup(band, tmp_path):
    names = ["{=1+1}", "https://example.org", "<r>a</t></r>"]
    band.rename(names, axis="response").table("response", digits=2).to_excel(tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    cells = [sheet.cell(row, 1) for row in (4, 5, 6)]
    assert [(x.value, x.data_type, x.hyperlink) for x in cells] == [(x, "s", None) for x in names]
    assert sheet.cell(4, 2).number_format == "0.00"
    assert (sheet.cell(2, 2).value, sheet.cell(2, 2).quotePrefix) == ("=1+A1 shock", True)


def test_headers_say_which_is_the_shock(us):
    irf = vb.fit(us, 1).irf(2)
    assert "growth: inflation shock" in irf.table().to_markdown()
    assert "horizon 2" in irf.table("response").to_latex()
    assert "Shock: growth." in irf.sel(shock=0).table().to_latex()


def test_a_wide_frame(band):
    frame = band.to_frame(wide=True)
    assert_array_equal(frame["lower"][AWKWARD[2]], band.lower[:, 2])
    assert pd.read_csv(io.StringIO(frame.to_csv()), header=[0, 1, 2], index_col=0).shape == (5, 27)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_the_summary_is_statsmodels(e1, trend):
    fit, theirs = vb.fit(e1, 2, trend=trend), VAR(e1.to_numpy()).fit(2, trend=trend)
    summary = pickle.loads(pickle.dumps(fit.summary(cov="gaussian")))
    for column, expected in (("coefficient", theirs.params), ("pvalue", theirs.pvalues)):
        assert_allclose(summary.to_frame()[column], expected.T.ravel(), rtol=1e-8)
    single = [sm.OLS(e1.to_numpy()[2:, i], theirs.endog_lagged).fit() for i in range(3)]
    assert_allclose(fit.r_squared, [one.rsquared for one in single])
    for line, one in zip(summary.splitlines()[-3:], single, strict=True):
        assert line.split()[2:4] == [f"{one.rsquared:.3f}", f"{one.rsquared_adj:.3f}"]
    assert f"AIC {theirs.aic:.4f}, HQ {theirs.hqic:.4f}, BIC {theirs.bic:.4f}" in summary

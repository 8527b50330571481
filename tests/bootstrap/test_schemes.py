"""Schemes are classes, and what one can do is what it claims."""

import warnings
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import oracle
from varboot._core.kernels.plans import BlockShocks
from varboot._uncertainty.bootstrap import schemes
from varboot._uncertainty.bootstrap.schemes.residual import Residual
from varboot.typing import SchemeName

Y = oracle.sample(2, 80)
FIT = vb.fit(Y, 1)
PROXY = vb.Proxy(Y[:, 0], 0)
NAMES = [name for name in get_args(SchemeName) if name != "auto"]
USES = {
    "simulates": lambda name: FIT.bootstrap(9, scheme=name, bias="pope").samples(1),
    "samples_sigma": lambda name: FIT.bootstrap(9, scheme=name).instantaneous_test(0),
    "draws_dates": lambda name: FIT.bootstrap(9, scheme=name).irf(1, identify=PROXY),
    "makes_trials": lambda name: FIT.coverage(
        lambda fit, _: fit.asymptotic().coefficients().band(), 2, scheme=name
    ),
}
ABLE = {
    "simulates": "residual gaussian wild block backward robust",
    "samples_sigma": "residual gaussian block backward",
    "draws_dates": "residual block",
    "makes_trials": "residual gaussian wild block",
}


@pytest.mark.parametrize("claim", USES)
@pytest.mark.parametrize("name", NAMES)
def test_a_refusal_follows_from_a_claim(monkeypatch, name, claim):
    kind = schemes.scheme_class(name)
    # A scheme that draws Sigma apart has the fit's own tests, and draws an instrument's moments.
    claims = [claim, "draws_sigma"] if claim in ("samples_sigma", "draws_dates") else [claim]
    for one in claims:
        if getattr(kind, one):
            with warnings.catch_warnings(action="ignore", category=vb.VarbootWarning):
                USES[claim](name)
            monkeypatch.setattr(kind, one, False)
    with pytest.raises(ValueError, match="scheme"):
        USES[claim](name)


@pytest.mark.parametrize("claim", ABLE)
def test_the_claims_of_the_first_eight(claim):
    names = [*ABLE["simulates"].split(), "fixed-wild", "pairs"]
    assert [n for n in names if getattr(schemes.scheme_class(n), claim)] == ABLE[claim].split()


@pytest.fixture
def doubled(monkeypatch):
    """A scheme whose pool is twice as long, and twice as wide, as the residuals are."""
    monkeypatch.setattr(schemes._SCHEMES, "_classes", dict(schemes._SCHEMES._classes))

    class Doubled(Residual):
        name = "doubled"

        def shocks(self, regression):
            return BlockShocks.centred(2 * np.tile(self.residuals(regression), (2, 1)), 1)

    return FIT.bootstrap(1999, scheme="doubled", bias="none", rng=0)


def test_the_truth_and_the_future_follow_from_a_schemes_shocks(doubled):
    assert_allclose(doubled._run.truth.sigma[0], 4 * FIT.sigma)
    assert_allclose(doubled.forecast(1).std_error, 2 * np.sqrt([FIT.sigma.diagonal()]), rtol=0.1)


def test_an_instrument_is_not_drawn_with_a_pool_of_other_rows(doubled):
    with pytest.raises(ValueError, match="not one a date"):
        doubled.irf(1, identify=PROXY).band()


@pytest.mark.parametrize(
    ("bias", "scheme"),
    [("auto", "robust"), *((x, "residual") for x in ("none", "pope", "pope-each", "bootstrap"))],
)
@pytest.mark.parametrize("regimes", [None, 40])
def test_what_auto_comes_to(bias, scheme, regimes):
    auto = FIT.bootstrap(19, bias=bias, regimes=regimes, rng=0)
    named = FIT.bootstrap(19, scheme=scheme, bias=bias, regimes=regimes, rng=0)
    assert f"scheme {scheme}" in repr(auto)
    assert_array_equal(auto.irf(2).draws, named.irf(2).draws)


def test_each_name_has_its_file():
    files = {path.stem for path in Path(schemes.__file__).parent.glob("[a-z]*.py")}
    assert files - {"posterior"} == {name.replace("-", "_") for name in NAMES}  # shrinkage's own

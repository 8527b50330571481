"""Each model, source, effect and band of projections passes the invariances, or is refused."""

import itertools
from typing import get_args

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests.combinations import DRAWS, MOVED, OPTIONS, PLAIN, ROWS, Data, Z, is_clear
from varboot import typing

STATE = np.arange(ROWS) % 12 < 6
MODELS = {
    "recursive": {},
    "excluded and corrected": {"exclude": [30, 90], "correct_bias": True},
    "a column as instrument": {"shock": "b", "instrument": "a"},
    "a separate instrument": {"instrument": Z[:, 0]},
    "states": {"state": STATE},
    "states and an instrument": {"state": STATE, "instrument": Z[:, 0], "sample": "common"},
}
SOURCES = {
    "robust": lambda lp: lp.asymptotic(),
    "hac": lambda lp: lp.asymptotic(cov="hac", bandwidth=3),  # Stata's own lags depend on units
    **{
        x: lambda lp, x=x: lp.bootstrap(DRAWS, scheme=x, **OPTIONS)
        for x in get_args(typing.ProjectionScheme)
    },
}
EFFECTS = [
    lambda source: source.irf(2),
    lambda source: source.irf(2, cumulative=True),
    lambda source: source.multiplier(2),
    lambda source: source.difference(2),
]
BANDS = [{}, {"joint": "sup-t"}]
BANDS += [{"method": x} for x in (*get_args(typing.ProjectionMethod), "anderson-rubin")]


def limits(data, model, source, effect):
    """For each band, its point and limits in the plain data's order and units; None if refused."""
    model, found = {"shock": "a"} | model, []
    units = dict(zip("abc", data.units, strict=True))
    for options in BANDS:
        try:
            if not found or found[0] is None:
                result = effect(source(vb.local_projections(data.frame(), 1, trend="ct", **model)))
            band = result.band(0.8, **options).sel(response=["a", "b", "c"])
        except ValueError as error:
            assert is_clear(error), error  # noqa: PT017
            found.append(None)
        else:
            sizes = units[model["shock"]] / np.c_[list(units.values())]
            found.append(np.array([band.point, band.lower, band.upper]) * sizes)
    return found


@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
@pytest.mark.parametrize("name", MODELS)
def test_everything_combines_or_is_refused(name):
    working = 0
    for (kind, source), effect in itertools.product(SOURCES.items(), EFFECTS):
        found = limits(PLAIN, MODELS[name], source, effect)
        # Columns before the shock's are controls, and normal shocks are drawn in their order.
        for data in [MOVED] if kind == "gaussian" else [MOVED, Data(order=(0, 2, 1))]:
            again = limits(data, MODELS[name], source, effect)
            for options, ours, theirs in zip(BANDS, found, again, strict=True):
                assert (ours is None) == (theirs is None)
                if ours is not None:
                    assert np.isfinite(ours).all() or options.get("method") == "anderson-rubin"
                    assert (ours[1] <= ours[2]).all()
                    assert_allclose(theirs, ours, 1e-5, 1e-6, err_msg=str(options))
        working += sum(x is not None for x in found)
    assert working >= 60

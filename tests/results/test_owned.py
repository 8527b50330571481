"""No array that a user holds can change a result."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import varboot as vb
from tests import oracle

STORED = (Path(__file__).parents[1] / "stored/0.1.0.pickle").read_bytes()


def arrays(thing):
    names = [name for name in dir(thing) if not name.startswith("_")]
    if isinstance(thing, vb.Decomposition):  # stored without the fit that its errors need
        names.remove("std_error")
        with pytest.raises((ValueError, AttributeError), match="stored without its fit"):
            thing.std_error  # noqa: B018
    found = {name: getattr(thing, name, None) for name in names}
    return {name: value for name, value in found.items() if isinstance(value, np.ndarray)}


def spoil(thing):
    for array in arrays(thing).values():
        if array.flags.writeable:  # a copy
            array[...] = ~array if array.dtype == bool else 100 * array + 7


@pytest.mark.filterwarnings("ignore:.*weakly identified")  # as 0.1.0's long-run shocks are
@pytest.mark.parametrize("entry", range(len(pickle.loads(STORED))))
def test_writing_to_every_array_of_every_kind_of_result(entry):
    (thing, expression, _), (untouched, _, _) = (pickle.loads(STORED)[entry] for _ in range(2))
    spoil(thing)
    assert repr(thing) == repr(untouched)
    assert_array_equal(*(eval(expression, {"x": x}) for x in (thing, untouched)))
    expected = arrays(untouched)
    for name, array in arrays(thing).items():
        assert_array_equal(array, expected[name])


def test_results_share_no_array_with_each_other_or_the_input():
    y = oracle.sample(2, 60)
    boot = vb.fit(y, 1).bootstrap(199, rng=0)
    forecast = boot.forecast(3)
    band, distance = forecast.band(0.9), vb.mallows_distance(forecast, boot.forecast(3))
    upper = band.upper
    for thing in (forecast, band, *(forecast.region(2, shape=s) for s in ("cube", "ellipsoid"))):
        spoil(thing)
    y *= 100
    assert_array_equal(forecast.band(0.9).upper, upper)
    assert_array_equal(boot.forecast(3).band(0.9).upper, upper)
    assert_array_equal(vb.mallows_distance(forecast, boot.forecast(3)), distance)


def test_a_result_cannot_be_changed_in_place():
    fit = vb.fit(oracle.sample(2, 60), 1)
    irf, forecast = fit.irf(2), fit.forecast(2)
    band, test = irf.band(0.9), vb.backtest(oracle.sample(2, 60), 1, train=57, methods="gaussian")
    held = [(irf, "point"), (irf, "draws"), (irf.sel(shock=0), "point"), (band, "upper")]
    held += [(forecast, "point"), (forecast, "draws"), (fit.structure(), "impact"), (test, "pit")]
    for result, name in held:
        for one in (result, pickle.loads(pickle.dumps(result))):
            with pytest.raises(ValueError, match="read-only"):
                getattr(one, name)[...] *= 100
            with pytest.raises(AttributeError, match="assign"):
                setattr(one, name, 100 * getattr(one, name))
    for result, name in ((band, "level"), (irf, "std_error"), (forecast.region(1), "volume")):
        with pytest.raises(AttributeError, match=r"cannot be assigned; result \* 100"):
            setattr(result, name, 0.5)
    assert_array_equal((irf * 100).band(0.9).upper, 100 * band.upper)


def test_the_trials_that_a_study_resumes_from_cannot_be_changed():
    draws = iter([1.0, 2.0])
    with pytest.raises(vb.TrialError) as caught:
        vb.monte_carlo(lambda rng: next(draws), 3, rng=0, workers=1)
    for finished in (caught.value.finished, pickle.loads(pickle.dumps(caught.value.finished))):
        with pytest.raises(ValueError, match="read-only"):
            finished.values[:] = 0
        study = vb.monte_carlo(lambda rng: 3.0, 3, resume=finished)
        assert study.values.tolist() == [1, 2, 3]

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
        array[...] = ~array if array.dtype == bool else 100 * array + 7


@pytest.mark.filterwarnings("ignore:.*weakly identified")  # as 0.1.0's long-run shocks are
@pytest.mark.parametrize("entry", range(len(pickle.loads(STORED))))
def test_writing_to_every_array_of_every_kind_of_result(entry):
    (thing, expression, _), (untouched, _, _) = (pickle.loads(STORED)[entry] for _ in range(2))
    spoil(thing)
    assert repr(thing) == repr(untouched)
    if expression != "x.values":
        assert_array_equal(*(eval(expression, {"x": x}) for x in (thing, untouched)))
    expected = arrays(untouched)
    for name, array in arrays(thing).items():
        if name not in ("draws", "values"):  # these are many, so the user gets one copy to keep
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


def test_an_attribute_can_still_be_assigned():
    band = vb.fit(oracle.sample(2, 60), 1).asymptotic().irf(2).band()
    upper = band.upper
    band.upper *= 100
    assert_array_equal(band.to_frame()["upper"], 100 * upper.ravel())


def test_the_trials_that_a_study_resumes_from_cannot_be_changed():
    draws = iter([1.0, 2.0])
    with pytest.raises(vb.TrialError) as caught:
        vb.monte_carlo(lambda rng: next(draws), 3, rng=0, workers=1)
    for finished in (caught.value.finished, pickle.loads(pickle.dumps(caught.value.finished))):
        with pytest.raises(ValueError, match="read-only"):
            finished.values[:] = 0
        study = vb.monte_carlo(lambda rng: 3.0, 3, resume=finished)
        study.values *= 2
        assert study.values.tolist() == [2, 4, 6]

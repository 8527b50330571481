"""Today's pickles: versioned plain state, with no caches and no private name."""

import copy
import io
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import varboot as vb
from tests import oracle
from tests.stored import make, own
from tests.stored.make import value
from varboot._core.base import Layout, storable
from varboot._io.storage import pickles
from varboot._var.statistics.base import Statistic

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")


def names_in(data):
    found = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(f"{module}.{name}")
            return super().find_class(module, name)

    Reader(io.BytesIO(data)).load()
    return found


def reductions(thing):
    found = []

    class Writer(pickle.Pickler):
        def reducer_override(self, part):
            if isinstance(part, storable.Storable):
                found.append((part, part.__reduce__()))
            return NotImplemented

    Writer(io.BytesIO()).dump(thing)
    return found


@pytest.mark.parametrize("protocol", [2, 5])
def test_every_kind_comes_back_the_same(entries, protocol):
    for thing, expression, expected in entries:
        for again in (pickle.loads(pickle.dumps(thing, protocol)), copy.deepcopy(thing)):
            assert type(again) is type(thing)
            assert repr(again) == repr(thing)
            assert_array_equal(value(again, expression), expected, expression)


def test_no_private_name_is_stored(entries):
    ours = {name for name in names_in(pickle.dumps(entries)) if name.startswith("varboot")}
    assert "varboot.restore" in ours
    assert ours <= {f"varboot.{name}" for name in vb.__all__}


def test_every_attribute_is_stored_or_known_to_be_ours(entries):
    """Any other would be stored under its private name, as a user's is."""
    found = reductions(entries)
    assert {name for _, (_, _, added) in found for name, _ in added or ()} == {"note", "label"}
    assert {arguments[:2] for _, (_, arguments, _) in found} == {(3, vb.__version__)}


def test_the_entries_hold_every_kind_and_few_kinds_are_private(entries):
    for name in vb.__all__:
        getattr(vb, name)
    seen = {arguments[2] for _, (_, arguments, _) in reductions(entries)}
    leaves = {kind for kind, cls in storable._KINDS.items() if not cls.__subclasses__()}
    assert leaves - seen == {"Gaussian", "_Estimates"}, (
        "add a result of each to tests/stored/make.py"
    )
    assert seen - set(vb.__all__) == {
        *("labels", "selection", "parameters", "model", "draws", "projections", "fits"),
        *("normal forecast", "forecast paths", "projection"),
    }


def test_use_adds_nothing_to_a_pickle():
    fit = vb.fit(oracle.sample(2, 80), 2)
    boot, forecast = fit.bootstrap(99, scheme="robust", rng=0), fit.forecast(9)
    estimates, diagnostics = (boot.irf(9), fit.asymptotic().irf(9)), fit.diagnostics()
    paths = boot.forecast(3)
    things = fit, boot, estimates, forecast, paths, diagnostics
    before = len(pickle.dumps(things))
    used = fit.residuals, estimates[0].draws, paths.draws, forecast.band(joint="sup-t")
    used += repr(things), [one.band(0.9) for one in estimates]
    assert len(pickle.dumps(things)) == before
    assert len(pickle.dumps(fit)) < 3 * fit.residuals.nbytes + 1500


def test_results_that_share_a_bootstrap_store_it_once():
    boot = vb.fit(oracle.sample(2, 80), 2).bootstrap(999, rng=0)
    several = [boot, boot.irf(3), boot.fevd(3)]
    assert len(pickle.dumps(several)) < 1.1 * len(pickle.dumps(boot))


@pytest.mark.parametrize("stamp", [(4, vb.__version__), (3, "0.10.0")])
def test_a_newer_pickle_is_refused(stamp):
    with pytest.raises(
        ValueError, match=rf"varboot {stamp[1]} in format {stamp[0]}.*upgrade varboot"
    ):
        pickles.restore(*stamp, "a kind to come", {})


def test_a_later_patch_release_is_no_newer_format():
    later = vb.__version__.rpartition(".")[0] + ".9"
    law = pickles.restore(3, later, "StudentT", {"df": 7})
    assert (law.df, law.version) == (7, later)


def test_what_a_user_adds_is_kept():
    fit = vb.fit(oracle.sample(2, 80), 2)
    fit._mine, fit.band = 3, fit.asymptotic().irf(1).band()
    fit.band.source = fit
    again = pickle.loads(pickle.dumps(fit))
    assert again._mine == 3
    assert again.band.source is again
    assert type(copy.deepcopy(own.Labelled("a"))) is own.Labelled


@pytest.mark.parametrize(
    "again", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_subclass_keeps_its_own_hooks_and_slots(again):
    for thing, expression in make.subclassed():
        assert value(again(thing), expression) == value(thing, expression)


class Trace(Statistic):
    name = "trace"

    def __init__(self, names):
        self.layout = Layout("Trace", ())

    def __call__(self, parameters):
        return np.einsum("blii->b", parameters.coefs)


def test_a_statistic_from_outside_the_package():
    estimate = vb.fit(oracle.sample(2, 80), 2).bootstrap(19, rng=0)._ask("trace")
    assert_array_equal(pickle.loads(pickle.dumps(estimate)).draws, estimate.draws)

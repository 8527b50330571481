"""Today's pickles: versioned plain state, with no caches and no private name."""

import copy
import importlib
import io
import pickle
import pkgutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from varboot._stored import kinds, migrations

import varboot as vb
from tests import oracle
from tests.stored import make, own
from varboot import _stored
from varboot._var.statistics.base import Statistic

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
HERE = Path(__file__).parent


def value(thing, expression):
    return eval(expression, {"x": thing, "np": np})


@pytest.fixture(scope="module")
def entries():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vb.VarbootWarning)
        made = make.results() + make.others() + make.added_since()
        return [(thing, text, value(thing, text)) for thing, text in made]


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
            if isinstance(part, _stored.Storable):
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


def test_the_table_lists_every_attribute_of_every_kind(entries):
    """An attribute that it misses would be stored under its private name, as a user's is."""
    found = reductions(entries)
    added = {name for _, (_, _, state) in found if state for name in state[0]}
    assert added == {"note", "label"}
    unseen = set(kinds.KINDS) - {arguments[2] for _, (_, arguments, _) in found}
    assert not unseen, "add a result that holds each to added_since() in make.py"
    assert {arguments[:2] for _, (_, arguments, _) in found} == {(3, vb.__version__)}


def test_every_class_that_a_result_can_hold_has_a_kind():
    for module in pkgutil.walk_packages(vb.__path__, "varboot."):
        if not module.name.endswith("__main__") and "._kernels." not in module.name:
            importlib.import_module(module.name)

    def leaves(cls):
        below = [one for one in cls.__subclasses__() if _stored._is_ours(one)]
        return [leaf for one in below for leaf in leaves(one)] if below else [cls]

    within_a_call = {"ChosenLags", "Cohort", "Covariances", "Gaussian", "Unscaled", "_Estimates"}
    within_a_call.add("Constrained")
    missing = set()
    for cls in leaves(_stored.Storable):
        try:
            _stored._kind_of(cls)
        except TypeError:
            missing.add(cls.__name__)
    assert missing == within_a_call


@pytest.mark.parametrize("kind", kinds.KINDS)
def test_a_kinds_path_leads_to_a_file(kind):
    module = f"varboot.{kinds.KINDS[kind].path}".rpartition(".")[0]
    assert importlib.util.find_spec(module).origin, f"{module} is gone; mend _stored/kinds.py"


def test_a_class_of_ours_is_not_stored_as_its_parent_or_its_namesake():
    for name in ("Other", "Recursive"):
        cls = type(name, (vb.StudentT,), {"__module__": "varboot._var.simulation.other"})
        with pytest.raises(TypeError, match=f"{name} cannot be stored"):
            pickle.dumps(cls())
        cls.__module__ = __name__  # so that no other test takes it for ours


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


@pytest.mark.parametrize(("name", "newer"), [("FORMAT", 4), ("__version__", "0.10.0")])
def test_a_newer_pickle_is_refused(monkeypatch, name, newer):
    with monkeypatch.context() as patch:
        patch.setattr(_stored, name, newer)
        patch.setattr(_stored, "_kind_of", lambda cls: "a kind to come")
        patch.setitem(kinds.KINDS, "a kind to come", kinds.KINDS["StudentT"])
        data = pickle.dumps(vb.StudentT(7))
    with pytest.raises(ValueError, match=rf"stored by varboot .*{newer}.*upgrade varboot"):
        pickle.loads(data)


def test_a_later_patch_release_is_no_newer_format(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_stored, "__version__", vb.__version__.rpartition(".")[0] + ".9")
        data = pickle.dumps(vb.Process([0.5], 1))
    assert pickle.loads(data).coefs.item() == 0.5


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
    def __init__(self, layout):
        self.layout = layout

    def __call__(self, parameters):
        return np.einsum("blii->b", parameters.coefs)


def test_a_statistic_from_outside_the_package():
    boot = vb.fit(oracle.sample(2, 80), 2).bootstrap(19, rng=0)
    estimate = boot._estimate(Trace(boot.statistic(own.trace)._layout))
    assert_array_equal(pickle.loads(pickle.dumps(estimate)).draws, estimate.draws)


@pytest.mark.parametrize("old", migrations.FORMAT_1)
def test_each_name_of_format_1_leads_where_the_table_says(old):
    module, _, name = f"varboot.{old}".rpartition(".")
    found, meant = getattr(importlib.import_module(module), name), migrations.find(module, name)
    inert = meant is migrations.Part and not issubclass(found, _stored.Storable)
    assert found is meant or inert


@pytest.mark.parametrize("path", sorted(HERE.glob("0.1.0*.pickle")), ids=lambda path: path.name)
def test_an_old_pickle_can_be_stored_anew(path):
    old = pickle.loads(path.read_bytes())
    states = (state for part, (_, _, state) in reductions(old) if _stored._is_ours(type(part)))
    added = {name for state in states if state for name in state[0]}
    assert added <= {"note", "_level", "draws"}  # which 0.1.0 kept, assigned or not
    data = pickle.dumps(old)
    private = {name[8:] for name in names_in(data) if name.startswith("varboot._")}
    methods = {"granger_test", "irf", "to_frame"}  # which Python names by their own modules
    assert {name.rpartition(".")[2] for name in private - set(migrations.FORMAT_1)} <= methods
    for (before, expression, _), (after, _, _) in zip(old, pickle.loads(data), strict=True):
        assert_allclose(value(after, expression), value(before, expression), rtol=1e-12)


@pytest.mark.parametrize("path", sorted(HERE.glob("*.pickle")), ids=lambda path: path.name)
def test_a_pickle_opens_before_varboot_is_imported(path):
    code = f"import pickle; print(len(pickle.load(open({str(path)!r}, 'rb'))))"
    run = subprocess.run([sys.executable, "-c", code], cwd=HERE.parents[1], capture_output=True)
    assert int(run.stdout or 0) > 10, run.stderr


def test_other_missing_modules_stay_missing():
    assert importlib.util.find_spec("varboot._no_such_module") is None
    assert not hasattr(importlib.import_module("varboot._inference.roots"), "Other")

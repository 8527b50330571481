"""Old pickles become today's results, which can be stored anew."""

import importlib.util
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests.storage.test_pickles import names_in
from tests.storage.test_save import holds_code
from tests.stored.make import value

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
ROOT = Path(__file__).parents[2]
each_pickle = pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/stored").glob("*.pickle")), ids=lambda path: path.name
)


@each_pickle
def test_an_old_result_can_be_stored_anew(path, tmp_path):
    for thing, expression, _ in pickle.loads(path.read_bytes()):
        expected, copies = value(thing, expression), []
        if not callable(thing):
            data = pickle.dumps(thing)
            assert not [name for name in names_in(data) if name.startswith("varboot._")]
            copies.append(pickle.loads(data))
        if not holds_code(thing):
            vb.save(thing, tmp_path / "again")
            copies.append(vb.load(tmp_path / "again"))
        for again in copies:
            assert_allclose(value(again, expression), expected, rtol=1e-12, err_msg=expression)
            if getattr(thing, "version", None) and not holds_code(thing):
                assert again.version == thing.version == path.name[:5]


@each_pickle
def test_a_pickle_opens_before_varboot_is_imported(path):
    code = f"import pickle; print(len(pickle.load(open({str(path)!r}, 'rb'))))"
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True)
    assert int(run.stdout or 0) > 10, run.stderr


def test_an_old_bootstraps_seed_gives_its_draws_again():
    entries = pickle.loads((ROOT / "tests/stored/0.2.0.pickle").read_bytes())
    fit, boot = entries[1][0], entries[3][0]
    again = fit.bootstrap(39, scheme="block", rng=boot.seed)
    assert_allclose(again.samples(3), boot.samples(3))


def test_other_missing_modules_stay_missing():
    assert importlib.util.find_spec("varboot._no_such_module") is None
    assert not hasattr(importlib.import_module("varboot._inference.roots"), "Other")

"""Programs written against a release keep working, and its named recipes keep their numbers."""

import json
import pickle
from functools import cache
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from tests.stored import promises

FILES = sorted(Path(__file__).parent.glob("*.json"))
assert FILES


@pytest.fixture(params=FILES, ids=lambda path: path.stem)
def path(request):
    return request.param


def breaks(old, new):
    """Why a call that suits the old signature may not suit the new one."""
    places = {name: i for i, (name, _, _) in enumerate(new)}
    for i, (name, kind, default) in enumerate(old):
        if name not in places:
            yield f"{name} is gone"
            continue
        _, new_kind, new_default = new[places[name]]
        if kind != "KEYWORD_ONLY" and (places[name], new_kind) != (i, kind):
            yield f"{name} has moved"
        if default is not None and new_default is None:
            yield f"{name} has lost its default"
    for name, kind, default in new:
        if default is None and "VAR" not in kind and name not in (p[0] for p in old):
            yield f"{name} is new and required"


def lost(old, new):
    found = [f"{name} is gone" for name in old if name not in new]
    kept = [name for name in old if name in new and old[name] is not None]
    return found + [f"{name}: {why}" for name in kept for why in breaks(old[name], new[name] or [])]


def test_the_comparison_sees_each_kind_of_break():
    old = {"f": promises.signature(lambda a, b=1, *, c=2: 0)}
    assert lost(old, {"f": promises.signature(lambda a, b=1, d=0, *, e=0, c=2: 0)}) == []
    assert lost(old, {}) == ["f is gone"]
    for changed, reason in [
        (lambda a, b=1: 0, "c is gone"),
        (lambda a, *, b=1, c=2: 0, "b has moved"),
        (lambda a, b=1, *, c: 0, "c has lost its default"),
        (lambda a, b=1, *, c=2, d: 0, "d is new and required"),
    ]:
        assert lost(old, {"f": promises.signature(changed)}) == [f"f: {reason}"]


def test_functions_and_classes(path):
    assert lost(json.loads(path.read_text())["functions"], promises.functions()) == []


def test_the_members_of_every_kind_of_result(path):
    entries = pickle.loads(path.with_suffix(".pickle").read_bytes())
    kinds = json.loads(path.read_text())["members"]
    for kind in kinds.values():
        assert lost(kind["members"], promises.members(entries[kind["entry"]][0])) == []
    assert len(kinds) > 20


@pytest.mark.parametrize("command", promises.COMMANDS)
def test_flags(path, command):
    old = json.loads(path.read_text())["flags"][command]
    new = promises.flags(command)
    assert {flag: new[flag][1] for flag in old} == {flag: bare for flag, (_, bare) in old.items()}


seeded = cache(promises.seeded)


def test_seeded_numbers(path):
    for name, expected in json.loads(path.read_text())["seeded"].items():
        assert_allclose(seeded()[name], expected, rtol=1e-7, atol=1e-9, err_msg=name)

"""Files that are damaged, foreign, newer or too large give clear errors."""

import io
import json
import pickle
import zipfile

import numpy as np
import pytest

import varboot as vb
from tests.storage.test_save import FRAME
from varboot._io.storage.archive import checksum

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
CLEAR = "is damaged|not written by varboot.save|upgrade varboot|of memory"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    fit = vb.fit(FRAME, 2)
    boot = fit.bootstrap(19, rng=0)
    results = [
        boot.irf(2, identify=vb.Signs({"s": {0: 1}}, rotations=40, rng=0)).sel(response="a"),
        boot.forecast(2),
        fit.asymptotic().fevd(2),
        vb.local_projections(FRAME, 1, shock=0).bootstrap(19, rng=0).irf(2),
        vb.rolling(FRAME, 1, window=60, step=9).irf(1),
    ]
    path = tmp_path_factory.mktemp("saved") / "results"
    vb.save(results, path)
    return path.read_bytes(), [result.point for result in results]


def entries_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(path, entries, checked=True):
    """With the checksum that `save` would give it, so that the damage gets past that."""
    if checked:
        others = {name: x for name, x in entries.items() if name != "sha256.txt"}
        entries = others | {"sha256.txt": checksum(others)}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return path


def with_document(content, path, change):
    entries = entries_of(content)
    document = json.loads(entries["varboot.json"])
    change(document)
    return zipped(path, entries | {"varboot.json": json.dumps(document).encode()})


def error_of(path):
    """The message, or else None and the results."""
    try:
        return None, vb.load(path)
    except ValueError as error:
        return str(error), None


def test_damaged_bytes_give_a_clear_error_or_the_same_numbers(saved, tmp_path):
    (content, points), rng, path, refused = saved, np.random.default_rng(0), tmp_path / "x", 0
    for _ in range(400):
        start, length = rng.integers(len(content)), rng.integers(1, 40)
        middle, end = [
            (rng.bytes(length), start + length),
            (bytes([content[start] ^ 1 << rng.integers(8)]), start + 1),
            (b"", start + length),
            (b"", len(content)),
            (rng.bytes(length), start),
        ][rng.integers(5)]
        path.write_bytes(content[:start] + middle + content[end:])
        message, results = error_of(path)
        if message is None:  # the damage was to a date or a size that the zip file repeats
            assert all(map(np.array_equal, (result.point for result in results), points))
        else:
            assert any(words in message for words in CLEAR.split("|"))
            refused += 1
    assert refused > 350


def places(node):
    for key in range(len(node)) if isinstance(node, list) else node:
        yield node, key
        if isinstance(node[key], list | dict):
            yield from places(node[key])


def test_an_edited_document_opens_or_gives_a_clear_error(saved, tmp_path):
    """With valid checksums, so that the damage reaches the results' own checks."""
    rng, refused = np.random.default_rng(1), 0
    others = [None, -1, 10**12, 0.5, "x", [], {}, {"$array": 0}, {"$object": 0}, {"$code": []}]

    def edit(document):
        every = list(places(document))
        node, key = every[rng.integers(len(every))]
        if rng.random() < 0.2:
            del node[key]
        else:
            node[key] = others[rng.integers(len(others))]

    for _ in range(400):
        message, _ = error_of(with_document(saved[0], tmp_path / "x", edit))
        if message is not None:
            assert any(words in message for words in CLEAR.split("|"))
            refused += 1
    assert refused > 200


def test_an_array_of_another_shape_is_refused(saved, tmp_path):
    entries, refused = entries_of(saved[0]), []
    for name in set(entries) - {"varboot.json", "sha256.txt"}:
        array, file = np.load(io.BytesIO(entries[name])), io.BytesIO()
        if array.ndim > 1 and len(array) > 3 and array.dtype == float:  # the data and the draws
            np.save(file, array[:-1])
            refused.append(error_of(zipped(tmp_path / "x", entries | {name: file.getvalue()}))[0])
    assert len(refused) > 10
    assert sum(message is None for message in refused) <= 1  # a forecast's history has any length


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"", "not written"), (b"a,b\n1,2\n", "not written"), (pickle.dumps(1), "like a pickle")],
)
def test_a_foreign_file(content, words, tmp_path):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(ValueError, match=words):
        vb.load(tmp_path / "x")


def test_a_foreign_zip_file(tmp_path):
    np.savez(tmp_path / "x.npz", a=[1])
    with pytest.raises(ValueError, match=r"x\.npz was not written by varboot\.save"):
        vb.load(tmp_path / "x.npz")


@pytest.mark.parametrize("stamp", [{"format": 4}, {"version": "9.0.0"}])
def test_a_newer_file(stamp, saved, tmp_path):
    with pytest.raises(ValueError, match="upgrade varboot"):
        vb.load(with_document(saved[0], tmp_path / "x", lambda document: document.update(stamp)))


def test_a_file_that_unpacks_past_the_memory_is_refused_unread(tmp_path, monkeypatch):
    path = zipped(tmp_path / "x", {"varboot.json": b" " * 2**24})
    monkeypatch.setattr("varboot._core.base.machine.memory", lambda: (2**28, "the machine has"))
    monkeypatch.setattr(zipfile.ZipFile, "read", None)
    with pytest.raises(ValueError, match="of memory"):
        vb.load(path)


@pytest.mark.parametrize(
    "header", [{"shape": (10**12,), "descr": "<f8"}, {"shape": (1,), "descr": "|O"}]
)
def test_an_array_that_claims_a_huge_shape_or_holds_a_pickle(header, saved, tmp_path):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, header | {"fortran_order": False})
    entries = entries_of(saved[0]) | {"arrays/0.npy": file.getvalue() + pickle.dumps([1])}
    with pytest.raises(ValueError, match="is damaged"):
        vb.load(zipped(tmp_path / "x", entries))


def test_a_batch_makes_no_other_call_than_its_own(saved, tmp_path):
    def edit(document):
        document["objects"][-1]["state"]["calls"][0]["method"] = "summary"

    with pytest.raises(ValueError, match="a batch makes no call 'summary'"):
        vb.load(with_document(saved[0], tmp_path / "x", edit))


def test_a_file_that_was_unpacked_and_edited_is_refused(saved, tmp_path):
    entries = entries_of(saved[0])
    entries["varboot.json"] = entries["varboot.json"].replace(b'"rademacher"', b'"mammen"')
    with pytest.raises(ValueError, match="changed after it was saved"):
        vb.load(zipped(tmp_path / "x", entries, checked=False))


def test_a_point_that_is_not_its_statistics_is_refused(saved, tmp_path):
    def edit(document):
        estimate = next(x for x in document["objects"] if x["kind"] == "AsymptoticEstimate")
        estimate["state"]["statistic"]["arguments"]["cumulative"] = True

    with pytest.raises(ValueError, match="not the value of its statistic"):
        vb.load(with_document(saved[0], tmp_path / "x", edit))

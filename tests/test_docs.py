"""The examples in the docs run, top to bottom."""

import inspect
import re
import shlex
import shutil

import pytest

import varboot as vb
from docs import make
from docs.make import PAGES, blocks, outside_file
from varboot._io.cli import main

ROOT = make.DOCS.parent


# Those of extending.md are files of the package, which test_extending.py tries.
WITH_EXAMPLES = [p for p in PAGES if blocks(p, "python") and p.name != "extending.md"]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda p: p.name)
def test_examples_run_without_a_warning(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        if not outside_file(block):
            exec(compile(block, page.name, "exec"), names)
    assert names["vb"] is vb
    for block in blocks(page, "sh"):
        for line in re.findall(r"^varboot (.*)", block.replace("\\\n", ""), re.MULTILINE):
            assert main(shlex.split(line)) == 0


@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
@pytest.mark.parametrize(
    "block", [b for p in PAGES for b in blocks(p, "python") if outside_file(b)], ids=outside_file
)
def test_examples_with_published_data_run(block, outside, tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    shutil.copy(outside(outside_file(block)), tmp_path)
    exec(block.replace("2000", "199"), {"vb": vb, "plt": plt})
    assert plt.get_fignums()


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r'(?:\]\(|src=")([^)"#:]+)[)"#]', prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_classic_studies_take_under_ten_lines():
    studies = [b for b in blocks(make.DOCS / "studies.md", "python") if outside_file(b)]
    assert [len(block.splitlines()) < 10 for block in studies] == [True] * 3


def test_a_fan_and_a_ranking_take_under_twenty_lines():
    assert len(blocks(make.DOCS / "evaluation.md", "python")[0].splitlines()) < 20


@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "text")], ids=lambda p: p.name)
def test_printed_tables_are_what_the_examples_print(page, outside, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        if outside_file(block) and "print(" not in block:
            continue
        if outside_file(block):
            shutil.copy(outside(outside_file(block)), tmp_path)
        exec(block, names)
    printed = capsys.readouterr().out
    assert [text for text in blocks(page, "text") if text not in printed] == []


def test_the_reference_is_made_from_todays_docstrings():
    page = (make.DOCS / "reference.md").read_text("utf-8")
    assert page == make.reference(), "run python docs/make.py reference"
    listed = set(re.findall(r"^### (\w+)", page, re.MULTILINE))
    assert set(vb.__all__) - listed == {"__version__"}


def test_docstrings_name_every_argument():
    """Each is named, or the docstring points to one that names it."""
    missing = []
    for name in set(vb.__all__) - {"restore", "__version__"}:
        thing = getattr(vb, name)
        members = dict(inspect.getmembers(thing)) if inspect.isclass(thing) else {"": thing}
        for key, member in members.items():
            if inspect.isfunction(member) and "varboot" in member.__module__ and key[:1] != "_":
                text = inspect.getdoc(member)
                if not re.search(r"[Ss]ee\s+`|as\s+`[\w.]+`|[Aa]rguments\s+are\s+as\s+for", text):
                    arguments = set(inspect.signature(member).parameters) - {"self"}
                    absent = sorted(x for x in arguments if not re.search(rf"\b{x}\b", text))
                    missing += [f"{member.__qualname__}: {', '.join(absent)}"] * bool(absent)
    assert sorted(set(missing)) == []

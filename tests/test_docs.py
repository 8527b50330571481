"""The examples in the docs run, top to bottom."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import varboot as vb
from varboot._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


def outside_file(block):
    found = re.search(r'read_table\("(\w+\d{4}\w*\.csv)"', block)
    return found and found[1]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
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
    exec(block.replace("2000", "199"), {"vb": vb})
    assert plt.get_fignums()


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r'(?:\]\(|src=")([^)"#:]+)[)"#]', prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []

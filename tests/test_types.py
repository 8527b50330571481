"""What a type checker makes of the public interface."""

import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any, get_args, get_type_hints

import pytest

import varboot as vb
from tests.test_docs import PAGES, ROOT, blocks
from varboot import typing
from varboot._uncertainty.bands.methods import BAND_METHODS
from varboot._var.identification.base import IDENTIFICATIONS
from varboot._var.model.cointegration import RESTRICTED
from varboot._var.model.terms import _TRENDS
from varboot._var.simulation.laws import BY_NAME

MISTAKES = Path(__file__).with_name("mistakes.py").read_text("utf-8")


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """Of one run of mypy, as a user would start it: (file, line, code, message)."""
    pytest.importorskip("mypy")
    folder = tmp_path_factory.mktemp("scripts")
    (folder / "mistakes.py").write_text(MISTAKES, "utf-8")
    for page in PAGES:
        (folder / f"page_{page.stem}.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    shutil.copytree(ROOT / "benchmarks", folder / "benchmarks")
    files = len(list(folder.rglob("*.py")))
    flags = ["--check-untyped-defs", "--ignore-missing-imports"]
    run = subprocess.run(
        [sys.executable, "-m", "mypy", *flags, "."], cwd=folder, capture_output=True, text=True
    )
    assert f"checked {files} source files" in run.stdout, run.stdout + run.stderr
    found = re.findall(r"^(\S+)\.py:(\d+): error: (.*)  \[(.*)\]$", run.stdout, re.MULTILINE)
    return [(file, int(line), code, message) for file, line, message, code in found]


def test_the_examples_in_the_docs_pass(errors):
    assert [error for error in errors if error[0].startswith("page_")] == []


def test_the_benchmarks_call_only_what_exists(errors):
    """They take hours, so no test runs them. Their loose argument types are let pass."""
    fatal = {"attr-defined", "name-defined", "call-arg"}
    assert [e for e in errors if e[0].startswith("benchmarks") and e[2] in fatal] == []


def test_each_mistake_is_caught(errors):
    lines = enumerate(MISTAKES.splitlines(), 1)
    marked = {(i, line.partition("# error: ")[2]) for i, line in lines if "# error: " in line}
    assert {error[1:3] for error in errors if error[0] == "mistakes"} == marked


def test_the_literals_list_what_the_code_takes():
    assert get_args(typing.Trend) == (*_TRENDS, *RESTRICTED)
    assert all(name in IDENTIFICATIONS for name in get_args(typing.IdentificationName))
    assert get_args(typing.LawName) == tuple(BY_NAME)
    methods = *get_args(typing.BootstrapMethod), *get_args(typing.AsymptoticMethod)
    assert all(method in BAND_METHODS for method in methods)
    options = {name: kind for name, kind in get_type_hints(vb.fit).items() if name != "return"}
    assert list(options)[:2] == ["data", "lags"]
    assert get_type_hints(typing.FitOptions) == dict(list(options.items())[2:])


def public_functions():
    for name in set(vb.__all__) - {"restore", "__version__"}:
        thing = getattr(vb, name)
        members = inspect.getmembers(thing) if inspect.isclass(thing) else [(name, thing)]
        yield from (f for key, f in members if inspect.isfunction(f) and not key.startswith("_"))


def test_no_argument_is_any_or_a_bare_string():
    loose = {
        name
        for function in public_functions()
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.annotation in (Any, str, str | None)
    }
    assert loose == {"epoch", "encoding", "name"}  # free text

"""Writes reference.md from the docstrings, and the figures that the pages' examples save.

    python docs/make.py [reference] [figures]

The published studies' files come from the folder VARBOOT_TEST_DATA, and are skipped without it.
"""

import ast
import contextlib
import inspect
import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import varboot as vb
from varboot._analysis.results.labelled import Labelled
from varboot._core.base import cached_property

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]

# Each public name, by the folder that defines it
SECTIONS = {
    "Data and models": "files sources model simulation",
    "Shocks": "identification",
    "Cointegration": "cointegration",
    "Local projections": "projections",
    "Results": "results bands display",
    "Forecasts": "forecasts",
    "Batches": "batches",
    "Simulations and backtests": "studies evaluation",
    "Density forecasts": "comparison",
    "The package": "base config storage",
}


def blocks(page: Path, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def outside_file(block: str) -> str | None:
    found = re.search(r'read_table\("(\w+\d{4}\w*\.csv)"', block)
    return found[1] if found else None


def _folder(home: str) -> str:
    return "projections" if home.endswith("projections") else [*home.split("."), ""][1]


def _summary(thing: Any) -> str:
    """The docstring's first paragraph, with nothing outside backticks that Markdown would read."""
    parts = " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split()).split("`")
    parts[::2] = (re.sub(r"([*<|\[])", r"\\\1", part) for part in parts[::2])
    return "`".join(parts)


def _call(name: str, function: Any) -> str:
    parameters = [
        one.replace(annotation=one.empty)
        for one in inspect.signature(function).parameters.values()
        if one.name != "self"
    ]
    return name + str(inspect.Signature(parameters)).replace("'", '"')


def members(cls: type) -> Iterator[tuple[str, Any]]:
    """The methods and properties that it does not have from a class with an entry of its own."""
    listed = {*(getattr(vb, name) for name in vb.__all__), Labelled}
    bases = [base for base in cls.__mro__[1:] if base in listed or "varboot" not in base.__module__]
    for name in dir(cls):
        member = getattr(cls, name, None)
        inherited = any(getattr(base, name, None) is member for base in bases)
        shown = not name.startswith("_") and not inherited
        if shown and (inspect.isfunction(member) or isinstance(member, property | cached_property)):
            yield name, member


def _entry(name: str, thing: Any) -> Iterator[str]:
    made_by_users = name in {"Process", "ARX", "Cholesky", "LongRun", "Proxy", "ShortRun", "Signs"}
    made_by_users |= name in {"MaxShare", "Regimes", "StudentT", "ChiSquare", "GARCH"}
    yield f"### {name}\n"
    if inspect.isfunction(thing) or made_by_users:
        yield f"`{_call(f'vb.{name}', thing)}`\n"
    if not inspect.isclass(thing):
        yield f"{_summary(thing)}\n"
        return
    parents = [base.__name__ for base in thing.__mro__[1:] if base.__name__ in vb.__all__]
    also = f" It has all that [{parents[0]}](#{parents[0].lower()}) has." if parents else ""
    if not parents and thing is not Labelled and issubclass(thing, Labelled):
        also = " It is a [labelled result](#every-labelled-result)."
    yield f"{_summary(thing)}{also}\n"
    section = (inspect.getdoc(thing) or "").partition("Attributes\n----------\n")[2]
    if fields := re.findall(r"\w+", " ".join(re.findall(r"^(\w[\w, ]*) :", section, re.M))):
        yield f"Attributes: {', '.join(f'`{field}`' for field in fields)}.\n"
    lines = [
        f"- `{_call(key, member) if inspect.isfunction(member) else key}`: {_summary(member)}"
        for key, member in members(thing)
    ]
    if lines:
        yield "\n".join(lines) + "\n"


def reference() -> str:
    parts = [
        "# Reference\n",
        "Every public name, with the opening of its docstring; `help(vb.fit)` shows the whole. "
        "`varboot.typing`\nnames the arguments' types. `python docs/make.py` writes this page.\n",
    ]
    stub = ast.parse(Path(vb.__file__).with_suffix(".pyi").read_text("utf-8"))
    imports = (node for node in stub.body if isinstance(node, ast.ImportFrom) and node.module)
    homes = {name.name: _folder(node.module) for node in imports for name in node.names}
    for title, folders in SECTIONS.items():
        parts.append(f"## {title}\n")
        names = [name for name in homes if homes[name] in folders.split()]
        if title == "Results":
            heading, _, *listed = _entry("Every labelled result", Labelled)
            parts += [heading, *listed]
        for name in sorted(names, key=lambda name: (name[0].isupper(), name)):
            parts += _entry(name, getattr(vb, name))
        for name in vb.datasets.__all__ if "files" in folders else ():
            parts += _entry(f"datasets.{name}", getattr(vb.datasets, name))
    return "\n".join(parts)


def figures() -> None:
    from matplotlib import pyplot

    outside = Path(os.environ.get("VARBOOT_TEST_DATA", ".")).resolve()
    for page in PAGES:
        shown = set(re.findall(r'figures/([\w-]+\.png)"', page.read_text("utf-8")))
        code = blocks(page, "python")
        if not any(name in block for name in shown for block in code):
            continue
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            names: dict[str, Any] = {"vb": vb, "plt": pyplot}
            for block in code:
                if file := outside_file(block):
                    if not (outside / file).exists():
                        continue
                    shutil.copy(outside / file, folder)
                with contextlib.redirect_stdout(io.StringIO()):
                    exec(block, names)
            pyplot.close("all")
            for name in shown.intersection(os.listdir()):
                print(shutil.copy(name, DOCS / "figures"))


if __name__ == "__main__":
    if "reference" in (sys.argv[1:] or ["reference"]):
        (DOCS / "reference.md").write_text(reference(), "utf-8")
    if "figures" in (sys.argv[1:] or ["figures"]):
        import matplotlib

        matplotlib.rcParams.update({"backend": "agg", "savefig.dpi": 130})
        figures()

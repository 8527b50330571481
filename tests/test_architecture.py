"""The shape of the package: its layers and its public names."""

import ast
import graphlib
import inspect
import re
from pathlib import Path
from typing import get_args

import varboot as vb
from varboot.typing import SchemeName

ROOT = Path(vb.__file__).parent
# Each may import from those before it. A fit runs a study of its coverage, which fits.
LAYERS = """
    _version _base,_stored,typing datasets _kernels _input _display _model _identification
    _statistics _delta _bootstrap _bands _diagnostics _results _hypotheses _cointegration
    _projections _forecasts _simulation _comparison _sources,_batches,_studies _files _config
    __init__ _cli __main__
""".split()  # noqa: SIM905
LAYER = {folder: i for i, folders in enumerate(LAYERS) for folder in folders.split(",")}
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for path in ROOT.rglob("*.py")
}


def imported(nodes):
    """The package's modules that these statements import."""
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("varboot"):
            module = node.module.removeprefix("varboot").removeprefix(".")
            for name in node.names:
                inner = f"{module}.{name.name}".removeprefix(".")
                yield inner if inner in TREES else module


def test_imports_point_one_way():
    upward = [
        (module, target)
        for module, tree in TREES.items()
        for target in imported(ast.walk(tree))
        if LAYER[target.split(".")[0]] > LAYER[module.split(".")[0]]
    ]
    assert upward == []


def test_no_modules_import_each_other():
    graph = {module: set(imported(ast.walk(tree))) for module, tree in TREES.items()}
    graph["_stored"].remove("_stored.migrations")  # which is loaded for an old pickle alone
    graph["_sources.fit"].remove("_studies.coverage")  # loaded on first use, as it makes fits
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(TREES)


def test_each_folder_has_a_folder_of_tests():
    folders = {module.split(".")[0].removeprefix("_") for module in TREES if "." in module}
    assert folders == {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}


def test_the_files_that_the_docs_name_exist():
    page = (Path(__file__).parents[1] / "docs/architecture.md").read_text("utf-8")
    named = set(re.findall(r"`(_[a-z]+(?:/[\w.]+)*)`", page))
    assert len(named) > 30
    assert {path for path in named if not (ROOT / path).exists()} == {
        "_bootstrap/schemes/mirrored.py"
    }


def test_no_layer_asks_for_a_schemes_name():
    """No comparison outside the schemes' folder mentions a scheme, by attribute or by name."""
    names = set(get_args(SchemeName)) - {"auto", "gaussian", "block", "robust"}  # of other options
    comparisons = [
        node
        for module, tree in TREES.items()
        if not module.startswith("_bootstrap.schemes")
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare)
    ]
    asked = [
        ast.unparse(node)
        for node in comparisons
        if re.search(r"scheme(\.name)? (==|!=|in|not in) (?!'auto')", ast.unparse(node))
        or names & {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
    ]
    assert asked == []


def test_the_stub_declares_the_public_names():
    stub = ast.parse((ROOT / "__init__.pyi").read_text("utf-8")).body
    declared = [name.name for node in stub[:-1] for name in node.names if not name.asname]
    assert sorted(declared) == sorted(ast.literal_eval(stub[-1].value)) == sorted(vb.__all__)


def test_the_public_names_are_those_listed_and_all_have_docstrings():
    assert {name for name in dir(vb) if not name.startswith("_")} == set(vb.__all__) - {
        "__version__"
    }
    undocumented = []
    for name in set(vb.__all__) - {"__version__"}:
        thing = getattr(vb, name)
        members = [m for m in dir(thing) if inspect.isclass(thing) and not m.startswith("_")]
        members = [
            m
            for m in members
            if callable(getattr(thing, m)) or isinstance(getattr(thing, m), property)
        ]
        undocumented += [f"{name}.{m}" for m in members if not inspect.getdoc(getattr(thing, m))]
        undocumented += [name] * (not inspect.getdoc(thing))
    assert undocumented == []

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
# Each row may import from those above it, and its own folders from each other.
ROWS = """
    _version,_core,_core.base,typing datasets _core.kernels _core.input _core.display
    _var,_var.model _var.identification _var.statistics _var.simulation
    _uncertainty,_uncertainty.delta _uncertainty.bootstrap _uncertainty.bands
    _uncertainty.diagnostics
    _analysis,_analysis.results _analysis.hypotheses _analysis.cointegration _analysis.projections
    _analysis.forecasts _analysis.evaluation _analysis.comparison
    _interface,_interface.sources,_interface.batches,_interface.studies
    _io,_io.files _io.old_formats _io.storage _io.config __init__ _io.cli __main__
""".split()  # noqa: SIM905
ROW = {folder: i for i, folders in enumerate(ROWS) for folder in folders.split(",")}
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


def row_of(module):
    return ROW[".".join(module.split(".")[:2])]


def test_imports_point_one_way():
    upward = [
        (module, target)
        for module, tree in TREES.items()
        for target in imported(ast.walk(tree))
        if row_of(target) > row_of(module)
    ]
    assert upward == []


def test_no_modules_import_each_other():
    graph = {module: set(imported(ast.walk(tree))) for module, tree in TREES.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(TREES)


def test_each_folder_has_a_folder_of_tests():
    folders = {module.split(".")[1] for module in TREES if module.count(".") > 1}
    assert folders <= {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}


def test_the_files_that_the_docs_name_exist():
    docs = Path(__file__).parents[1] / "docs"
    text = "".join((docs / page).read_text("utf-8") for page in ("architecture.md", "extending.md"))
    named = set(re.findall(r"`(_[a-z]+/[\w./]+)`", text))
    assert len(named) > 30
    assert {path for path in named if not (ROOT / path).exists()} == set()


def test_the_vocabulary_is_short():
    page = (Path(__file__).parents[1] / "docs/architecture.md").read_text("utf-8")
    table = page.partition("## Vocabulary")[2].partition("\n## ")[0]
    assert 5 < len(re.findall(r"^\| [a-z ]+ \| .* \| `", table, re.MULTILINE)) <= 15


def test_no_layer_asks_for_a_schemes_name():
    """No comparison in the engine mentions a scheme, outside the schemes' own folder."""
    names = set(get_args(SchemeName)) - {"auto", "gaussian", "block", "robust"}  # of other options
    comparisons = [
        node
        for module, tree in TREES.items()
        if not module.startswith(("_uncertainty.bootstrap.schemes", "_io.old_formats"))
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
        if not inspect.getdoc(thing):
            undocumented.append(name)
    assert undocumented == []

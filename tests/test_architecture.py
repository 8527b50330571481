"""The shape of the package: its layers and its public names."""

import ast
import inspect
from pathlib import Path

import varboot as vb
from varboot import _kernels as kernels

# Each may import from those before it.
LAYERS = [
    "_version",
    "_base",
    "datasets",
    "_kernels",
    "_input",
    "_display",
    "_model",
    "_identification",
    "_statistics",
    "_inference",
    "_results",
    "_forecasts",
    "_simulation",
    "_comparison",
    "_sources",
    "_studies",
    "_config",
    "__init__",
    "_cli",
    "__main__",
]


def test_imports_point_one_way():
    root, upward = Path(vb.__file__).parent, []
    for path in root.rglob("*.py"):
        layer = LAYERS.index(path.relative_to(root).parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("varboot"):
                target = [*node.module.split("."), node.names[0].name][1]
                upward += [(path.name, target)] * (LAYERS.index(target) > layer)
    assert upward == []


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


def test_every_build_has_the_twins_kernels(build):
    from varboot._kernels import twin

    for name in twin.__all__:
        ours, theirs = getattr(kernels.active, name), getattr(twin, name)
        if inspect.isfunction(theirs):
            assert len(inspect.signature(ours).parameters) == len(
                inspect.signature(theirs).parameters
            )

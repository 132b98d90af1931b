"""Imports point one way, type-only ones too; an underscore is private to its folder; and a name means one thing."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

import geodelta

ROOT = Path(geodelta.__file__).parent
LAYERS = {  # within each package, a member may import only from those on earlier lines
    "geodelta": [
        "findings _lazy",
        "errors _text",
        "_checks _download _files _fork _threads",
        "_compile_cache _processes",
        "_jax",
        "stats tables laplace",
        "data",
        "io export meta",
        "mesh",
        "model weight_length datasets",
        "spectra taylor",
        "plot",
        "study",
        "cli",
        "__main__",
    ],
    "geodelta.model": [
        "linear",
        "families effects assumptions",
        "spec",
        "fitting",
        "prediction",
        "diagnostics storage",
        "fit",
        "categories",
        "model",
        "comparison",
    ],
}
RELEASED_TWICE = {"Fit", "PowerLaw"}  # gd.Fit and gd.weight_length.Fit; gd.taylor.PowerLaw and gd.spectra.PowerLaw


def dotted(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")


FILES = {dotted(path): path for path in sorted(ROOT.rglob("*.py"))}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in FILES.items()}


def imports(tree):
    """Every name of geodelta's that a file imports, inside functions and for type checkers too."""
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return [name for name in names if name.startswith("geodelta.") and name != "geodelta.__version__"]


def home(name):
    return name if name in FILES else name.rpartition(".")[0]


IMPORTS = {module: imports(tree) for module, tree in TREES.items()}


def member(module, package):
    """The file or folder, directly in a package, that holds a module. None if there is none."""
    return module.removeprefix(f"{package}.").split(".")[0] if module.startswith(f"{package}.") else None


def graph_within(package):
    """For each file or folder in a package, the others there that it imports."""
    graph = defaultdict(set)
    for module, names in IMPORTS.items():
        if own := member(module, package):
            graph[own] |= {member(home(name), package) for name in names} - {own, None}
    return graph


def test_type_only_and_late_imports_count():
    code = "if TYPE_CHECKING:\n    from geodelta.model import Fit\ndef late():\n    import geodelta.cli"
    assert imports(ast.parse(code)) == ["geodelta.model.Fit", "geodelta.cli"]


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_one_way(package):
    rank = {name: number for number, layer in enumerate(LAYERS[package]) for name in layer.split()}
    graph = graph_within(package)
    assert set(graph) == set(rank), "Give each member a place in LAYERS, and in CONTRIBUTING.md"
    assert [f"{own} imports {other}" for own in graph for other in graph[own] if rank[other] >= rank[own]] == []


def test_no_files_import_each_other_in_a_circle():
    TopologicalSorter({module: set(map(home, names)) - {module} for module, names in IMPORTS.items()}).prepare()


@pytest.mark.parametrize("package", [module for module, path in FILES.items() if path.name == "__init__.py"])
def test_no_folders_import_each_other_in_a_circle(package):
    TopologicalSorter(graph_within(package)).prepare()


def reaches_in(module, name):
    """Whether an import is of an underscore module of another folder, or of an underscore name of another file."""
    parts = name.split(".")
    owners = [".".join(parts[:number]) for number, part in enumerate(parts) if part.startswith("_")]
    return any(not f"{module}.".startswith(f"{owner}.") for owner in owners)


def test_an_underscore_is_private_to_its_folder():
    assert reaches_in("geodelta.io.survey", "geodelta.data._areas.find_area")
    assert reaches_in("geodelta.io.survey", "geodelta.io.hauls._keys")
    assert not reaches_in("geodelta.data.domain", "geodelta.data._areas.find_area")
    assert [(module, name) for module, names in IMPORTS.items() for name in names if reaches_in(module, name)] == []


def test_a_class_name_means_one_thing():
    homes = defaultdict(list)
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    assert {name: found for name, found in homes.items() if len(found) > 1 and name not in RELEASED_TWICE} == {}


def test_a_statement_assigns_one_thing():
    """``a, b = x, y`` is two statements."""
    packed = [
        f"{module}:{node.lineno}"
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple)
    ]
    assert packed == []


@pytest.mark.parametrize("name", ["geodelta", "geodelta.plot"])
def test_type_checkers_see_every_lazy_name_in_its_home(name):
    package = import_module(name)
    seen = set(IMPORTS[name]) - {"geodelta._lazy.lazy", "geodelta._fork"}
    assert {each.rpartition(".")[2]: resolve_name(each) for each in seen} == {
        each: getattr(package, each) for each in package.__all__
    }

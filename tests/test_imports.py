"""The packages import one way, and the lazy names are those that type checkers see."""

import ast
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

import geodelta

ROOT = Path(geodelta.__file__).parent
LAYERS = [  # each may import only from those before it, and so not from its own line
    "findings _lazy _text _jax",
    "errors",
    "_checks _files",
    "stats",
    "tables",
    "data laplace",
    "mesh io export",
    "model meta weight_length datasets",
    "spectra taylor",
    "plot",
    "study",
    "cli",
    "__main__",
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}


def imports(path):
    """Every dotted name that a file imports, inside functions and for type checkers too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    wrong = []
    for path in set(ROOT.rglob("*.py")) - {ROOT / "__init__.py"}:
        own = path.relative_to(ROOT).parts[0].removesuffix(".py")
        assert own in RANK, f"Give {own} a place in LAYERS, and in docs/api.md"
        used = {name.split(".")[1] for name in imports(path) if name.startswith("geodelta.")} - {own, "__version__"}
        wrong += [f"{path.relative_to(ROOT)} imports {name}" for name in used if RANK[name] >= RANK[own]]
    assert sorted(wrong) == []


@pytest.mark.parametrize("name", ["geodelta", "geodelta.plot"])
def test_type_checkers_see_every_lazy_name_in_its_home(name):
    package = import_module(name)
    seen = set(imports(Path(package.__file__))) - {"typing.TYPE_CHECKING", "geodelta._lazy.lazy"}
    assert {each.rpartition(".")[2]: resolve_name(each) for each in seen} == {
        each: getattr(package, each) for each in package.__all__
    }

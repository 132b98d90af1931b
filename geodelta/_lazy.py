"""Names that a package imports on first use, so that importing the package itself loads no heavy library."""

import ast
from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy(package: str) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__all__``, ``__getattr__`` and ``__dir__``, for the names that it imports ``if TYPE_CHECKING``."""
    loader: Any = import_module(package).__loader__
    (block,) = (node for node in ast.parse(loader.get_source(package)).body if isinstance(node, ast.If))
    imports = [node for node in block.body if isinstance(node, ast.ImportFrom)]
    homes = {alias.name: str(node.module) for node in imports for alias in node.names}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if homes[name] == package:
            return import_module(f"{package}.{name}")
        return getattr(import_module(homes[name]), name)

    return list(homes), find, lambda: sorted(homes)

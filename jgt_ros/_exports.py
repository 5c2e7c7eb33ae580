"""A package's front door, without the cost of importing all that is behind it."""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module


def on_first_use(package: str) -> Callable[[str], object]:
    """Return a package's `__getattr__`, which imports a name of its `__all__` when it is asked for.

    The package imports those names under `if TYPE_CHECKING`, and that says where each one lives.
    """
    module = sys.modules[package]

    def load(name: str) -> object:
        if name in module.__all__:
            value = getattr(import_module(_homes(str(module.__file__))[name]), name)
            setattr(module, name, value)
            return value
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load


def _homes(file: str) -> dict[str, str]:
    import ast
    from pathlib import Path

    nodes = ast.walk(ast.parse(Path(file).read_bytes()))
    imports = [each for each in nodes if isinstance(each, ast.ImportFrom)]
    return {alias.name: str(each.module) for each in imports for alias in each.names}

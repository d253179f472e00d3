"""Names that a package offers without importing them until somebody asks."""

import sys

TYPE_CHECKING = False  # see errors.py
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def lazy_imports(package: str) -> "Callable[[str], Any]":
    """A `__getattr__` that carries out the imports that the package makes under TYPE_CHECKING.

    So each name is listed once, where editors and type checkers see it too.
    """

    def look_up(name: str) -> "Any":
        import ast
        from importlib import import_module
        from pathlib import Path

        module = sys.modules[package]
        if name in module.__all__:
            for line in ast.walk(ast.parse(Path(str(module.__file__)).read_bytes())):
                if isinstance(line, ast.ImportFrom) and name in (each.name for each in line.names):
                    setattr(module, name, getattr(import_module(str(line.module)), name))
                    return vars(module)[name]
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return look_up

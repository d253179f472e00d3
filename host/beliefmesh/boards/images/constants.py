"""Finds the firmware's constants: capitalized names to which a module's top gives a fixed value."""

import ast
from collections.abc import Mapping
from typing import Any

from beliefmesh.boards.images.syntax import spelled

Known = dict[str, Any]

_FIXED = (ast.Expression, ast.Constant, ast.Tuple, ast.Load)
_FIXED_TOO = (ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)


class Constants:
    def __init__(self, sources: Mapping[str, str]) -> None:
        self._sources = sources
        self._known: dict[str, Known] = {}

    def of(self, module: str) -> Known:
        """Those that a module can name: its own, those imported, and `other.NAME`."""
        if module not in self._known:
            known: Known = {}
            self._known[module] = known
            for statement in ast.parse(self._sources.get(module, "")).body:
                if isinstance(statement, ast.ImportFrom):
                    known |= self.imported(statement)
                else:
                    known |= assigned(statement, known)
        return self._known[module]

    def imported(self, statement: ast.ImportFrom) -> Known:
        known: Known = {}
        for alias in statement.names:
            name, theirs = alias.asname or alias.name, self.of(statement.module or "")
            whole = self.of(f"{statement.module}.{alias.name}")
            known |= {f"{name}.{constant}": value for constant, value in whole.items()}
            if alias.name in theirs:
                known[name] = theirs[alias.name]
        return known


def assigned(statement: ast.stmt, known: Known) -> Known:
    """What a statement at a module's top defines, if that is nothing but constants."""
    if not isinstance(statement, ast.Assign):
        return {}
    folded = Folder(known).visit(ast.parse(ast.unparse(statement.value), mode="eval"))
    if not all(isinstance(part, _FIXED + _FIXED_TOO) for part in ast.walk(folded)):
        return {}
    value = eval(ast.unparse(folded))  # nothing but literals and operators, from our own source
    found: Known = {}
    for target in statement.targets:
        pairs = zip(target.elts, value, strict=True) if isinstance(target, ast.Tuple) else None
        found |= {spelled(name): each for name, each in pairs or [(target, value)]}
    return found if all(name.isidentifier() and name.isupper() for name in found) else {}


class Folder(ast.NodeTransformer):
    """Puts each constant's value in its place."""

    def __init__(self, known: Known) -> None:
        self._known = known

    def visit(self, node: ast.AST) -> Any:
        is_read = isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load)
        if is_read and (name := spelled(node)) in self._known:
            return ast.parse(repr(self._known[name]), mode="eval").body
        return super().visit(node)

"""What the linker's passes ask of a syntax tree."""

import ast
from collections.abc import Iterable

Function = ast.FunctionDef | ast.AsyncFunctionDef


def spelled(node: ast.AST) -> str:
    """`a.b.c` for such a chain, in which a call leaves an empty name, as does any other part."""
    if isinstance(node, ast.Attribute):
        return f"{spelled(node.value)}.{node.attr}"
    if isinstance(node, ast.Call):
        return spelled(node.func) + "."
    return node.id if isinstance(node, ast.Name) else ""


def defined(nodes: Iterable[ast.AST]) -> set[str]:
    """The names of the functions and classes among these."""
    return {node.name for node in nodes if isinstance(node, Function | ast.ClassDef)}


def variables(scope: ast.AST) -> set[str]:
    nodes = list(ast.walk(scope))
    names = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    return names | {node.arg for node in nodes if isinstance(node, ast.arg)}

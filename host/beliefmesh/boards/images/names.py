"""Lets the node's private names share their spelling, so that a board keeps fewer of them.

MicroPython keeps each distinct name on the heap, at some 17 bytes, and searches them all whenever
it makes a string. So an argument or an attribute that only the node uses takes a name that the
firmware has anyway. Functions and classes keep theirs, and tracebacks read as they should.

A checkpoint lists attributes in the order of their names, and the host must read it with the
source's names. So each class's attributes stay in the same order.
"""

import ast
import hashlib
from array import array
from bisect import bisect_right
from collections.abc import Collection, Mapping

_BUILT_IN = (array, bytearray, bytes, dict, int, list, set, str, type(hashlib.sha256()))


def share_names(sources: Mapping[str, str], private: Collection[str]) -> dict[str, str]:
    """Rewrite the `private` modules, whose objects only the other `sources` ever touch."""
    trees = {name: ast.parse(text) for name, text in sources.items()}
    inside = [node for name in private for node in ast.walk(trees[name])]
    outside = [node for name in trees.keys() - private for node in ast.walk(trees[name])]
    renamed = _shared_attributes(inside, outside)
    keywords = {node.arg for node in inside + outside if isinstance(node, ast.keyword)}
    for node in inside:
        if isinstance(node, ast.Attribute):
            node.attr = renamed.get(node.attr, node.attr)
        elif isinstance(node, ast.FunctionDef):
            _number_arguments(node, keywords | {"self"})
    return dict(sources) | {name: ast.unparse(trees[name]) for name in private}


def _shared_attributes(inside: list[ast.AST], outside: list[ast.AST]) -> dict[str, str]:
    classes = [node for node in inside if isinstance(node, ast.ClassDef)]
    for heir in (each for each in classes if each.bases and _assigned(each)):
        raise ValueError(f"{heir.name} has a base class, so its names cannot be shared")
    owned = [(_assigned(each), _declared(each)) for each in classes]
    functions = {node.name for node in inside + outside if isinstance(node, ast.FunctionDef)}
    spelled = functions | {node.attr for node in outside if isinstance(node, ast.Attribute)}
    kept = spelled | {name for kind in _BUILT_IN for name in dir(kind)}
    kept |= {name for _, declared in owned for name in declared}
    kept |= {str(node.value) for node in inside + outside if isinstance(node, ast.Constant)}
    heirs = [node for node in outside if isinstance(node, ast.ClassDef) and node.bases]
    inherited = {name for heir in heirs for name in _assigned(heir) | _declared(heir)}
    spellings = sorted(name for name in functions - inherited if not name.startswith("_"))
    renamed: dict[str, str] = {}
    for name in sorted({name for assigned, _ in owned for name in assigned} - kept):
        owners = [(assigned, declared) for assigned, declared in owned if name in assigned]
        before = [renamed.get(n, n) for assigned, _ in owners for n in assigned if n < name]
        between = spellings[bisect_right(spellings, max(before, default="")) :]
        free = (n for n in between if not any(n in declared for _, declared in owners))
        renamed[name] = min(next(free, name), name)
        if renamed[name] == name and name not in inherited:
            spellings = sorted([*spellings, name])
    return renamed


def _assigned(owner: ast.ClassDef) -> set[str]:
    attributes = (node for node in ast.walk(owner) if isinstance(node, ast.Attribute))
    return {
        node.attr
        for node in attributes
        if isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
    }


def _declared(owner: ast.ClassDef) -> set[str]:
    """Its methods and its own variables."""
    names = {node.name for node in owner.body if isinstance(node, ast.FunctionDef)}
    for node in owner.body:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            names.add(ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target))
    return names


def _number_arguments(function: ast.FunctionDef, kept: Collection[str | None]) -> None:
    arguments = [argument for argument in function.args.args if argument.arg not in kept]
    numbered = {argument.arg: f"_{number}" for number, argument in enumerate(arguments)}
    for argument in arguments:
        argument.arg = numbered[argument.arg]
    for node in (node for statement in function.body for node in ast.walk(statement)):
        if isinstance(node, ast.Name):
            node.id = numbered.get(node.id, node.id)

"""Links the firmware for a board: modules that load together become one, and constants values.

MicroPython keeps a dictionary and a table of names for each module, and a name for each constant.
Linking saves a third of the node's heap, so that the source can stay in small files with named
constants. Only imports and constants are rewritten, and functions that no firmware calls are left
out. Whatever would then behave differently is refused here, and not first on a board.
"""

import ast
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeGuard

from beliefmesh.boards.images.constants import Constants, Folder, assigned
from beliefmesh.boards.images.syntax import Function, defined, spelled, variables

Trees = dict[str, ast.Module]
Units = Mapping[str, Sequence[str]]


def link(
    sources: Mapping[str, str],
    units: Units,
    public: Collection[str] = (),
    alone: Units | None = None,
) -> dict[str, str]:
    """From source to source, by module name. A package's own source is under `name.__init__`.

    A unit takes in its roots, and all that they always import and no earlier unit has. Others
    import the `public` modules, so these stay apart and keep all their names. A unit that is
    to run `alone` takes in copies of what other units have too, and so loads none of them.
    """
    linked = _link(sources, {**units, **(alone or {})}, public)  # last, to get what is left
    for unit, roots in (alone or {}).items():
        linked[unit] = _link(sources, {unit: roots, **units}, public)[unit]
    return linked


def _link(sources: Mapping[str, str], units: Units, public: Collection[str]) -> dict[str, str]:
    trees = _folded(sources, public)
    homes: dict[str, str] = {}  # the unit that each member goes into
    for unit, roots in units.items():
        for root in roots:
            _take_in(root, unit, {m: tree for m, tree in trees.items() if m not in public}, homes)
    _check_names(trees, homes)
    for module, tree in trees.items():
        _Relinker(module, trees, homes, module in public).visit(tree)
    _leave_out_unused(trees, homes)
    linked = {name: ast.unparse(tree) for name, tree in trees.items() if name not in homes}
    for member, unit in homes.items():
        linked[unit] = linked.get(unit, "") + ast.unparse(trees[member]) + "\n"
        if unit in sources and unit != member:  # for whoever tries a part at the REPL
            linked[member] = f"from {unit} import *\n"
    return linked


def _folded(sources: Mapping[str, str], public: Collection[str]) -> Trees:
    constants, trees = Constants(sources), {}
    for module, source in sources.items():
        tree, known = ast.parse(source), constants.of(module)
        _check_constants(module, tree, constants)
        if module not in public:
            tree.body = [statement for statement in tree.body if not assigned(statement, known)]
        trees[module] = tree = Folder(known).visit(tree)
        tree.body = [statement for statement in tree.body if not _is_never_run(statement)]
        for statement in (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)):
            statement.names = [a for a in statement.names if (a.asname or a.name) not in known]
    return trees


def _check_constants(module: str, tree: ast.Module, constants: Constants) -> None:
    """Each gets its one value at the module's top, or putting that in its place would be wrong."""
    known, seen = constants.of(module), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            if any("." not in name for name in constants.imported(node).keys() - known.keys()):
                raise ValueError(f"{module}, line {node.lineno}: import constants at the top")
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id in known:
            if node.id in seen:
                raise ValueError(f"{module}, line {node.lineno}: {node.id} is assigned again")
            seen.add(node.id)


def _is_never_run(statement: ast.stmt) -> bool:
    """As is what stands under `if TYPE_CHECKING`."""
    if not isinstance(statement, ast.If):
        return False
    return not statement.orelse and ast.unparse(statement.test) == "False"


def _take_in(module: str, unit: str, trees: Trees, homes: dict[str, str]) -> None:
    """A module comes after those that it always imports more than constants of."""
    if module not in trees or module in homes:
        return
    used = _names(trees[module])
    for statement in trees[module].body:
        for alias in statement.names if isinstance(statement, ast.ImportFrom) else ():
            if (alias.asname or alias.name) in used:
                _take_in(_origin(statement, alias, trees)[0], unit, trees, homes)
    homes[module] = unit


def _origin(statement: Any, alias: ast.alias, trees: Trees) -> tuple[str, bool]:
    """The module that an import loads, and whether it names that module as a whole."""
    whole = f"{statement.module}.{alias.name}"
    return (whole, True) if whole in trees else (statement.module, False)


class _Relinker(ast.NodeTransformer):
    """Points a module's imports at the units. Within its own, `other.name` becomes `name`."""

    def __init__(self, module: str, trees: Trees, homes: dict[str, str], is_public: bool) -> None:
        self._trees, self._homes, self._home = trees, homes, homes.get(module)
        self._is_public = is_public
        self._used = _names(trees[module])
        self._merged: set[str] = set()

    def visit_ImportFrom(self, statement: ast.ImportFrom) -> list[ast.stmt]:
        lines = []
        for alias in statement.names:
            name = alias.asname or alias.name
            module, is_whole = _origin(statement, alias, self._trees)
            home = self._homes.get(module, module)
            if name not in self._used and (is_whole or not self._is_public):
                continue
            if home == self._home and is_whole:
                self._merged.add(name)
            elif home == self._home:
                lines += [f"{name} = {alias.name}"] if name != alias.name else []
            elif is_whole:
                lines.append("from {} import {} as {}".format(*home.rsplit(".", 1), name))
            else:
                lines.append(f"from {home} import {ast.unparse(alias)}")
        return ast.parse("\n".join(lines) or "pass").body

    def visit_FunctionDef(self, function: Function) -> ast.AST:
        """A variable that would now hide a name of the unit gets another."""
        nodes = list(ast.walk(function))
        hiding = {node.attr for node in nodes if self._is_merged(node)} & variables(function)
        for node in nodes:
            if isinstance(node, ast.Name) and node.id in hiding:
                node.id += "_"
            elif isinstance(node, ast.arg) and node.arg in hiding:
                node.arg += "_"
        return self.generic_visit(function)

    def visit_AsyncFunctionDef(self, function: ast.AsyncFunctionDef) -> ast.AST:
        return self.visit_FunctionDef(function)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return ast.Name(node.attr, node.ctx) if self._is_merged(node) else self.generic_visit(node)

    def _is_merged(self, node: ast.AST) -> TypeGuard[ast.Attribute]:
        return isinstance(node, ast.Attribute) and spelled(node.value) in self._merged


def _leave_out_unused(trees: Trees, homes: dict[str, str]) -> None:
    """The members' functions that only the host calls."""
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    used = {name for tree in trees.values() for name in _names(tree)}
    used |= {node.name for node in nodes if isinstance(node, ast.alias)}
    imported = {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    attributes = (node for node in nodes if isinstance(node, ast.Attribute))
    used |= {node.attr for node in attributes if spelled(node.value) in imported}
    for tree in (trees[member] for member in homes):
        tree.body = [s for s in tree.body if not isinstance(s, Function) or s.name in used]


def _names(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _check_names(trees: Trees, homes: dict[str, str]) -> None:
    """Two members that give one name two meanings would overwrite each other's in silence."""
    meanings: dict[tuple[str, str], str] = {}
    for module, unit in homes.items():
        for statement in trees[module].body:
            for name, origin in _bound(statement, module, trees).items():
                if meanings.setdefault((unit, name), origin) != origin:
                    raise ValueError(f"{meanings[unit, name]} and {origin} both define {name}")


def _bound(statement: ast.stmt, module: str, trees: Trees) -> dict[str, str]:
    """The names that a statement at a module's top binds, and where each is defined."""
    if isinstance(statement, ast.ImportFrom):
        origins = {a.asname or a.name: _origin(statement, a, trees) for a in statement.names}
        return {name: origin for name, (origin, is_whole) in origins.items() if not is_whole}
    if isinstance(statement, ast.Import):
        return {alias.asname or alias.name: "MicroPython" for alias in statement.names}
    return dict.fromkeys(defined([statement]) or variables(statement), module)

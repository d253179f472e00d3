"""Links the firmware for a board: modules that load together become one, and constants numbers.

MicroPython keeps a dictionary and a table of names for each module, and a name for each constant.
Linking saves a third of the node's heap, so that the source can stay in small files with named
constants. Only imports and constants are rewritten, functions that no firmware calls are blanked,
and no line is added or removed.
"""

import ast
from collections.abc import Mapping
from typing import TypeGuard

LINKED = "beliefmesh_node.linked"
# Each linked module, and the one that it starts from. It takes in all that this always imports,
# and that no earlier one has: the node, the board layer, and what an application needs.
_UNITS = {
    LINKED: "beliefmesh_node.stations",
    "beliefmesh_node.board.boot": "beliefmesh_node.board.boot",
    "beliefmesh_node.board.app_loop": "beliefmesh_node.board.app_loop",
}
# Applications import the one, constants and all, and a sleeper loads the other without the node.
_LEFT_ALONE = {"beliefmesh_node.app", "beliefmesh_node.app_base"}


def link(sources: Mapping[str, str]) -> dict[str, str]:
    """From source to source, by module name. A package's own source is under `name.__init__`."""
    modules = _Modules(sources)
    homes: dict[str, str] = {}  # the linked module that each member goes into
    for unit, root in _UNITS.items():
        if root in sources:
            members = [m for m in modules.closure(root) if m not in homes.keys() | _LEFT_ALONE]
            _check_names(modules, members)
            homes |= dict.fromkeys(members, unit)
    linked = {name: modules.rewrite(name, homes) for name in sources if name not in homes}
    for member, unit in homes.items():
        linked[unit] = linked.get(unit, "") + modules.rewrite(member, homes)
        if unit not in (LINKED, member):  # still there for whoever tries a part at the REPL
            linked[member] = f"from {unit} import *\n"
    return linked


class _Modules:
    def __init__(self, sources: Mapping[str, str]) -> None:
        self.sources = sources
        self.trees = {name: ast.parse(text) for name, text in sources.items()}
        nodes = [node for tree in self.trees.values() for node in ast.walk(tree)]
        self.used = {node.id for node in nodes if isinstance(node, ast.Name)}
        modules = {name.rpartition(".")[2] for name in sources}
        attributes = (node for node in nodes if isinstance(node, ast.Attribute))
        self.used |= {node.attr for node in attributes if ast.unparse(node.value) in modules}
        self.used |= {node.name for node in nodes if isinstance(node, ast.alias)}
        self._constants: dict[str, dict[str, int]] = {}

    def closure(self, root: str) -> list[str]:
        """`root` and the modules that it always imports, each after those that it needs."""
        order: dict[str, None] = {}
        for statement in self.trees[root].body:
            if isinstance(statement, ast.ImportFrom):
                for name in (statement.module, *self._submodules(statement).values()):
                    if name in self.trees:
                        order |= dict.fromkeys(self.closure(name))
        return [*order, root]

    def constants(self, module: str) -> dict[str, int]:
        """The integers that a module can name: its own, those imported, and `other.NAME`."""
        if module not in self._constants:
            known = self._constants[module] = {}
            for statement in self.trees[module].body:
                if isinstance(statement, ast.ImportFrom):
                    known |= self._imported(statement)
                elif isinstance(statement, ast.Assign):
                    known |= _assigned(statement, known)
        return self._constants[module]

    def rewrite(self, module: str, homes: Mapping[str, str]) -> str:
        known = self.constants(module)
        edits: list[tuple[ast.stmt | ast.expr, str]] = []
        for late in (n for n in ast.walk(self.trees[module]) if isinstance(n, ast.ImportFrom)):
            if any("." not in name for name in self._imported(late).keys() - known.keys()):
                raise ValueError(f"{module}, line {late.lineno}: import constants at the top")
        todo: list[ast.AST] = [self.trees[module]]
        while todo:
            node = todo.pop()
            if isinstance(node, ast.ImportFrom):
                edits.append((node, self._relink(node, known, homes, homes.get(module))))
            elif isinstance(node, ast.Assign) and module in homes and _assigned(node, known):
                edits.append((node, ""))
            elif homes.get(module) == LINKED and self._is_unused(node):
                edits.append((node, "pass"))
            elif isinstance(node, ast.Name | ast.Attribute) and _is_read(node, known):
                edits.append((node, f"({known[ast.unparse(node)]})"))
            else:
                todo.extend(ast.iter_child_nodes(node))
        return _edited(self.sources[module], edits)

    def _is_unused(self, node: ast.AST) -> TypeGuard[ast.FunctionDef]:
        """Whether this is a module's function that only the host calls."""
        return isinstance(node, ast.FunctionDef) and not (node.col_offset or node.name in self.used)

    def _relink(
        self,
        statement: ast.ImportFrom,
        known: dict[str, int],
        homes: Mapping[str, str],
        own_home: str | None,
    ) -> str:
        submodules = self._submodules(statement)
        parts = []
        for alias in statement.names:
            name = alias.asname or alias.name
            if name in known:
                continue
            if home := homes.get(submodules.get(name, "")):
                package, _, unit = home.rpartition(".")
                own = f'{name} = __import__("sys").modules[__name__]'
                parts.append(own if home == own_home else f"from {package} import {unit} as {name}")
            elif (home := homes.get(statement.module or "", statement.module)) != own_home:
                parts.append(f"from {home} import {ast.unparse(alias)}")
            elif alias.asname:
                parts.append(f"{name} = {alias.name}")
        return "; ".join(parts) or "pass"

    def _submodules(self, statement: ast.ImportFrom) -> dict[str, str]:
        """The modules that a statement imports whole, by the names that it gives them."""
        paths = {a.asname or a.name: f"{statement.module}.{a.name}" for a in statement.names}
        return {name: path for name, path in paths.items() if path in self.trees}

    def _imported(self, statement: ast.ImportFrom) -> dict[str, int]:
        found = {
            f"{name}.{constant}": value
            for name, path in self._submodules(statement).items()
            for constant, value in self.constants(path).items()
        }
        if statement.module in self.trees:
            theirs = self.constants(statement.module)
            found |= {
                a.asname or a.name: theirs[a.name] for a in statement.names if a.name in theirs
            }
        return found


def _assigned(statement: ast.Assign, known: Mapping[str, int]) -> dict[str, int]:
    """The constants that a statement at a module's top defines."""
    target, value = statement.targets[0], statement.value
    pairs = [(target, value)]
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        pairs = list(zip(target.elts, value.elts, strict=True))
    numbers = {ast.unparse(name): _evaluate(expression, known) for name, expression in pairs}
    constants = {name: n for name, n in numbers.items() if name.isupper() and n is not None}
    return constants if statement.col_offset == 0 and len(constants) == len(pairs) else {}


def _evaluate(node: ast.expr, known: Mapping[str, int]) -> int | None:
    """The value of an expression of integers and known constants, else None."""

    class Inline(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            if isinstance(node, ast.Name | ast.Attribute) and _is_read(node, known):
                return ast.Constant(known[ast.unparse(node)])
            return self.generic_visit(node)

    tree = Inline().visit(ast.parse(ast.unparse(node), mode="eval"))
    arithmetic = (ast.Expression, ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)
    if not all(isinstance(part, arithmetic) for part in ast.walk(tree)):
        return None
    value = eval(ast.unparse(tree))  # nothing but literals and operators, from our own source
    return value if isinstance(value, int) else None


def _is_read(node: ast.Name | ast.Attribute, known: Mapping[str, int]) -> bool:
    return isinstance(node.ctx, ast.Load) and ast.unparse(node) in known


def _edited(text: str, edits: list[tuple[ast.stmt | ast.expr, str]]) -> str:
    """Replace each node's text, and leave blank any further lines that it took."""
    lines = text.encode().split(b"\n")  # ast counts columns in bytes
    for node, new in sorted(edits, key=lambda e: (e[0].lineno, e[0].col_offset), reverse=True):
        first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
        line = lines[first][: node.col_offset] + new.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [line] + [b""] * (last - first)
    return b"\n".join(lines).decode()


def _check_names(modules: _Modules, members: list[str]) -> None:
    """Two modules that define one name would overwrite each other's in silence."""
    owners: dict[str, str] = {}
    for module in members:
        for statement in modules.trees[module].body:
            for name in _defined(statement) - modules.constants(module).keys():
                if owners.setdefault(name, module) != module:
                    raise ValueError(f"{owners[name]} and {module} both define {name}")


def _defined(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if not isinstance(statement, ast.Assign | ast.AnnAssign):
        return set()
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}

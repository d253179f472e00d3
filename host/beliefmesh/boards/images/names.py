"""Lets the firmware's private names share their spelling, so that a board keeps fewer of them.

MicroPython keeps each distinct name on the heap, at some 17 bytes, and searches them all whenever
it makes a string. Their table grows in steps, and the 621st name takes 4.5 KB at once. So an
argument or an attribute that only the firmware uses takes a name that a board has anyway. Functions
and classes keep theirs, and tracebacks read as they should.

A checkpoint lists attributes in the order of their names, and the host must read it with the
source's names. So each class's attributes stay in the same order.
"""

import ast
import hashlib
from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import count
from typing import NamedTuple

from beliefmesh.boards.images.syntax import Function, defined, spelled, variables

_BUILT_IN = (array, bytearray, bytes, dict, int, list, set, str, OSError, type(hashlib.sha256()))
_SHORT_NAMES = 125  # bytecode spells a module's first 128 names in one byte, and three are taken


class _Family(NamedTuple):
    """Classes that inherit from one another, and so must not give two things one name."""

    classes: set[str]
    assigned: set[str]
    declared: set[str]
    """Their methods and their own variables."""


def share_names(
    sources: Mapping[str, str], public: Collection[str], resident: str, kept: Collection[str] = ()
) -> dict[str, str]:
    """Rewrite the modules with the names of the functions and classes of the `resident` one.

    Others call the `public` modules, so these keep their arguments, and the attributes that they
    give their objects without an underscore. Other attributes that must stay are in `kept`.
    """
    trees = {name: ast.parse(text) for name, text in sources.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    shown = {name for module in public for name in _assigned(trees[module]) if name[0] != "_"}
    renamed = _shared_attributes(nodes, defined(ast.walk(trees[resident])), {*kept, *shown})
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    for module, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute):
                node.attr = renamed.get(node.attr, node.attr)
            elif isinstance(node, Function) and module not in public:
                _number_arguments(node, keywords | {"self"})
    return {name: _commonest_first(tree) + ast.unparse(tree) for name, tree in trees.items()}


def _shared_attributes(nodes: list[ast.AST], at_hand: set[str], kept: set[str]) -> dict[str, str]:
    families = _families(node for node in nodes if isinstance(node, ast.ClassDef))
    texts = {str(node.value) for node in nodes if isinstance(node, ast.Constant)}  # for `getattr`
    kept = kept | texts | defined(nodes) | _foreign(nodes)
    kept |= {name for family in families for name in family.declared}
    spellings = sorted(name for name in at_hand - texts if not name.startswith("__"))
    renamed: dict[str, str] = {}
    for name in sorted({name for family in families for name in family.assigned} - kept):
        owners = [family for family in families if name in family.assigned]
        before = [renamed.get(n, n) for owner in owners for n in owner.assigned if n < name]
        between = spellings[bisect_right(spellings, max(before, default="")) :]
        free = (n for n in between if not any(n in owner.declared for owner in owners))
        renamed[name] = min(next(free, name), name)
    return renamed


def _families(classes: Iterable[ast.ClassDef]) -> list[_Family]:
    families: list[_Family] = []
    for each in classes:
        names = {each.name, *(spelled(base).rpartition(".")[2] for base in each.bases)}
        family = _Family(names, _assigned(each), _declared(each))
        for kin in [other for other in families if other.classes & names]:
            families.remove(kin)
            family = _Family(*(ours | theirs for ours, theirs in zip(family, kin, strict=True)))
        families.append(family)
    return families


def _foreign(nodes: list[ast.AST]) -> set[str]:
    """Attributes that may be MicroPython's: any that is called, or reached from a module of its."""
    modules = {a.asname or a.name for n in nodes if isinstance(n, ast.Import) for a in n.names}
    names = {name for kind in _BUILT_IN for name in dir(kind)}
    for node in nodes:
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            names.add(node.func.attr)
        elif isinstance(node, ast.Attribute) and spelled(node).partition(".")[0] in modules:
            names.add(node.attr)
    return names


def _assigned(owner: ast.AST) -> set[str]:
    attributes = (node for node in ast.walk(owner) if isinstance(node, ast.Attribute))
    return {
        node.attr
        for node in attributes
        if isinstance(node.ctx, ast.Store) and spelled(node.value) == "self"
    }


def _declared(owner: ast.ClassDef) -> set[str]:
    statements = (node for node in owner.body if isinstance(node, ast.Assign | ast.AnnAssign))
    return defined(owner.body).union(*map(variables, statements))


def _number_arguments(function: Function, kept: Collection[str | None]) -> None:
    """A name changes throughout the function, with those inside it, so that nothing is hidden."""
    nodes = [*function.args.args, *(node for part in function.body for node in ast.walk(part))]
    taken = {node.id for node in nodes if isinstance(node, ast.Name)} | variables(function)
    # An `import`, `def` or `except` can bind a name too. Such a one is left as it is.
    kept = {*kept, *(getattr(node, field, None) for node in nodes for field in ("name", "asname"))}
    arguments = [argument.arg for argument in function.args.args if argument.arg not in kept]
    numbers = (name for number in count() if (name := f"_{number}") not in taken)
    numbered = dict(zip(arguments, numbers, strict=False))
    for node in nodes:
        if isinstance(node, ast.Name):
            node.id = numbered.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = numbered.get(node.arg, node.arg)


def _commonest_first(tree: ast.Module) -> str:
    """A line that never runs, and gives the short numbers to the names that are used most."""
    uses = Counter(_names_used(tree))
    names = [name for name, _ in uses.most_common(_SHORT_NAMES)]
    return f"if not __name__: __name__.{'.'.join(names)}\n" if len(uses) > _SHORT_NAMES else ""


def _names_used(tree: ast.Module) -> Iterator[str]:
    """By the code that stays on the heap."""
    for function in ast.walk(tree):
        if isinstance(function, Function) and function.name != "__init__":
            yield from (function.name, *(argument.arg for argument in function.args.args))
            own = variables(function)
            for node in (node for part in function.body for node in ast.walk(part)):
                if isinstance(node, ast.Attribute):
                    yield node.attr
                elif isinstance(node, ast.Name) and node.id not in own:
                    yield node.id

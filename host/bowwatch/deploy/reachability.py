"""Finds the code that nothing uses, and the code that only start-up uses.

It goes by names alone: `x.read` counts as a use of every `read` of a class in use. So it may
keep too much, but it drops nothing that can be called.
"""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from typing import NamedTuple

from bowwatch.deploy import symbols
from bowwatch.deploy.symbols import Function, Program, scope

# Methods that MicroPython itself looks up
_PROTOCOLS = ("readblocks", "writeblocks", "ioctl")


class Definition(NamedTuple):
    module: str
    owner: str  # the class, for a method
    name: str
    node: ast.stmt


class Reachability:
    """A use is a global's name, or `.attribute`, or `Class.attribute` where it is taken from
    `self`; that class is the first of its line. Using a class runs its __init__."""

    def __init__(self, program: Program) -> None:
        self.definitions = list(_definitions(program))
        self._bases = {
            it.name: ast.unparse(it.node.bases[0])
            for it in self.definitions
            if isinstance(it.node, ast.ClassDef) and it.node.bases
        }
        self._by_use: defaultdict[str, list[Definition]] = defaultdict(list)
        for it in self.definitions:
            if it.owner:
                self._by_use[f".{it.name}"].append(it)
                self._by_use[f"{self._line(it.owner)}.{it.name}"].append(it)
            if _is_implied(it) or not it.owner:
                self._by_use[it.owner or it.name].append(it)
        self._uses = {it: _uses(it.node, self._line(it.owner)) for it in self.definitions}
        defined = {it.node for it in self.definitions}
        statements = [it for body in program.bodies.values() for it in body if it not in defined]
        self._roots = _uses(ast.Module(statements, []), "")
        self.used = self._follow(self._roots)  # by the program as a whole

    def used_after(self, start_up: str, instead: str, methods: Iterable[str]) -> set[Definition]:
        """Once the function `start_up` has returned, without having called `instead`.

        The caller vouches that `methods` are not called again.
        """
        before = self._follow(self._roots, {instead})
        implied = {it for it in before if _is_implied(it) and it.name != "__init__"}
        roots = self._roots.union(*(self._uses[it] for it in implied), *map(self._escaping, before))
        return self._follow(roots, {start_up, *methods}, {it.owner for it in before}) | implied

    def named_by(self, definitions: set[Definition]) -> set[Definition]:
        """The globals that these name, and those that they name in turn."""
        found: set[Definition] = set()
        while definitions:
            names = set().union(*(self._uses[it] for it in definitions))
            definitions = {it for it in self.used if not it.owner and it.name in names} - found
            found |= definitions
        return found

    def _escaping(self, definition: Definition) -> Iterator[str]:
        """What may run later though start-up began it: callbacks, closures and generators."""
        node, line = definition.node, self._line(definition.owner)
        inside = list(_within(node))
        called = {id(inner.func) for inner in inside if isinstance(inner, ast.Call)}
        passed = {it.id for it in inside if isinstance(it, ast.Name) and id(it) not in called}
        if any(isinstance(inner, ast.Yield | ast.YieldFrom) for inner in inside):
            yield from _uses(node, line)
        for inner in inside:
            if isinstance(inner, Function | ast.GeneratorExp) and inner is not node:
                yield from _uses(inner, line)
            elif isinstance(inner, ast.ImportFrom):
                yield from (it.name for it in inner.names if (it.asname or it.name) in passed)
            elif id(inner) not in called:
                for use in _own_uses(inner, line):
                    if any(not isinstance(it.node, ast.Assign) for it in self._named(use)):
                        yield use

    def _line(self, owner: str) -> str:
        return self._line(self._bases[owner]) if owner in self._bases else owner

    def _named(self, use: str) -> list[Definition]:
        return [it for it in self._by_use.get(use, ()) if it.name == use.rpartition(".")[2]]

    def _follow(
        self, roots: Iterable[str], barred: Set[str] = frozenset(), built: Iterable[str] = ()
    ) -> set[Definition]:
        """`built` are classes that have instances already."""
        found: set[Definition] = set()
        seen, owners = set(roots) - barred, {"", *built}
        while more := {
            it
            for use in seen
            for it in self._by_use.get(use, ())
            if it not in found and (it.owner in owners or it.owner in seen)
            if f"{it.owner}.{it.name}" not in barred
        }:
            found |= more
            seen = seen.union(*(self._uses[it] for it in more)) - barred
        return found


def _defined_name(statement: ast.stmt) -> str:
    match statement:
        case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Assign([ast.Name(name)]):
            return name
    return ""


def _uses(node: ast.AST, line: str) -> set[str]:
    """Of a class, only what its own statement needs: its methods are definitions apart."""
    return {use for inner in _within(node) for use in _own_uses(inner, line)}


def _is_implied(it: Definition) -> bool:
    """Whether it is a method that is called without being named."""
    return bool(it.owner) and (it.name.startswith("__") or it.name in _PROTOCOLS)


def _within(node: ast.AST) -> Iterable[ast.AST]:
    if isinstance(node, ast.ClassDef):
        return [inner for inner in scope(node) if not isinstance(inner, ast.FunctionDef)]
    return ast.walk(node)


def _own_uses(node: ast.AST, line: str) -> Iterator[str]:
    match node:
        case symbols.Name(name, ast.Load()) | ast.ImportFrom(symbols.DEFERRED, [ast.alias(name)]):
            yield name
        case ast.Attribute(ast.Name("self"), name, ast.Load()):
            yield f"{line}.{name}"
        case ast.Attribute(_, name, ast.Load()):
            yield f".{name}"
        case ast.Call(ast.Name("getattr" | "hasattr"), [_, ast.Constant(str(name)), *_]):
            yield f".{name}"


def _definitions(program: Program) -> Iterator[Definition]:
    for module, body in program.bodies.items():
        for statement in body:
            if module != symbols.MAIN and (name := _defined_name(statement)):
                yield Definition(module, "", name, statement)
            if isinstance(statement, ast.ClassDef):
                for member in statement.body:
                    if isinstance(member, ast.FunctionDef):
                        yield Definition(module, name, member.name, member)

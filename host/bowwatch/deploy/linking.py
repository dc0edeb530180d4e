"""Joins the firmware's modules into a few chunks, as a linker joins object files.

A Pico keeps code in its heap, where each module also costs a dictionary, a table of names and its
own path. Linking saves those, and leaves out what nothing uses. A module that is imported within a
function stays in a chunk apart, so what a config does not ask for is still never loaded.

Code that only start-up needs goes into a twin of its chunk, which lends its methods to their
classes. Once they are taken back nothing refers to the twin, and it is collected in one piece.
"""

import ast
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from bowwatch.deploy.folding import render
from bowwatch.deploy.reachability import Definition, Reachability
from bowwatch.deploy.shortening import commonest_first, shorten
from bowwatch.deploy.symbols import DEFERRED, MAIN, Name, Program, resolve

_TWIN = "_start"  # ends the name of a chunk's twin
_COMMON = ("len", "min", "max", "abs", "int", "bool", "bytes", "bytearray", "memoryview", "any")
_LENT = "_Lent"  # a class that holds a method, until it is lent


class StartUp(NamedTuple):
    """By full names."""

    function: str  # is called once
    instead: str  # may be called by it, to run in place of the node; then nothing is dropped
    droppers: str  # a list, to which each twin adds a function that takes its methods back
    # As "Class.method": those that only it calls, though their names are in use after it
    methods: tuple[str, ...] = ()


def link(
    sources: dict[str, str], package: str, stages: Sequence[str], start_up: StartUp
) -> dict[str, str]:
    """Takes folded source by module name, MAIN's too. Gives that of MAIN and of each chunk.

    `stages` are modules that every run imports, in their order. Chunks are modules of `package`.
    """
    program = resolve(sources)
    reach = Reachability(program)
    chunks = _chunks(program, package, stages)
    homes = {name: chunks[module] for name, module in program.homes.items() if module in chunks}
    droppers = program.names.get(start_up.droppers, "")
    passing = _passing(program, reach, start_up) if droppers else set()
    # The first stage is what drops the others.
    passing = {it for it in passing if chunks[it.module] not in (MAIN, homes[droppers])}
    shorten([statement for module in chunks for statement in program.bodies[module]])

    bodies: defaultdict[str, list[ast.stmt]] = defaultdict(list)
    gone = {it.node for it in reach.definitions if it not in reach.used or it in passing}
    for module, chunk in chunks.items():
        bodies[chunk] += _without(program.bodies[module], gone)
    for chunk in list(bodies):
        own = [it for it in reach.definitions if it in passing and chunks[it.module] == chunk]
        homes |= {it.name: chunk + _TWIN for it in own if not it.owner}
        if own:
            bodies[chunk + _TWIN] = _twin(own, droppers)

    twins: defaultdict[str, set[str]] = defaultdict(set)  # to be loaded with each chunk
    for module, chunk in chunks.items():
        twins[chunk] |= {chunks[it] + _TWIN for it in _needed(program, module)} & set(bodies)
    sources = {}
    for chunk, body in bodies.items():
        _DeferredImports(homes, twins).visit(ast.Module(body, []))
        imports = _imports(body, chunk, homes, program)
        sources[chunk] = render(ast.Module([*imports, *body], []))
        if chunk != MAIN and not chunk.endswith(_TWIN):
            sources[chunk] = commonest_first(body) + _built_ins(body) + sources[chunk]
    return sources


def _passing(program: Program, reach: Reachability, start_up: StartUp) -> set[Definition]:
    """The functions, methods and tables that can go into twins."""
    function, instead = program.names[start_up.function], program.names[start_up.instead]
    lasting = reach.used_after(function, instead, start_up.methods)
    for it in lasting:
        if not isinstance(it.node, ast.ClassDef) and any(map(_is_deferred, ast.walk(it.node))):
            raise SyntaxError(
                f"{it.module}: {it.name} may import after start-up, which a Pico cannot"
            )
    passing = reach.used - lasting
    # A class stays where it is, with what its statement needs and each method that calls `super`.
    fixed = {it for it in passing if isinstance(it.node, ast.ClassDef) or _calls_super(it.node)}
    return passing - fixed - reach.named_by(fixed)


def _calls_super(node: ast.stmt) -> bool:
    return any(isinstance(it, ast.Name) and it.id == "super" for it in ast.walk(node))


def _twin(own: list[Definition], droppers: str) -> list[ast.stmt]:
    body = [it.node for it in own if not it.owner]
    taking_back: list[ast.stmt] = [ast.Pass()]
    for it in own:
        if not (it.owner and isinstance(it.node, ast.FunctionDef)):
            continue
        name = it.node.name  # which may have been shortened
        place = ast.Attribute(Name(it.owner, ast.Load()), name, ast.Store())
        holder = ast.parse(f"class {_LENT}: pass").body[0]
        assert isinstance(holder, ast.ClassDef)
        holder.body = [it.node]
        body += [holder, ast.Assign([place], ast.Name(f"{_LENT}.{name}"))]
        # `del` would leave the method in the slot of its class's table.
        taking_back.append(ast.Assign([place], ast.Constant(None)))
    dropper = ast.parse("def _drop(): pass").body[0]
    assert isinstance(dropper, ast.FunctionDef)
    dropper.body = taking_back
    append = ast.Attribute(Name(droppers, ast.Load()), "append")
    return [*body, dropper, ast.Expr(ast.Call(append, [ast.Name(dropper.name)], []))]


def _chunks(program: Program, package: str, stages: Sequence[str]) -> dict[str, str]:
    """Each module's chunk, with every module after those that it needs.

    A chunk holds what one stage adds, or else the modules that the same deferred imports need.
    """
    stages = [stage for stage in stages if stage in program.needs]
    users: defaultdict[str, list[str]] = defaultdict(list)
    for entry in dict.fromkeys([*stages, MAIN, *program.deferred]):
        for module in _needed(program, entry):
            if not set(users[module]) & {*stages, MAIN}:
                users[module].append(entry)
    # Named after the last module, which is the one that imports the others
    del users[MAIN]
    names = {tuple(entries): module for module, entries in users.items()}
    return {
        module: f"{package}._{'_'.join(names[tuple(entries)].split('.')[1:][-2:])}"
        for module, entries in users.items()
    } | {MAIN: MAIN}


def _needed(program: Program, module: str) -> list[str]:
    """All that loads with a module, each after what it needs itself."""
    found: list[str] = []
    begun = set()

    def add(module: str) -> None:
        if module not in begun:
            begun.add(module)
            for other in program.needs[module]:
                add(other)
            found.append(module)

    add(module)
    return found


def _without(body: list[ast.stmt], unused: set[ast.stmt]) -> list[ast.stmt]:
    kept = [it for it in body if it not in unused and not isinstance(it, ast.Pass)]
    for statement in kept:
        if isinstance(statement, ast.ClassDef):
            statement.body = _without(statement.body, unused) or [ast.Pass()]
    return kept


def _built_ins(body: list[ast.stmt]) -> str:
    """Makes the common ones globals. A search of a chunk's full table is slowest when it fails."""
    called = {
        node.func.id
        for node in ast.walk(ast.Module(body, []))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
    }
    return "".join(f"{name} = {name}\n" for name in _COMMON if name in called)


def _is_deferred(node: ast.AST) -> bool:
    return isinstance(node, ast.ImportFrom) and node.module == DEFERRED


class _DeferredImports(ast.NodeTransformer):
    """Fills in the chunk of each import within a function, and loads the twins that it needs."""

    def __init__(self, homes: dict[str, str], twins: dict[str, set[str]]) -> None:
        self._homes = homes
        self._twins = twins

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        if node.module != DEFERRED:
            return [node]
        node.module = self._homes[node.names[0].name]
        twins = sorted(self._twins[node.module.removesuffix(_TWIN)])
        return [*(ast.Import([ast.alias(twin)]) for twin in twins), node]


def _imports(
    body: list[ast.stmt], chunk: str, homes: dict[str, str], program: Program
) -> list[ast.stmt]:
    """What gives `body` the globals of other chunks, and of MicroPython's modules."""
    imports: dict[str, ast.stmt] = {}
    for node in ast.walk(ast.Module(body, [])):
        if isinstance(node, Name) and node.id in program.foreign:
            imports[node.id] = program.foreign[node.id]
        elif isinstance(node, Name) and homes.get(node.id, chunk) != chunk:
            imports[node.id] = ast.ImportFrom(homes[node.id], [ast.alias(node.id)], 0)
    return list(imports.values())

"""Renames what has no need of its name after a few letters that all of them share.

MicroPython keeps every distinct name in its heap for good, at some 17 bytes each, in pools that
double in size. Public functions, classes and methods keep theirs, so a traceback can be followed.
"""

import ast
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from string import ascii_letters

from bowwatch.deploy.symbols import Name, scope

_ONE_BYTE = 120  # of the 128 numbers that fit a byte; the file's own names come first
# Attributes of MicroPython's own objects that the firmware reads without calling them, or that
# MicroPython looks up in ours
FOREIGN = {"args", "buffer", "channel", "ctrl", "errno", "name", "registers", "value", "version"}
FOREIGN |= {"readblocks", "writeblocks", "ioctl"}


def shorten(statements: list[ast.stmt]) -> None:
    """Takes the whole program, in one namespace."""
    program = ast.Module(statements, [])
    nodes = list(ast.walk(program))
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    classes = [node for node in statements if isinstance(node, ast.ClassDef)]
    for parent in (program, *classes):
        for function in scope(parent):
            if isinstance(function, ast.FunctionDef) and not _is_assembly(function):
                _shorten_arguments(function, keywords)
    _shorten_members(classes, nodes)


def commonest_first(statements: list[ast.stmt]) -> str:
    """A line that never runs, to go at the top of a chunk. Bytecode numbers names as they first
    appear, and takes one byte for the first few and two for the rest."""
    counts = Counter(
        node.attr if isinstance(node, ast.Attribute) else node.id
        for node in ast.walk(ast.Module(statements, []))
        if isinstance(node, ast.Attribute | Name)
    )
    names = ".".join(name for name, _ in counts.most_common(_ONE_BYTE))
    return f"if not __name__: __name__.{names}\n" if len(counts) > _ONE_BYTE else ""


def _names(avoided: set[str]) -> Iterator[str]:
    for number in itertools.count():
        for letter in ascii_letters:
            if (name := f"{letter}{number or ''}") not in avoided:
                yield name


def _is_assembly(function: ast.FunctionDef) -> bool:
    return "micropython.asm_thumb" in map(ast.unparse, function.decorator_list)


def _on_self(node: ast.Attribute) -> bool:
    return isinstance(node.value, ast.Name) and node.value.id == "self"


def _shorten_arguments(function: ast.FunctionDef, keywords: set[str | None]) -> None:
    """Any name of a function within it that is spelt the same changes too, which does no harm."""
    inside = [node for statement in function.body for node in ast.walk(statement)]
    arguments = [node for node in ast.walk(function.args) if isinstance(node, ast.arg)]
    spelt = {node.id for node in inside if isinstance(node, ast.Name)}
    spelt |= {node.arg for node in arguments + inside if isinstance(node, ast.arg)}
    old = [it.arg for it in arguments if it.arg != "self" and it.arg not in keywords]
    new = dict(zip(old, _names(spelt), strict=False))
    for node in arguments + inside:
        if isinstance(node, ast.arg):
            node.arg = new.get(node.arg, node.arg)
        elif isinstance(node, ast.Name):
            node.id = new.get(node.id, node.id)


def _shorten_members(classes: list[ast.ClassDef], nodes: list[ast.AST]) -> None:
    """A member gets one new name throughout, which no other member of its classes has."""
    members: defaultdict[str, set[str]] = defaultdict(set)  # by the first class of each line
    lines: dict[str, str] = {}
    methods, stored, kept = set(), set(), set(FOREIGN)
    for owner in classes:
        line = lines[owner.name] = lines.get("".join(map(ast.unparse, owner.bases)), owner.name)
        if len(owner.bases) > 1:
            raise SyntaxError(f"{owner.name}: a class with several bases cannot be linked")
        own = {it.name for it in owner.body if isinstance(it, ast.FunctionDef)}
        attributes = [
            it for it in ast.walk(owner) if isinstance(it, ast.Attribute) and _on_self(it)
        ]
        members[line] |= own | {it.attr for it in attributes}
        methods |= own
        stored |= {it.attr for it in attributes if isinstance(it.ctx, ast.Store)}
        kept |= {it.id for it in scope(owner) if isinstance(it, ast.Name)}
    shared = set()  # stored from outside, on an object of any class
    for node in nodes:
        match node:
            case ast.Call(ast.Name(call), [_, ast.Constant(str(name)), *_]) if "attr" in call:
                kept.add(name)
            case ast.Call(ast.Attribute(_, name)) if name[0] != "_":
                kept.add(name)
            case ast.Attribute(_, name, ast.Store()) if not _on_self(node):
                shared.add(name)
    private = {name for name in methods if name[0] == "_" and name[1] != "_"}
    renamed = (stored - methods | private) - kept

    unchanged = {node.attr for node in nodes if isinstance(node, ast.Attribute)} - renamed
    new: dict[str, str] = {}
    for name in sorted(renamed, key=lambda name: (name not in shared, name)):
        rivals = shared.union(*(names for names in members.values() if name in names))
        new[name] = next(_names(unchanged | {new[it] for it in rivals if it in new}))
    for node in nodes:
        if isinstance(node, ast.Attribute):
            node.attr = new.get(node.attr, node.attr)
    for method in (it for owner in classes for it in owner.body):
        if isinstance(method, ast.FunctionDef):
            method.name = new.get(method.name, method.name)

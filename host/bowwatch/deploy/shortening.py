"""Renames arguments and private attributes after a few letters that all of them share.

MicroPython keeps every distinct name in its heap for good, at some 17 bytes each. Functions and
classes keep their names, so that a traceback can be read.
"""

import ast
import itertools
from collections import Counter
from collections.abc import Iterator
from string import ascii_letters

from bowwatch.deploy.symbols import Name, scope

_ONE_BYTE = 120  # of the 128 numbers that fit a byte; the file's own names come first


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

    fixed = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    fixed |= {str(node.value) for node in nodes if isinstance(node, ast.Constant)}
    fixed |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and not _on_self(node)}
    fixed |= {name.id for it in classes for name in scope(it) if isinstance(name, ast.Name)}
    bases = {ast.unparse(base) for it in classes for base in it.bases}
    for it in classes:
        if not it.bases and it.name not in bases:
            _shorten_attributes(it, fixed)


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


def _names(prefix: str, avoided: set[str]) -> Iterator[str]:
    for number in itertools.count():
        for letter in ascii_letters:
            if (name := f"{prefix}{letter}{number or ''}") not in avoided:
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
    new = dict(zip(old, _names("", spelt), strict=False))
    for node in arguments + inside:
        if isinstance(node, ast.arg):
            node.arg = new.get(node.arg, node.arg)
        elif isinstance(node, ast.Name):
            node.id = new.get(node.id, node.id)


def _shorten_attributes(owner: ast.ClassDef, fixed: set[str]) -> None:
    private = [
        node
        for node in ast.walk(owner)
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[1] != "_"
    ]
    old = dict.fromkeys(node.attr for node in private if node.attr not in fixed)
    new = dict(zip(old, _names("_", fixed), strict=False))
    for node in private:
        node.attr = new.get(node.attr, node.attr)

"""Loads a copy of the firmware in which every integer result is checked against a 32-bit machine.

In viper a result must fit a signed word, and a word read through a pointer must not be
negative. Elsewhere it must be a 31-bit small int, or MicroPython would allocate.
"""

import ast
import importlib
import importlib.abc
import importlib.util
import sys

from bowwatch.shipped import NODE_PACKAGE

PACKAGE = "checked_node"
reached = set()  # (file, line) of each check that ran
written = set()


def _check(value, low, high, place):
    reached.add(place)
    if type(value) is int and not low <= value <= high:
        raise OverflowError(f"{place}: {value} is outside {low} to {high}")
    return value


class _Instrument(ast.NodeTransformer):
    def __init__(self, file):
        self.file = file
        self.viper = False

    def visit_FunctionDef(self, node):
        self.viper = any("viper" in ast.unparse(entry) for entry in node.decorator_list)
        node.body = [self.visit(statement) for statement in node.body]
        self.viper = False
        return node

    def visit_AnnAssign(self, node):
        node.value = node.value and self.visit(node.value)
        return node

    def visit_ImportFrom(self, node):
        node.module = node.module.replace("bowwatch_node", PACKAGE)
        return node

    def visit_AugAssign(self, node):
        current = ast.parse(ast.unparse(node.target), mode="eval").body
        value = ast.copy_location(ast.BinOp(current, node.op, node.value), node)
        return ast.copy_location(ast.Assign([node.target], self.visit(value)), node)

    def visit_BinOp(self, node):
        written.add((self.file, node.lineno))
        return self._wrap(node, -(2**31))

    def visit_UnaryOp(self, node):
        return self._wrap(node, -(2**31))

    def visit_Subscript(self, node):
        return self._wrap(node, 0) if isinstance(node.ctx, ast.Load) else self.generic_visit(node)

    def _wrap(self, node, viper_low):
        bounds = (viper_low, 2**31 - 1) if self.viper else (-(2**30), 2**30 - 1)
        arguments = [ast.Constant(value) for value in (*bounds, (self.file, node.lineno))]
        call = ast.Call(ast.Name("_check", ast.Load()), [self.generic_visit(node), *arguments], [])
        return ast.copy_location(call, node)


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name, path, target=None):
        if name.split(".")[0] == PACKAGE:
            is_package = NODE_PACKAGE.joinpath(*name.split(".")[1:]).is_dir()
            return importlib.util.spec_from_loader(name, self, is_package=is_package)
        return None

    def exec_module(self, module):
        path = NODE_PACKAGE.joinpath(*module.__name__.split(".")[1:])
        path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
        run_checked(path.read_text(), str(path.relative_to(NODE_PACKAGE)), vars(module))


def run_checked(source, file, namespace):
    tree = ast.fix_missing_locations(_Instrument(file).visit(ast.parse(source)))
    namespace["_check"] = _check
    exec(compile(tree, file, "exec"), namespace)


sys.meta_path.append(_Finder())


def load(name):
    return importlib.import_module(f"{PACKAGE}.{name}")

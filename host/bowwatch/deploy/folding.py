"""Writes the value of each integer constant wherever the firmware uses it, and drops the name.

MicroPython does that for a `const()` within a module, but a name that another module imports stays
in the heap with a slot in each dictionary. Those come to over 10 kB, which a Pico cannot spare.
"""

import ast
import copy
from functools import lru_cache

Constants = dict[str, int]  # by full name, such as "bowwatch_node.kernels.messages.CELLS"
_ARITHMETIC = (
    *(ast.Constant, ast.Name, ast.Attribute, ast.Load),
    *(ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop),
)


def fold_constants(sources: dict[str, str]) -> dict[str, str]:
    """Takes and gives the whole program's source, by module name."""
    return dict(_fold(tuple(sources.items())))


@lru_cache(4)  # a suite on the bench launches the same program for each scenario
def _fold(sources: tuple[tuple[str, str], ...]) -> dict[str, str]:
    trees = {module: ast.parse(source) for module, source in sources}
    constants: Constants = {}
    folders = {module: _Folder(module, tree, constants) for module, tree in trees.items()}
    known = -1
    while known < len(constants):  # one may be made of another module's
        known = len(constants)
        for folder in folders.values():
            folder.learn()
    return {module: render(folders[module].visit(tree)) for module, tree in trees.items()}


def render(tree: ast.AST) -> str:
    """Source for MicroPython, where `a, b = (x, y)` allocates and `a, b = x, y` does not."""
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Tuple()], ast.Tuple([_, _, *_] as values)):
                node.value = ast.Name(", ".join(map(ast.unparse, values)))
    return ast.unparse(ast.fix_missing_locations(tree))


def _definition(statement: ast.stmt) -> tuple[str, ast.expr] | None:
    match statement:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [expression])):
            return name, expression
        case ast.Assign([ast.Name(name)], expression) if name.isupper():
            return name, expression
    return None


class _Folder(ast.NodeTransformer):
    def __init__(self, module: str, tree: ast.Module, constants: Constants) -> None:
        self._module = module
        self._constants = constants
        self._imported = {
            alias.asname or alias.name: f"{node.module}.{alias.name}"
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }
        self._locals: set[str] = set()
        self._unknown = dict(filter(None, map(_definition, tree.body)))

    def learn(self) -> None:
        """Add the module's constants that can be worked out from those known so far."""
        for name, expression in list(self._unknown.items()):
            if not all(isinstance(node, _ARITHMETIC) for node in ast.walk(expression)):
                del self._unknown[name]
                continue
            folded = self.visit(copy.deepcopy(expression))
            if not any(isinstance(node, ast.Name) for node in ast.walk(folded)):
                del self._unknown[name]
                value = eval(ast.unparse(folded), {"__builtins__": {}})
                if type(value) is int:
                    self._constants[f"{self._module}.{name}"] = value

    def visit_FunctionDef(self, node: ast.FunctionDef | ast.Lambda) -> ast.AST:
        outer = self._locals
        self._locals = outer | {
            inner.arg if isinstance(inner, ast.arg) else inner.id
            for inner in ast.walk(node)
            if isinstance(inner, ast.arg)
            or (isinstance(inner, ast.Name) and isinstance(inner.ctx, ast.Store))
        }
        self.generic_visit(node)
        self._locals = outer
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        return self.visit_FunctionDef(node)

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        if isinstance(node.test, ast.Name) and node.test.id == "TYPE_CHECKING":
            return node.orelse or ast.Pass()
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        definition = _definition(node)
        if definition and self._full_name(definition[0]) in self._constants:
            return ast.Pass()
        return self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        node.names = [
            alias
            for alias in node.names
            if f"{node.module}.{alias.name}" not in self._constants
            and alias.name not in ("const", "TYPE_CHECKING")
        ]
        return node if node.names else ast.Pass()

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._value(node, self._full_name(node.id))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name):
            folded = self._value(node, f"{self._full_name(node.value.id)}.{node.attr}")
            if folded is not node:
                return folded
        return self.generic_visit(node)

    def _full_name(self, name: str) -> str:
        return "" if name in self._locals else self._imported.get(name, f"{self._module}.{name}")

    def _value(self, node: ast.expr, full_name: str) -> ast.expr:
        if full_name not in self._constants:
            return node
        # Parsed, so that a negative number gets its brackets where it needs them
        return ast.parse(repr(self._constants[full_name]), mode="eval").body

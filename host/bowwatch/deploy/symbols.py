"""Gives every global of the firmware a name of its own, so that modules can share a namespace."""

import ast
import builtins
import itertools
from dataclasses import dataclass, field
from string import ascii_letters

Function = ast.FunctionDef | ast.Lambda
_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ClassDef)
MAIN = "main"  # the module that is run
DEFERRED = ""  # stands for the module of an import within a function, until its chunk is known


@dataclass
class Program:
    """Each module's statements, free of annotations, and of imports among the modules."""

    bodies: dict[str, list[ast.stmt]] = field(default_factory=dict)
    homes: dict[str, str] = field(default_factory=dict)  # the module of each global
    foreign: dict[str, ast.stmt] = field(default_factory=dict)  # the import that gives a global
    needs: dict[str, list[str]] = field(default_factory=dict)  # what a module imports as it loads
    deferred: list[str] = field(default_factory=list)  # the modules that functions import
    names: dict[str, str] = field(default_factory=dict)  # each global's, by its full name


class Name(ast.Name):
    """A name that is a global's. `ast.unparse` goes by the name of the class, so that is kept."""


def scope(node: ast.AST) -> list[ast.AST]:
    """What is within `node`, down to but not into the functions and classes that it defines."""
    found = list(ast.iter_child_nodes(node))
    for inner in found:
        if not isinstance(inner, _SCOPES):
            found += ast.iter_child_nodes(inner)
    return found


def bound(node: ast.AST) -> set[str]:
    """The names that a function or a module binds."""
    names = set()
    for inner in scope(node):
        match inner:
            case ast.Name(name, ast.Store()) | ast.arg(name) | ast.ExceptHandler(_, str(name)):
                names.add(name)
            case ast.FunctionDef(name) | ast.ClassDef(name):
                names.add(name)
            case ast.alias(name, alias):
                names.add(alias or name)
    return names


def resolve(sources: dict[str, str]) -> Program:
    """Takes the source of each module, with its constants folded."""
    trees = {module: _ForMicroPython().visit(ast.parse(text)) for module, text in sources.items()}
    program = Program()
    symbols = _Symbols(trees, program)
    for module, tree in trees.items():
        program.needs[module] = []
        program.bodies[module] = _Resolver(module, symbols).visit(tree).body
    return program


class _ForMicroPython(ast.NodeTransformer):
    """Drops CPython's branches, and the annotations that MicroPython ignores."""

    def visit_If(self, node: ast.If | ast.IfExp) -> ast.AST | list[ast.stmt]:
        test = ast.unparse(node.test)
        self.generic_visit(node)
        if test not in ("MICROPYTHON", "not MICROPYTHON"):
            return node
        return (node.body if test == "MICROPYTHON" else node.orelse) or ast.Pass()

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST | list[ast.stmt]:
        return self.visit_If(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        is_flag = node.id == "MICROPYTHON" and isinstance(node.ctx, ast.Load)
        return ast.Constant(True) if is_flag else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        return self.visit(ast.Assign([node.target], node.value)) if node.value else ast.Pass()

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        return ast.Pass() if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if "micropython.viper" not in map(ast.unparse, node.decorator_list):
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        return self.generic_visit(node)


def _hazards(tree: ast.Module) -> set[str]:
    """Names that no global may get: those it would hide, and locals that would hide it."""
    nodes = list(ast.walk(tree))
    aliased = {node.name for node in nodes if isinstance(node, ast.alias) and node.asname}
    free = {node.id for node in nodes if isinstance(node, ast.Name)} - bound(tree)
    hiding = set()
    for function in (node for node in nodes if isinstance(node, Function)):
        own = bound(function)
        free -= own
        reached = {node.attr for node in ast.walk(function) if isinstance(node, ast.Attribute)}
        hiding |= {
            name for name in own if name in reached | aliased or len(name) <= 2 or name[-1] == "_"
        }
    return free | hiding


class _Symbols:
    """Follows a name through any imports to a module, or to the new name of a global."""

    def __init__(self, trees: dict[str, ast.Module], program: Program) -> None:
        self.program = program
        self.modules = set(trees)
        self.globals = {module: bound(tree) for module, tree in trees.items()}
        self._imports = {
            (module, alias.asname or alias.name): (getattr(node, "module", None), alias.name)
            for module, tree in trees.items()
            for node in scope(tree)
            if isinstance(node, ast.Import | ast.ImportFrom)
            for alias in node.names
        }
        self._short = (f"{letter}{n or ''}" for n in itertools.count() for letter in ascii_letters)
        self._taken = set(dir(builtins)).union(*map(_hazards, trees.values()))

    def find(self, module: str, name: str) -> str:
        """A module's full name, which has a dot or is a package's; or else a global's new name."""
        source, original = self._imports.get((module, name), (module, None))
        if original and source in self.modules:
            return self.find(source, original)
        if not original and name not in self.globals[module]:
            return f"{module}.{name}"
        full_name = f"{source}.{original or name}"
        if full_name not in self.program.names:
            new = original or name
            if not original and (name.isupper() or name[0] == "_"):  # a table, or private
                new = next(it for it in self._short if it not in self._taken)
            while new in self._taken:
                new += "_"
            self._taken.add(new)
            self.program.names[full_name] = new
            if original:
                names = [ast.alias(original, new if new != original else None)]
                statement = ast.ImportFrom(source, names, 0) if source else ast.Import(names)
                self.program.foreign[new] = statement
            else:
                self.program.homes[new] = module
        return self.program.names[full_name]


class _Resolver(ast.NodeTransformer):
    def __init__(self, module: str, symbols: _Symbols) -> None:
        self._module = module
        self._symbols = symbols
        self._function: Function | None = None
        self._locals: set[str] = set()
        self._in_class = False

    def visit_FunctionDef(self, node: Function | ast.ClassDef) -> ast.AST:
        if not (self._function or self._in_class or isinstance(node, ast.Lambda)):
            node.name = self._symbols.find(self._module, node.name)
        outer = self._function, self._locals, self._in_class
        self._in_class = isinstance(node, ast.ClassDef)
        if isinstance(node, ast.ClassDef):  # its attributes keep their names
            self._locals = self._locals | {
                name.id
                for name in scope(node)
                if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store)
            }
        else:
            self._function = node
            self._locals = self._locals | bound(node)
        self.generic_visit(node)
        self._function, self._locals, self._in_class = outer
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        return self.visit_FunctionDef(node)

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        return self.visit_FunctionDef(node)

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        if node.name and not self._function:
            node.name = self._symbols.find(self._module, node.name)
        return self.generic_visit(node)

    def visit_Global(self, node: ast.Global) -> ast.AST:
        raise SyntaxError(f"{self._module}: `global` cannot be linked; keep state in an object")

    def visit_Import(self, node: ast.Import) -> ast.AST:
        own = [alias.name for alias in node.names if alias.name in self._symbols.modules]
        if self._function and own:
            raise SyntaxError(f"{self._module}: write `from ... import` for {own[0]}")
        self._symbols.program.needs[self._module] += own
        return node if self._function else ast.Pass()

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | list[ast.stmt]:
        symbols, program = self._symbols, self._symbols.program
        if node.module not in symbols.modules:
            return node if self._function else ast.Pass()
        assert node.module
        imports: list[ast.stmt] = []
        for alias in node.names:
            found = symbols.find(node.module, alias.name)
            module = found if found in symbols.modules else node.module
            if not self._function:
                program.needs[self._module].append(module)
                continue
            program.deferred.append(module)
            local = alias.asname or alias.name
            wanted = self._split(local, found) if found == module else {local: found}
            imports += [
                ast.ImportFrom(DEFERRED, [ast.alias(it, to)], 0) for to, it in wanted.items()
            ]
        return imports or ast.Pass()

    def _split(self, local: str, module: str) -> dict[str, str]:
        """Makes each `local.name` of the function a local of its own."""
        wanted = {}
        assert self._function
        for node in ast.walk(self._function):
            match node:
                case ast.Attribute(ast.Name(owner), name) if owner == local:
                    wanted[f"{local}__{name}"] = self._symbols.find(module, name)
        self._locals |= set(wanted)
        return wanted

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id not in self._locals and node.id in self._symbols.globals[self._module]:
            return Name(self._symbols.find(self._module, node.id), node.ctx)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.value, ast.Name):
            if f"{node.value.id}__{node.attr}" in self._locals:
                return ast.Name(f"{node.value.id}__{node.attr}", node.ctx)
            if node.value.id in self._symbols.modules:
                return Name(self._symbols.find(node.value.id, node.attr), node.ctx)
        return node

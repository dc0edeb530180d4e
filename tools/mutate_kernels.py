"""Changes the kernels one small step at a time, and lists the changes that no test notices.

    python -m tools.mutate_kernels [FILE.py ...] [--again EARLIER_OUTPUT]

Each mutant runs in a forked process, against the tests that reach its line. A survivor must be
listed in equivalent_mutants/, with the reason why it cannot change behaviour. The exit status
is 1 if one is not, or if a listed one no longer survives.
"""

import argparse
import ast
import copy
import os
import signal
import sys
import time
import tomllib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

import pytest
from _pytest.runner import runtestprotocol

from bowwatch.shipped import NODE_PACKAGE

KERNELS = NODE_PACKAGE / "kernels"
EQUIVALENT = Path(__file__).with_name("equivalent_mutants")
TESTS = Path(__file__).parents[1] / "tests" / "node" / "kernels"
_SWAPS: dict[type, type] = {
    **{ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt},
    **{ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.In: ast.NotIn, ast.NotIn: ast.In},
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.FloorDiv, ast.FloorDiv: ast.Mult},
    **{ast.BitOr: ast.BitAnd, ast.BitAnd: ast.BitOr, ast.BitXor: ast.BitOr, ast.Mod: ast.Add},
    **{ast.LShift: ast.RShift, ast.RShift: ast.LShift},
}
_TUNED = ("_MS", "_S", "_STEPS", "MOST_EVIDENCE")  # other plain constants number slots and kinds


@dataclass
class Mutant:
    path: Path
    owner: str  # the function's qualified name, or "" for a statement of the module
    statement: ast.stmt  # of the module, as mutated
    line: int
    name: str


def _changes(node: ast.AST) -> Iterator[ast.AST]:
    """What one node may become."""
    match node:
        case ast.Compare(left, operators, rights):
            for i, operator in enumerate(operators):
                if type(operator) in _SWAPS:
                    swapped = [*operators[:i], _SWAPS[type(operator)](), *operators[i + 1 :]]
                    yield ast.Compare(left, swapped, rights)
        case ast.BinOp(left, operator, right) if type(operator) in _SWAPS:
            yield ast.BinOp(left, _SWAPS[type(operator)](), right)
            if isinstance(operator, ast.BitOr):
                yield from (left, right)
        case ast.BoolOp(operator, values):
            for i in range(len(values)):
                rest = values[:i] + values[i + 1 :]
                yield ast.BoolOp(operator, rest) if rest[1:] else rest[0]
        case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
            yield operand
        case ast.Call(ast.Name("min" | "max"), [first, second]):
            yield from (first, second)
        case ast.Constant(bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(int(value)):
            yield ast.Constant(value + 1)
        case ast.If(test) | ast.IfExp(test) if not _is_typing(test):
            for fixed in (True, False):
                changed = copy.copy(node)
                changed.test = ast.Constant(fixed)
                yield changed
        case ast.AugAssign() | ast.Expr(ast.Call()) | ast.Break() | ast.Continue():
            yield ast.Pass()
        case ast.Assign([ast.Subscript() | ast.Attribute(), *_]) | ast.Return(None):
            yield ast.Pass()


def _is_typing(test: ast.expr) -> bool:
    return isinstance(test, ast.Name) and test.id == "TYPE_CHECKING"


def _places(node: ast.AST) -> Iterator[tuple[list[Any] | ast.AST, int | str, ast.AST]]:
    """Each node below this one, with its container and key, but for annotations and messages."""
    for field, value in ast.iter_fields(node):
        if field in ("annotation", "returns", "decorator_list", "exc") or isinstance(
            value, ast.arguments
        ):
            continue
        children = enumerate(value) if isinstance(value, list) else [(field, value)]
        for key, child in children:
            if isinstance(child, ast.AST):
                yield value if isinstance(value, list) else node, key, child
                yield from _places(child)


def _put(container: Any, key: int | str, node: ast.AST) -> None:
    if isinstance(key, int):
        container[key] = node
    else:
        setattr(container, key, node)


def _targets(tree: ast.Module) -> Iterator[tuple[str, ast.stmt]]:
    for statement in tree.body:
        match statement:
            case ast.FunctionDef(name):
                yield name, statement
            case ast.ClassDef(name):
                for method in statement.body:
                    if isinstance(method, ast.FunctionDef):
                        yield f"{name}.{method.name}", method
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [ast.Constant()])):
                if name.startswith("_") and name.endswith(_TUNED):
                    yield "", statement
            case ast.Assign(_, ast.Tuple()):
                yield "", statement


def _first_line(node: ast.AST) -> str:
    return ast.unparse(node).partition("\n")[0]


def mutants(path: Path) -> Iterator[Mutant]:
    source = path.read_text()
    lines = source.splitlines()
    for owner, statement in _targets(ast.parse(source)):
        seen: Counter[str] = Counter()
        for container, key, node in list(_places(statement)):
            for changed in _changes(node):
                line = node.lineno  # type: ignore[attr-defined]
                text = lines[line - 1].partition("  #")[0].strip()
                name = (
                    f"{path.stem}.{owner}: {text} | {_first_line(node)} -> {_first_line(changed)}"
                )
                name = name.replace(f"| {text} ->", "->")
                seen[name] += 1
                _put(container, key, changed)
                mutated = ast.fix_missing_locations(copy.deepcopy(statement))
                _put(container, key, node)
                again = f" ({seen[name]})" if seen[name] > 1 else ""
                yield Mutant(path, owner, mutated, line, name + again)


def _apply(mutant: Mutant) -> None:
    """Swap the code in place, so that every module that has imported the name is affected."""
    module = import_module(f"bowwatch_node.kernels.{mutant.path.stem}")
    code = compile(ast.Module([mutant.statement], []), str(mutant.path), "exec")
    if not mutant.owner:
        exec(code, vars(module))
        return
    function: Any = module
    for name in mutant.owner.split("."):
        function = getattr(function, name)
    function.__code__ = next(c for c in code.co_consts if isinstance(c, CodeType))


class Run:
    """A pytest plugin that takes over the running of the collected tests."""

    def __init__(self, chosen: list[Mutant]) -> None:
        self._mutants = chosen
        self.total = 0
        self.survivors: list[str] = []
        self._reached: dict[tuple[str, int], set[int]] = defaultdict(set)
        self._seconds: list[float] = []
        self._kills: Counter[tuple[str, int]] = Counter()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        self._tests = session.items
        for number in range(len(self._tests)):
            self._trace(number)
        for mutant in self._mutants:
            self.total += 1
            if not self._killed(mutant):
                self.survivors.append(mutant.name)
        return True

    def _passes(self, number: int) -> bool:
        return not any(r.failed for r in runtestprotocol(self._tests[number], log=False))

    def _trace(self, number: int) -> None:
        """Run a test unmutated, and note the lines that it reaches."""
        lines: set[tuple[str, int]] = set()

        def on_line(frame: FrameType, event: str, argument: object) -> Any:
            lines.add((frame.f_code.co_filename, frame.f_lineno))
            return on_line

        start = time.process_time()
        folder = str(KERNELS)
        sys.settrace(lambda frame, *_: on_line if folder in frame.f_code.co_filename else None)
        passed = self._passes(number)
        sys.settrace(None)
        if not passed:
            pytest.exit(f"{self._tests[number].nodeid} fails without any mutation")
        self._seconds.append(time.process_time() - start)
        for file, line in lines:
            self._reached[file, line].add(number)
            self._reached[file, 0].add(number)

    def _killed(self, mutant: Mutant) -> bool:
        file = str(mutant.path)
        tests = (mutant.owner and self._reached[file, mutant.line]) or self._reached[file, 0]
        # The quick tests first, and those that have caught this function's mutants before
        order = sorted(
            tests, key=lambda n: self._seconds[n] / (1 + 4 * self._kills[mutant.owner, n])
        )
        reader, writer = os.pipe()
        child = os.fork()
        if not child:
            self._try(mutant, order, writer)
        os.close(writer)
        with os.fdopen(reader) as pipe:
            started = pipe.read().split()
        killed = os.waitpid(child, 0)[1] != 0
        if killed and started:
            self._kills[mutant.owner, int(started[-1])] += 1
        return killed

    def _try(self, mutant: Mutant, order: list[int], writer: int) -> None:
        """In the child: exit 0 only if every test passes. One that hangs is ended by a signal."""
        status = 1
        try:
            _apply(mutant)
            for number in order:
                os.write(writer, b"%d " % number)
                signal.setitimer(signal.ITIMER_PROF, 0.5 + 2 * self._seconds[number])
                if not self._passes(number):
                    break
            else:
                status = 0
        finally:
            os._exit(status)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: Any) -> None:
        """A failure ends the child at once, since its traceback is slow to work out."""
        if call.excinfo and self.total:
            os._exit(1)


def _listed(paths: list[Path]) -> set[str]:
    stems = tuple(f"{path.stem}." for path in paths)
    groups = [
        g
        for file in EQUIVALENT.glob("*.toml")
        for g in tomllib.loads(file.read_text())["equivalent"]
    ]
    return {name for group in groups for name in group["mutants"] if name.startswith(stems)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="of kernels/; all by default")
    parser.add_argument("--again", type=Path, help="try only the mutants that this output names")
    asked = parser.parse_args()
    paths = [KERNELS / name for name in asked.files] or sorted(KERNELS.glob("[a-z]*.py"))
    chosen = [mutant for path in paths for mutant in mutants(path)]
    gone = _listed(paths) - {mutant.name for mutant in chosen}
    if asked.again:
        earlier = {line.removeprefix("survived: ") for line in asked.again.read_text().splitlines()}
        chosen = [mutant for mutant in chosen if mutant.name in earlier]
    run = Run(chosen)
    options = [
        "-q",
        "--hypothesis-profile=mutants",
        "-p",
        "no:cacheprovider",
        "--disable-warnings",
        f"--ignore={TESTS / 'test_ranges.py'}",
    ]
    if pytest.main([str(TESTS), *options], plugins=[run]) not in (0, 5) or not run.total:
        sys.exit(2)
    listed = _listed(paths)
    unlisted = [name for name in run.survivors if name not in listed]
    stale = sorted(gone | listed & {mutant.name for mutant in chosen} - set(run.survivors))
    for name in unlisted:
        print("survived:", name)
    for name in stale:
        print("listed, but gone or killed:", name)
    print(
        f"{run.total} mutants: {run.total - len(run.survivors)} killed, "
        f"{len(run.survivors) - len(unlisted)} equivalent, {len(unlisted)} unexplained"
    )
    sys.exit(bool(unlisted or stale))


if __name__ == "__main__":
    main()

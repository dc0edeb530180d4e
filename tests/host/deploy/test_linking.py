"""Small programs, linked and then run in CPython."""

import sys

import pytest

from bowwatch.deploy.linking import MAIN, StartUp, link

START_UP = StartUp("p.boot.start", "p.bench.serve", "p.boot.droppers", ("Log.start",))
BOOT = """
droppers = []
def start(bench=False):
    if bench:
        from p.bench import serve
        return serve()
    from p.app import App
    return App().run
def main():
    run = start()
    while droppers:
        droppers.pop()()
    return run()
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Gives the result of App().run(), and the linked source."""
    monkeypatch.syspath_prepend(tmp_path)

    def run(**modules):
        sources = {"p": "", "p.boot": BOOT, "p.bench": "def serve(): pass"}
        sources |= {f"p.{name}": source for name, source in modules.items()}
        sources[MAIN] = "from p import boot\nresult = boot.main()"
        linked = link(sources, "p", ("p.boot", "p.app"), START_UP)
        (tmp_path / "p").mkdir()
        for chunk, source in linked.items():
            (tmp_path / f"{chunk.replace('.', '/')}.py").write_text(source)
        names = {}
        exec(linked[MAIN], names)
        return names["result"], "\n".join(linked.values())

    yield run
    for name in [name for name in sys.modules if name.split(".")[0] == "p"]:
        del sys.modules[name]


def test_names_that_modules_share_or_that_locals_hide_stay_apart(run):
    result, _ = run(
        a="def size(): return 1\ndef len(x): return 'mine'",
        b="def size(): return 20\ndef count(x): return len(x)",
        app="from p import a, b\nfrom p.a import len as own\n"
        "class App:\n"
        " def run(self):\n  size = 300\n  return a.size() + b.size() + size, b.count('xy'), own(0)",
    )
    assert result == (321, 2, "mine")


def test_unused_code_is_left_out_and_a_deferred_module_is_not_loaded(run):
    result, source = run(
        extra="def never(): pass\ndef asked(): pass",
        app="class App:\n def unused(self): pass\n def run(self): return 1\n"
        " def __init__(self, more=False):\n  if more:\n   from p import extra\n   extra.asked()",
    )
    assert result == 1
    assert "never" not in source and "unused" not in source and "def asked" in source
    assert "p._extra" not in sys.modules


def test_an_import_after_start_up_is_refused(run):
    with pytest.raises(SyntaxError, match=r"p.app: run may import after start-up"):
        run(extra="X = ()", app="class App:\n def run(self):\n  from p.extra import X")


def test_start_up_code_is_dropped_but_not_what_it_handed_on(run):
    result, _ = run(
        app="""
def only_first(): return 1
def by_callback(): return 2
def by_closure(): return 3
def by_generator(): return 4
def steps():
    yield by_generator()
class Late:
    def __init__(self): self.value = 5
class Fixed:
    def __init__(self): self.value = 6
class App:
    def __init__(self):
        self._all = [only_first(), self._call, lambda: by_closure(), steps(), Late, Fixed()]
    def _call(self): return by_callback()
    def run(self):
        first, call, closure, later, kind, fixed = self._all
        values = first, call(), closure(), next(later), kind().value, fixed.value
        return values, vars(type(fixed))["__init__"], sorted(globals())
"""
    )
    values, initialiser, names = result
    assert values == (1, 2, 3, 4, 5, 6)
    assert initialiser is None and "only_first" not in names


def test_a_method_named_as_start_up_code_is_dropped_though_its_name_stays_in_use(run):
    result, _ = run(
        app="class Log:\n def start(self): self.opened = 1\n"
        "class Timer:\n def start(self): return 2\n"
        "class App:\n"
        " def __init__(self):\n  self.log, self.timer = Log(), Timer()\n  self.log.start()\n"
        " def run(self): return self.log.opened, self.timer.start(), self.log.start"
    )
    assert result == (1, 2, None)


def test_short_names_spare_keywords_heirs_and_attributes_that_others_read(run):
    result, source = run(
        app="""
class Base:
    def set(self): self._shared = 1
class Heir(Base):
    def get(self):
        self._own = 2
        self.set()
        return self._shared, self._own
class Other:
    def fill(self, lengthy, by_keyword=0):
        self._hidden = lengthy
        self._peeked = (lambda a: a + lengthy)(self._hidden) + by_keyword
        return self
class App:
    def run(self): return Heir().get(), Other().fill(3, by_keyword=10)._peeked
"""
    )
    assert result == ((1, 2), 16)
    assert "lengthy" not in source and "_hidden" not in source

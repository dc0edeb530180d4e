"""Keeps text from logs, nodes and file names from acting on the terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import TYPE_CHECKING, Any, TextIO, cast

from bowwatch.errors import printable

if TYPE_CHECKING:
    from rich.console import Console

_LAYOUT = "\n\t"


class _Escaping:
    """A text stream that writes control characters out as their escapes."""

    def __init__(self, stream: TextIO) -> None:
        self.unescaped = stream

    def write(self, text: str) -> int:
        self.unescaped.write(printable(text, _LAYOUT))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unescaped, name)


@contextmanager
def escaped_output() -> Iterator[None]:
    """Within this, nothing that is printed can move the cursor or change the screen."""
    out, err = (cast(TextIO, _Escaping(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        yield


def console(stderr: bool = False) -> "Console":
    """A console that sends its own colours, but reads no markup or control code in its text."""
    from rich.console import Console, ConsoleOptions, RenderableType
    from rich.segment import Segment
    from rich.text import Text

    class Plain(Console):
        def render_str(self, text: str, **options: Any) -> Text:
            """Escapes come before the layout, so that a column is wide enough for them."""
            return super().render_str(printable(text, _LAYOUT), **options)

        def render(
            self, renderable: RenderableType, options: ConsoleOptions | None = None
        ) -> Iterator[Segment]:
            for text, style, control in super().render(renderable, options):
                yield Segment(text if control else printable(text, _LAYOUT), style, control)

    stream = sys.stderr if stderr else sys.stdout
    file = getattr(stream, "unescaped", stream)
    return Plain(file=file, markup=False, highlight=False, emoji=False)

"""The [marine] table: NMEA 0183 on a port of the node's own."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, StrictBool

from bowwatch.config.extension import Extension

if TYPE_CHECKING:
    from bowwatch.config.model import Config

TALKER = "II"  # integrated instrumentation


def _talker(name: str) -> str:
    if not (len(name) == 2 and name.isascii() and name.isalnum() and name.isupper()):
        raise ValueError(f'must be two capitals, or a capital and a digit, such as "{TALKER}"')
    if name[0] == "P" or name[0].isdigit():
        raise ValueError("must start with a letter other than P, which marks a maker's sentence")
    return name


class Marine(Extension):
    baud: Literal[4800, 9600, 19200, 38400] = 4800
    talker: Annotated[str, AfterValidator(_talker)] = TALKER
    accept_commands: StrictBool = True

    def compiled(self, config: "Config") -> dict[str, Any]:
        return super().compiled(config) | {"accept_commands": int(self.accept_commands)}

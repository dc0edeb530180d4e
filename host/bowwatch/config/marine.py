"""The [marine] table: NMEA 0183 on a port of the node's own."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, StrictBool

from bowwatch.config.core import Core
from bowwatch.config.extension import Extension

TALKER = "II"  # integrated instrumentation


def _talker(name: str) -> str:
    if not (len(name) == 2 and name.isascii() and name.isalnum() and name.isupper()):
        raise ValueError(f'must be two capitals, or a capital and a digit, such as "{TALKER}"')
    if name[0] == "P" or name[0].isdigit():
        raise ValueError("must start with a letter other than P, which marks a maker's sentence")
    return name


class Marine(Extension):
    baud: Literal[4800, 9600, 19200, 38400] = Field(
        default=4800, description="The NMEA port's speed."
    )
    talker: Annotated[str, AfterValidator(_talker)] = Field(
        default=TALKER, description="The talker identifier that starts each sentence."
    )
    accept_commands: StrictBool = Field(
        default=True, description="Whether a bridge display may acknowledge and silence alerts."
    )

    def compiled(self, config: Core) -> dict[str, Any]:
        return super().compiled(config) | {"accept_commands": int(self.accept_commands)}

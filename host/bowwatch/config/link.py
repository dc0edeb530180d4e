"""The [link] table: the radio or cable to the host."""

from typing import Annotated, Any

from pydantic import Field

from bowwatch.config.core import Core
from bowwatch.config.document import KeyProblem
from bowwatch.config.extension import Extension
from bowwatch.config.units import Fraction, between

BITS_A_BYTE = 10  # 8N1
_LEAST_BYTES_PER_S = 400  # status and the force of each second take about 250


class Link(Extension):
    baud: Annotated[int, Field(ge=4800, le=2_000_000, strict=True)] = Field(
        default=9600, description="The speed of the node's serial port, and the default of --baud."
    )
    throughput: Annotated[Fraction, between("1 %", "100 %")] = Field(
        default=0.99,
        description="The share of the baud rate that the node uses. "
        "Lower it for a radio that is slower on the air than on its cable.",
    )

    @property
    def bytes_per_s(self) -> int:
        return int(self.baud / BITS_A_BYTE * self.throughput)

    def check(self, config: Core) -> None:
        if self.bytes_per_s < _LEAST_BYTES_PER_S:
            raise KeyProblem(
                "link.throughput",
                f"leaves {self.bytes_per_s} bytes a second, and the link needs "
                f"{_LEAST_BYTES_PER_S}; raise it or link.baud",
            )

    def compiled(self, config: Core) -> dict[str, Any]:
        return {"baud": self.baud, "bytes_per_s": self.bytes_per_s}

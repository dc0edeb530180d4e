"""The [bench] table: a node on a test bench."""

from typing import Any

from pydantic import Field, StrictBool

from bowwatch.config.core import Core
from bowwatch.config.extension import Extension


class Bench(Extension):
    injection: StrictBool = Field(
        default=False, description="Take samples from a bench and ignore the cells. Never at sea."
    )
    port: str = Field(
        default="", description="A Pi's serial device for the bench. A Pico uses USB."
    )
    baud: int = Field(
        default=921_600, ge=1200, le=12_000_000, strict=True, description="Of that serial device."
    )

    def warnings(self, config: Core) -> list[str]:
        if not self.injection:
            return []
        return ["bench.injection = true: a node with this config ignores its cells; not for sea"]

    def compiled(self, config: Core) -> dict[str, Any]:
        return {"injection": int(self.injection), "port": self.port, "baud": self.baud}

"""The [bench] table: a node on a test bench."""

from typing import TYPE_CHECKING, Any

from pydantic import Field, StrictBool

from bowwatch.config.document import KeyProblem
from bowwatch.config.extension import Extension

if TYPE_CHECKING:
    from bowwatch.config.model import Config


class Bench(Extension):
    injection: StrictBool = False
    port: str = ""  # a Pi's serial device; a Pico uses USB
    baud: int = Field(default=921_600, ge=1200, le=12_000_000, strict=True)

    def check(self, config: "Config") -> None:
        if self.injection and config.pi and not self.port:
            raise KeyProblem("bench.port", 'is missing; name the bench\'s, such as "/dev/ttyGS0"')

    def warnings(self, config: "Config") -> list[str]:
        if not self.injection:
            return []
        return ["bench.injection = true: a node with this config ignores its cells; not for sea"]

    def compiled(self, config: "Config") -> dict[str, Any]:
        return {"injection": int(self.injection), "port": self.port, "baud": self.baud}

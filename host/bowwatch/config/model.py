"""What a config may hold. Values are SI; each range keeps the kernels inside 32 bits."""

from typing import Self

from pydantic import model_validator

from bowwatch.config.bench import Bench
from bowwatch.config.boat import Boat, Limits
from bowwatch.config.cells import CELL_NAMES, Cell, Cells
from bowwatch.config.document import KeyProblem
from bowwatch.config.extension import Extension
from bowwatch.config.interfaces import Interfaces
from bowwatch.config.names import Name
from bowwatch.config.pi import Pi
from bowwatch.config.presets import IMMOVABLE, RIGID, Ice, IceChoices
from bowwatch.config.rp2 import Rp2
from bowwatch.config.rules import AlertRules, Detection, Gps, Sampling, Storage

__all__ = [
    "CELL_NAMES",
    "IMMOVABLE",
    "RIGID",
    "AlertRules",
    "Boat",
    "Cell",
    "Cells",
    "Config",
    "Detection",
    "Gps",
    "Ice",
    "IceChoices",
    "Limits",
    "Name",
    "Sampling",
    "Storage",
]

_ADS131M08_RANGE_V = 1.2  # at a gain of 1


class Config(Interfaces):
    pi: Pi | None = None
    rp2: Rp2 | None = None
    bench: Bench | None = None

    def extensions(self) -> dict[str, Extension]:
        """The tables for boards and interfaces that this config has."""
        return {name: table for name, table in self if isinstance(table, Extension)}

    def _board_range_v(self) -> float | None:
        if self.rp2 and self.rp2.ads131m08:
            return _ADS131M08_RANGE_V / self.rp2.ads131m08.gain
        if self.rp2 and self.rp2.ads1x15:
            return self.rp2.ads1x15.range
        return self.pi.adc.range if self.pi else None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.pi and self.rp2:
            raise KeyProblem("rp2", "cannot stand beside [pi]; a config is for one board")
        if self.pi and self.bench and self.bench.injection and not self.bench.port:
            raise KeyProblem("bench.port", 'is missing; name the bench\'s, such as "/dev/ttyGS0"')
        for table in self.extensions().values():
            table.check(self)
        return self

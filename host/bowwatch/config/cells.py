"""The [cells] and [bridge] tables: how each load cell's counts become force."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, StrictBool, model_validator

from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.names import LowerCaseName
from bowwatch.config.units import Force, Range, Voltage, between, measured

CELL_NAMES = ("fz1", "fx1", "fx2", "fy1", "fy2", "fy3")  # of a config without [panels]
MID_SCALE = 0x8000
_SLOPES = Range("0.001 N/count", "64 N/count", ())
_CLEAR_OF_CLIPPING = 64  # counts

Count = Annotated[int, Field(ge=0, le=65535, strict=True)]


class Cell(Section):
    """Force = sign x (slope x counts + offset), positive into the hull."""

    slope: Annotated[float, measured("slope"), between(_SLOPES.low, _SLOPES.high)] = Field(
        default=0, description="Written by `calibrate`. Without it, the datasheet's figures serve."
    )
    offset: Force = Field(
        default=math.nan,
        description="The force at count 0. Without it, zero force is at mid-scale.",
    )
    capacity: Annotated[Force, between("10 N", "10 MN")] | None = Field(
        default=None, description="The rated load on the datasheet."
    )
    sensitivity: (
        Annotated[float, measured("sensitivity"), between("0.1 mV/V", "200 mV/V")] | None
    ) = Field(default=None, description="The rated output on the datasheet.")
    sign: Literal[1, -1] = Field(
        default=1, description="-1 if the counts fall when the panel is pushed in."
    )
    clip_low: Count = Field(default=15, description="At or below this count the cell is clipped.")
    clip_high: Count = Field(
        default=65520, description="Likewise above. Set both inside an amplifier's linear range."
    )
    calibrated: StrictBool = Field(
        default=True, description="Becomes false if the slope is a datasheet's or the trial boat's."
    )

    @property
    def zero_counts(self) -> float:
        return -self.offset / self.slope

    @property
    def reach_n(self) -> float:
        """The force into the hull at which the cell clips."""
        clip = self.clip_high if self.sign > 0 else self.clip_low
        return abs(clip - self.zero_counts) * self.slope

    def from_datasheet(self, counts_per_mv_v: float) -> "Cell":
        """This cell with the slope that its rated load and output give."""
        assert self.capacity and self.sensitivity
        slope = self.capacity / (self.sensitivity * 1e3 * counts_per_mv_v)
        try:
            _SLOPES(slope)
        except ValueError as error:
            cause = f"gives a slope of {slope:.3g} N/count, which {error}; check [bridge]"
            raise KeyProblem("capacity", cause) from None
        offset = -slope * MID_SCALE if math.isnan(self.offset) else self.offset
        cell = self.model_copy(update={"slope": slope, "offset": offset, "calibrated": False})
        cell._check_zero()
        return cell

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.slope:
            if math.isnan(self.offset):
                raise KeyProblem("offset", "is missing; add it")
            self._check_zero()
        elif not (self.capacity or self.sensitivity):
            raise KeyProblem("slope", "is missing; add it, or capacity and sensitivity")
        elif not (self.capacity and self.sensitivity):
            raise KeyProblem("sensitivity" if self.capacity else "capacity", "is missing; add it")
        return self

    def _check_zero(self) -> None:
        low, high = self.clip_low + _CLEAR_OF_CLIPPING, self.clip_high - _CLEAR_OF_CLIPPING
        if not low <= self.zero_counts <= high:
            raise KeyProblem(
                "offset",
                f"puts zero force at count {self.zero_counts:.0f}, which is not well inside "
                f"clip_low to clip_high, {self.clip_low} to {self.clip_high}",
            )


class Cells(Section):
    """`cells["fy1"]` or `cells.fy1`. It iterates as (name, cell), in the order of a frame."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[LowerCaseName, Cell] = Field(init=False)

    def __init__(
        self,
        /,
        *,
        fz1: Any = None,
        fx1: Any = None,
        fx2: Any = None,
        fy1: Any = None,
        fy2: Any = None,
        fy3: Any = None,
        **others: Any,
    ) -> None:
        """The trial boat's cells come in their usual order, however they are given."""
        usual = zip(CELL_NAMES, (fz1, fx1, fx2, fy1, fy2, fy3), strict=True)
        super().__init__(**{name: cell for name, cell in usual if cell is not None}, **others)

    def __getitem__(self, name: str) -> Cell:
        return self.__pydantic_extra__[name]

    def in_order(self) -> list[Cell]:
        return list(self.__pydantic_extra__.values())

    @model_validator(mode="after")
    def _reachable_by_name(self) -> Self:
        for name, _ in self:
            if hasattr(Cells, name) or name == "keys":
                raise KeyProblem(name, "is a reserved word; give the cell another name")
        return self


class Bridge(Section):
    """What lies between a cell and its counts. It is needed for a cell given in mV/V."""

    excitation: Annotated[Voltage, between("0.5 V", "30 V")] | None = Field(
        default=None, description="The voltage across each bridge."
    )
    gain: Annotated[float, Field(ge=0.01, le=100_000, strict=True)] = Field(
        default=1, description="Of an amplifier ahead of the converter, if there is one."
    )
    range: Annotated[Voltage, between("1 mV", "30 V")] | None = Field(
        default=None,
        description="The converter's input at full scale, either way. A board's table sets it.",
    )

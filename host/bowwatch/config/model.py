"""What a config may hold. Values are SI; each range keeps the kernels inside 32 bits."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from bowwatch.config.bench import Bench
from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.extension import Extension
from bowwatch.config.link import Link
from bowwatch.config.marine import Marine
from bowwatch.config.pi import Pi
from bowwatch.config.rp2 import Rp2
from bowwatch.config.units import (
    Angle,
    Energy,
    Force,
    Fraction,
    Frequency,
    Length,
    Mass,
    Pressure,
    Size,
    Speed,
    Stiffness,
    Time,
    between,
    measured,
)

CELL_NAMES = ("fz1", "fx1", "fx2", "fy1", "fy2", "fy3")
IMMOVABLE = RIGID = math.inf


def _plain_name(name: str) -> str:
    if not (
        0 < len(name) <= 24 and name.isascii() and name.replace("-", "").replace("_", "").isalnum()
    ):
        raise ValueError("must be 1 to 24 of the letters a to z, digits, - and _")
    return name


Name = Annotated[str, AfterValidator(_plain_name)]
Coefficient = Annotated[float, Field(ge=0.2, le=1, strict=True)]
Dimension = Annotated[Length, between("0.1 m", "100 m")]
Offset = Annotated[Length, between("-50 m", "50 m")]
LimitForce = Annotated[Force, between("1 kN", "4 MN")]
Count = Annotated[int, Field(ge=0, le=65535, strict=True)]


class Boat(Section):
    """Axes: x forward, y to port, z up, from amidships on the waterline."""

    length: Dimension
    beam: Dimension
    depth: Dimension
    draft: Dimension
    mass: Annotated[Mass, between("100 kg", "500 t")]
    block_coefficient: Coefficient
    waterplane_coefficient: Coefficient
    midship_coefficient: Coefficient
    bow_radius: Annotated[Length, between("0.05 m", "20 m")]
    contact_x: Offset
    contact_y: Offset
    contact_z: Offset
    waterline_angle: Annotated[Angle, between("1 deg", "90 deg")]
    frame_angle: Annotated[Angle, between("0 deg", "80 deg")]
    stiffness: Annotated[Stiffness, between("0.05 MN/m", "1000 MN/m")]
    restitution: Annotated[float, Field(ge=0, le=0.9, strict=True)]
    top_speed: Annotated[Speed, between("0.5 m/s", "30 m/s")]


class Limits(Section):
    name: str = Field(default="", max_length=60)
    yield_: LimitForce = Field(alias="yield")
    ultimate: LimitForce
    puncture_energy: Annotated[Energy, between("1 J", "10000 kJ")] | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.yield_ >= self.ultimate:
            raise KeyProblem(
                "yield",
                f"{self.yield_ / 1e3:g} kN must be below ultimate, {self.ultimate / 1e3:g} kN",
            )
        return self


class Ice(Section):
    """A preset. `floe_mass` may be IMMOVABLE, and `crushing_strength` RIGID."""

    description: str = Field(default="", max_length=80)
    kind: Literal["pack", "level"]
    thickness: Annotated[Length, between("0.005 m", "100 m")]
    floe_mass: Annotated[
        float, measured("mass", immovable=IMMOVABLE), between("1 kg", "1000000 t", IMMOVABLE)
    ] = IMMOVABLE
    crushing_strength: Annotated[
        float, measured("pressure", rigid=RIGID), between("10 kPa", "100 MPa", RIGID)
    ] = 1.44e6
    flexural_strength: Annotated[Pressure, between("1 kPa", "10 MPa")] = 391e3


class IceChoices(Section):
    default: Name
    presets: dict[Name, Ice] = Field(min_length=1, max_length=12)

    @model_validator(mode="after")
    def _default_exists(self) -> Self:
        if self.default not in self.presets:
            raise KeyProblem("default", f"must be one of the presets: {', '.join(self.presets)}")
        return self


class Cell(Section):
    """Force = sign x (slope x counts + offset), positive into the hull."""

    slope: Annotated[float, measured("slope"), between("0.001 N/count", "64 N/count")]
    offset: Force
    sign: Literal[1, -1] = 1
    clip_low: Count = 15
    clip_high: Count = 65520

    @property
    def zero_counts(self) -> float:
        return -self.offset / self.slope

    @model_validator(mode="after")
    def _zero_in_range(self) -> Self:
        if not self.clip_low + 64 <= self.zero_counts <= self.clip_high - 64:
            raise KeyProblem(
                "offset",
                f"puts zero force at count {self.zero_counts:.0f}, which is not well inside "
                f"clip_low to clip_high, {self.clip_low} to {self.clip_high}",
            )
        return self


class Cells(Section):
    fz1: Cell
    fx1: Cell
    fx2: Cell
    fy1: Cell
    fy2: Cell
    fy3: Cell

    def in_order(self) -> list[Cell]:
        return [getattr(self, name) for name in CELL_NAMES]

    @model_validator(mode="after")
    def _summable(self) -> Self:
        slopes = {name: getattr(self, name).slope for name in CELL_NAMES[3:]}
        finest = min(slopes, key=lambda name: slopes[name])
        if max(slopes.values()) > 4 * slopes[finest]:
            raise KeyProblem(
                f"{finest}.slope", "is under a quarter of another y cell's, too fine to add to it"
            )
        return self


class Sampling(Section):
    rate: Annotated[Frequency, between("50 Hz", "16 kHz")] = 8000
    shortest_impact: Annotated[Time, between("0.1 ms", "1 s")] = 0.002


class Detection(Section):
    trigger: Annotated[Force, between("2 N", "1 MN")] = 500
    release: Annotated[Force, between("1 N", "1 MN")] = 250
    hold: Annotated[Time, between("1 ms", "5 s")] = 0.2
    pre_trigger: Annotated[Time, between("0 ms", "60 ms")] = 0.02
    longest_event: Annotated[Time, between("0.1 s", "10 s")] = 2
    drift_band: Annotated[Force, between("1 N", "10 kN")] = 300
    drift_rate: Annotated[float, measured("force rate"), between("0 N/s", "100 N/s")] = 2
    stuck_after: Annotated[float, measured("time", never=0), between("1 s", "1 h", 0)] = 2
    off_zero_after: Annotated[Time, between("1 s", "60 s")] = 3

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.release >= self.trigger:
            raise KeyProblem("release", f"must be below trigger, {self.trigger:g} N")
        if self.longest_event < 2 * self.hold:
            raise KeyProblem("longest_event", f"must be at least twice hold, {self.hold:g} s")
        return self


class AlertRules(Section):
    forecast: Literal["envelope", "published"] = "envelope"
    near_limit: Annotated[Fraction, between("30 %", "99 %")] = 0.8
    hysteresis: Annotated[Fraction, between("1 %", "30 %")] = 0.05
    near_limit_hold: Annotated[Time, between("1 s", "10 min")] = 5
    no_speed_after: Annotated[Time, between("1 s", "30 s")] = 3
    judge_ice_from: Annotated[Speed, between("0.1 m/s", "5 m/s")] = 0.5
    heavy_ice_half_life: Annotated[Time, between("1 min", "24 h")] = 600


class Gps(Section):
    require_checksum: StrictBool = True


class Storage(Section):
    commit_every: Annotated[Time, between("0.1 s", "60 s")] = 1
    segment: Annotated[Size, between("8 kB", "16 MB")] = 256 * 1024
    buffer: Annotated[Size, between("21 kB", "64 MB")] = 24 * 1024
    reserve: Annotated[Size, between("32 kB", "256 MB")] = 128 * 1024
    quota: Annotated[float, measured("size", none=0), between("128 kB", "1024 GB", 0)] = 0
    every_sample: StrictBool = False

    @model_validator(mode="after")
    def _room(self) -> Self:
        if self.every_sample and self.buffer < 1024**2:
            raise KeyProblem("buffer", "must be at least 1 MB with every_sample")
        if self.quota and self.quota < 2 * (self.reserve + self.segment):
            raise KeyProblem("quota", "must be at least twice reserve plus segment")
        return self


class Config(Section):
    name: Name
    boat: Boat
    limits: Limits
    ice: IceChoices
    cells: Cells
    sampling: Sampling = Sampling()
    detector: Detection = Detection()
    alerts: AlertRules = AlertRules()
    gps: Gps = Gps()
    storage: Storage = Storage()
    pi: Pi | None = None
    rp2: Rp2 | None = None
    link: Link = Link()
    marine: Marine | None = None
    bench: Bench | None = None

    def extensions(self) -> dict[str, Extension]:
        """The tables for boards and interfaces that this config has."""
        return {name: table for name, table in self if isinstance(table, Extension)}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        near = self.limits.yield_ * self.alerts.near_limit
        if self.detector.trigger >= near:
            raise KeyProblem("detector.trigger", f"must be below the near limit, {near:g} N")
        if 3 * self.detector.drift_band > 0.05 * self.limits.yield_:
            raise KeyProblem(
                "detector.drift_band",
                f"could hide over 5 % of yield; use at most {self.limits.yield_ / 60:.0f} N",
            )
        if self.pi and self.rp2:
            raise KeyProblem("rp2", "cannot stand beside [pi]; a config is for one board")
        for table in self.extensions().values():
            table.check(self)
        return self

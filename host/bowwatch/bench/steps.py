"""The steps of a scenario's timeline. Each is named by its verb, the key that only it has."""

import re
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, PlainValidator, StrictBool, model_validator

from bowwatch.config import Config
from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.model import CELL_NAMES
from bowwatch.config.units import (
    Angle,
    Fraction,
    Frequency,
    Length,
    Mass,
    Speed,
    Time,
    between,
    parse_quantity,
)
from bowwatch_node.kernels import alerts, lamps


def _one_of(names: tuple[str, ...]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f"must be one of {', '.join(names)}")
        return name

    return AfterValidator(check)


LimitName = Literal["near", "yield", "ultimate"]
CellName = Annotated[str, _one_of(CELL_NAMES)]
AlertName = Annotated[str, _one_of(alerts.NAMES)]
LampName = Annotated[str, _one_of(lamps.NAMES)]
Moment = Annotated[Time, between("0 s", "24 h")]
Span = Annotated[Time, between("0.1 ms", "24 h")]
Edgeward = Annotated[float, Field(ge=-1, le=1, strict=True)]
Place = tuple[Edgeward, Edgeward]  # fore and up, from the middle of the panel


class Amount(NamedTuple):
    """Newtons, or a share of one of the config's limits."""

    value: float
    of: str = ""

    def newtons(self, config: Config) -> float:
        limits = config.limits
        near = limits.yield_ * config.alerts.near_limit
        unit = {"": 1, "near": near, "yield": limits.yield_, "ultimate": limits.ultimate}
        return self.value * unit[self.of]


def _amount(text: object) -> Amount:
    if relative := re.fullmatch(r"(.*%)\s*of\s+(.*)", str(text).strip()):
        if relative[2] not in ("near", "yield", "ultimate"):
            raise ValueError(f'"{relative[2]}" is not a limit; use near, yield or ultimate')
        amount, most = Amount(parse_quantity(relative[1], "fraction"), relative[2]), 100.0
    else:
        amount, most = Amount(parse_quantity(text, "force")), 1e7
    if not 0 < amount.value <= most:
        raise ValueError("must be above 0, and at most 10 MN or 100 times a limit")
    return amount


ForceAmount = Annotated[Amount, PlainValidator(_amount)]


class Step(Section):
    at: Moment


class SetSpeed(Step):
    speed: Annotated[Speed, between("0 m/s", "30 m/s")]
    over: Moment = 0


class SpeedFor(Step):
    """Go at the speed whose forecast, in the ice that is set, is this force."""

    speed_for: ForceAmount
    over: Moment = 0


class SetCourse(Step):
    """Turns the shorter way round."""

    course: Annotated[Angle, between("0 deg", "360 deg")]
    over: Moment = 0


class WildFix(Step):
    """The receiver's next sentence, and that alone, gives this speed."""

    wild_fix: Annotated[Speed, between("0 m/s", "30 m/s")]


class SetIce(Step):
    ice: str


class Pulse(Step):
    impact: ForceAmount
    lasts: Annotated[Time, between("0.5 ms", "10 s")] = Field(0.02, alias="for")
    peaks: int = Field(1, ge=1, le=20, strict=True)
    on: CellName | None = None


class Squeeze(Step):
    squeeze: ForceAmount
    over: Span = 1
    lasts: Moment = Field(0, alias="for")
    on: CellName | None = None


class Probe(Step):
    """A noiseless pulse of the fewest counts that reach a limit, plus `counts`."""

    probe: LimitName
    counts: int = Field(0, ge=-1000, le=1000, strict=True)


class Measured(Step):
    measured: Literal["field-impacts", "pendulum-impacts"]
    every: Annotated[Time, between("0.5 s", "1 min")] = 1


class Floe(Step):
    """The contact with a floe of a preset's ice, at the boat's speed, worked out by physics."""

    floe: str
    place: Place = (0, 0)


class Ball(Step):
    ball: Annotated[Mass, between("0.1 kg", "10 t")]
    moving: Annotated[Speed, between("0.05 m/s", "15 m/s")]
    place: Place = (0, 0)


class Waves(Step):
    waves: Annotated[Length, between("0 m", "10 m")]
    throttle: Annotated[Fraction, between("0 %", "100 %")] | None = None
    lasts: Span = Field(alias="for")


class Play(Step):
    """A recorded force file, read as `bowwatch detect` reads it."""

    play: str
    columns: tuple[str | int, ...] = ()
    rate: Frequency | None = None
    unit: str | None = None
    invert: StrictBool = False
    on: CellName | None = None
    impacts: int | None = Field(None, ge=0, strict=True)


class Press(Step):
    press: Literal["acknowledge", "ice", "both"]
    lasts: Annotated[Time, between("10 ms", "24 h")] = Field(0.1, alias="for")


class Command(Step):
    command: Literal["acknowledge", "silence", "reset_mark"]


class Fault(Step):
    fault: Literal[
        "gps_silent",
        "gps_no_fix",
        "gps_garbled",
        "adc_silent",
        "adc_reset",
        "adc_bus",
        "adc_crc",
        "samples_lost",
        "cell_stuck",
        "cell_open",
        "cell_shifted",
        "disk_full",
        "disk_failing",
        "disk_stalled",
        "power_cut",
    ]
    lasts: Annotated[Time, between("10 ms", "24 h")] | None = Field(None, alias="for")
    cell: CellName | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.fault.startswith("cell_") and not self.cell:
            raise KeyProblem("cell", 'is missing; name one, such as cell = "fy2"')
        if self.cell and not self.fault.startswith("cell_"):
            raise KeyProblem("cell", f"does not go with {self.fault}; remove it")
        if self.fault == "power_cut" and self.lasts:
            raise KeyProblem("for", "does not go with power_cut: the node starts again at once")
        return self


class Expectation(Step):
    within: Moment = 0.05
    lasts: Moment = Field(0, alias="for")

    @property
    def deadline(self) -> float:
        return self.at + self.within

    @property
    def until(self) -> float:
        return self.deadline + self.lasts


class ExpectAlert(Expectation):
    alert: AlertName
    state: Literal["raised", "cleared", "acknowledged", "silenced", "active", "off"] = Field(
        "raised", alias="is"
    )


class ExpectLamp(Expectation):
    lamp: LampName
    state: Literal["lit", "flashing", "steady", "off"] = Field("lit", alias="is")
    lasts: Moment = Field(2, alias="for")

    @property
    def until(self) -> float:
        return self.deadline if self.state == "lit" else super().until

    @model_validator(mode="after")
    def _long_enough(self) -> Self:
        if self.state == "flashing" and self.lasts < 2:
            raise KeyProblem("for", "must be at least 2 s, the period of the slowest lamp")
        return self


class ExpectIce(Expectation):
    ice_is: str


VERBS: dict[str, type[Step]] = {
    "speed": SetSpeed,
    "speed_for": SpeedFor,
    "course": SetCourse,
    "wild_fix": WildFix,
    "ice": SetIce,
    "impact": Pulse,
    "squeeze": Squeeze,
    "probe": Probe,
    "measured": Measured,
    "floe": Floe,
    "ball": Ball,
    "waves": Waves,
    "play": Play,
    "press": Press,
    "command": Command,
    "fault": Fault,
    "alert": ExpectAlert,
    "lamp": ExpectLamp,
    "ice_is": ExpectIce,
}

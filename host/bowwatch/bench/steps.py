"""The steps of a scenario's timeline. Each is named by its verb, the key that only it has."""

import re
from typing import Annotated, Literal, NamedTuple, Self, get_args

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    StrictBool,
    model_validator,
)

from bowwatch.bench.features import Features, lacking
from bowwatch.config import Config, Limits
from bowwatch.config.document import KeyProblem, Section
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
from bowwatch_node.kernels.layout import ZONES

EACH_CELL = "each cell"
BANDS = ("green", "amber", "warning")  # by a forecast's `band`
REZERO_OUTCOMES = ("done", "under_way", "loaded", "beyond_limit")  # by a ZEROED's `outcome`


def _name_or_number(given: object) -> str | int:
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise ValueError("must be a name in quotes, or a number that counts from 1")
    return given


def _one_of(names: tuple[str, ...]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f"must be one of {', '.join(names)}")
        return name

    return AfterValidator(check)


LimitName = Literal["near", "yield", "ultimate"]
CellName = str  # or EACH_CELL, or a place on the step's panel such as "normal 1" and "other 2"
Choice = Annotated[str | int, PlainValidator(_name_or_number)]
AlertName = Annotated[str, _one_of(alerts.NAMES)]
LampName = Annotated[str, _one_of(lamps.NAMES)]
Moment = Annotated[Time, between("0 s", "24 h")]
Span = Annotated[Time, between("0.1 ms", "24 h")]
Edgeward = Annotated[float, Field(ge=-1, le=1, strict=True)]
Place = tuple[Edgeward, Edgeward]  # fore and up, from the middle of the panel


class Amount(NamedTuple):
    """Newtons, or a share of a force that the config gives."""

    value: float
    of: str = ""

    def newtons(self, config: Config, limits: Limits | None = None, forecast_n: float = 0) -> float:
        """`limits` are those of the part that is hit, where they are not the config's."""
        limits = limits or config.limits
        whole = {
            "": 1,
            "near": limits.yield_ * config.alerts.near_limit,
            "yield": limits.yield_,
            "square": limits.yield_,
            "ultimate": limits.ultimate,
            "forecast": forecast_n,
            "drift_band": config.detector.drift_band,
            "rezero_limit": config.detector.rezero_limit,
        }
        return self.value * whole[self.of]


def _amount(*wholes: str, signed: bool = False) -> PlainValidator:
    def parse(text: object) -> Amount:
        if relative := re.fullmatch(r"(.*%)\s*of\s+(.*)", str(text).strip()):
            if relative[2] not in wholes:
                usable = " or ".join([", ".join(wholes[:2]), *wholes[2:]])
                raise ValueError(f'"{relative[2]}" is not a limit; use {usable}')
            amount, most = Amount(parse_quantity(relative[1], "fraction"), relative[2]), 100.0
        else:
            amount, most = Amount(parse_quantity(text, "force")), 1e7
        if abs(amount.value) > most:
            raise ValueError("must be at most 10 MN, or 100 times a limit")
        if amount.value <= 0 and not signed:
            raise ValueError("must be above 0")
        return amount

    return PlainValidator(parse)


_LIMITS = get_args(LimitName)
ForceAmount = Annotated[Amount, _amount(*_LIMITS, "forecast")]


class Step(Section):
    at: Moment
    only_if: Features = Field((), alias="if")
    unless: Features = ()

    def applies(self, config: Config) -> bool:
        return not lacking(self.only_if, config) and lacking(self.unless, config) == self.unless


class PanelStep(Step):
    panel: Choice | None = None


class SetSpeed(Step):
    speed: Annotated[Speed, between("0 m/s", "30 m/s")]
    over: Moment = 0


class SpeedFor(Step):
    """Go at the speed whose forecast, in the ice that is set, is this force."""

    speed_for: Annotated[Amount, _amount(*_LIMITS, "square")]
    over: Moment = 0


class Helm(Step):
    """Go at a speed that the node advises for the ice that is set."""

    helm: Literal["advised", "green"]
    over: Moment = 0


class SetCourse(Step):
    """Turns the shorter way round."""

    course: Annotated[Angle, between("0 deg", "360 deg")]
    over: Moment = 0


class WildFix(Step):
    """The receiver's next sentence, and that alone, gives this speed."""

    wild_fix: Annotated[Speed, between("0 m/s", "30 m/s")]


class SetIce(Step):
    ice: Choice


class Pulse(PanelStep):
    impact: ForceAmount
    lasts: Annotated[Time, between("0.5 ms", "10 s")] = Field(0.02, alias="for")
    peaks: int = Field(1, ge=1, le=20, strict=True)
    on: CellName | None = None


class Squeeze(PanelStep):
    squeeze: ForceAmount
    over: Span = 1
    lasts: Moment = Field(0, alias="for")
    on: CellName | None = None


class Probe(PanelStep):
    """A noiseless pulse of the fewest counts that reach a limit, plus `counts`."""

    probe: LimitName
    counts: int = Field(0, ge=-1000, le=1000, strict=True)


class Measured(PanelStep):
    measured: Literal["field-impacts", "pendulum-impacts"]
    every: Annotated[Time, between("0.5 s", "1 min")] = 1


class Floe(PanelStep):
    """The contact with a floe of a preset's ice, at the boat's speed, worked out by physics."""

    floe: str
    place: Place = (0, 0)


class Ball(PanelStep):
    ball: Annotated[Mass, between("0.1 kg", "10 t")]
    moving: Annotated[Speed, between("0.05 m/s", "15 m/s")]
    place: Place = (0, 0)


class Shock(Step):
    """A hit on the hull away from the panels, which only a motion sensor feels."""

    shock: Annotated[Amount, _amount(*_LIMITS)]
    zone: Annotated[str, _one_of(ZONES)] = "stem"


class Drift(PanelStep):
    """A cell's zero moves to this far from its calibration, with no load on it."""

    drift: Annotated[Amount, _amount("drift_band", "rezero_limit", signed=True)]
    cell: CellName = EACH_CELL
    over: Moment = 0


class Waves(Step):
    waves: Annotated[Length, between("0 m", "10 m")]
    throttle: Annotated[Fraction, between("0 %", "100 %")] | None = None
    lasts: Span = Field(alias="for")


class Play(PanelStep):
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
    command: Literal["acknowledge", "silence", "reset_mark", "rezero"]


class Fault(PanelStep):
    fault: Literal[
        "gps_silent",
        "gps_no_fix",
        "gps_garbled",
        "adc_silent",
        "adc_reset",
        "adc_bus",
        "adc_crc",
        "adc_excitation",
        "adc_rate",
        "motion_silent",
        "motion_failed",
        "samples_lost",
        "cell_stuck",
        "cell_open",
        "cell_shifted",
        "cell_reversed",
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


class ExpectBand(Expectation):
    band: Annotated[str, _one_of(BANDS)]


class ExpectRezero(Expectation):
    rezero: Annotated[str, _one_of(REZERO_OUTCOMES)]
    within: Moment = 2


VERBS: dict[str, type[Step]] = {
    "speed": SetSpeed,
    "speed_for": SpeedFor,
    "helm": Helm,
    "course": SetCourse,
    "wild_fix": WildFix,
    "ice": SetIce,
    "impact": Pulse,
    "squeeze": Squeeze,
    "probe": Probe,
    "measured": Measured,
    "floe": Floe,
    "ball": Ball,
    "shock": Shock,
    "drift": Drift,
    "waves": Waves,
    "play": Play,
    "press": Press,
    "command": Command,
    "fault": Fault,
    "alert": ExpectAlert,
    "lamp": ExpectLamp,
    "ice_is": ExpectIce,
    "band": ExpectBand,
    "rezero": ExpectRezero,
}

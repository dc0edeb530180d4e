"""The tables that say how a node samples, detects, warns and stores."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.units import Force, Fraction, Frequency, Size, Speed, Time, between, measured

AUTO = 0.0


class Sampling(Section):
    rate: Annotated[Frequency, between("50 Hz", "16 kHz")] = Field(
        default=8000, description="Frames a second. A frame is one sample of every cell."
    )
    shortest_impact: Annotated[Time, between("0.1 ms", "1 s")] = Field(
        default=0.002,
        description="The shortest hit to read in full. One under a quarter of it is suspect.",
    )


class Detection(Section):
    trigger: Annotated[Force, between("2 N", "1 MN")] = Field(
        default=500, description="The panel force at which an impact begins."
    )
    release: Annotated[Force, between("1 N", "1 MN")] = Field(
        default=250, description="An impact ends once the force has stayed below this for `hold`."
    )
    hold: Annotated[Time, between("1 ms", "5 s")] = Field(
        default=0.2, description="Hits that come closer together than this count as one."
    )
    pre_trigger: Annotated[Time, between("0 ms", "60 ms")] = Field(
        default=0.02, description="How much of the waveform is kept from before the trigger."
    )
    longest_event: Annotated[Time, between("0.1 s", "10 s")] = Field(
        default=2, description="A sustained load is cut into events of this length."
    )
    drift_band: Annotated[float, measured("force", auto=AUTO), between("1 N", "10 kN", AUTO)] = (
        Field(
            default=300,
            description="How far each cell's zero is followed. A panel's normal cells together "
            "may drift by 5 % of its yield at most. `auto` is 600 N, or less if that rule asks.",
        )
    )
    drift_rate: Annotated[float, measured("force rate"), between("0 N/s", "100 N/s")] = Field(
        default=2, description="How fast a zero is followed, while its panel is unloaded."
    )
    rezero_limit: Annotated[float, measured("force", auto=AUTO), between("1 N", "20 kN", AUTO)] = (
        Field(
            default=AUTO,
            description="How far from its calibration the crew may re-zero a cell: together, by "
            "10 % of the panel's yield at most. `auto` is twice `drift_band`.",
        )
    )
    stuck_after: Annotated[float, measured("time", never=0), between("1 s", "1 h", 0)] = Field(
        default=2, description="A cell whose count does not change for this long is stuck."
    )
    off_zero_after: Annotated[Time, between("1 s", "60 s")] = Field(
        default=3, description="An unloaded cell outside the band for this long is at fault."
    )
    steady_after: Annotated[Time, between("5 s", "60 s")] = Field(
        default=20, description="A load that stays flat for this long puts out the green lamp."
    )
    most_pull: Annotated[Fraction, between("50 %", "800 %")] = Field(
        default=0.75,
        description="A normal cell that pulls by more than this share of the panel's force is "
        "taken to be wired backwards. Raise it only for a panel that far overhangs its cells.",
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.release >= self.trigger:
            raise KeyProblem("release", f"must be below trigger, {self.trigger:g} N")
        if self.longest_event < 2 * self.hold:
            raise KeyProblem("longest_event", f"must be at least twice hold, {self.hold:g} s")
        return self


class AlertRules(Section):
    forecast: Literal["envelope", "published"] = Field(
        default="envelope",
        description="The forecast for a glancing hit. `published` fell short on most trial hits.",
    )
    near_limit: Annotated[Fraction, between("30 %", "99 %")] = Field(
        default=0.8, description="The share of yield at which the `near_limit` caution begins."
    )
    hysteresis: Annotated[Fraction, between("1 %", "30 %")] = Field(
        default=0.05, description="A forecast alert ends this far below the force where it began."
    )
    near_limit_hold: Annotated[Time, between("1 s", "10 min")] = Field(
        default=5, description="How long `near_limit` stays on after a measured hit."
    )
    no_speed_after: Annotated[Time, between("1 s", "30 s")] = Field(
        default=3, description="With no speed for this long, the node raises `no_speed`."
    )
    judge_ice_from: Annotated[Speed, between("0.1 m/s", "5 m/s")] = Field(
        default=0.5, description="Below this, GPS speed is too rough to blame the ice setting."
    )
    heavy_ice_half_life: Annotated[Time, between("1 min", "24 h")] = Field(
        default=600, description="How fast a hit that beat the forecast is forgotten."
    )
    square_hit: StrictBool = Field(
        default=False, description="Show steady amber while a square hit would reach yield."
    )
    missed_hit: StrictBool = Field(
        default=False, description="Warn at power-up if a hit may have gone unrecorded."
    )
    spare_caution: StrictBool = Field(
        default=False, description="Make trouble in a cell that no alert uses only a caution."
    )
    speed_noise: Annotated[Speed, between("0 m/s", "0.5 m/s")] = Field(
        default=0, description="The r.m.s. GPS noise to tolerate. With 0, each fix acts at once."
    )
    rest_speed: Annotated[Speed, between("0.05 m/s", "1 m/s")] = Field(
        default=0.3, description="Below this the boat counts as at rest, and may be re-zeroed."
    )


class Gps(Section):
    require_checksum: StrictBool = Field(
        default=True, description="False only for a receiver that never sends one."
    )


class Storage(Section):
    commit_every: Annotated[Time, between("0.1 s", "60 s")] = Field(
        default=1, description="For routine records. Impacts, alerts and commands do not wait."
    )
    segment: Annotated[Size, between("8 kB", "16 MB")] = Field(
        default=256 * 1024, description="The size at which the journal moves on to a new file."
    )
    buffer: Annotated[Size, between("21 kB", "64 MB")] = Field(
        default=24 * 1024,
        description="Memory that rides out a slow disk: a third for records, the rest for samples.",
    )
    reserve: Annotated[Size, between("32 kB", "256 MB")] = Field(
        default=128 * 1024, description="Free room that the node keeps by removing old data."
    )
    quota: Annotated[float, measured("size", none=0), between("128 kB", "1024 GB", 0)] = Field(
        default=0, description="A cap on the size of the log's folder."
    )
    every_sample: StrictBool = Field(
        default=False, description="Record all samples. For a Pi, with a `buffer` of 1 MB or more."
    )
    slight_waveforms: Annotated[int, Field(ge=0, le=3600, strict=True)] = Field(
        default=0,
        description="How many waveforms an hour are kept of impacts under a tenth of yield, most "
        "of which are waves; 0 keeps all. Every impact keeps its record.",
    )

    @model_validator(mode="after")
    def _room(self) -> Self:
        if self.every_sample and self.buffer < 1024**2:
            raise KeyProblem("buffer", "must be at least 1 MB with every_sample")
        if self.quota and self.quota < 2 * (self.reserve + self.segment):
            raise KeyProblem("quota", "must be at least twice reserve plus segment")
        return self

"""The [pi] table: a Raspberry Pi node."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bowwatch.config.ads1x15 import CLOCK_TOLERANCE, Ads1x15, normal_cells
from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.extension import Extension
from bowwatch.config.interfaces import Interfaces
from bowwatch.config.wiring import MOTION_ADDRESS, PILOT, READY, button, drives
from bowwatch_node.drivers.ads1x15_bank import CHIPS, TEND_US

# ASSUMED: what Linux and Python add to each I2C transfer on a Pi 4.
TRANSFER_OVERHEAD_S = 60e-6
_BIT_S = 1 / 400e3


def _pulled_down(pin: int) -> int:
    if pin < 9:
        raise ValueError("is pulled high until Bowwatch starts, and would light; use 9 to 27")
    return pin


def _printable(name: str) -> str:
    if not name.isprintable() or not name.strip():
        raise ValueError("must be a path or a port's name")
    return name


Pin = Annotated[int, Field(ge=4, le=27, strict=True)]  # 0 to 3 are the two I2C buses
LampPin = Annotated[Pin, AfterValidator(_pulled_down)]
Bus = Annotated[int, Field(ge=0, le=255, strict=True)]
Place = Annotated[str, AfterValidator(_printable)]


class Pins(Section):
    """BCM numbers."""

    ready: list[Pin] = Field(default=[4, 5, 6, 13], min_length=4, max_length=4, description=READY)
    pilot: Pin | None = Field(default=None, description=PILOT)
    ok: LampPin = drives(17, "the green lamp")
    speed_amber: LampPin = drives(27, "the amber speed lamp")
    speed_red: LampPin = drives(22, "the red speed lamp")
    hull_amber: LampPin = drives(23, "the amber hull lamp")
    hull_red: LampPin = drives(24, "the red hull lamp")
    fault: LampPin = drives(25, "the fault lamp")
    ice: LampPin = drives(16, "the ice lamp, which is also the sign of life")
    buzzer: LampPin = drives(26, "the buzzer")
    acknowledge_button: Pin = button(20, "acknowledge")
    ice_button: Pin = button(21, "ice")

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        users = dict.fromkeys((14, 15), "the header's serial port")
        # Keys that the user set come last, so that one of those takes the blame.
        for name, value in sorted(self, key=lambda item: item[0] in self.model_fields_set):
            for pin in value if isinstance(value, list) else [value]:
                if pin in users:
                    raise KeyProblem(name, f"pin {pin} is taken by {users[pin]}; choose another")
                users[pin] = name
        return self


class MotionBus(Section):
    """The motion sensor's I2C bus."""

    i2c_bus: Bus = Field(default=4, description="A bus of its own, at 400 kHz.")
    address: Literal[0x6A, 0x6B] = Field(default=0x6A, description=MOTION_ADDRESS)


class Pi(Extension):
    adc: Ads1x15
    pins: Pins = Pins()
    motion: MotionBus = MotionBus()
    i2c_bus: Bus = Field(default=1, description="The converters' bus, at 400 kHz.")
    log_folder: Place = Field(default="/var/lib/bowwatch/log", description="Holds the log.")
    memo_file: Place | None = Field(
        default=None,
        description="Keeps the hull mark apart from the log. Default: beside log_folder.",
    )
    gps_port: Place = Field(default="/dev/serial0", description="The GPS receiver's serial port.")
    gps_baud: Annotated[int, Field(ge=1200, le=921_600, strict=True)] = Field(
        default=9600, description="The GPS receiver's baud rate."
    )
    link_port: Place | None = Field(default=None, description="The radio's serial port.")
    marine_port: Place | None = Field(default=None, description="The port for NMEA 0183 out.")

    def bus_load(self, normal_cells: int = 3) -> float:
        """The share of the time that the I2C bus is busy, with every clock at its fastest."""
        results = normal_cells * self.adc.data_rate * (1 + CLOCK_TOLERANCE)
        side_s = (38 + 48) * _BIT_S + 2 * TRANSFER_OVERHEAD_S  # a start, and a slow read
        return results * (29 * _BIT_S + TRANSFER_OVERHEAD_S) + side_s * 1e6 / TEND_US

    def check(self, config: Interfaces) -> None:
        if (load := self.bus_load(min(CHIPS, len(normal_cells(config))))) > 1:
            raise KeyProblem(
                "pi.adc.data_rate",
                f"would need {load:.0%} of the I2C bus's time; use a lower rate",
            )
        self.adc.check(config, "pi.adc")
        if config.motion and self.motion.i2c_bus == self.i2c_bus:
            raise KeyProblem(
                "pi.motion.i2c_bus",
                "is the converters' bus too, and would hold them up; give the sensor its own",
            )
        if bool(config.marine) != bool(self.marine_port):
            raise KeyProblem("pi.marine_port", "goes with a [marine] table; give both or neither")
        users = {self.gps_port: "gps_port"}
        for key, port in (("link_port", self.link_port), ("marine_port", self.marine_port)):
            if port and users.setdefault(port, key) != key:
                raise KeyProblem(f"pi.{key}", f"is {users[port]} too; each needs its own port")

    def warnings(self, config: Interfaces) -> list[str]:
        return self.adc.warnings(config, "pi.adc", self.pins.pilot is not None)

    def compiled(self, config: Interfaces) -> dict[str, Any]:
        own = self.model_dump(mode="json", exclude_none=True, exclude={"motion"})
        if config.motion:
            own["motion"] = self.motion.model_dump()
        return own | {"adc": self.adc.compiled()}

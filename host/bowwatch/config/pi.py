"""The [pi] table: a Raspberry Pi node."""

from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from bowwatch.config.ads1x15 import CLOCK_TOLERANCE, Ads1x15
from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.extension import Extension
from bowwatch_node.drivers.ads1x15_bank import TEND_US

if TYPE_CHECKING:
    from bowwatch.config.model import Config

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
Place = Annotated[str, AfterValidator(_printable)]


class Pins(Section):
    """BCM numbers."""

    ready: list[Pin] = Field(default=[4, 5, 6, 13], min_length=4, max_length=4)
    pilot: Pin | None = None
    ok: LampPin = 17
    speed_amber: LampPin = 27
    speed_red: LampPin = 22
    hull_amber: LampPin = 23
    hull_red: LampPin = 24
    fault: LampPin = 25
    ice: LampPin = 16
    buzzer: LampPin = 26
    acknowledge_button: Pin = 20
    ice_button: Pin = 21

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


class Pi(Extension):
    adc: Ads1x15
    pins: Pins = Pins()
    i2c_bus: Annotated[int, Field(ge=0, le=255, strict=True)] = 1
    log_folder: Place = "/var/lib/bowwatch/log"
    gps_port: Place = "/dev/serial0"
    gps_baud: Annotated[int, Field(ge=1200, le=921_600, strict=True)] = 9600
    link_port: Place | None = None
    marine_port: Place | None = None

    def bus_load(self) -> float:
        """The share of the time that the I2C bus is busy, with every clock at its fastest."""
        results = 3 * self.adc.data_rate * (1 + CLOCK_TOLERANCE)
        side_s = (38 + 48) * _BIT_S + 2 * TRANSFER_OVERHEAD_S  # a start, and a slow read
        return results * (29 * _BIT_S + TRANSFER_OVERHEAD_S) + side_s * 1e6 / TEND_US

    def check(self, config: "Config") -> None:
        if self.bus_load() > 1:
            raise KeyProblem(
                "pi.adc.data_rate",
                f"would need {self.bus_load():.0%} of the I2C bus's time; use 1600 Hz or less",
            )
        self.adc.check(config, "pi.adc")
        if bool(config.marine) != bool(self.marine_port):
            raise KeyProblem("pi.marine_port", "goes with a [marine] table; give both or neither")
        users = {self.gps_port: "gps_port"}
        for key, port in (("link_port", self.link_port), ("marine_port", self.marine_port)):
            if port and users.setdefault(port, key) != key:
                raise KeyProblem(f"pi.{key}", f"is {users[port]} too; each needs its own port")

    def warnings(self, config: "Config") -> list[str]:
        return self.adc.warnings(config, "pi.adc", self.pins.pilot is not None)

    def compiled(self, config: "Config") -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True) | {"adc": self.adc.compiled()}

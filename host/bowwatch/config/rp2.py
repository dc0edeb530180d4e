"""The [rp2] table: a Pico or Pico 2 node. Pins are GP numbers."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bowwatch.config.ads1x15 import Ads1x15
from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.extension import Extension
from bowwatch.config.peak_error import too_slow
from bowwatch_node.drivers import ads131m08

if TYPE_CHECKING:
    from bowwatch.config.model import Config

LONGEST_ERASE_S = 0.4
_SPARE_S = 0.016  # in the capture ring beyond that: a tick, and a forecast in progress
_CAPTURE_S = {"pico": LONGEST_ERASE_S + _SPARE_S, "pico2": 1.2}
_UART_RING_S = 1.2
_RATES_HZ = (1000, 2000, 4000, 8000)
_FASTEST_ADS1X15_HZ = {"pico": 250, "pico2": 490}
_MOST_BUFFER = {"pico": 24 * 1024, "pico2": 144 * 1024}


def _on_header(pin: int) -> int:
    if not (0 <= pin <= 22 or 26 <= pin <= 28):
        raise ValueError("must be a GP number on the header: 0 to 22, or 26 to 28")
    return pin


Gpio = Annotated[int, Field(strict=True), AfterValidator(_on_header)]


class Wired(Section):
    def pins(self) -> dict[str, int]:
        """Every pin that this table takes, by key."""
        return {name: pin for name, pin in self if pin is not None}


class Lamps(Wired):
    """In the order of kernels.lamps.NAMES; high is on."""

    ok: Gpio = 10
    speed_amber: Gpio = 11
    speed_red: Gpio = 12
    hull_amber: Gpio = 13
    hull_red: Gpio = 14
    fault: Gpio = 15
    ice: Gpio = 20
    buzzer: Gpio = 21


class Buttons(Wired):
    """Each closes to ground."""

    acknowledge: Gpio = 26
    ice: Gpio = 27


class Ads131m08(Wired):
    gain: Literal[1, 2, 4, 8, 16, 32, 64, 128] = 128
    sclk: Gpio = 2
    din: Gpio = 3
    dout: Gpio = 6
    cs: Gpio = 7
    drdy: Gpio = 8
    reset: Gpio = 9

    def pins(self) -> dict[str, int]:
        return {name: pin for name, pin in self if name != "gain"}


class Converters(Ads1x15):
    sda: Gpio = 2
    scl: Gpio = 3
    ready: tuple[Gpio, Gpio, Gpio, Gpio] = (6, 7, 8, 9)
    pilot: Gpio | None = None

    def pins(self) -> dict[str, int]:
        pins = {"sda": self.sda, "scl": self.scl}
        pins |= {f"ready.{chip + 1}": pin for chip, pin in enumerate(self.ready)}
        return pins if self.pilot is None else pins | {"pilot": self.pilot}

    @model_validator(mode="after")
    def _one_bus(self) -> Self:
        if self.sda % 2 or self.scl % 4 != self.sda % 4 + 1:
            raise KeyProblem("sda", "and scl must be pins of one I2C block, such as 2 and 3")
        return self


class Uart(Wired):
    """A UART takes `tx` and the pin after it, for receiving."""

    tx: Literal[0, 4, 8, 12, 16, 20]

    @property
    def number(self) -> int:
        return (self.tx + 4) >> 3 & 1

    def pins(self) -> dict[str, int]:
        return {"tx": self.tx, "tx + 1": self.tx + 1}

    def at(self, baud: int, most_bytes: int) -> dict[str, int]:
        ring_bytes = min(most_bytes, round(baud / 10 * _UART_RING_S))
        own = {"uart": self.number, "tx": self.tx, "rx": self.tx + 1}
        return own | {"baud": baud, "ring_bytes": ring_bytes}


class Receiver(Uart):
    tx: Literal[0, 4, 8, 12, 16, 20] = 0
    baud: Literal[4800, 9600, 19200, 38400, 57600, 115200] = 9600


class Card(Wired):
    sck: Gpio = 18
    mosi: Gpio = 19
    miso: Gpio = 16
    cs: Gpio = 17

    @model_validator(mode="after")
    def _one_bus(self) -> Self:
        roles = [(pin & 8, pin % 4) for pin in (self.miso, self.sck, self.mosi)]
        if roles != [(self.sck & 8, role) for role in (0, 2, 3)]:
            raise KeyProblem("sck", "mosi and miso must be of one SPI block, such as 18, 19 and 16")
        return self


class Rp2(Extension):
    board: Literal["pico", "pico2"] = "pico"
    ads131m08: Ads131m08 | None = None
    ads1x15: Converters | None = None
    lamps: Lamps = Lamps()
    buttons: Buttons = Buttons()
    gps: Receiver = Receiver()
    link: Uart | None = None  # without it, the link is on USB
    marine: Uart | None = None
    sd: Card | None = None  # without it, the log is in flash

    @model_validator(mode="after")
    def _wired(self) -> Self:
        if (self.ads131m08 is None) == (self.ads1x15 is None):
            raise ValueError("needs one ADC: either [rp2.ads131m08] or [rp2.ads1x15]")
        if self.ads1x15 and self.ads1x15.data_rate > (most := _FASTEST_ADS1X15_HZ[self.board]):
            raise KeyProblem("ads1x15.data_rate", f"must be at most {most} Hz on a {self.board}")
        owners: dict[int, str] = {}
        for key, pin in self._pins():
            if owners.setdefault(pin, key) != key:
                raise KeyProblem(key, f"GP{pin} is already taken by rp2.{owners[pin]}")
        uarts = {self.gps.number: "gps"}
        for name, uart in (("link", self.link), ("marine", self._own_marine())):
            if uart and uarts.setdefault(uart.number, name) != name:
                raise KeyProblem(
                    f"{name}.tx",
                    f"is on UART{uart.number}, like rp2.{uarts[uart.number]}; UART0 sends on 0, "
                    "12 or 16, and UART1 on 4, 8 or 20",
                )
        return self

    def check(self, config: "Config") -> None:
        if self.ads1x15:
            self.ads1x15.check(config, "rp2.ads1x15")
        elif config.sampling.rate not in _RATES_HZ:
            rates = ", ".join(map(str, _RATES_HZ))
            raise KeyProblem("sampling.rate", f"must be one of {rates} Hz for an ADS131M08")
        if config.storage.buffer > _MOST_BUFFER[self.board]:
            most_kb = _MOST_BUFFER[self.board] // 1024
            raise KeyProblem("storage.buffer", f"must be at most {most_kb} kB on a {self.board}")
        if not self.sd and config.storage.reserve + config.storage.segment > 512 * 1024:
            raise KeyProblem("storage.reserve", "plus segment must be at most 512 kB in flash")
        if self.link and not config.link:
            raise KeyProblem("rp2.link", "has no use without a [link] table; add one")
        if bool(self.marine) != bool(config.marine):
            raise KeyProblem("rp2.marine", "and [marine] go together; add the missing table")
        if config.marine and not self._own_marine() and config.marine.baud != self.gps.baud:
            raise KeyProblem("marine.baud", "must equal rp2.gps.baud, since they share a UART")

    def warnings(self, config: "Config") -> list[str]:
        if self.ads1x15:
            warnings = self.ads1x15.warnings(config, "rp2.ads1x15", self.ads1x15.pilot is not None)
            if not self.sd:
                warnings.append(
                    "rp2.ads1x15 without [rp2.sd]: every flash erase loses samples, and shows as "
                    "sensor_fault; fit an SD card"
                )
        else:
            warnings = too_slow(config, config.sampling.rate, 3)
        if not self.sd and config.storage.commit_every < 5:
            warnings.append(
                "storage.commit_every is under 5 s: each commit erases flash, which wears it and "
                "can delay an alarm"
            )
        return warnings

    def compiled(self, config: "Config") -> dict[str, Any]:
        rate_hz = round(config.sampling.rate)
        own: dict[str, Any] = {
            "board": self.board,
            "lamps": list(self.lamps.pins().values()),
            "buttons": list(self.buttons.pins().values()),
            "gps": self.gps.at(self.gps.baud, 2048),
            "history_frames": 256 if self.ads131m08 else 1024,  # its capture ring holds the rest
            "block_frames": 128,
            "capture_words": 0,
        }
        if self.ads131m08:
            own["ads131m08"] = self.ads131m08.model_dump()
            own["capture_words"] = ads131m08.WORDS * round(rate_hz * _CAPTURE_S[self.board])
        if self.ads1x15:
            wires = self.ads1x15.model_dump(mode="json", include={"sda", "scl", "ready", "pilot"})
            own["ads1x15"] = self.ads1x15.compiled() | {
                key: pin for key, pin in wires.items() if pin is not None
            }
        if self.link and config.link:
            own["link"] = self.link.at(config.link.baud, 512)
        if self.marine and config.marine:
            own["marine"] = self.marine.at(config.marine.baud, 256)
        if self.sd:
            own["sd"] = self.sd.model_dump()
        return own

    def _own_marine(self) -> Uart | None:
        """None if NMEA goes out on the spare sending pin of the GPS's UART."""
        return self.marine if self.marine and self.marine.tx != self.gps.tx else None

    def _pins(self) -> Iterator[tuple[str, int]]:
        for name, table in self:
            if isinstance(table, Wired | Converters) and (name != "marine" or self._own_marine()):
                yield from ((f"{name}.{key}", pin) for key, pin in table.pins().items())

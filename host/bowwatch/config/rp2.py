"""The [rp2] table: a Pico or Pico 2 node. Pins are GP numbers."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bowwatch.config.ads1x15 import Ads1x15, Voltage
from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.extension import Extension
from bowwatch.config.interfaces import Interfaces
from bowwatch.config.peak_error import too_slow
from bowwatch.config.units import Frequency, between
from bowwatch.config.wiring import MOTION_ADDRESS, PILOT, READY, button, drives
from bowwatch_node.drivers import ads131m08

LONGEST_ERASE_S = 0.4
_SPARE_S = 0.016  # in the capture ring beyond that: a tick, and a forecast in progress
_CAPTURE_S = {"pico": LONGEST_ERASE_S + _SPARE_S, "pico2": 0.6}
_UART_RING_S = 1.2
_RATES_HZ = (1000, 2000, 4000, 8000)
_FASTEST_ADS1X15_HZ = {"pico": 250, "pico2": 490}
_FULL_SCALE_V = 1.2
_PIN_FULL_SCALE_V = 3.3
_SPARE_TOLERANCE = 0.03  # 1 % resistors, the regulator and the chip's reference together
_PIN_TOLERANCE = 0.10  # the Pico measures against its own supply, and has an offset of some 30 mV
_TX = "The pin on which the UART sends. It receives on the next."
_MOTION_BUFFER_KB = (96, 112)  # room for a shock's samples, and for the sensor's code
# Between collections at start-up, as code is loaded and as the node is built. Less packs the heap
# better and takes longer, most of all in a large heap.
_GARBAGE_BYTES = {"pico": (8192, 2048), "pico2": (16384, 16384)}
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
    """In the order of kernels.lamps.NAMES."""

    ok: Gpio = drives(10, "the green lamp")
    speed_amber: Gpio = drives(11, "the amber speed lamp")
    speed_red: Gpio = drives(12, "the red speed lamp")
    hull_amber: Gpio = drives(13, "the amber hull lamp")
    hull_red: Gpio = drives(14, "the red hull lamp")
    fault: Gpio = drives(15, "the fault lamp")
    ice: Gpio = drives(20, "the ice lamp, which is also the sign of life")
    buzzer: Gpio = drives(21, "the buzzer")


class Buttons(Wired):
    acknowledge: Gpio = button(26, "acknowledge")
    ice: Gpio = button(27, "ice")


def _pin(default: int, description: str) -> Any:
    return Field(default=default, description=description)


def _check_i2c(sda: int, scl: int) -> None:
    if sda % 2 or scl % 4 != sda % 4 + 1:
        raise KeyProblem("sda", "and scl must be pins of one I2C block, such as 2 and 3")


class Ads131m08(Wired):
    gain: Literal[1, 2, 4, 8, 16, 32, 64, 128] = Field(
        default=128, description="Of the chip's own amplifier. Full scale is 1.2 V over this."
    )
    excitation_sense: Literal["none", "spare", "GP26", "GP27", "GP28"] = Field(
        default="none",
        description="Where a divider from the excitation is wired: to the first channel after "
        "the cells, which is `spare`, or to an analogue pin of the Pico.",
    )
    excitation_divided: Annotated[Voltage, between("0.2 V", "1.1 V")] = Field(
        default=1.0, description="What that divider gives while all is well."
    )
    sclk: Gpio = _pin(2, "To the chip's SCLK.")
    din: Gpio = _pin(3, "To the chip's DIN.")
    dout: Gpio = _pin(6, "From the chip's DOUT.")
    cs: Gpio = _pin(7, "To the chip's CS.")
    drdy: Gpio = _pin(8, "From the chip's DRDY.")
    reset: Gpio = _pin(9, "To the chip's SYNC/RESET.")

    @property
    def has_spare(self) -> bool:
        return self.excitation_sense == "spare"

    @property
    def sense_pin(self) -> int | None:
        return int(self.excitation_sense[2:]) if self.excitation_sense[:2] == "GP" else None

    def pins(self) -> dict[str, int]:
        pins = self._bus()
        return pins | {"excitation_sense": self.sense_pin} if self.sense_pin else pins

    def check(self, config: Interfaces) -> None:
        if config.sampling.rate not in _RATES_HZ:
            rates = ", ".join(map(str, _RATES_HZ))
            raise KeyProblem("sampling.rate", f"must be one of {rates} Hz for an ADS131M08")
        if self.has_spare and len(config.cell_names) == ads131m08.CHANNELS:
            raise KeyProblem(
                "rp2.ads131m08.excitation_sense",
                f"no channel is spare, since cell {config.cell_names[-1]} takes the last; wire the "
                'divider to GP28, and set excitation_sense = "GP28" under [rp2.ads131m08]',
            )

    def compiled(self) -> dict[str, Any]:
        own: dict[str, Any] = {"gain": self.gain} | self._bus()
        if self.has_spare:
            own["excitation"] = self._band(_SPARE_TOLERANCE, 0x8000, 0x8000 / _FULL_SCALE_V)
        elif self.sense_pin:
            band = self._band(_PIN_TOLERANCE, 0, 0x10000 / _PIN_FULL_SCALE_V)
            own["excitation"] = band | {"pin": self.sense_pin}
        return own

    def _bus(self) -> dict[str, int]:
        return self.model_dump(include={"sclk", "din", "dout", "cs", "drdy", "reset"})

    def _band(self, tolerance: float, zero: int, counts_per_v: float) -> dict[str, int]:
        counts = self.excitation_divided * counts_per_v
        return {
            "low": zero + round(counts * (1 - tolerance)),
            "high": zero + round(counts * (1 + tolerance)),
        }


class Converters(Ads1x15):
    sda: Gpio = _pin(2, "The converters' SDA.")
    scl: Gpio = _pin(3, "The converters' SCL.")
    ready: tuple[Gpio, Gpio, Gpio, Gpio] = Field(default=(6, 7, 8, 9), description=READY)
    pilot: Gpio | None = Field(default=None, description=PILOT)

    def pins(self) -> dict[str, int]:
        pins = {"sda": self.sda, "scl": self.scl}
        pins |= {f"ready.{chip + 1}": pin for chip, pin in enumerate(self.ready)}
        return pins if self.pilot is None else pins | {"pilot": self.pilot}

    @model_validator(mode="after")
    def _one_bus(self) -> Self:
        _check_i2c(self.sda, self.scl)
        return self


class MotionBus(Wired):
    """The motion sensor's I2C bus."""

    sda: Gpio = _pin(22, "The sensor's SDA.")
    scl: Gpio = _pin(27, "The sensor's SCL.")
    address: Literal[0x6A, 0x6B] = Field(default=0x6A, description=MOTION_ADDRESS)
    speed: Annotated[Frequency, between("400 kHz", "1000 kHz")] = Field(
        default=1e6,
        description="The bus's clock. The processor waits for each read, so a slower one keeps it "
        "busier, but suits a longer cable.",
    )

    def pins(self) -> dict[str, int]:
        return {"sda": self.sda, "scl": self.scl}

    @model_validator(mode="after")
    def _one_bus(self) -> Self:
        _check_i2c(self.sda, self.scl)
        return self


class Uart(Wired):
    tx: Literal[0, 4, 8, 12, 16, 20] = Field(description=_TX)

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
    tx: Literal[0, 4, 8, 12, 16, 20] = Field(default=0, description=_TX)
    baud: Literal[4800, 9600, 19200, 38400, 57600, 115200] = Field(
        default=9600, description="The receiver's baud rate."
    )


class Card(Wired):
    sck: Gpio = _pin(18, "To the card's clock.")
    mosi: Gpio = _pin(19, "To the card's data input.")
    miso: Gpio = _pin(16, "From the card's data output.")
    cs: Gpio = _pin(17, "To the card's chip select.")

    @model_validator(mode="after")
    def _one_bus(self) -> Self:
        roles = [(pin & 8, pin % 4) for pin in (self.miso, self.sck, self.mosi)]
        if roles != [(self.sck & 8, role) for role in (0, 2, 3)]:
            raise KeyProblem("sck", "mosi and miso must be of one SPI block, such as 18, 19 and 16")
        return self


class Rp2(Extension):
    board: Literal["pico", "pico2"] = Field(default="pico", description="Which board it is.")
    ads131m08: Ads131m08 | None = None
    ads1x15: Converters | None = None
    lamps: Lamps = Lamps()
    buttons: Buttons = Buttons()
    gps: Receiver = Receiver()
    link: Uart | None = None  # without it, the link is on USB
    marine: Uart | None = None
    sd: Card | None = None  # without it, the log is in flash
    motion: MotionBus | None = None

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

    def check(self, config: Interfaces) -> None:
        if self.ads1x15:
            self.ads1x15.check(config, "rp2.ads1x15")
        if self.ads131m08:
            self.ads131m08.check(config)
        self._check_motion(config)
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

    def warnings(self, config: Interfaces) -> list[str]:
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

    def compiled(self, config: Interfaces) -> dict[str, Any]:
        rate_hz = round(config.sampling.rate)
        loading, building = _GARBAGE_BYTES[self.board]
        own: dict[str, Any] = {
            "board": self.board,
            "lamps": list(self.lamps.pins().values()),
            "buttons": list(self.buttons.pins().values()),
            "gps": self.gps.at(self.gps.baud, 2048),
            "history_frames": 256 if self.ads131m08 else 1024,  # its capture ring holds the rest
            "block_frames": 256 if self.ads131m08 else 128,
            "tick_ms": 3 if self.ads131m08 else 5,
            "capture_words": 0,
            "loading_garbage_bytes": loading,
            "building_garbage_bytes": building,
        }
        if self.ads131m08:
            own["ads131m08"] = self.ads131m08.compiled()
            words = ads131m08.frame_words(len(config.cell_names), self.ads131m08.has_spare)
            own["capture_words"] = words * round(rate_hz * _CAPTURE_S[self.board])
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
        if self.motion:
            own["motion"] = self.motion.model_dump(exclude={"speed"})
            own["motion"]["hertz"] = round(self.motion.speed)
        return own

    def _check_motion(self, config: Interfaces) -> None:
        least_kb, most_kb = _MOTION_BUFFER_KB
        if not config.motion:
            if self.motion:
                raise KeyProblem("rp2.motion", "has no use without a [motion] table; add one")
        elif self.board != "pico2":
            cause = "a pico has too little memory for the motion sensor; use a pico2 or a Pi"
            raise KeyProblem("motion", cause)
        elif not self.ads131m08:
            cause = "reading the sensor would hold up the converters of [rp2.ads1x15]"
            raise KeyProblem("motion", f"{cause}; use an ADS131M08, or a Pi")
        elif not self.motion:
            cause = 'is missing; name the motion sensor\'s pins, or include "pico2-imu.toml"'
            raise KeyProblem("rp2.motion", cause)
        elif not least_kb * 1024 <= config.storage.buffer <= most_kb * 1024:
            cause = f"must be {least_kb} to {most_kb} kB on a pico2 with the motion sensor"
            raise KeyProblem("storage.buffer", cause)

    def _own_marine(self) -> Uart | None:
        """None if NMEA goes out on the spare sending pin of the GPS's UART."""
        return self.marine if self.marine and self.marine.tx != self.gps.tx else None

    def _pins(self) -> Iterator[tuple[str, int]]:
        for name, table in self:
            if isinstance(table, Wired | Converters) and (name != "marine" or self._own_marine()):
                yield from ((f"{name}.{key}", pin) for key, pin in table.pins().items())

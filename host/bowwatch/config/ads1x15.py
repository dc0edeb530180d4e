"""The table of up to four ADS1015 or ADS1115 converters, within a board's table."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bowwatch.config.core import Core
from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.peak_error import too_slow
from bowwatch.config.units import Frequency, between, measured
from bowwatch_node.drivers.ads1x15_bank import CHIPS

CLOCK_TOLERANCE = 0.1
_SHARED_INPUTS = 3  # the fourth takes the reference
# The Config register's codes. Slower rates would outlast the driver's check of each chip.
_RATES = {
    "ADS1015": {250: 1, 490: 2, 920: 3, 1600: 4, 2400: 5, 3300: 6},
    "ADS1115": {250: 5, 475: 6, 860: 7},
}
_RANGES = {4.096: 1, 2.048: 2, 1.024: 3, 0.512: 4, 0.256: 5}
_TOP_COUNT = {"ADS1015": 0xFFF0, "ADS1115": 0xFFFF}
_FRAME_RATES = (500, 625, 800, 1000, 1250, 1600, 2000, 2500, 3125, 4000)  # whole microseconds

Voltage = Annotated[float, measured("voltage")]


def normal_cells(config: Core) -> list[str]:
    """Each takes a converter of its own."""
    return [cell for panel in config.panels for cell in panel.normal_cells]


def _check_layout(config: Core, key: str) -> None:
    others = [cell for panel in config.panels for cell in panel.other_cells]
    too_many = normal_cells(config)[CHIPS - bool(others) :] + others[_SHARED_INPUTS:]
    if too_many:
        raise KeyProblem(
            f"cells.{too_many[0]}",
            f"is one too many for [{key}]. Its {CHIPS} converters carry {CHIPS} normal cells, or "
            f"{CHIPS - 1} normal and {_SHARED_INPUTS} other cells; an ADS131M08 carries any 8",
        )


class Ads1x15(Section):
    """In its methods, `key` is this table's own, such as "pi.adc"."""

    chip: Literal["ADS1015", "ADS1115"] = Field(description="The type of all the converters.")
    data_rate: Frequency = Field(description="Results a second from each converter.")
    range: Voltage = Field(description="Full scale, either way from the reference on input A3.")
    amplifier_swing: Annotated[Voltage, between("0.1 V", "5 V")] = Field(
        description="How far the amplifiers stay linear, either way from the reference."
    )

    @model_validator(mode="after")
    def _offered(self) -> Self:
        if self.data_rate not in _RATES[self.chip]:
            rates = ", ".join(map(str, _RATES[self.chip]))
            raise KeyProblem("data_rate", f"must be one of {rates} Hz for an {self.chip}")
        if self.range not in _RANGES:
            raise KeyProblem("range", f"must be one of {', '.join(map(str, _RANGES))} V")
        return self

    def check(self, config: Core, key: str) -> None:
        _check_layout(config, key)
        rates = [rate for rate in _FRAME_RATES if rate >= self.data_rate * (1 + CLOCK_TOLERANCE)]
        if config.sampling.rate not in rates:
            raise KeyProblem(
                "sampling.rate",
                f"must be one of {', '.join(map(str, rates))} Hz, so that each result at "
                f"{key}.data_rate has a frame of its own",
            )
        # Clipping is seen only at a count that can be reached; beyond it a hit would read low.
        reach = int(0x8000 * self.amplifier_swing / self.range) & ~15
        low, high = max(0, 0x8000 - reach), min(_TOP_COUNT[self.chip], 0x8000 + reach)
        for name, cell in config.cells:
            if cell.clip_low < low or cell.clip_high > high:
                raise KeyProblem(
                    f"cells.{name}",
                    f"would clip unnoticed, since [{key}] gives counts of {low} to {high} only; "
                    f"add clip_low = {low} and clip_high = {high} to each cell",
                )

    def warnings(self, config: Core, key: str, has_pilot: bool) -> list[str]:
        warnings = too_slow(config, self.data_rate * (1 - CLOCK_TOLERANCE), 1)
        if self.chip == "ADS1015" and not has_pilot:
            warnings.append(
                f"{key}: a quiet ADS1015 can hold one count for ever, which is shown as a stuck "
                "cell; wire a pilot pin and name it in the config"
            )
        return warnings

    def compiled(self) -> dict[str, Any]:
        return {
            "chip": self.chip,
            "data_rate": round(self.data_rate),
            "gain": round(4.096 / self.range),
            "setup": _RANGES[self.range] << 9 | _RATES[self.chip][round(self.data_rate)] << 5,
        }

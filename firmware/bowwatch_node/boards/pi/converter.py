"""One ADS1x15 through Adafruit's library, with the methods of `drivers.ads1x15.Ads1x15`.

The library's `read` cannot serve: it spins without a timeout in single-shot mode, and does
not wait for a new result in continuous mode. Version 3.0.5, which is pinned because two of
its private methods are called here, also has two traps that give wrong data in silence:

1. Continuous mode ignores the input asked for and keeps the chip's. So the input is chosen
   by a single-shot conversion, and only then is the mode changed.
2. Any access to another register moves the chip's pointer, and a fast read then returns that
   register as a result. So the first read after any such access is a slow one.
"""

import errno
from typing import Any

import adafruit_ads1x15
from adafruit_ads1x15.ads1x15 import Mode

from bowwatch_node.compat import Settings

_CONFIG = 1


class Converter:
    def __init__(self, bus: object, address: int, adc: Settings) -> None:
        self._bus = bus
        self._address = address
        self._adc = adc
        self._chip: Any = None
        self._at_result = False

    def prepare(self) -> None:
        self._at_result = False
        self._chip = None
        try:
            self._chip = getattr(adafruit_ads1x15, self._adc["chip"])(
                self._bus,
                address=self._address,
                gain=self._adc["gain"],
                data_rate=self._adc["data_rate"],
                mode=Mode.SINGLE,
                # Thresholds the wrong way round make ALERT/RDY a ready pin.
                comparator_queue_length=1,
                comparator_low_threshold=0,
                comparator_high_threshold=-0x8000,
            )
        except ValueError as error:  # how the library says that nothing answered
            raise OSError(errno.ENODEV, str(error)) from error

    def start(self, mux: int) -> None:
        self._at_result = False
        self._chip._write_config(mux)

    def free_run(self) -> None:
        self._at_result = False
        self._chip.mode = Mode.CONTINUOUS

    def result(self) -> int:
        word: int = self._chip.get_last_result(fast=self._at_result)  # unsigned, despite its docs
        self._at_result = True
        return word ^ 0x8000

    def config(self) -> int:
        if self._chip is None:
            raise OSError(errno.ENODEV, "the chip has not answered")
        self._at_result = False
        word: int = self._chip._read_register(_CONFIG)
        return word

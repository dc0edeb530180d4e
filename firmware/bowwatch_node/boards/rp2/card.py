"""The log on an SD card, which may be missing at power-up or be changed at sea."""

from time import ticks_ms

import vfs
from machine import SPI, Pin

from bowwatch_node.compat import TYPE_CHECKING, Settings
from bowwatch_node.drivers.fat import FreeSpace
from bowwatch_node.drivers.sdcard import SdCard
from bowwatch_node.kernels import messages as m
from bowwatch_node.log.disk import Disk
from bowwatch_node.log.memo import Memo

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

_MOUNT = "/sd"


class FlashMemo(Memo):
    """Every few writes stop the processor for an erase, so a change of the ice or the zeros
    waits for the next that matters. The card's own log has it at once."""

    def hear(self, kind: int, values: "list[int]") -> None:
        wanted = self._wanted
        super().hear(kind, values)
        if kind in (m.FORECAST, m.ZEROED):
            self._wanted = wanted


class CardDisk(Disk):
    """After a failed write the card is started and mounted afresh. It is never formatted."""

    def __init__(self, own: Settings, quota_bytes: int, reserve_bytes: int = 0) -> None:
        super().__init__(_MOUNT + "/log", quota_bytes)
        self._select = Pin(own["cs"], Pin.OUT, value=1)
        miso = Pin(own["miso"], Pin.IN, Pin.PULL_UP)
        self._spi = SPI(own["sck"] >> 3 & 1, sck=Pin(own["sck"]), mosi=Pin(own["mosi"]), miso=miso)
        self._enough = 2 * reserve_bytes  # the most that retention asks about
        self._mounted = False

    def prepare(self) -> None:
        if self._mounted:
            return
        card: Any = SdCard(self._spi, self._select.value, ticks_ms)
        self._space = FreeSpace(card.readblocks)
        vfs.mount(vfs.VfsFat(card), _MOUNT)
        self._mounted = True
        try:
            super().prepare()
        except OSError:
            self._drop()
            raise

    def append(self, name: str, pieces: "Iterable[bytes | memoryview]", start: int) -> int:
        self.prepare()
        try:
            return super().append(name, pieces, start)
        except OSError:
            self._drop()
            raise

    def unused_bytes(self) -> int:
        self.prepare()
        return self._space.step(self._enough) if self._space.slow else super().unused_bytes()

    def _drop(self) -> None:
        self._mounted = False
        vfs.umount(_MOUNT)

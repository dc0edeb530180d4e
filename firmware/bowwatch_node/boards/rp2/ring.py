"""A DMA ring of any length, which keeps filling while a flash erase has the processor stopped."""

from array import array

import rp2

from bowwatch_node.compat import TYPE_CHECKING, Ints, const

if TYPE_CHECKING:
    from typing import Any

_WRITE_ADDRESS_TRIGGER = const(11)  # word of a channel's registers: AL2_WRITE_ADDR_TRIG


class Ring:
    """One channel fills `buffer` from `source`, and then a second starts it again.

    The hardware's own wrapping stops at 32 kB, and needs twice that to be aligned.
    `size` is log2 of the bytes in a transfer, and `dreq` paces the transfers.
    """

    def __init__(self, buffer: "Any", source: "Any", size: int, dreq: int) -> None:
        self._buffer = buffer
        self._source = source
        self._size = size
        self._dreq = dreq
        self._data: Any = rp2.DMA()
        self._again: Any = rp2.DMA()
        self._data.write = buffer  # type: ignore[attr-defined]
        self.base: int = self._data.write  # type: ignore[attr-defined]
        self.registers: Ints = self._data.registers  # type: ignore[attr-defined]
        self._restart = array("I", [self.base])

    def start(self) -> None:
        data, again = self._data, self._again
        self.stop()
        again.config(
            read=self._restart,
            write=data.registers[_WRITE_ADDRESS_TRIGGER:],
            count=1,
            ctrl=self._control(again, size=2, inc_write=False, chain_to=again.channel),
        )
        data.config(
            read=self._source,
            write=self._buffer,
            count=len(self._buffer),
            ctrl=self._control(data, size=self._size, treq_sel=self._dreq, chain_to=again.channel),
            trigger=True,
        )

    def stop(self) -> None:
        # Disabled first, or an abort can set off the chained channel (erratum RP2350-E5).
        for channel in (self._again, self._data):
            channel.ctrl = self._control(channel, enable=False, chain_to=channel.channel)
        for channel in (self._again, self._data):
            channel.active(0)

    def position(self) -> int:
        """The index that is written next, which may briefly equal the length. No allocation."""
        address: int = self._data.write
        return (address - self.base) >> self._size

    @staticmethod
    def _control(channel: "Any", **fields: int) -> "Any":
        # MicroPython 1.25's default word puts the channel number in the RP2350's ring fields.
        return channel.pack_ctrl(inc_read=False, ring_size=0, ring_sel=False, **fields)

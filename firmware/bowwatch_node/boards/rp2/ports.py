"""Serial ports that never wait: `read` gives bytes or None, and `write` how many it took."""

import select
import sys

from machine import UART, Pin

from bowwatch_node.boards.rp2 import registers
from bowwatch_node.boards.rp2.ring import Ring
from bowwatch_node.compat import Settings, const, micropython

_MOST_READ = const(256)
_MOST_FROM_RING = const(512)
_USB_PACKET = const(64)


class Uart:
    """Receives by DMA. The UART's own FIFO lasts 33 ms at 9600 baud, less than any flash erase."""

    def __init__(self, own: Settings) -> None:
        number = own["uart"]
        rx = Pin(own["rx"], Pin.IN, Pin.PULL_UP)
        self._uart = UART(number, own["baud"], tx=Pin(own["tx"]), rx=rx, rxbuf=32, timeout=0)
        registers.mask_uart_receive(number)
        buffer = bytearray(own["ring_bytes"])
        self._buffer = memoryview(buffer)
        self._ring = Ring(buffer, registers.UARTS[number], 0, registers.UART_RX_DREQS[number])
        self._ring.start()
        self._next = 0
        self.heard = False  # set by each byte, and cleared by the owner
        self.write = self._uart.write

    def read(self) -> "bytes | None":
        size = len(self._buffer)
        start = self._next
        count = min((self._ring.position() - start) % size, size - start, _MOST_FROM_RING)
        if not count:
            return None
        self.heard = True
        self._next = (start + count) % size
        return bytes(self._buffer[start : start + count])

    def close(self) -> None:
        self._ring.stop()


class Talker:
    """The sending half of a UART whose receiving half is another's."""

    def __init__(self, uart: Uart) -> None:
        self.write = uart.write

    def read(self) -> None:
        return None


class Usb:
    """Standard input and output. A stray Ctrl-C must not end the watch, so only `phrase` does."""

    def __init__(self, phrase: bytes, allow_ctrl_c: bool) -> None:
        self._phrase = phrase
        self._recent = b""
        self._buffer = bytearray(_MOST_READ)
        self._byte = bytearray(1)
        self._input = select.poll()
        self._input.register(sys.stdin, select.POLLIN)
        self._output = select.poll()
        self._output.register(sys.stdout, select.POLLOUT)
        self.told_to_stop = self.heard = False
        if not allow_ctrl_c:
            micropython.kbd_intr(-1)  # type: ignore[attr-defined]

    def read(self) -> "bytes | None":
        # Apart, because MicroPython takes a frame as large as the next one's from its heap
        return self._take() if any(self._input.ipoll(0)) else None

    def _take(self) -> bytes:
        self.heard = True
        count = 0
        while count < _MOST_READ and any(self._input.ipoll(0)):
            sys.stdin.buffer.readinto(self._byte)
            self._buffer[count] = self._byte[0]
            count += 1
        data = bytes(self._buffer[:count])
        self._recent = self._recent[-len(self._phrase) :] + data
        if self._phrase in self._recent:
            self.told_to_stop = True
        return data

    def write(self, data: bytes) -> int:
        """If the host stops reading, one call can wait 500 ms; the next ones take nothing."""
        if not any(self._output.ipoll(0)):
            return 0
        return sys.stdout.buffer.write(data[:_USB_PACKET])

    def close(self) -> None:
        micropython.kbd_intr(3)  # type: ignore[attr-defined]

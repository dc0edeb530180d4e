"""A Pico in rp2040py, run in step with the caller, and what rp2040py lacks.

- Flash operations take no time there. Here they halt the processor, as on a board.
- Its PIO stands still while the processor sleeps. Here each state machine runs in short bursts.
- Its UARTs make no DMA requests for received bytes, take them at any speed, and raise a
  transmit interrupt that can never be cleared.
- It has no ring oscillator, which MicroPython 1.28 checks, and from which each run gets its name.
"""

import random
import struct
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.device.load_flash import load_uf2
from rp2040py.execute_batch import execute_batch
from rp2040py.rp2040 import RP2040
from rp2040py.usb.cdc import USBCDC

from bowwatch.errors import InputError

CYCLE_NS = 8  # 125 MHz
FILES = slice(0xA0000, 0x200000)  # MicroPython's file system, in the flash
TYPICAL_ERASE_S = 0.045
TYPICAL_PAGE_S = 0.0004

_FAMILIES = {"RPI_PICO": 0xE48BFF56, "RPI_PICO2": 0xE48BFF59}
_ABSOLUTE = 0xE48BFF57
_OSCILLATOR_STATUS, _OSCILLATOR_RUNS = 0x18, 0x80001000
_BURST_NS = 100_000
_PAGE_PROGRAM, _SECTOR_ERASE = 0x02, 0x20


class _Chip(RP2040):  # type: ignore[misc]
    """PIO reads all thirty pins for each bit that it shifts in, so `levels` stands in for them
    while a device that drives a PIO input says so."""

    levels: int | None = None

    @property
    def gpio_values(self) -> int:
        return int(super().gpio_values) if self.levels is None else self.levels


class _Quiet:
    def debug(self, component: str, message: str) -> None:
        pass

    info = warning = error = debug


class _Block:
    """A peripheral that calls `after` once it has been written to."""

    def __init__(self, inner: Any, after: Callable[[], None]) -> None:
        self._inner = inner
        self._after = after
        self.read_uint32 = inner.read_uint32

    def write_uint32_atomic(self, offset: int, value: int, kind: int) -> None:
        self._inner.write_uint32_atomic(offset, value, kind)
        self._after()


class Pico:
    def __init__(self, uf2: str | Path) -> None:
        uf2 = Path(uf2)
        check_image(uf2, "RPI_PICO", FILES.start)
        self.rp2040 = chip = _Chip()
        self.clock = chip.clock
        self.stopped = False  # for `execute_batch`
        chip.clk_peri = 48_000_000  # as MicroPython sets it, which rp2040py does not follow
        chip.simulator = self
        chip.logger = _Quiet()
        chip.load_bootrom(BOOTROM_B1)
        load_uf2(uf2, chip)
        chip.on_break = self._crashed
        # The core looks these up at every instruction; kept ready, they run it 1.7 times as fast.
        for name in (f"{verb}_uint{bits}" for verb in ("read", "write") for bits in (8, 16, 32)):
            setattr(chip, name, getattr(chip, name))
        chip.core.bl_taken = slice  # an unused hook, for which any cheap built-in does

        self.erase_s = TYPICAL_ERASE_S
        self.page_s = TYPICAL_PAGE_S
        self.erases: list[tuple[float, float]] = []  # start and end
        self.on_erase: Callable[[], None] = lambda: None
        self.halted_s = 0.0
        self.watchdog_resets: list[float] = []
        self._apply_flash_command = chip.ssi._apply_command
        chip.ssi._apply_command = self._flash_command
        chip.watchdog.on_watchdog_trigger = self._watchdog_reset
        noise = random.Random(0)
        chip.peripherals[0x40060].read_uint32 = lambda offset: (
            _OSCILLATOR_RUNS if offset == _OSCILLATOR_STATUS else noise.getrandbits(32)
        )

        self._machines = [_Machine(chip, machine) for machine in chip.pio[0].machines]
        chip.peripherals[0x50200] = _Block(chip.pio[0], self._pio_written)
        self.uarts = [Uart(chip, uart) for uart in chip.uart]

        self.usb_received = bytearray()
        self._usb_unsent: deque[int] = deque()
        self._usb = USBCDC(chip.usb_ctrl)
        self._usb.on_serial_data = self.usb_received.extend
        self._usb_poll()
        self._deadline = self.clock.create_alarm(self.halt)
        chip.leave_reset()

    @property
    def now_s(self) -> float:
        return float(self.clock.nanos) / 1e9

    @property
    def busy_s(self) -> float:
        """The time so far in which the processor was not asleep."""
        return int(self.rp2040.core.cycles) * CYCLE_NS / 1e9 + self.halted_s

    def run(self, seconds: float) -> None:
        """Run for this long, or until something calls `halt`."""
        self.stopped = False
        self._deadline.schedule(max(0, seconds) * 1e9)
        while not self.stopped:
            execute_batch(self, 64)
        self._deadline.cancel()

    def halt(self) -> None:
        self.stopped = True

    def power_cycle(self) -> None:
        self.rp2040.watchdog.write_uint32(0, 0)
        self.rp2040.watchdog.reset()
        self._reset(from_watchdog=False)

    def usb_send(self, data: bytes) -> None:
        self._usb_unsent.extend(data)

    def wake_pio(self) -> None:
        """Call after changing a pin that a state machine may be waiting for."""
        for machine in self._machines:
            machine.wake()

    def _pio_written(self) -> None:
        self.rp2040.pio[0].stopped = True  # which keeps rp2040py from stepping it as well
        self.wake_pio()

    def _usb_poll(self) -> None:
        """rp2040py's host answers every read at once, with nothing if need be, which would keep
        the processor awake. A real one stays silent until it has data."""
        usb = self.rp2040.usb_ctrl
        answer = usb.on_endpoint_read
        waiting: list[tuple[int, int]] = []

        def poll() -> None:
            if self._usb_unsent and waiting:
                endpoint, size = waiting.pop()
                count = min(size, len(self._usb_unsent))
                data = bytes(self._usb_unsent.popleft() for _ in range(count))
                usb.endpoint_read_done(endpoint, data)
            alarm.schedule(500_000)

        def on_read(endpoint: int, size: int) -> None:
            if endpoint:
                waiting[:] = [(endpoint, size)]
            else:
                waiting.clear()  # it is being set up afresh
                answer(endpoint, size)

        usb.on_endpoint_read = on_read
        alarm = self.clock.create_alarm(poll)
        poll()

    def _flash_command(self) -> None:
        command = sum(self.rp2040.ssi._tx_buffer[:1])
        self._apply_flash_command()
        seconds = self.page_s if command == _PAGE_PROGRAM else 0
        if command == _SECTOR_ERASE:
            self.on_erase()
            seconds = self.erase_s
            self.erases.append((self.now_s, self.now_s + seconds))
        self.halted_s += seconds
        self.clock.tick(seconds * 1e9)

    def _watchdog_reset(self) -> None:
        self.watchdog_resets.append(self.now_s)
        self.rp2040.watchdog.write_uint32(0, 0)
        self._reset(from_watchdog=True)

    def _reset(self, from_watchdog: bool) -> None:
        chip = self.rp2040
        for channel in chip.dma.channels:
            channel.abort()
        for pin in chip.gpio:  # let go of the lamps in a way that their listeners hear
            pin.ctrl = 0x1F
            pin.check_for_updates()
        chip.enter_reset(from_watchdog=from_watchdog)
        chip.leave_reset()

    def _crashed(self, code: int) -> None:
        raise RuntimeError(f"the emulated processor stopped at {self.rp2040.core.pc:#x}")


class _Machine:
    """Runs one PIO state machine, every instruction of it, up to a burst ahead of the clock."""

    def __init__(self, chip: Any, machine: Any) -> None:
        self._chip = chip
        self._machine = machine
        self._alarm = chip.clock.create_alarm(self._burst)
        self._due = False

    def wake(self) -> None:
        if self._machine.enabled and not self._machine.waiting and not self._due:
            self._due = True
            self._alarm.schedule(0)

    def _burst(self) -> None:
        machine = self._machine
        step, show = machine.step, machine.pio.check_changed_pins
        cycle_ns = machine.div_fp / 256 * CYCLE_NS
        began = machine.cycles
        end = began + _BURST_NS / cycle_ns
        while machine.enabled and not machine.waiting and machine.cycles < end:
            step()
            show()
        # One that waits on a full FIFO goes on when the DMA has had its turn.
        self._due = machine.enabled and (not machine.waiting or machine.rx_fifo.full)
        if self._due:
            self._alarm.schedule(1000 if machine.waiting else (machine.cycles - began) * cycle_ns)


class Uart:
    """The far end of a UART, which sends at the node's baud rate."""

    def __init__(self, chip: Any, uart: Any) -> None:
        self._chip = chip
        self._uart = uart
        self._unsent: deque[int] = deque()
        self._alarm = chip.clock.create_alarm(self._next_byte)
        self.received = bytearray()
        self.baud = 9600
        uart.on_byte = self.received.append
        uart.check_interrupts = self._interrupt
        read = uart.read_uint32

        def read_and_request(offset: int) -> int:
            value = read(offset)
            self._request()
            return int(value)

        uart.read_uint32 = read_and_request

    def send(self, data: bytes) -> None:
        if data and not self._unsent:
            self._alarm.schedule(10e9 / self.baud)
        self._unsent.extend(data)

    def _next_byte(self) -> None:
        byte = self._unsent.popleft()
        if self._uart.enabled and abs(self._uart.baud_rate / self.baud - 1) < 0.03:
            self._uart.feed_byte(byte)
            self._request()
        if self._unsent:
            self._alarm.schedule(10e9 / self.baud)

    def _interrupt(self) -> None:
        uart = self._uart
        self._chip.set_interrupt(uart.irq, bool(uart._interrupt_status & uart._interrupt_mask))

    def _request(self) -> None:
        dma = self._chip.dma
        (dma.clear_dreq if self._uart.rx_fifo.empty else dma.set_dreq)(self._uart.dreq.rx)


def check_image(uf2: Path, board: str, most_bytes: int) -> None:
    """Raises InputError unless it is a whole image for `board`, as micropython.org names it."""
    advice = f"give MicroPython's UF2 file for {board}, from micropython.org"
    try:
        data = uf2.read_bytes()
    except OSError as error:
        raise InputError(f"{uf2}: cannot be read: {error.strerror}; {advice}") from error
    if len(data) < 512 or data[:4] != b"UF2\n":
        raise InputError(f"{uf2}: is not a UF2 image; {advice}")
    blocks, family = struct.unpack_from("<II", data, 24)
    if family == _ABSOLUTE and len(data) >= 1024:  # an RP2350's begins with one block of its own
        data = data[512:]
        blocks, family = struct.unpack_from("<II", data, 24)
    if family != _FAMILIES[board] or blocks * 256 > most_bytes:
        raise InputError(f"{uf2}: is for another board; {advice}")
    ends = {data[at + 508 : at + 512] for at in range(0, len(data), 512)}
    if len(data) != 512 * blocks or ends != {b"\x30\x6f\xb1\x0a"}:
        raise InputError(f"{uf2}: is cut short or damaged; {advice}")

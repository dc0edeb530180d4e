"""Runs the node's three jobs at three priorities, under the watchdog.

sense   a hard interrupt, which neither the garbage collector nor a slow card can hold up
serve   a scheduled callback, which goes on between flash erases and while a card is busy
store   the main loop, which sleeps when it has nothing to do
"""

import io
import sys
from time import sleep_ms

import machine
import rp2

from bowwatch_node.boards.rp2 import FLASH_LOG, KEY_FILE, programs, registers
from bowwatch_node.boards.rp2.panel import Panel
from bowwatch_node.boards.rp2.ports import Talker, Uart, Usb
from bowwatch_node.compat import TYPE_CHECKING, Ints, Settings, const, micropython
from bowwatch_node.link.auth import read_key
from bowwatch_node.log.disk import Disk
from bowwatch_node.node import Node

if TYPE_CHECKING:
    from typing import Any

TICK_MS = const(4)
WATCHDOG_MS = const(4000)
_SERVE_TICKS = const(5)
_STORE_MS = const(20)
_RISE_MS = const(150)  # from an impact's start, in which no flash erase begins
_TICK_MACHINE = const(1)
_USB_BYTES_PER_S = const(20_000)
_MOST_NOTES = const(8)  # of exceptions, in one run


class App:
    def __init__(self, settings: Settings, panel: Panel, usb: Usb, captured: Ints) -> None:
        own = settings["rp2"]
        self._panel = panel
        self._usb = usb
        self._ticks = self._open_ticks = self._notes = 0
        self._serving = self._running = False
        self._failure: BaseException | None = None
        self._store_failure: BaseException | None = None
        self._after_watchdog = machine.reset_cause() == machine.WDT_RESET

        adc: Any
        if "ads131m08" in own:
            from bowwatch_node.boards.rp2.capture import Capture

            adc = Capture(settings, captured)
        else:
            from bowwatch_node.boards.rp2.converters import Converters

            adc = Converters(settings)
        self._adc = adc
        self._uarts = [Uart(own["gps"])]
        panel.attach(adc, self._uarts[0])

        node = self._node = Node(settings, panel, self._disk(settings))
        self._is_open = node.monitor.detector.is_open
        self._frames = node.frames()
        node.log.recorder.note({"reset": "watchdog" if self._after_watchdog else "power"})
        self._usb_is_link = "link" in settings and "link" not in own
        self._add_services(settings, read_key(KEY_FILE))
        self._serve_bound = self._serve  # binding a method allocates

    def run(self) -> None:
        """Returns when told to stop, with the log closed and the watchdog off."""
        node = self._node
        self._watchdog = machine.WDT(timeout=WATCHDOG_MS)
        hertz = programs.TICK_CYCLES * 1000 // TICK_MS
        tick: Any = rp2.StateMachine(_TICK_MACHINE, programs.tick, hertz)
        tick.irq(self._sense, hard=True)
        registers.demote_pio_interrupt()
        self._adc.maintain()
        self._running = True
        tick.active(1)
        try:
            while not (self._usb.told_to_stop or self._failure):
                self._store()
                sleep_ms(_STORE_MS)
        except KeyboardInterrupt:
            pass
        finally:
            tick.active(0)
            self._running = False
            self._adc.stop()
            for uart in self._uarts:
                uart.close()
        if self._failure:
            self._note(self._failure)
            node.log.writer.commit()
            raise self._failure
        registers.stop_watchdog()
        node.shut_down()

    def _disk(self, settings: Settings) -> Disk:
        quota_bytes = settings["storage"]["quota_bytes"]
        if "sd" in settings["rp2"]:
            from bowwatch_node.boards.rp2.card import CardDisk

            return CardDisk(settings["rp2"]["sd"], quota_bytes)
        from bowwatch_node.boards.rp2.flash import Flash

        Flash(lambda: self._running and 0 < self._open_ticks < _RISE_MS // TICK_MS)
        return Disk(FLASH_LOG, quota_bytes)

    def _add_services(self, settings: Settings, key: "bytes | None") -> None:
        own = settings["rp2"]
        node = self._node
        if "link" in settings:
            from bowwatch_node.link.service import Link

            if self._usb_is_link:
                node.services.append(Link(node, self._usb, key, _USB_BYTES_PER_S))
            else:
                node.services.append(Link(node, self._open(own["link"]), key))
        if "marine" in settings:
            from bowwatch_node.marine.service import Marine

            shared = own["marine"]["uart"] == own["gps"]["uart"]
            port: Any = Talker(self._uarts[0]) if shared else self._open(own["marine"])
            node.services.append(Marine(node, port))

    def _open(self, own: Settings) -> Uart:
        self._uarts.append(Uart(own))
        return self._uarts[-1]

    def _sense(self, _: object) -> None:
        if self._failure:
            return
        try:
            self._node.sense()
        except Exception as error:
            self._failure = error
            self._panel.show_blind()
            return
        self._open_ticks = self._open_ticks + 1 & 0xFFFFFF if self._is_open() else 0
        self._ticks += 1
        if self._ticks >= _SERVE_TICKS and not self._serving:
            try:
                micropython.schedule(self._serve_bound, 0)  # type: ignore[attr-defined]
            except RuntimeError:
                return  # the queue is full; the next tick tries again
            self._serving = True
        self._ticks = min(self._ticks, _SERVE_TICKS)

    def _serve(self, _: object) -> None:
        self._ticks = 0
        try:
            if self._running:
                if not self._usb_is_link:
                    self._usb.read()
                self._adc.maintain()
                self._node.serve()
                self._feed()
        except KeyboardInterrupt:
            self._usb.told_to_stop = True
        except Exception as error:  # the lamps go on; if it recurs every time, the watchdog acts
            self._note(error)
        finally:
            # However long that took, `store` has a whole tick before the next.
            self._ticks = min(self._ticks, _SERVE_TICKS - 2)
            self._serving = False

    def _store(self) -> None:
        try:
            self._node.store()
        except Exception as error:
            self._node.log.writer.failing = True
            self._store_failure = error  # only `serve` may add to the log

    def _feed(self) -> None:
        """Only while frames are processed, unless a reset has already failed to bring any.

        More resets would only interrupt the speed alerts and the fault lamp, and fill the log.
        """
        frames = self._node.frames()
        if frames != self._frames:
            self._after_watchdog = False
        if frames != self._frames or self._after_watchdog:
            self._watchdog.feed()
        self._frames = frames
        if self._store_failure:
            self._note(self._store_failure)
            self._store_failure = None

    def _note(self, error: BaseException) -> None:
        if self._notes < _MOST_NOTES:
            self._notes += 1
            text: Any = io.StringIO()
            sys.print_exception(error, text)  # type: ignore[arg-type]
            self._node.log.recorder.note({"exception": text.getvalue()[-400:]})

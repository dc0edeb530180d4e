"""Runs the node's three jobs at three priorities, under the watchdog.

    sense   a hard interrupt, which neither the garbage collector nor a slow card can hold up
    serve   a scheduled callback, which also runs within `store` where the stack has room
    store   the main loop, which sleeps when it has nothing to do

All three share one stack, of which each Python call takes about 280 bytes.
"""

import io
import sys
from time import sleep_ms, ticks_diff, ticks_ms

import machine
import rp2
from micropython import schedule, stack_use

from bowwatch_node.boards.rp2 import FLASH_LOG, MEMO_FILE, STARTED, programs, registers
from bowwatch_node.boards.rp2.flash import Flash
from bowwatch_node.boards.rp2.panel import Panel
from bowwatch_node.boards.rp2.ports import Talker, Uart, Usb
from bowwatch_node.compat import TYPE_CHECKING, Ints, Settings, const
from bowwatch_node.log.disk import Disk
from bowwatch_node.node import Node

if TYPE_CHECKING:
    from typing import Any

# The jobs run less often unless a host has spoken lately, or a motion sensor is fitted.
_SERVE_MS = const(44)
_STORE_MS = const(50)
_IDLE_SERVE_MS = const(68)
_IDLE_STORE_MS = const(100)
_BRISK_MS = const(30_000)
_QUIET_TICKS = const(8)  # between calls of `sense`, while no panel is near a limit
_IDLE_QUIET_TICKS = const(10)
_WATCHDOG_MS = const(4000)
_LONGEST_JOB_MS = const(30_000)
_RISE_MS = const(150)  # from an impact's start, in which no flash erase begins
_LONGEST_RISE_MS = const(500)
_MOTION_TIMEOUT_US = const(50_000)  # for a whole transfer, and any `sense` within it
_TICK_MACHINE = const(1)
_USB_BYTES_PER_S = const(20_000)
_START_UP_SETTINGS = ("cells", "panels", "boat", "stem", "hull", "limits", "detector", "rp2")
_MOST_NOTES = const(8)  # of exceptions, in one run


class App:
    def __init__(
        self, settings: Settings, panel: Panel, usb: Usb, key: "bytes | None", captured: Ints
    ) -> None:
        own = settings["rp2"]
        self._panel = panel
        self._usb = usb
        self._usb_is_link = "link" in settings and "link" not in own
        self._notes = 0
        self._serving = self._running = self._erase_is_near = False
        self._failure: BaseException | None = None
        self._store_failure: BaseException | None = None
        self._after_watchdog = machine.reset_cause() == machine.WDT_RESET

        # Everything slow comes before the node, whose clock starts when it is built.
        if "link" in settings:
            from bowwatch_node.link.service import Link
        if "marine" in settings:
            from bowwatch_node.marine.service import Marine
        self._adc = _adc(settings, captured)
        uarts: dict[str, Uart] = {}
        self._uarts = uarts
        for name in ("gps", "link", "marine"):
            if name in own and (name == "gps" or own[name]["uart"] != own["gps"]["uart"]):
                uarts[name] = Uart(own[name])
        panel.attach(self._adc, uarts["gps"])
        self._motion: Any = _motion_sensor(settings) if "motion" in own else None
        self._motion_problem = ""
        if self._motion:
            panel.motion = self._motion.ring
        self._tick_ms: int = own["tick_ms"]
        self._tick_frames = max(1, self._tick_ms * settings["rate_hz"] // 1000)
        self._quiet_ticks = _QUIET_TICKS
        self._wake: Any = None
        if "ads131m08" in own:
            self._wake = self._adc.wake(settings, self._sense)
        self._on_card = "sd" in own
        disk = self._disk(own, settings["storage"])

        node = self._node = Node(settings, panel, disk)
        if self._usb_is_link:
            node.services.append(Link(node, usb, key, _USB_BYTES_PER_S))
        elif "link" in own:
            node.services.append(Link(node, uarts["link"], key))
        if "marine" in own:
            port: Any = uarts.get("marine") or Talker(uarts["gps"])
            node.services.append(Marine(node, port))
        node.log.recorder.note({"reset": "watchdog" if self._after_watchdog else "power"})
        self._rise_frames = _RISE_MS * settings["rate_hz"] // 1000
        self._frames = node.frames()
        self._detector = node.monitor.detector
        self._asked_ms = self._served_ms = self._stored_ms = ticks_ms()
        self._host: Any = uarts.get("link", usb)
        self._serve_ms = _SERVE_MS
        self._brisk_ms = 0
        self._serve_bound = self._serve  # binding a method allocates
        self._adc.maintain()
        if "motion" not in own:  # which goes on reading them, on a board that has the room
            for name in _START_UP_SETTINGS:
                settings.pop(name, None)
            settings["ice"] = [{"name": ice["name"]} for ice in settings["ice"]]

    def run(self) -> None:
        """Returns when told to stop, with the log closed and the watchdog off."""
        node = self._node
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        hertz = programs.TICK_CYCLES * 1000 // self._tick_ms
        tick: Any = rp2.StateMachine(_TICK_MACHINE, programs.tick, freq=hertz)
        tick.irq(self._wake.tick if self._wake else self._sense, hard=True)
        registers.demote_pio_interrupt()
        self._running = True
        tick.active(1)
        try:
            print(STARTED)
            while not (self._usb.told_to_stop or self._failure):
                sleep_ms(self._pace())
                self._stored_ms = ticks_ms()
                try:
                    node.store()
                except Exception as error:
                    node.log.writer.failing = True
                    self._store_failure = error  # only `serve` may add to the log
        except KeyboardInterrupt:
            pass
        finally:
            tick.active(0)
            self._running = False
            self._panel.show_blind()
            self._adc.stop()
            for uart in self._uarts.values():
                uart.close()
        self._watchdog.feed()
        if self._failure:
            self._note(self._failure)
            node.log.writer.commit()
            raise self._failure
        registers.stop_watchdog()
        node.shut_down()

    def _pace(self) -> int:
        """Set how often `sense` and `serve` run, and return the wait before the next `store`."""
        if self._host.heard or self._motion:
            self._host.heard = False
            self._brisk_ms = _BRISK_MS
        if self._brisk_ms <= 0:
            self._quiet_ticks = _IDLE_QUIET_TICKS
            self._serve_ms = _IDLE_SERVE_MS
            return _IDLE_STORE_MS
        self._brisk_ms -= _STORE_MS
        self._quiet_ticks = _QUIET_TICKS
        self._serve_ms = _SERVE_MS
        return _STORE_MS

    def _disk(self, own: Settings, storage: Settings) -> Disk:
        flash = Flash(self._erasing)
        if self._on_card:
            from bowwatch_node.boards.rp2.card import CardDisk, FlashMemo

            flash.make_room(MEMO_FILE + ".new")
            card = CardDisk(own["sd"], storage["quota_bytes"], storage["reserve_bytes"])
            card.memo = FlashMemo(MEMO_FILE)
            return card
        return Disk(FLASH_LOG, storage["quota_bytes"])

    def _erasing(self, begins: bool) -> None:
        """An erase stops the processor, so none begins while a load may be building."""
        if not self._running:
            return
        self._erase_is_near = begins
        if self._wake:
            self._wake.hurry()
        began = ticks_ms()
        while begins and (waited := ticks_diff(ticks_ms(), began)) < _LONGEST_RISE_MS:
            if waited > self._tick_ms and not 0 <= self._detector.age() < self._rise_frames:
                break
            sleep_ms(1)

    def _sense(self, _: object) -> int:
        """Returns the ticks for which an unloaded panel's frames may now wait."""
        # A tick that would overflow the stack is put off; the frames wait in their ring.
        if self._failure or stack_use() > registers.DEEPEST_SENSE:
            return 1
        try:
            # Slow work is met as its frame comes, or a hit could wait for a tick and then for it.
            slack = self._tick_frames
            while True:
                was = slack
                self._node.sense()
                slack = self._detector.slack()
                if slack >= was:
                    break
        except Exception as error:
            self._failure = error
            self._panel.show_blind()
            return 1
        if not self._serving and ticks_diff(ticks_ms(), self._asked_ms) >= self._serve_ms:
            try:
                schedule(self._serve_bound, 0)
                self._serving = True
            except RuntimeError:
                pass  # the queue is full; the next tick tries again
        # Frames left waiting may hold a load, and the ring has no room for a backlog and an erase.
        if not self._wake or self._adc.is_behind() or self._erase_is_near:
            return 1
        # A tick early, so that slow work does not also find a backlog
        return max(1, min(self._quiet_ticks, slack // self._tick_frames - 1))

    def _serve(self, _: object) -> None:
        try:
            if self._running:
                self._feed()
                if stack_use() <= registers.DEEPEST_SERVE:
                    self._asked_ms = ticks_ms()
                    if not self._usb_is_link:
                        self._usb.read()
                    if self._store_failure:
                        self._note(self._store_failure)
                        self._store_failure = None
                    self._adc.maintain()
                    if self._motion:
                        self._poll_motion()
                    self._node.serve()
                    self._served_ms = ticks_ms()
        except KeyboardInterrupt:
            self._usb.told_to_stop = True
        except Exception as error:  # the lamps go on; if it recurs every time, the watchdog acts
            self._note(error)
        finally:
            self._serving = False

    def _poll_motion(self) -> None:
        motion = self._motion
        motion.poll(ticks_ms())
        if motion.problem != self._motion_problem:
            self._motion_problem = motion.problem
            self._node.log.recorder.note({"motion_sensor": motion.problem or "well"})

    def _feed(self) -> None:
        """Only while frames are processed, unless a reset has already failed to bring any.

        More resets would only interrupt the speed alerts and the fault lamp, and fill the log.
        """
        frames = self._node.frames()
        if frames != self._frames:
            self._frames = frames
            self._after_watchdog = False
        elif not self._after_watchdog:
            return
        now = ticks_ms()
        # A slow card is shown as log_fault, and a reset would only begin its work again.
        stored = self._on_card or ticks_diff(now, self._stored_ms) < _LONGEST_JOB_MS
        if stored and ticks_diff(now, self._served_ms) < _LONGEST_JOB_MS:
            self._watchdog.feed()

    def _note(self, error: BaseException) -> None:
        if self._notes < _MOST_NOTES:
            self._notes += 1
            text: Any = io.StringIO()
            sys.print_exception(error, text)
            self._node.log.recorder.note({"exception": text.getvalue()[-400:]})


def _adc(settings: Settings, captured: Ints) -> "Any":
    if "ads131m08" in settings["rp2"]:
        from bowwatch_node.boards.rp2.capture import Capture

        return Capture(settings, captured)
    from bowwatch_node.boards.rp2.converters import Converters

    return Converters(settings)


def _motion_sensor(settings: Settings) -> "Any":
    from bowwatch_node.drivers.lsm6dso32 import I2cBus, Lsm6dso32

    own = settings["rp2"]["motion"]
    sda, scl = machine.Pin(own["sda"]), machine.Pin(own["scl"])
    i2c: Any = machine.I2C(  # type: ignore[call-overload]
        own["sda"] >> 1 & 1, sda=sda, scl=scl, freq=own["hertz"], timeout=_MOTION_TIMEOUT_US
    )
    return Lsm6dso32(I2cBus(i2c, own["address"]), settings["motion"])

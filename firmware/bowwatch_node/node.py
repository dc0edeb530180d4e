"""The node: three jobs that a board runs in turn, in threads, or the first in an interrupt.

    sense   samples to lamps. Never waits and never allocates.
    serve   GPS, log encoding and services such as the link. Never touches the disk.
    store   the disk, which may block for as long as it likes.

`sense` owns the kernels. The others reach it only through two mailboxes, so
nothing that they do can hold up a lamp or change the order of decisions.
"""

from bowwatch_node.boards.base import TICKS_MASK, Board
from bowwatch_node.buttons import Buttons
from bowwatch_node.compat import TYPE_CHECKING, Settings, const, ints
from bowwatch_node.gps import Gps
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.lamps import Lamps
from bowwatch_node.kernels.monitor import Monitor
from bowwatch_node.log.disk import Disk
from bowwatch_node.log.logbook import STALLED, Logbook
from bowwatch_node.log.tap import History
from bowwatch_node.mailbox import DROPPED, Mailbox

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from bowwatch_node.motion import Motion

    class Service(Protocol):
        """Something that runs within `serve`, and so must not wait."""

        def on_message(self, kind: int, values: list[int]) -> None:
            """Hear a kernel message, as it is logged; `values` starts with its sample index."""

        def poll(self, elapsed_ms: int) -> None: ...


SILENT_MS = const(250)  # without a frame, before the ADC counts as silent
STALL_MS = const(2000)  # in one `store`, before the disk counts as stalled
_POLL_MS = const(9)
_LONGEST_STEP_MS = const(60_000)
_LONGEST_GAP = const(0xFFFFF)
_SLOW_MS = const(3)  # in one `sense`, after which an input waits for the next
_READS = const(16)  # in one `sense`, so that a backlog cannot keep the lamps waiting


class Node:
    def __init__(self, settings: Settings, board: Board, disk: Disk, first_sample: int = 0) -> None:
        self.settings = settings
        self.board = board
        self.services: list[Service] = []
        self.chores: list[Callable[[], None]] = []  # services' short pieces of disk work
        self._frames = board.history
        history_frames = len(board.history) // len(settings["cells"])
        self._inbox = Mailbox(128, f.POSITION_SIZE)
        self._journal = Mailbox(512 if history_frames < 1024 else max(1024, history_frames >> 1))
        self.log = Logbook(disk, settings)
        self.monitor = Monitor(
            settings, self._journal, self.log.carried, board.injected, first_sample
        )
        self._detector = self.monitor.detector
        self._advisor = self.monitor.advisor
        self.log.start(History(board, self._detector, self._detector.width), board.platform)
        self._motion: Motion | None = None
        if "motion" in settings:
            from bowwatch_node import motion

            self._motion = motion.Motion(settings, board.motion, self.monitor, self.log.recorder)
            self.services.append(self._motion)
            self._advisor.warming_up = True
        self.gps = Gps(settings, self.post, self.log.recorder.note)
        self._lamps = Lamps(self.monitor.advisor)
        self._advisor.on_crossing = self._light
        self._buttons = Buttons()
        self._rate_hz: int = settings["rate_hz"]
        self._ring_frames = history_frames
        # A ring of one block holds no history, so each block can start it afresh and never wrap.
        self._ring_mask = history_frames - 1 if history_frames > board.block_frames else 0
        self._pressed = ints(f.COMMAND_SIZE)
        self._pressed[f.COMMAND_SOURCE] = m.FROM_BUTTON
        self._faults = ints(f.FAULTS_SIZE)
        self._posted = ints(f.POSITION_SIZE)  # the longest input
        self._sense_ms = self._serve_ms = self._store_ms = board.ticks_ms()
        self._silent_ms = self._unpolled_ms = 0
        self._silent = False
        self._assumed = 0  # frames already counted as a gap while the ADC was silent
        self._losing = False
        self._lost = 0
        self._asked_checkpoint = False
        self._put_off = False
        self.lamps = -1

    def frames(self) -> int:
        """A count of the frames processed, which wraps. A watchdog is fed only while it moves."""
        return self._detector.frame()

    def sense(self) -> None:
        board = self.board
        detector = self._detector
        now = board.ticks_ms()
        elapsed_ms = min((now - self._sense_ms) & TICKS_MASK, _LONGEST_STEP_MS)
        self._sense_ms = now

        self._silent_ms += elapsed_ms
        was_open = detector.is_open()
        for _ in range(_READS):
            first = detector.frame() & self._ring_mask
            most = self._ring_frames - first
            if most > board.block_frames:
                most = board.block_frames
            count = board.read(self._frames, first, most)
            if count < 0:
                self._lose(-count)
                continue
            if count:
                self._silent_ms = self._assumed = 0
                self._silent = False
                if self._losing:
                    self._losing = False
                    self._tell_loss()
                detector.feed(self._frames, first, count)
            is_open = detector.is_open()
            # The end of an event takes some ms, in which more frames have come.
            if count < most and (is_open or not was_open):
                break
            was_open = is_open

        # The rest need not be done in each of a Pico's 250 calls a second.
        elapsed_ms += self._unpolled_ms
        if elapsed_ms < _POLL_MS:
            self._unpolled_ms = elapsed_ms
            return
        self._unpolled_ms = 0
        if self._silent_ms >= SILENT_MS:
            self._fall_silent()
        self.monitor.catch_up()
        if self._motion:
            self._motion.sense(elapsed_ms)
            self._advisor.warming_up = not self._motion.ready
        self._check_faults(now)
        self._light(elapsed_ms)

        # Inputs come after the lamps, one at a time, because a forecast is slow to work out.
        action = self._buttons.update(board.buttons(), elapsed_ms)
        if action:
            self._pressed[f.COMMAND_ACTION] = action
            self.monitor.tell(m.COMMAND, self._pressed, f.COMMAND_SIZE)
        elif not self._put_off and (board.ticks_ms() - now) & TICKS_MASK > _SLOW_MS:
            self._put_off = True  # never twice running, so that inputs cannot starve
        else:
            self._put_off = False
            count = self._inbox.get()
            if count >= 0:
                self.monitor.tell(self._inbox.kind(), self._inbox.values, count)

    def serve(self) -> None:
        now = self.board.ticks_ms()
        elapsed_ms = (now - self._serve_ms) & TICKS_MASK
        self._serve_ms = now
        self._drain()
        self.gps.poll(self.board.read_gps(), elapsed_ms)
        for service in self.services:
            service.poll(elapsed_ms)

    def store(self) -> None:
        now = self.board.ticks_ms()
        elapsed_ms = (now - self._store_ms) & TICKS_MASK
        self._store_ms = now
        self.log.store(elapsed_ms, not self._detector.is_open())
        for chore in self.chores:
            chore()

    def step(self) -> None:
        """All three jobs in turn, for a board that has no need to keep them apart."""
        self.sense()
        self.serve()
        self.store()

    def post(self, kind: int, values: "list[int]") -> bool:
        """Queue an input for the kernels, from within `serve`. False if the queue is full."""
        for i in range(len(values)):
            self._posted[i] = values[i]
        return self._inbox.put(kind, 0, self._posted, len(values))

    def command(self, action: int, argument: int, source: int, token: int = 0) -> bool:
        """Post a COMMAND. It comes back to the services, with its token, once it has acted."""
        return self.post(m.COMMAND, [action, argument, source, token])

    def shut_down(self) -> None:
        """End any event, close the log and put the lamps out. The three jobs must have stopped."""
        self._detector.finish()
        self._drain()
        self.log.close(self._detector.sample())
        self.board.show(0)

    def _light(self, elapsed_ms: int = 0) -> None:
        lamps = self._lamps.update(elapsed_ms)
        if lamps != self.lamps:
            self.lamps = lamps
            self.board.show(lamps)

    def _lose(self, count: int) -> None:
        """The first loss is told at once; those that follow it without a break are gathered."""
        counted = min(count, self._assumed)
        self._assumed -= counted
        self._silent_ms = 0
        self._lost = min(self._lost + count - counted, _LONGEST_GAP)
        if not self._losing or self._lost >= self._rate_hz >> 2:
            self._tell_loss()
        self._losing = True

    def _tell_loss(self) -> None:
        if self._lost:
            self._detector.finish()  # as `skip` would, but with more of the stack left
            self._detector.skip(self._lost, m.OVERRUN)
            self._lost = 0

    def _fall_silent(self) -> None:
        """Time is the sample index, so it has to be moved on by the clock while no samples come."""
        count = max(1, min(self._silent_ms, _LONGEST_STEP_MS) * self._rate_hz // 1000)
        self._silent_ms = 0
        self._silent = True
        self._assumed = min(self._assumed + count, _LONGEST_GAP)
        self._detector.skip(count, m.NO_SAMPLES)

    def _check_faults(self, now: int) -> None:
        sensor = self.board.adc_faults() | (m.ADC_SILENT if self._silent else 0)
        if self._motion and self._motion.failed:
            sensor |= m.MOTION_FAULT
        log = self.log.faults()
        # `store` may have read the clock after we did, which shows as a huge difference.
        if STALL_MS <= (now - self._store_ms) & TICKS_MASK < TICKS_MASK - STALL_MS:
            log |= STALLED
        faults = self._faults
        if sensor != faults[f.FAULTS_SENSOR] or log != faults[f.FAULTS_LOG]:
            faults[f.FAULTS_SENSOR] = sensor
            faults[f.FAULTS_LOG] = log
            self.monitor.tell(m.FAULTS, faults, f.FAULTS_SIZE)

    def _drain(self) -> None:
        journal = self._journal
        recorder = self.log.recorder
        frame = self._detector.frame()
        while True:
            count = journal.get()
            if count < 0:
                break
            kind = journal.kind()
            values = [journal.sample()]
            values.extend(journal.values[:count])
            if kind == DROPPED:
                recorder.lose(values[1 + f.LOST_RECORDS])
                self._asked_checkpoint = False
                continue
            if kind == m.CHECKPOINT:
                self._asked_checkpoint = False
            recorder.record(kind, values)
            for service in self.services:
                service.on_message(kind, values)
        self.log.serve(frame)
        if recorder.needs_checkpoint and not self._asked_checkpoint and recorder.has_room():
            self._asked_checkpoint = self.command(m.TAKE_CHECKPOINT, 0, m.FROM_NODE)

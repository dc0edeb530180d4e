"""A whole Pi node: the sampler's process, a thread for each job, and the watchdog."""

import os
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

from bowwatch_node.boards.pi.board import PiBoard
from bowwatch_node.boards.pi.hardware import Hardware
from bowwatch_node.boards.pi.jobs import Job, supervise
from bowwatch_node.boards.pi.motion import POLL_S, MotionSensor
from bowwatch_node.boards.pi.notes import Notes
from bowwatch_node.boards.pi.panel import Panel
from bowwatch_node.boards.pi.sampler import SamplerProcess
from bowwatch_node.boards.pi.systemd import notify
from bowwatch_node.compat import Settings
from bowwatch_node.kernels import lamps
from bowwatch_node.log.disk import Disk
from bowwatch_node.log.memo import Memo
from bowwatch_node.node import Node

_TURN_S = 0.005
_MEMO_S = 0.2
_STOP_S = 2


class Runner:
    """Takes the pins and reads the old log when built. Add services to `node`, then `run`."""

    def __init__(
        self,
        settings: Settings,
        hardware: Hardware,
        read_gps: Callable[[], bytes | None],
        note: Callable[[Settings], None],
    ) -> None:
        # The pins can be taken only once, which also keeps a second node off the log.
        self._panel = Panel(hardware, settings["pi"]["pins"])
        self._panel.show(lamps.FAULT)  # until the self-test
        self.sampler = SamplerProcess(settings, hardware)
        cells = len(settings["cells"])
        motion = MotionSensor(settings, hardware) if "motion" in settings else None
        board = PiBoard(self.sampler.receive, self._panel, read_gps, hardware.now_ns, cells, motion)
        folder = settings["pi"]["log_folder"]
        memo = Memo(settings["pi"].get("memo_file") or os.path.abspath(folder) + ".memo")
        disk = Disk(folder, settings["storage"]["quota_bytes"], memo)
        # The memo must be written even if `store` hangs on the card for good.
        self._helpers = [Job("memo", memo.save, _MEMO_S, patience_s=None)]
        if motion:
            self._helpers.append(Job("motion", motion.poll, POLL_S, patience_s=None))
        self.node = Node(settings, board, disk)
        self.node.services += [Notes(board, self.node.log.recorder.note), Notes(board, note)]

    def run(self, stop: threading.Event, others: Sequence[Job] = ()) -> None:
        """Until `stop` is set. Raises JobFailed. Either way the fault lamp is left lit."""
        node = self.node
        others = [*self._helpers, *others]
        # A slow disk is the node's to show, as log_fault, and no reason to restart it.
        jobs = [
            Job("sense", self._sense, 0, patience_s=1),
            Job("serve", node.serve, _TURN_S, patience_s=2),
            Job("store", node.store, _TURN_S, patience_s=None),
        ]
        sys.setswitchinterval(0.001)  # the longest that a busy thread keeps `sense` waiting
        self.sampler.start()
        notify("READY=1")
        try:
            supervise([*jobs, *others], stop, lambda: notify("WATCHDOG=1"))
        finally:
            self._panel.show_stopped()
            ended = [job.stop(_STOP_S) for job in [*jobs, *others]]
            self.sampler.close()
            if all(ended[: len(jobs)]):
                # What a failed job left behind may fail again, and must not hide its error.
                with suppress(*(() if stop.is_set() else (Exception,))):
                    node.shut_down()

    def _sense(self) -> None:
        self.sampler.wait(_TURN_S)
        self.node.sense()

"""The real node on the simulated boat: cell forces and GPS sentences in, its advice out."""

import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bowwatch.config import Config, compile_settings
from bowwatch.errors import InputError
from bowwatch.logs import Record
from bowwatch.sim.contact import Floats
from bowwatch.sim.panel import to_counts
from bowwatch_node.boards.bench.rig import Rig
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m


class Aboard:
    """A node that powers up with `preset` chosen, and logs to `folder`."""

    def __init__(self, config: Config, preset: str, folder: Path | str) -> None:
        folder = Path(folder)
        # An earlier log would hand on its hull alerts and its preset.
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder}: is not empty; choose another folder, or move this one")
        folder.mkdir(parents=True, exist_ok=True)
        self._config = config
        chosen = config.model_copy(
            update={"ice": config.ice.model_copy(update={"default": preset})}
        )
        self._rig = Rig(compile_settings(chosen), str(folder), self._observe)
        self._rig.node.serve()  # for its first forecast
        self._advisor = self._rig.node.monitor.advisor

    @property
    def samples(self) -> int:
        return self._rig.board.clock

    @property
    def advised_speed(self) -> float:
        return self._forecast["advised_speed_mm_s"] / 1e3

    @property
    def green_speed(self) -> float:
        return self._forecast["square_speed_mm_s"] / 1e3

    @property
    def forecast(self) -> float:
        return self._forecast["forecast_n"]

    @property
    def square_forecast(self) -> float:
        return self._forecast["square_n"]

    @property
    def band(self) -> int:
        return self._forecast["band"]

    @property
    def alerts(self) -> frozenset[str]:
        active = self._advisor.alerts.state[alerts.ACTIVE]
        return frozenset(name for bit, name in enumerate(alerts.NAMES) if active >> bit & 1)

    @property
    def unacknowledged(self) -> bool:
        return bool(self._advisor.alerts.state[alerts.UNACKNOWLEDGED])

    @property
    def green(self) -> bool:
        """Whether the green lamp is beating."""
        return not (self.alerts or self.unacknowledged) and self._advisor.sees_all()

    def acknowledge(self) -> None:
        self._rig.apply(stimulus.COMMAND, struct.pack("<I", m.ACKNOWLEDGE))

    def move(self, samples: NDArray[np.uint16]) -> None:
        """The motion sensor's samples, which come before the cell forces of the same time."""
        if self._config.motion:
            self._rig.apply(stimulus.MOTION, samples.tobytes())

    def hear(self, sentence: bytes) -> None:
        self._rig.apply(stimulus.NMEA, sentence)

    def feel(self, forces: Floats) -> None:
        counts = to_counts(self._config, forces)
        for first in range(0, len(counts), stimulus.MOST_FRAMES):
            self._rig.apply(stimulus.FRAMES, counts[first : first + stimulus.MOST_FRAMES].tobytes())

    def shut_down(self) -> None:
        self._rig.node.shut_down()

    def _observe(self, clock: int, kind: int, values: list[int]) -> None:
        if kind == m.FORECAST:
            self._forecast = Record(kind, values)

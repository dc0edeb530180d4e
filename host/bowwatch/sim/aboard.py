"""The real node on the simulated boat: cell forces and GPS sentences in, its advice out."""

from pathlib import Path

from bowwatch.config import Config, compile_settings
from bowwatch.errors import InputError
from bowwatch.sim.contact import Floats
from bowwatch.sim.panel import to_counts
from bowwatch_node.boards.bench.rig import Rig
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import alerts, outlook


class Aboard:
    """A node that powers up with `preset` chosen, and logs to `folder`."""

    def __init__(self, config: Config, preset: str, folder: Path) -> None:
        # An earlier log would hand on its hull alerts and its preset.
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder}: is not empty; choose another folder, or move this one")
        folder.mkdir(parents=True, exist_ok=True)
        self._config = config
        chosen = config.model_copy(
            update={"ice": config.ice.model_copy(update={"default": preset})}
        )
        self._rig = Rig(compile_settings(chosen), str(folder), lambda clock, kind, values: None)
        self._advisor = self._rig.node.monitor.advisor

    @property
    def samples(self) -> int:
        return self._rig.board.clock

    @property
    def advised_speed(self) -> float:
        return self._advisor.outlook.state[outlook.ADVISED_SPEED_MM_S] / 1e3

    @property
    def forecast(self) -> float:
        return self._advisor.outlook.state[outlook.FORECAST_N]

    @property
    def alerts(self) -> frozenset[str]:
        active = self._advisor.alerts.state[alerts.ACTIVE]
        return frozenset(name for bit, name in enumerate(alerts.NAMES) if active >> bit & 1)

    def hear(self, sentence: bytes) -> None:
        self._rig.apply(stimulus.NMEA, sentence)

    def feel(self, forces: Floats) -> None:
        counts = to_counts(self._config, forces)
        for first in range(0, len(counts), stimulus.MOST_FRAMES):
            self._rig.apply(stimulus.FRAMES, counts[first : first + stimulus.MOST_FRAMES].tobytes())

    def shut_down(self) -> None:
        self._rig.node.shut_down()

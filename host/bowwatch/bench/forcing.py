"""Turns a scenario's steps into forces on the panels, and into blows on the hull."""

import re
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bowwatch.bench import choices, loads, measured, steps
from bowwatch.bench.loads import FINE_HZ, Floats, Load, Sea
from bowwatch.bench.ramp import Ramp
from bowwatch.bench.scenario import Scenario
from bowwatch.config import Config
from bowwatch.config.document import KeyProblem
from bowwatch.errors import InputError
from bowwatch.ice.popov import envelope_force
from bowwatch.sim.impacts import floe_impact, sphere_impact
from bowwatch.sim.motion_hits import HullHit, hull_hit, panel_hit
from bowwatch.sim.panel import NORMAL, spread
from bowwatch.sim.seaway import Seaway

_SLOWEST_HIT_M_S = 0.05
_APART = 1.25  # hold times between two pulses of one step
_FELT_WITHIN_S = 1


class Blow(NamedTuple):
    """A hit that moves the boat. `zone` is None for one on a panel."""

    at_s: float
    hit: HullHit
    zone: str | None = None


class Forcing:
    """Takes steps in order of time, with `speed` and `ice` as they then are. Raises KeyProblem.

    `panel` takes the steps that name none.
    """

    def __init__(self, scenario: Scenario, config: Config, panel: int) -> None:
        self.config = config
        self.speed = Ramp(0)
        self.ice = config.ice.default
        self.loads: list[Load] = []
        self.seas: list[steps.Waves] = []
        self.blows: list[Blow] = []
        self.warnings: list[str] = []
        self._scenario = scenario
        self._panel = panel
        self._random = np.random.default_rng(scenario.head.seed)

    def add(self, step: steps.Step) -> float:
        """Returns the time by which the node has finished with this step."""
        if isinstance(step, steps.Shock):
            return self._shock(step)
        added = self._loads(step)
        self.loads += added
        return max(load.end_s for load in added) + self.config.detector.hold

    def _loads(self, step: steps.Step) -> list[Load]:
        at, config = step.at, self.config
        match step:
            case steps.Waves():
                self.seas.append(step)
                return [self._waves(step, index) for index in range(len(config.panels))]
            case steps.Probe():
                return [loads.probe(at, step.probe, step.counts, config, self._panel_of(step))]
            case steps.Pulse() | steps.Squeeze() | steps.Play():
                return self._applied(step)
            case steps.PanelStep():
                index = self._panel_of(step)
                matrix = spread(config, config.panels[index])
                return [load.onto(index, matrix) for load in self._ice_loads(step, index)]
        raise NotImplementedError(step)

    def _applied(self, step: steps.Pulse | steps.Squeeze | steps.Play) -> list[Load]:
        """A force in the middle of a panel, on one cell, or on each in turn."""
        config, index, made = self.config, self._panel_of(step), []
        places = [(index, loads.shares(None) @ spread(config, config.panels[index]))]
        if step.on:
            cells = self.cells("on", step.on, step)
            rows = np.eye(len(config.cell_names))[[config.cell_names.index(cell) for cell in cells]]
            places = [(choices.panel_of(cells[0], config), row) for row in rows]
        for index, share in places:
            match step:
                case steps.Pulse():
                    peak_n = self._newtons(step.impact, step.at, index)
                    load = loads.pulse(step.at, peak_n, step.lasts, step.peaks, share, self._random)
                case steps.Squeeze():
                    peak_n = self._newtons(step.squeeze, step.at, index)
                    load = loads.squeeze(step.at, peak_n, step.over, step.lasts, share)
                case steps.Play():
                    load = self._recording(step, share)
            made.append(replace(load, panel=index))
            step = step.model_copy(update={"at": load.end_s + _APART * config.detector.hold})
        return made

    def _recording(self, step: steps.Play, share: Floats) -> Load:
        try:
            return measured.recording(
                step, self._scenario.beside(step.play), share, self.warnings.append
            )
        except InputError as error:  # whose remedies are worded as options of `detect`
            message = re.sub(r"--(rate|unit|invert)", r"\1", str(error))
            raise KeyProblem("play", message.replace("--column", "columns")) from None

    def _ice_loads(self, step: steps.PanelStep, index: int) -> list[Load]:
        """Simulated or measured hits, on six cells. A simulated one moves the boat too."""
        at, config, boat = step.at, self.config, self.config.panels[index].boat
        match step:
            case steps.Measured(measured="pendulum-impacts"):
                return list(measured.pendulum_impacts(at, step.every, self._random))
            case steps.Measured():
                impacts = list(measured.field_impacts(at, step.every, self._random))
                for start_s, speed_m_s, _ in impacts:
                    self.speed.change(start_s, speed_m_s)
                return [load for _, _, load in impacts]
            case steps.Floe():
                ice = config.ice.presets[choices.preset_of("floe", step.floe, config)]
                if (speed_m_s := self.speed(at)) < _SLOWEST_HIT_M_S:
                    raise KeyProblem("floe", "needs the boat under way; set a speed before it")
                forces = floe_impact(boat, ice, speed_m_s, FINE_HZ, self._seed(), step.place)
            case steps.Ball():
                ball = step.ball, step.moving
                forces = sphere_impact(boat, *ball, FINE_HZ, self._seed(), step.place)
            case _:
                raise NotImplementedError(step)
        if config.motion:
            times, force = np.arange(len(forces)) / FINE_HZ, forces[:, NORMAL].sum(axis=1)
            self.blows.append(Blow(at, panel_hit(config, times, force, index)))
        return [Load.sampled(at, forces)]

    def _waves(self, step: steps.Waves, index: int) -> Load:
        panel, rate_hz = self.config.panels[index], round(self.config.sampling.rate)
        sea = partial(Seaway, panel.boat, rate_hz, self._seed(), step.waves, throttle=step.throttle)
        force = Sea(sea, step.at, rate_hz, self.speed)
        load = Load(step.at, step.at + step.lasts, force, impacts=None)
        return load.onto(index, spread(self.config, panel))

    def _shock(self, step: steps.Shock) -> float:
        config = self.config
        force_n = step.shock.newtons(config, config.stem_limits if step.zone == "stem" else None)
        try:
            hit = hull_hit(config, step.zone, force_n, self.speed(step.at))
        except InputError as error:
            raise KeyProblem("shock", f"{error}; set a higher speed before it") from None
        self.blows.append(Blow(step.at, hit, step.zone))
        return step.at + _FELT_WITHIN_S

    def _panel_of(self, step: steps.PanelStep) -> int:
        if step.panel is None:
            return self._panel
        names = [panel.name for panel in self.config.panels]
        return choices.index_of("panel", step.panel, names, "panels")

    def cells(self, key: str, choice: str, step: steps.PanelStep) -> list[str]:
        index = self._panel_of(step)
        cells = choices.cells_of(key, choice, self.config, index)
        if step.panel is not None and choices.panel_of(cells[0], self.config) != index:
            raise KeyProblem(key, f"is not on panel {self.config.panels[index].name}")
        return cells

    def _newtons(self, amount: steps.Amount, at: float, index: int) -> float:
        config, panel = self.config, self.config.panels[index]
        ice = config.ice.presets[self.ice]
        forecast_n = envelope_force(panel.boat, ice, self.speed(at))
        return amount.newtons(config, panel.limits, forecast_n)

    def _seed(self) -> int:
        return int(self._random.integers(1 << 31))

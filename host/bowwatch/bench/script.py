"""A scenario worked out for one config: what happens to the boat, and when."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bowwatch.bench import choices, loads, steps
from bowwatch.bench.features import lacking
from bowwatch.bench.forcing import Forcing
from bowwatch.bench.forecasts import advice, places, speed_for
from bowwatch.bench.loads import Floats
from bowwatch.bench.ramp import Ramp
from bowwatch.bench.scenario import Scenario
from bowwatch.config import Config
from bowwatch.config.document import KeyProblem
from bowwatch_node import buttons
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.popov import MOST_SPEED_MM_S

_BUTTONS = {
    "acknowledge": buttons.ACKNOWLEDGE,
    "ice": buttons.ICE,
    "both": buttons.ACKNOWLEDGE | buttons.ICE,
}
_ACTIONS = {
    "acknowledge": m.ACKNOWLEDGE,
    "silence": m.SILENCE,
    "reset_mark": m.RESET_MARK,
    "rezero": m.REZERO,
}
# Faults that are a state of the bench board: the stimulus that sets it, and its value
_CONDITIONS = {
    "adc_reset": (stimulus.ADC_FAULTS, m.ADC_RESET),
    "adc_bus": (stimulus.ADC_FAULTS, m.ADC_BUS),
    "adc_crc": (stimulus.ADC_FAULTS, m.ADC_CRC),
    "adc_excitation": (stimulus.ADC_FAULTS, m.ADC_EXCITATION),
    "adc_rate": (stimulus.ADC_FAULTS, m.ADC_RATE),
    "motion_failed": (stimulus.MOTION_FAULT, 1),
    "disk_full": (stimulus.DISK, stimulus.DISK_FULL),
    "disk_failing": (stimulus.DISK, stimulus.DISK_FAILING),
    "disk_stalled": (stimulus.DISK, stimulus.DISK_STALLED),
}
EARLY_S = 1e-9  # so that a step at 0.3 s is not put off by a rounding error
_TAIL_S = 0.5


class Spell(NamedTuple):
    """A time during which a fault holds, or a button is down."""

    name: str
    start_s: float
    end_s: float
    cell: str | None = None


class Script:
    """`panel` takes the steps that name none. Raises InputError for one that cannot be played."""

    def __init__(self, scenario: Scenario, config: Config, panel: int = 0) -> None:
        if missing := lacking(scenario.head.needs, config):
            lacks = f"the config {config.name} lacks {' and '.join(missing)}; give another --config"
            raise scenario.document.error(("needs",), lacks)
        self.name = scenario.name + (f"-{config.panels[panel].name}" if panel else "")
        self.cell_names = config.cell_names
        self.panel = panel
        self.scenario = scenario
        self.config = config
        self.rate_hz = round(config.sampling.rate)
        self._forcing = forcing = Forcing(scenario, config, panel)
        self.loads, self.seas, self.blows = forcing.loads, forcing.seas, forcing.blows
        self.warnings = forcing.warnings
        self.faults: list[Spell] = []
        self.drifts: dict[str, Ramp] = {}  # newtons, by cell
        self.expectations: list[steps.Expectation] = []
        self._presses: list[Spell] = []
        self._commands: list[tuple[float, int, int]] = []
        self._speed = forcing.speed
        self.course_deg = Ramp(90)
        self._wild_fixes: dict[int, float] = {}

        ends = {}
        for index, step in sorted(enumerate(scenario.steps), key=lambda pair: pair[1].at):
            try:
                ends[index] = self._add(step) if step.applies(config) else 0
            except KeyProblem as problem:
                key = ("timeline", index, *problem.key)
                raise scenario.document.error(key, str(problem)) from None
        self.duration_s = scenario.head.duration or max(ends.values()) + _TAIL_S
        for index, end_s in ends.items():
            if end_s > self.duration_s:
                raise scenario.document.error(
                    ("timeline", index), f"needs until {end_s:g} s; lengthen or remove duration"
                )

    def force(self, time_s: ArrayLike) -> Floats:
        """The true newtons on the cells: one row for a time, or a row each for rising times."""
        times = np.asarray(time_s, dtype=float)
        forces = loads.total_force(self.loads, times.reshape(-1), len(self.cell_names))
        return forces.reshape(*times.shape, len(self.cell_names))

    def speed_m_s(self, time_s: float) -> float:
        return self._speed(time_s)

    def reported_m_s(self, epoch: int) -> float:
        """The speed in the receiver's sentence of this number, with its noise."""
        head = self.scenario.head
        speed_m_s = self._speed(epoch / head.gps_rate + EARLY_S)
        if head.gps_noise:
            speed_m_s += np.random.default_rng([head.seed, 2, epoch]).normal(0, head.gps_noise)
        return self._wild_fixes.get(epoch, abs(speed_m_s))

    def faults_at(self, time_s: float) -> set[str]:
        return {fault.name for fault in self.faults if fault.start_s <= time_s < fault.end_s}

    def controls(self) -> list[tuple[float, int, int]]:
        """The time, kind and value of each stimulus other than frames and NMEA, in order."""
        held = [(spell, stimulus.BUTTONS, _BUTTONS[spell.name]) for spell in self._presses]
        held += [
            (spell, *_CONDITIONS[spell.name]) for spell in self.faults if spell.name in _CONDITIONS
        ]
        controls = list(self._commands)
        for spell, kind, _ in held:
            for time_s in {spell.start_s, spell.end_s} - {math.inf}:
                values = {v for s, k, v in held if k == kind and s.start_s <= time_s < s.end_s}
                value = 0
                for one in values:
                    value = max(value, one) if kind == stimulus.DISK else value | one
                controls.append((time_s, kind, value))
        return sorted(controls, key=lambda control: control[0])

    def _add(self, step: steps.Step) -> float:
        """Returns the time up to which the scenario must run for this step."""
        at, config, forcing = step.at, self.config, self._forcing
        presets = list(config.ice.presets)
        match step:
            case steps.SetSpeed():
                return self._speed.change(at, step.speed, step.over)
            case steps.SpeedFor():
                return self._speed.change(at, self._speed_for(step.speed_for), step.over)
            case steps.Helm():
                advised, green = advice(config, config.ice.presets[forcing.ice])
                return self._speed.change(at, green if step.helm == "green" else advised, step.over)
            case steps.SetCourse():
                turn = math.remainder(math.degrees(step.course) - self.course_deg(at), 360)
                return self.course_deg.change(at, self.course_deg(at) + turn, step.over)
            case steps.WildFix():
                epoch = math.ceil((at - EARLY_S) * self.scenario.head.gps_rate)
                self._wild_fixes[epoch] = step.wild_fix
                return epoch / self.scenario.head.gps_rate
            case steps.SetIce():
                forcing.ice = choices.preset_of("ice", step.ice, config)
                command = presets.index(forcing.ice) << 8 | m.SET_ICE
                self._commands.append((at, stimulus.COMMAND, command))
            case steps.Command():
                self._commands.append((at, stimulus.COMMAND, _ACTIONS[step.command]))
            case steps.Press():
                self._presses.append(Spell(step.press, at, at + step.lasts))
                if step.press == "ice" and step.lasts < buttons.REZERO_HOLD_MS / 1e3:
                    forcing.ice = presets[(presets.index(forcing.ice) + 1) % len(presets)]
                return at + step.lasts
            case steps.Fault(fault="power_cut"):
                self._commands.append((at, stimulus.POWER_CUT, 0))
                self.faults.append(Spell(step.fault, at, at))
            case steps.Fault():
                end_s = at + (step.lasts or math.inf)
                cells = forcing.cells("cell", step.cell, step) if step.cell else [None]
                self.faults += [Spell(step.fault, at, end_s, cell) for cell in cells]
                return at + (step.lasts or 0)
            case steps.Drift():
                for cell in forcing.cells("cell", step.cell, step):
                    ramp = self.drifts.setdefault(cell, Ramp(0))
                    ramp.change(at, step.drift.newtons(config), step.over)
                return at + step.over
            case steps.Expectation():
                if isinstance(step, steps.ExpectIce):
                    choices.preset_of("ice_is", step.ice_is, config)
                self.expectations.append(step)
                return step.until
            case _:
                return forcing.add(step)
        return at

    def _speed_for(self, forecast: steps.Amount) -> float:
        """The speed at which the first panel, or for "square" the stem, reaches that force."""
        config, name = self.config, self._forcing.ice
        glancing, square = places(config)
        some = square if forecast.of == "square" else glancing
        speed_m_s = speed_for(some, config.ice.presets[name], partial(forecast.newtons, config))
        if speed_m_s > MOST_SPEED_MM_S / 1000:
            raise KeyProblem("speed_for", f"no speed gives that in {name} ice; set heavier ice")
        return speed_m_s


def true_force(scenario: Scenario, config: Config) -> Callable[[ArrayLike], Floats]:
    """Newtons on each of the config's cells at a time in seconds, or at rising times."""
    return Script(scenario, config).force

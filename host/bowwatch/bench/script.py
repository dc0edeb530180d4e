"""A scenario worked out for one config: what happens to the boat, and when."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bowwatch.bench import loads, measured, steps
from bowwatch.bench.loads import FINE_HZ, Floats, Load, Sea
from bowwatch.bench.scenario import Scenario
from bowwatch.config import Config
from bowwatch.config.document import KeyProblem
from bowwatch.errors import InputError
from bowwatch.ice.popov import safe_speed
from bowwatch.sim.impacts import floe_impact, sphere_impact
from bowwatch.sim.seaway import Seaway
from bowwatch_node import buttons
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.popov import MOST_SPEED_MM_S

_BUTTONS = {
    "acknowledge": buttons.ACKNOWLEDGE,
    "ice": buttons.ICE,
    "both": buttons.ACKNOWLEDGE | buttons.ICE,
}
_ACTIONS = {"acknowledge": m.ACKNOWLEDGE, "silence": m.SILENCE, "reset_mark": m.RESET_MARK}
# Faults that are a state of the bench board: the stimulus that sets it, and its value
_CONDITIONS = {
    "adc_reset": (stimulus.ADC_FAULTS, m.ADC_RESET),
    "adc_bus": (stimulus.ADC_FAULTS, m.ADC_BUS),
    "adc_crc": (stimulus.ADC_FAULTS, m.ADC_CRC),
    "disk_full": (stimulus.DISK, stimulus.DISK_FULL),
    "disk_failing": (stimulus.DISK, stimulus.DISK_FAILING),
    "disk_stalled": (stimulus.DISK, stimulus.DISK_STALLED),
}
EARLY_S = 1e-9  # so that a step at 0.3 s is not put off by a rounding error
_TAIL_S = 0.5
_SLOWEST_HIT_M_S = 0.05


class Spell(NamedTuple):
    """A time during which a fault holds, or a button is down."""

    name: str
    start_s: float
    end_s: float
    cell: str | None = None


class Ramp:
    """A quantity that steps or ramps between values. Changes must be made in order of time."""

    def __init__(self, first: float) -> None:
        self._points = [(0.0, first)]

    def __call__(self, time_s: float) -> float:
        since_s, value = self._points[0]
        for until_s, next_value in self._points:
            if until_s > time_s:
                return float(np.interp(time_s, (since_s, until_s), (value, next_value)))
            since_s, value = until_s, next_value
        return value

    def change(self, at_s: float, value: float, over_s: float = 0) -> float:
        """Returns the time at which the value is reached."""
        now = (at_s, self(at_s))
        self._points = [(time_s, was) for time_s, was in self._points if time_s <= at_s]
        self._points += [now, (at_s + over_s, value)]
        return at_s + over_s


class Script:
    """Raises InputError for a step that this config cannot play."""

    def __init__(self, scenario: Scenario, config: Config) -> None:
        self.scenario = scenario
        self.config = config
        self.rate_hz = round(config.sampling.rate)
        self.loads: list[Load] = []
        self.faults: list[Spell] = []
        self.expectations: list[steps.Expectation] = []
        self._presses: list[Spell] = []
        self._commands: list[tuple[float, int, int]] = []
        self._speed = Ramp(0)
        self.course_deg = Ramp(90)
        self._wild_fixes: dict[int, float] = {}
        self._presets = list(config.ice.presets)
        self._ice = self._presets.index(config.ice.default)
        self._random = np.random.default_rng(scenario.head.seed)

        ends = {}
        for index, step in sorted(enumerate(scenario.steps), key=lambda pair: pair[1].at):
            try:
                ends[index] = self._add(step)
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
        """The true newtons on the six cells: one row for a time, or a row each for rising times."""
        times = np.asarray(time_s, dtype=float)
        return loads.total_force(self.loads, times.reshape(-1)).reshape(*times.shape, m.CELLS)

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
        at, config = step.at, self.config
        match step:
            case steps.SetSpeed():
                return self._speed.change(at, step.speed, step.over)
            case steps.SpeedFor():
                return self._speed.change(at, self._speed_for(step.speed_for), step.over)
            case steps.SetCourse():
                turn = math.remainder(math.degrees(step.course) - self.course_deg(at), 360)
                return self.course_deg.change(at, self.course_deg(at) + turn, step.over)
            case steps.WildFix():
                epoch = math.ceil((at - EARLY_S) * self.scenario.head.gps_rate)
                self._wild_fixes[epoch] = step.wild_fix
                return epoch / self.scenario.head.gps_rate
            case steps.SetIce():
                self._ice = self._preset("ice", step.ice)
                self._commands.append((at, stimulus.COMMAND, self._ice << 8 | m.SET_ICE))
            case steps.Command():
                self._commands.append((at, stimulus.COMMAND, _ACTIONS[step.command]))
            case steps.Press():
                self._presses.append(Spell(step.press, at, at + step.lasts))
                self._ice = (self._ice + (step.press == "ice")) % len(self._presets)
                return at + step.lasts
            case steps.Fault(fault="power_cut"):
                self._commands.append((at, stimulus.POWER_CUT, 0))
                self.faults.append(Spell(step.fault, at, at))
            case steps.Fault():
                self.faults.append(Spell(step.fault, at, at + (step.lasts or math.inf), step.cell))
                return at + (step.lasts or 0)
            case steps.Expectation():
                if isinstance(step, steps.ExpectIce):
                    self._preset("ice_is", step.ice_is)
                self.expectations.append(step)
                return step.until
            case _:
                added = self._loads(step)
                self.loads += added
                return max(load.end_s for load in added) + config.detector.hold
        return at

    def _loads(self, step: steps.Step) -> list[Load]:
        at, config, random = step.at, self.config, self._random
        match step:
            case steps.Pulse():
                peak_n, share = step.impact.newtons(config), loads.shares(step.on)
                return [loads.pulse(at, peak_n, step.lasts, step.peaks, share, random)]
            case steps.Squeeze():
                peak_n, share = step.squeeze.newtons(config), loads.shares(step.on)
                return [loads.squeeze(at, peak_n, step.over, step.lasts, share)]
            case steps.Probe():
                return [loads.probe(at, step.probe, step.counts, config)]
            case steps.Floe():
                ice = config.ice.presets[self._presets[self._preset("floe", step.floe)]]
                if (speed_m_s := self.speed_m_s(at)) < _SLOWEST_HIT_M_S:
                    raise KeyProblem("floe", "needs the boat under way; set a speed before it")
                forces = floe_impact(config.boat, ice, speed_m_s, FINE_HZ, self._seed(), step.place)
                return [Load.sampled(at, forces)]
            case steps.Ball():
                ball = step.ball, step.moving
                forces = sphere_impact(config.boat, *ball, FINE_HZ, self._seed(), step.place)
                return [Load.sampled(at, forces)]
            case steps.Waves():
                sea = partial(Seaway, config.boat, self.rate_hz, self._seed(), step.waves)
                force = Sea(partial(sea, throttle=step.throttle), at, self.rate_hz, self.speed_m_s)
                return [Load(at, at + step.lasts, force, impacts=None)]
            case steps.Play():
                try:
                    return [measured.recording(step, self.scenario.beside(step.play))]
                except InputError as error:  # whose remedies are worded as options of `detect`
                    message = re.sub(r"--(rate|unit|invert)", r"\1", str(error))
                    raise KeyProblem("play", message.replace("--column", "columns")) from None
            case steps.Measured(measured="pendulum-impacts"):
                return list(measured.pendulum_impacts(at, step.every, random))
            case steps.Measured():
                impacts = list(measured.field_impacts(at, step.every, random))
                for start_s, speed_m_s, _ in impacts:
                    self._speed.change(start_s, speed_m_s)
                return [load for _, _, load in impacts]
        raise NotImplementedError(step)

    def _seed(self) -> int:
        return int(self._random.integers(1 << 31))

    def _speed_for(self, forecast: steps.Amount) -> float:
        config, name = self.config, self._presets[self._ice]
        force_n = forecast.newtons(config)
        speed_m_s = safe_speed(
            config.boat, config.ice.presets[name], force_n, config.alerts.forecast
        )
        if speed_m_s > MOST_SPEED_MM_S / 1000:
            raise KeyProblem("speed_for", f"no speed gives that in {name} ice; set heavier ice")
        return speed_m_s

    def _preset(self, key: str, name: str) -> int:
        if name not in self._presets:
            raise KeyProblem(
                key, f"must be one of the config's presets: {', '.join(self._presets)}"
            )
        return self._presets.index(name)


def true_force(scenario: Scenario, config: Config) -> Callable[[ArrayLike], Floats]:
    """Newtons on Fz1, Fx1, Fx2, Fy1, Fy2 and Fy3 at a time in seconds, or at rising times."""
    return Script(scenario, config).force

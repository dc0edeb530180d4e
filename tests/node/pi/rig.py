"""A Pi node on modelled hardware: in modelled time, or paced by the real clock."""

import os
import time
from functools import cache

import numpy as np

from bowwatch.bench.pi_node import ModelledNode
from bowwatch.config import compile_settings, load_config
from bowwatch.emulator.bridges import CellModel
from bowwatch.emulator.raspberry_pi import PiModel
from bowwatch_node.drivers.ads1x15 import Ads1x15
from bowwatch_node.kernels import lamps
from tests.support import rmc

EVENLY = (0, 0, 0, 1 / 3, 1 / 3, 1 / 3)
config_named = cache(load_config)


def one_panel(normal, others=0):
    """The tables of a boat with cells n1, n2, ... and o1, o2, ..."""
    names = {"normal": [f"n{i + 1}" for i in range(normal)]}
    names["other"] = [f"o{i + 1}" for i in range(others)]
    return (
        '[panels.bow]\ncontact_x = "1.8 m"\ncontact_y = "0.8 m"\n'
        'waterline_angle = "20 deg"\nframe_angle = "20 deg"\n'
        + "".join(f"{kind}_cells = {cells}\n" for kind, cells in names.items())
        + "[cells]\n"
        + "".join(
            f'{name} = {{ capacity = "100 kN", sensitivity = "2 mV/V" }}\n'
            for name in names["normal"] + names["other"]
        )
    )


class Loads:
    """Half sines, which must be added at least 0.3 s ahead."""

    def __init__(self, cells=6):
        self.cells = cells
        self.pulses = []

    def add(self, at_s, peak_n, length_s=0.05, shares=EVENLY):
        self.pulses.append((at_s, peak_n * np.array(shares), length_s))

    def __call__(self, times):
        forces = np.zeros((len(times), self.cells))
        for at_s, peaks, length_s in self.pulses:
            forces += np.outer(np.sin(np.pi * ((times - at_s) / length_s).clip(0, 1)), peaks)
        return forces


class MachineI2c:
    """MicroPython's `machine.I2C` on the modelled bus."""

    def __init__(self, bus):
        self.readfrom_into = bus.readfrom_into
        self.writeto = bus.writeto
        self._bus = bus

    def readfrom_mem_into(self, address, register, buffer):
        self._bus.writeto_then_readfrom(address, bytes([register]), buffer)


def pico_driver(bus, address, adc):
    return Ads1x15(MachineI2c(bus), address, adc["setup"])


class Boat(ModelledNode):
    def __init__(self, folder, config="pi-ads1115", before=None, **cell_options):
        config = config_named(config) if isinstance(config, str) else config
        self.loads = Loads(len(config.cell_names))
        self.cells = CellModel(config, config.pi.adc, self.loads, **cell_options)
        self.chips = self.cells.chips
        self._spoke = -1
        pi = PiModel(config, self.cells)
        if before:
            before(pi)
        super().__init__(config, pi, folder, self._gps)

    def _gps(self, time_s):
        if int(time_s) == self._spoke:
            return None
        self._spoke = int(time_s)
        return rmc(self._spoke, 1.0)

    def hit(self, *pulse, **options):
        self.loads.add(self.pi.now_s + 0.3, *pulse, **options)
        self.run(0.7)
        return self.trace.impacts[-1]

    def ever_lit(self, seconds):
        lit = 0
        for _ in range(round(seconds / 0.02)):
            self.run(0.02)
            lit |= self.pi.lit()
        return {name for i, name in enumerate(lamps.NAMES) if lit >> i & 1}

    @property
    def raised(self):
        return [alert.id for alert in self.trace.raised]


class PacedPi(PiModel):
    """Real time for the node. The sampler's process keeps modelled time, and never runs ahead."""

    def __init__(self, loads, speed=1):
        config = config_named("pi-ads1115")
        super().__init__(config, CellModel(config, config.pi.adc, loads))
        self._speed = speed
        self._node = os.getpid()
        self._began_s = time.monotonic()

    def _real_s(self):
        return (time.monotonic() - self._began_s) * self._speed

    def now_ns(self):
        return round(self._real_s() * 1e9) if os.getpid() == self._node else super().now_ns()

    def wait_edge_events(self, timeout):
        if self.now_s > self._real_s():
            time.sleep(0.005)
        return super().wait_edge_events(timeout)


def settings_for(folder, **pi):
    settings = compile_settings(config_named("pi-ads1115"))
    settings["pi"] |= {"log_folder": str(folder / "log"), "gps_port": str(folder / "gps")} | pi
    return settings


def until(condition, seconds=30):
    end_s = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < end_s, "it never happened"
        time.sleep(0.01)
    return result

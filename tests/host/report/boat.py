"""A node on the bench with any cells and panels, and a motion sensor if its config has one."""

import numpy as np

from bowwatch.config import compile_settings, load_config
from bowwatch.constants import GRAVITY
from bowwatch.motion_units import to_counts
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import layout
from bowwatch_node.motion_ring import RATE_HZ as MOTION_HZ
from tests.support import ZERO, Sea, rmc, sentence

_CELL = f'{{ slope = "4 N/count", offset = "{-4 * ZERO} N" }}'
THREE_PANELS = """
[panels.port]
contact_x = "1.8 m"
contact_y = "0.8 m"
waterline_angle = "20 deg"
frame_angle = "20 deg"
normal_cells = ["p1", "p2"]
other_cells = ["px"]
[panels.starboard]
contact_x = "1.8 m"
contact_y = "-0.8 m"
waterline_angle = "20 deg"
frame_angle = "20 deg"
normal_cells = ["s1"]
limits = { yield = "30 kN", ultimate = "40 kN" }
[panels.stem]
contact_x = "2.64 m"
contact_y = "0 m"
waterline_angle = "90 deg"
frame_angle = "7 deg"
normal_cells = ["nose"]
[cells]
""" + "".join(f"{name} = {_CELL}\n" for name in ("px", "p1", "p2", "s1", "nose"))
PULSE_S = 0.1


class Boat(Sea):
    """It starts at rest, past its self-test, in brash ice unless `ice` says otherwise."""

    def __init__(self, folder, base="lifeboat", toml="", ice="brash", rate_hz=200, position=None):
        folder.parent.mkdir(parents=True, exist_ok=True)
        self.config_file = folder.with_suffix(".toml")
        self.config_file.write_text(
            f'include = ["{base}.toml"]\nice.default = "{ice}"\n'
            f'sampling.rate = "{rate_hz} Hz"\n{toml}'
        )
        self.config = load_config(self.config_file)
        super().__init__(folder, compile_settings(self.config))
        if position:
            self.gps = lambda second, speed: sentence(
                rmc(3600 + second, speed)[1:-5].decode().replace("4931.2000", position)
            )
        self._noise = np.random.default_rng(1)
        self._moved = self._turning = 0
        self.speed_m_s = 0
        self.wait(3)

    def wait(self, seconds):
        self._play(seconds, {}, (0, 0, 0))

    def hit(self, elsewhere=None, **panels):
        """Half-sine pulses, with a peak for each panel by its name.

        `elsewhere` is a peak, a place and the waterline's angle there, for the motion sensor.
        """
        motion = (0, 0, 0)
        if elsewhere:
            peak_n, (x, y), angle_deg = elsewhere
            boat, angle = self.config.boat, np.radians(angle_deg)
            ahead, to_port = -peak_n * np.sin(angle), -peak_n * np.cos(angle) * np.sign(y)
            sway_kg = boat.mass * (1 + 2 * boat.draft / boat.beam)
            inertia = boat.mass * boat.length**2 / 16 * (1.3 + 0.05 * boat.length / boat.beam)
            motion = (ahead / boat.mass, to_port / sway_kg, (x * to_port - y * ahead) / inertia)
        self._play(PULSE_S, panels, motion)
        self.wait(1)

    def spike(self, **panels):
        """One sample high."""
        self._play(2 / self.rate_hz, panels, (0, 0, 0))
        self.wait(1)

    def moor(self):
        self.speed_m_s = 0
        self.wait(3)
        return self.close()

    def _play(self, seconds, peaks_n, motion):
        cells, start_s = self.settings["cells"], self.now_s
        frames = round(seconds * self.rate_hz)
        forces = np.zeros((frames, len(cells)))
        for panel in layout.panels(self.settings):
            share_n = peaks_n.get(panel["name"], 0) / (panel["end"] - panel["normal"])
            pulse = share_n * np.sin(np.pi * np.arange(frames) / frames)
            forces[:, panel["normal"] : panel["end"]] = pulse[:, None]
        counts = forces * [2 ** cell["shift"] / cell["gain"] for cell in cells]
        counts += [cell["zero"] for cell in cells]
        counts += (forces == 0) * (np.arange(frames) % 3 - 1)[:, None]  # so that none is stuck
        counts = counts.round().clip(0, 2 * ZERO - 1).astype("<u2")
        for at in range(0, frames, self.block):
            if self.speed_m_s is not None and int(self.now_s) != self._spoke:
                self._spoke = int(self.now_s)
                self.rig.apply(stimulus.NMEA, self.gps(self._spoke, self.speed_m_s))
            block = counts[at : at + self.block]
            if "motion" in self.settings:
                due = round((self.now_s + len(block) / self.rate_hz) * MOTION_HZ)
                phase = (np.arange(self._moved, due) / MOTION_HZ - start_s) / seconds
                self._move(np.pi * phase.clip(0, 1), motion, seconds)
                self._moved = due
            self.rig.apply(stimulus.FRAMES, block.tobytes())

    def _move(self, phase, motion, seconds):
        readings = self._noise.normal((0, 0, GRAVITY, 0, 0, 0), 0.02, (len(phase), 6))
        readings[:, :2] += np.outer(np.sin(phase), motion[:2])
        if any(motion):
            turning = np.degrees(motion[2]) * seconds / np.pi * (1 - np.cos(phase))
        else:
            turning = self._turning * 0.998 ** np.arange(1, len(phase) + 1)
        self._turning = turning[-1]
        readings[:, 5] += turning
        self.rig.apply(stimulus.MOTION, to_counts(readings).tobytes())

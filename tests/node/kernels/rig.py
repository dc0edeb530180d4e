"""The kernels alone, without a node or a log: quick enough to run for every mutant."""

import json
from array import array
from functools import cache

from bowwatch.config import compile_settings, load_config
from bowwatch.logs import Record
from bowwatch_node.kernels import alerts, lamps
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.monitor import Monitor
from tests.support import ZERO

RATE_HZ = 100
_SECONDS = {  # of the settings that count frames
    "detector": {"hold": 0.2, "pre": 0.05, "longest": 2, "window": 1},
    "alerts": {
        "speed_timeout": 3,
        "fix_timeout": 10,
        "silence": 30,
        "near_hold": 5,
        "gap_hold": 2,
        "relax": 9,
        "checkpoint": 30,
    },
}


@cache
def _compiled(name):
    return json.dumps(compile_settings(load_config(name)))


def boat(*panels, config="trial-boat", rate_hz=RATE_HZ, **changes):
    """Settings with cells of 1 N a count. Each panel is (other cells, normal cells).

    `changes` are to the tables `detector` and `alerts`.
    """
    settings = json.loads(_compiled(config)) | {"rate_hz": rate_hz}
    for table, periods in _SECONDS.items():
        settings[table] |= {f"{key}_frames": round(s * rate_hz) for key, s in periods.items()}
    settings["detector"] |= {"suspect_frames": 0}
    for key, value in changes.items():
        settings["detector" if key in settings["detector"] else "alerts"][key] = value
    cell = {"flip": 0, "gain": 2048, "shift": 11, "zero": ZERO, "clip_low": 15, "clip_high": 65520}
    cell |= {"drift_band": 300, "drift_step": 2, "rezero_limit": 1000}
    first, shape = 0, settings["panels"].pop()
    for others, normal in panels or [(3, 3)]:
        end = first + others + normal
        settings["panels"].append(shape | {"first": first, "normal": first + others, "end": end})
        first = end
    settings["cells"] = [cell | {"name": f"c{i}"} for i in range(first)]
    return settings


class Heard(list):
    def take(self, kind, sample, values, count):
        self.append(Record(kind, [sample, *values[:count]], sample=sample))

    def of(self, kind):
        return [record for record in self if record.kind == kind]


class Kernels:
    """A monitor and its lamps. The GPS speaks at each whole second, while `speed` is not None."""

    def __init__(self, settings=None, carried=None, speed=0, settle=True, **options):
        self.settings = settings or boat()
        self.heard = Heard()
        self.monitor = Monitor(self.settings, self.heard, carried, **options)
        self.advisor = self.monitor.advisor
        self.lamps = lamps.Lamps(self.advisor)
        self.width = len(self.settings["cells"])
        self.speed = speed
        self.offsets = [0] * self.width  # newtons on each cell
        self.ripples = [-1] * self.width  # counts added to every other frame; the mean rounds to 0
        self.clock = 0
        if settle:
            self.wait(2)
            self.lamps.update(2000)

    def tell(self, kind, *values, count=None):
        row = array("i", [*values, *[0] * (m.LONGEST - len(values))])
        self.monitor.tell(kind, row, count or len(values))

    def command(self, action, argument=0):
        self.tell(m.COMMAND, action, argument, m.FROM_LINK, 0)

    def frames(self, count, loads=None):
        """`loads` maps a cell to the newtons on it."""
        even = [ZERO + offset + (loads or {}).get(i, 0) for i, offset in enumerate(self.offsets)]
        odd = [value + ripple for value, ripple in zip(even, self.ripples, strict=True)]
        pair = array("H", [max(0, min(65535, value)) for value in even + odd])
        counts = pair * (RATE_HZ // 2 + 1)
        while count:
            if self.clock % RATE_HZ == 0 and self.speed is not None:
                self.tell(m.SPEED, self.speed, 0, 0)
            step = min(count, RATE_HZ - self.clock % RATE_HZ)
            self.monitor.detector.feed(counts, self.clock % 2, step)
            self.clock += step
            count -= step
        self.monitor.catch_up()

    def wait(self, seconds, loads=None):
        self.frames(round(seconds * RATE_HZ), loads)

    def press(self, force_n, panel=0):
        """The loads that share a force among a panel's normal cells."""
        own = self.settings["panels"][panel]
        cells = range(own["normal"], own["end"])
        return {cell: (force_n + i) // len(cells) for i, cell in enumerate(cells)}

    def hit(self, force_n, panel=0, frames=1):
        """A square pulse from an even frame, and the rest of a second."""
        ripples, self.ripples = self.ripples, [0] * self.width
        self.frames(frames, self.press(force_n, panel))
        self.ripples = ripples
        self.frames(-frames % RATE_HZ)

    def fixes(self, speeds, every_s=1):
        """Give these speeds in turn. Returns the active alerts after each."""
        self.speed, seen = None, []
        for speed in speeds:
            self.tell(m.SPEED, round(speed), 0, 0)
            seen.append(self.active())
            self.wait(every_s)
        return seen

    def last(self, kind):
        return next(record for record in reversed(self.heard) if record.kind == kind)

    def state(self, alert):
        return chr(self.advisor.alerts.state_of(1 << alerts.NAMES.index(alert)))

    def active(self):
        active = self.advisor.alerts.state[alerts.ACTIVE]
        return {name for bit, name in enumerate(alerts.NAMES) if active >> bit & 1}

    def changes(self, alert):
        index = alerts.NAMES.index(alert)
        return [(r.sample, chr(r["state"])) for r in self.heard.of(m.ALERT) if r["alert"] == index]

    def pattern(self, lamp, seconds, step_ms=50):
        """The lamp's state from now on, a character a step. Only the lamps' own time passes."""
        bit = 1 << lamps.NAMES.index(lamp)
        steps = [0] + [step_ms] * (round(seconds * 1000 / step_ms) - 1)
        return "".join(".#"[bool(self.lamps.update(ms) & bit)] for ms in steps)

    def green(self):
        return "#" in self.pattern("ok", 1.5)


def boot(**fields):
    """The values of a BOOT, for `carried`."""
    values = [0] * f.BOOT_SIZE
    for name, value in ({"ice": 1} | fields).items():
        place = getattr(f, f"BOOT_{name.upper()}")
        value = value if isinstance(value, list) else [value]
        values[place : place + len(value)] = value
    return values

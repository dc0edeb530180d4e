"""From one pulse in the hull's motion to its impulse, its place, the mass met and the force.

    J  = M (du, (1 + Ay) dv)        the impulse; with the step in yaw rate it gives the place
    mr = J / ((1 + e) vn)           the mass that was met
    B  = vn sqrt(K mr)              the force, if the ice lay still and did not crush

Ice that crushes or gives way makes a longer and lower pulse than B would, so B is corrected by
the pulse that was seen. docs/motion-sensor.md has the reasoning.
"""

from bowwatch_node.compat import Ints, Settings, const, ints
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels import shock_pulse as p
from bowwatch_node.kernels.layout import STEM, STERN
from bowwatch_node.kernels.rounded import UP, add, div, mul, of, root, whole
from bowwatch_node.kernels.shock_filter import DELAY, TICK_HZ

_MOST_STEP_MM_S = const(30_000)
_MOST_ARM_MM = const(30_000)
_MOST_FORCE_N = const(0xFFFFFF)
_UNIT = const(1024)  # the length of a direction

# Widths are a pulse's area over its peak.
_FILTER_WIDTH_US = const(38_400)  # of the sharpest blow, once filtered
_NARROWEST_US = const(23_000)  # anything narrower is a swing of some vibration
_MOST_SWING_MM_S = const(100)  # unless it moves the boat by this much
_SURE_WIDTH_US = const(50_000)  # what the filter and the ringing together may add to a width
_LEAST_CLOSING_MM_S = const(400)  # ASSUMED: ice moves too
_STIRRED_CLOSING = const(800)  # thousandths; ice that was just hit is on its way already
_MARGIN = const(1020)
_LEAST_OF_PEAK = const(1150)
_MOST_OF_PULSE = const(1350)
# The least mass of ice allows for these errors.
_SPEED_ERROR_MM_S = const(300)
_SURE_IMPULSE = const(800)


def _within(value: int, most: int) -> int:
    return max(-most, min(value, most))


def _times(a: int, b: int, over: int) -> int:
    """a b / over, for whole numbers, as a rounded one."""
    return div(mul(of(a, UP), of(b, UP), UP), of(over, UP), UP)


def _hypot(a: int, b: int) -> int:
    """Of two rounded numbers."""
    return root(add(mul(a, a, UP), mul(b, b, UP), UP), UP)


def _length(x: int, y: int) -> int:
    return whole(_hypot(of(abs(x), UP), of(abs(y), UP)), UP)


class Hull:
    """Places a blow on the waterline. `dx`, `dy` and `arm_mm` are then its line of action."""

    def __init__(self, motion: Settings) -> None:
        self._outline: list[list[int]] = motion["outline"]
        self._yaw_radius_mm: int = motion["yaw_radius_mm"]
        self.dx = self.dy = self.arm_mm = 0

    def place(self, ahead_mm_s: int, to_port_mm_s: int, yaw_mrad_s: int, shock: Ints) -> None:
        """Fill in the zone and place, from the impulse over the boat's mass and the step in yaw."""
        size = _length(ahead_mm_s, to_port_mm_s)
        dx = self.dx = ahead_mm_s * _UNIT // size
        dy = self.dy = to_port_mm_s * _UNIT // size
        radius = self._yaw_radius_mm
        turn = _within(yaw_mrad_s * radius // 1000, _MOST_STEP_MM_S)
        self.arm_mm = _within(turn * radius // size, _MOST_ARM_MM)

        # Ice only pushes, so the place is where the line enters the hull: there, going
        # anticlockwise, the corners pass from one side of it to the other. A line that misses
        # the hull is given the corner nearest to it.
        nearest = _MOST_ARM_MM * 4
        x, y, zone = self._outline[-1]
        off = (x * dy - y * dx) // _UNIT - self.arm_mm
        for to_x, to_y, next_zone in self._outline:
            to_off = (to_x * dy - to_y * dx) // _UNIT - self.arm_mm
            enters = off < 0 <= to_off
            if enters or abs(off) < nearest:
                nearest = abs(off)
                shock[f.SHOCK_ZONE] = zone
                shock[f.SHOCK_X_MM] = x + ((to_x - x) * off // (off - to_off) if enters else 0)
                shock[f.SHOCK_Y_MM] = y + ((to_y - y) * off // (off - to_off) if enters else 0)
            if enters:
                return
            x = to_x
            y = to_y
            zone = next_zone
            off = to_off


class Estimator:
    def __init__(self, settings: Settings) -> None:
        motion = settings["motion"]
        self._hull = Hull(motion)
        self._mass_kg: int = motion["mass_kg"]
        self._sway_32nds: int = motion["sway_32nds"]
        self._rebound: int = 1000 + motion["restitution_permille"]
        self._trigger_n: int = motion["trigger_n"]
        self._top_speed_mm_s: int = settings["hull"]["top_speed_mm_s"]
        self._stiffness_n_m: int = settings["boat"]["stiffness_n_m"]
        self._stem_stiffness_n_m: int = settings["stem"]["boat"]["stiffness_n_m"]
        self._out = ints(p.MEASURES)

    def estimate(self, ticks: Ints, pulse: Ints, shock: Ints) -> bool:
        """Whether the pulse was a hit. If so, `shock` holds a SHOCK's fields but for its number;
        its age runs to the first sample of the pulse's last tick, and is in samples."""
        out = self._out
        if not p.measure(ticks, pulse, out):
            return False
        ahead = _within(out[p.STEP_AHEAD] - p.SIGNED, _MOST_STEP_MM_S)
        to_port = _within(out[p.STEP_TO_PORT] - p.SIGNED, _MOST_STEP_MM_S)
        step = _length(ahead, to_port)
        peak = _length(out[p.PEAK_AHEAD] - p.SIGNED, out[p.PEAK_TO_PORT] - p.SIGNED)
        # A slam lifts the boat. With the water that heaves too, half the step is the same impulse.
        # Ringing can hollow out that step, so the peaks are compared too.
        if step <= 2 * abs(out[p.STEP_UP] - p.SIGNED) or peak <= abs(out[p.PEAK_UP] - p.SIGNED):
            return False
        width_us = whole(_times(step, 1_000_000, peak), UP)
        if width_us < _NARROWEST_US and step < _MOST_SWING_MM_S and not out[p.SHOCK_FLAGS]:
            return False

        shock[f.SHOCK_FLAGS] = out[p.SHOCK_FLAGS]
        shock[f.SHOCK_IMPULSE_N_S] = whole(_times(step, self._mass_kg, 1000), UP)
        shock[f.SHOCK_SURGE_MM_S] = ahead
        shock[f.SHOCK_SWAY_MM_S] = to_port * 32 // self._sway_32nds
        shock[f.SHOCK_YAW_MRAD_S] = out[p.YAW_STEP] - p.SIGNED
        self._hull.place(ahead, to_port, shock[f.SHOCK_YAW_MRAD_S], shock)
        self._meet(pulse, shock)
        force_n = shock[f.SHOCK_FORCE_N] = self._force_n(shock, peak, width_us)

        # Taken as a triangle about its peak, and no longer than the pulse that was seen
        half = whole(_times(shock[f.SHOCK_IMPULSE_N_S], 4 * TICK_HZ, force_n), UP)
        half = min(half, 4 * out[p.RISEN])
        shock[f.SHOCK_AGE_FRAMES] = 4 * (pulse[p.FALL] + DELAY - 1) + half
        shock[f.SHOCK_LENGTH_FRAMES] = 2 * half
        return force_n >= self._trigger_n

    def _meet(self, pulse: Ints, shock: Ints) -> None:
        """Fill in the speeds, and the masses that follow from them."""
        hull = self._hull
        speed = shock[f.SHOCK_SPEED_MM_S] = pulse[p.SPEED_MM_S]
        shock[f.SHOCK_MASS_KG] = m.UNKNOWN
        shock[f.SHOCK_FLOE_KG] = 0
        if speed == m.UNKNOWN:
            shock[f.SHOCK_FLAGS] |= m.SHOCK_NO_SPEED
            speed = self._top_speed_mm_s
        # The GPS does not tell ahead from astern, so the boat is taken to move toward the blow.
        if shock[f.SHOCK_ZONE] == STERN:
            speed = min(speed, self._top_speed_mm_s // 2)  # ASSUMED: the top speed astern
        moving = (speed * abs(hull.dx) - pulse[p.SWAY_MM_S] * hull.dy) // _UNIT
        moving -= (self._out[p.YAW_BEFORE] - p.SIGNED) * hull.arm_mm // 1000
        # Only immovable ice could stop the place that was hit, and it can do no more than that.
        stopped = shock[f.SHOCK_SURGE_MM_S] * hull.dx + shock[f.SHOCK_SWAY_MM_S] * hull.dy
        stopped = stopped // _UNIT + abs(shock[f.SHOCK_YAW_MRAD_S] * hull.arm_mm) // 1000
        stopped = min(stopped, _MOST_STEP_MM_S)
        least = max(stopped * 1000 // self._rebound, speed // 3, _LEAST_CLOSING_MM_S)
        closing = min(max(moving, least), _MOST_STEP_MM_S)
        shock[f.SHOCK_CLOSING_MM_S] = closing
        if pulse[p.STIRRED]:
            shock[f.SHOCK_CLOSING_MM_S] = closing * _STIRRED_CLOSING // 1000
        if pulse[p.SPEED_MM_S] == m.UNKNOWN:
            return
        impulse = shock[f.SHOCK_IMPULSE_N_S]
        parting = closing * self._rebound // 1000
        shock[f.SHOCK_MASS_KG] = whole(_times(impulse, 1000, parting), UP)
        if moving >= least and shock[f.SHOCK_ZONE] != STERN:
            # What the boat did not lose of the closing speed, the floe gained.
            gained = (parting + _SPEED_ERROR_MM_S) * 1000 // _SURE_IMPULSE - stopped
            shock[f.SHOCK_FLOE_KG] = whole(_times(impulse, 1000, gained), UP)

    def _force_n(self, shock: Ints, peak_mm_s2: int, width_us: int) -> int:
        on_stem = shock[f.SHOCK_ZONE] == STEM
        stiffness = self._stem_stiffness_n_m if on_stem else self._stiffness_n_m
        impulse = shock[f.SHOCK_IMPULSE_N_S]
        energy = _times(impulse, shock[f.SHOCK_CLOSING_MM_S], self._rebound)
        bound = root(mul(energy, of(stiffness, UP), UP), UP)
        # The filter would leave 1 / hypot(1, bound / sharpest) of a pulse as hard as the bound.
        # Undoing that on the peak that was seen gives a second figure; take their geometric mean.
        sharpest = _times(impulse, 1_000_000, _FILTER_WIDTH_US)
        seen = _times(peak_mm_s2, self._mass_kg, 1000)
        restored = mul(seen, div(_hypot(bound, sharpest), sharpest, UP), UP)
        force = mul(root(mul(bound, restored, UP), UP), _times(_MARGIN, 1, 1000), UP)
        if width_us > _SURE_WIDTH_US and not shock[f.SHOCK_FLAGS] & ~m.SHOCK_NO_SPEED:
            # So long a pulse shows its own height, whatever the speed.
            own_us = root(_times(width_us - _SURE_WIDTH_US, width_us + _SURE_WIDTH_US, 1), UP)
            force = min(force, div(_times(impulse, 1000 * _MOST_OF_PULSE, 1), own_us, UP))
        force = max(force, mul(seen, _times(_LEAST_OF_PEAK, 1, 1000), UP))
        return min(whole(force, UP), _MOST_FORCE_N)

"""Weighs a shock from the motion sensor against the limits, and against what the panels felt."""

from bowwatch_node.compat import Ints, Settings, const, ints
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import layout
from bowwatch_node.kernels import messages as m

# State slots: for each panel its last event
_EVENT = const(0)  # 0 for none, or for one whose peak is in doubt
_START = const(1)
_END = const(2)
_PEAK_N = const(3)
_IMPULSE_N_S = const(4)
_PANEL = const(5)

_PORT = 1 << layout.PORT_BOW | 1 << layout.PORT_SIDE
_STARBOARD = 1 << layout.STARBOARD_BOW | 1 << layout.STARBOARD_SIDE
_MOST_N_S = const(0xFFFFFFF)


class Estimates:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._rate_hz: int = settings["rate_hz"]
        self._zones: list[int] = [panel["zone"] for panel in layout.panels(settings)]
        self.state = ints(_PANEL * len(self._zones))

    def note_impact(self, sample: int, impact: Ints) -> None:
        s = self.state
        at = impact[f.IMPACT_PANEL] * _PANEL
        doubtful = impact[f.IMPACT_CLIPPED] or impact[f.IMPACT_FLAGS] & (m.SUSPECT | m.BROKEN)
        s[at + _EVENT] = 0 if doubtful else impact[f.IMPACT_EVENT]
        s[at + _START] = (sample - impact[f.IMPACT_FRAMES]) & m.SAMPLE_MASK
        s[at + _END] = (s[at + _START] + impact[f.IMPACT_LOUD_FRAMES]) & m.SAMPLE_MASK
        s[at + _PEAK_N] = impact[f.IMPACT_PEAK_N]
        carry_n_s = (1 << m.IMPULSE_BITS) // self._rate_hz
        carries = min(impact[f.IMPACT_IMPULSE_HIGH], _MOST_N_S // carry_n_s)
        s[at + _IMPULSE_N_S] = carries * carry_n_s + impact[f.IMPACT_IMPULSE_LOW] // self._rate_hz

    def weigh(self, sample: int, shock: Ints) -> None:
        """Fill in a SHOCK's level, and the panel's event if that was the same hit."""
        s = self.state
        force_n = shock[f.SHOCK_FORCE_N]
        zone = shock[f.SHOCK_ZONE]
        limits = (self._settings["stem"] if zone == layout.STEM else self._settings)["limits"]
        level = (force_n >= limits["near_n"]) + (force_n >= limits["yield_n"])
        level += force_n >= limits["ultimate_n"]
        clipped = shock[f.SHOCK_FLAGS] & m.SHOCK_CLIPPED
        shock[f.SHOCK_LEVEL] = max(level, m.YIELD) if clipped else level
        shock[f.SHOCK_EVENT] = shock[f.SHOCK_PANEL] = shock[f.SHOCK_PANEL_PEAK_N] = 0

        start = sample - shock[f.SHOCK_AGE_FRAMES]
        slack = self._rate_hz // 10
        for panel in range(len(self._zones)):
            at = panel * _PANEL
            zones = 1 << zone | 1 << self._zones[panel]
            apart = zones & _PORT and zones & _STARBOARD
            apart = apart or (zone == layout.STERN) != (self._zones[panel] == layout.STERN)
            # With a smaller share of the impulse, the hit was on the panel's edge or beside it.
            # A long lean also gathers impulse, which is why the peaks are compared too.
            if (
                s[at + _EVENT]
                and not apart
                and m.since(s[at + _END], start) >= -slack
                and m.since(s[at + _START], start) <= shock[f.SHOCK_LENGTH_FRAMES] + slack
                and 3 * s[at + _IMPULSE_N_S] >= 2 * shock[f.SHOCK_IMPULSE_N_S]
                and 3 * s[at + _PEAK_N] >= force_n
            ):
                shock[f.SHOCK_EVENT] = s[at + _EVENT]
                shock[f.SHOCK_PANEL] = panel
                shock[f.SHOCK_PANEL_PEAK_N] = s[at + _PEAK_N]

    def outweighs(self, floe_kg: int, preset: int) -> bool:
        """Whether a floe is heavier than an ice setting allows."""
        ice = self._settings["ice"][preset]
        return bool(not ice["level"] and 0 < ice["floe_kg"] < floe_kg)

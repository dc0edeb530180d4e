"""The running forecast: the Popov kernel at the boat's speed, corrected by the hits it feels."""

from bowwatch_node.compat import Settings, const, ints
from bowwatch_node.kernels.popov import MOST_SPEED_MM_S, UNSCALED, Popov, scale_to_cover, scaled

# State slots, which are also the fields of FORECAST
SPEED_MM_S = const(0)
ICE = const(1)
PUBLISHED_N = const(2)
ENVELOPE_N = const(3)
FORECAST_N = const(4)
ADVISED_SPEED_MM_S = const(5)
SCALE = const(6)
HIT_N = const(7)  # the hit that the scale covers, fading; 0 for none
HIT_SPEED_MM_S = const(8)
SLOTS = const(9)


class Outlook:
    """The hit is remembered rather than the scale, so it still counts under another preset."""

    def __init__(self, settings: Settings) -> None:
        self._models = [Popov(settings["boat"], ice) for ice in settings["ice"]]
        # The advice aims where speed_yield ends, so that a helm who takes it ends the alert.
        self._aim_n: int = settings["limits"]["yield_clear_n"]
        self._published = bool(settings["alerts"]["published_basis"])
        self._judge_from_mm_s: int = settings["alerts"]["judge_from_mm_s"]
        self.presets = len(self._models)
        self.state = ints(SLOTS)

    def set_speed(self, speed_mm_s: int) -> bool:
        """Returns whether the forecast changed."""
        speed_mm_s = min(speed_mm_s, MOST_SPEED_MM_S)
        if speed_mm_s == self.state[SPEED_MM_S]:
            return False
        self.state[SPEED_MM_S] = speed_mm_s
        self._solve()
        return True

    def set_ice(self, preset: int) -> None:
        self.state[ICE] = preset
        self.rescale()
        self._solve()

    def judge(self, peak_n: int, speed_mm_s: int, envelope_n: int) -> bool:
        """Remember a hit if it beat the envelope. Returns whether `rescale` is then due."""
        s = self.state
        if speed_mm_s < self._judge_from_mm_s or peak_n <= envelope_n:
            return False
        model = self._models[s[ICE]]
        basis_n = model.published_n(speed_mm_s) if self._published else envelope_n
        if scale_to_cover(peak_n, basis_n) < s[SCALE]:
            return False
        s[HIT_N] = peak_n
        s[HIT_SPEED_MM_S] = speed_mm_s
        return True

    def relax(self) -> None:
        """Let the remembered hit fade by 1 %."""
        self.state[HIT_N] -= (self.state[HIT_N] + 99) // 100
        self.rescale()

    def rescale(self) -> None:
        s = self.state
        model = self._models[s[ICE]]
        s[SCALE] = UNSCALED
        if s[HIT_N]:
            basis_n = model.envelope_n(s[HIT_SPEED_MM_S])
            if s[HIT_N] > basis_n:
                if self._published:
                    basis_n = model.published_n(s[HIT_SPEED_MM_S])
                s[SCALE] = scale_to_cover(s[HIT_N], basis_n)
        s[ADVISED_SPEED_MM_S] = model.safe_speed_mm_s(self._aim_n, s[SCALE], self._published)
        self._apply_scale()

    def _solve(self) -> None:
        s = self.state
        model = self._models[s[ICE]]
        s[PUBLISHED_N] = model.published_n(s[SPEED_MM_S])
        s[ENVELOPE_N] = model.envelope_n(s[SPEED_MM_S])
        self._apply_scale()

    def _apply_scale(self) -> None:
        s = self.state
        s[FORECAST_N] = scaled(s[PUBLISHED_N if self._published else ENVELOPE_N], s[SCALE])

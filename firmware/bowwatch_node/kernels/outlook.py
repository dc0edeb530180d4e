"""The running forecast: the Popov kernel at the boat's speed, corrected by the hits it feels.

It is made for a glancing hit on each panel, and for a square hit on the stem.
"""

from bowwatch_node.compat import Ints, Settings, const, ints
from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import layout
from bowwatch_node.kernels.popov import MOST_SPEED_MM_S, UNSCALED, Popov, scale_to_cover, scaled
from bowwatch_node.kernels.rounded import UP, div, of

# State slots, which are the fields of FORECAST
SPEED_MM_S = f.FORECAST_SPEED_MM_S
ICE = f.FORECAST_ICE
PUBLISHED_N = f.FORECAST_PUBLISHED_N
ENVELOPE_N = f.FORECAST_ENVELOPE_N
FORECAST_N = f.FORECAST_FORECAST_N
ADVISED_SPEED_MM_S = f.FORECAST_ADVISED_SPEED_MM_S
SCALE = f.FORECAST_SCALE
HIT_N = f.FORECAST_HIT_N  # the hit that the scale covers, fading; 0 for none
HIT_SPEED_MM_S = f.FORECAST_HIT_SPEED_MM_S
SQUARE_N = f.FORECAST_SQUARE_N
SQUARE_SPEED_MM_S = f.FORECAST_SQUARE_SPEED_MM_S
BAND = f.FORECAST_BAND
PANEL = f.FORECAST_PANEL
HIT_PANEL = f.FORECAST_HIT_PANEL
SLOTS = f.FORECAST_SIZE

# The thresholds: the alert of each, and its keys in a table of limits. The last is the stem's.
THRESHOLDS = (
    (a.NEAR_LIMIT, "near_n", "near_clear_n"),
    (a.SPEED_YIELD, "yield_n", "yield_clear_n"),
    (a.SPEED_ULTIMATE, "ultimate_n", "ultimate_clear_n"),
    (a.SQUARE_HIT, "yield_n", "yield_clear_n"),
)
_NEAR = const(0)
_YIELD = const(1)
_ULTIMATE = const(2)
_SQUARE = const(3)
_GLANCING = (_NEAR, _YIELD, _ULTIMATE)
_ON_STEM = (_SQUARE,)


class _Place:
    """A panel or the stem, with its forces at the present speed."""

    def __init__(
        self, own: Settings, thresholds: "tuple[int, ...]", published: bool, ice: Settings
    ) -> None:
        limits = self.limits = own["limits"]
        self.glancing = thresholds is _GLANCING
        self.thresholds = [  # each one's place in THRESHOLDS, its alert, and its two forces
            (i, alert, limits[raise_key], limits[clear_key])
            for i, (alert, raise_key, clear_key) in enumerate(THRESHOLDS)
            if i in thresholds
        ]
        self.published = published
        self.model = Popov(own["boat"], ice)
        self.published_n = self.envelope_n = 0


class Outlook:
    """The hit is remembered rather than the scale, so it still counts under another preset."""

    def __init__(self, settings: Settings) -> None:
        published = bool(settings["alerts"]["published_basis"])
        ice = self._ice = settings["ice"]
        panels = layout.panels(settings)
        # A panel on the stem is hit squarely, which is a caution if another panel gives warnings.
        stem_apart = settings["alerts"].get("square_hit") and any(
            p["zone"] != layout.STEM for p in panels
        )
        self.places = [
            _Place(own, _ON_STEM, False, ice[0])
            if stem_apart and own["zone"] == layout.STEM
            else _Place(own, _GLANCING, published, ice[0])
            for own in panels
        ]
        self._panels = len(self.places)
        if "stem" in settings:
            self.places.append(_Place(settings["stem"], _ON_STEM, False, ice[0]))
        self._top_mm_s: int = settings.get("hull", {}).get("top_speed_mm_s", MOST_SPEED_MM_S)
        self._judge_from_mm_s: int = settings["alerts"]["judge_from_mm_s"]
        self._noise_mm_s: int = settings["alerts"].get("speed_noise_mm_s", 0)
        self.presets = len(self._ice)
        self.state = ints(SLOTS)
        # All of these follow from the state.
        self.over = 0  # mask of the alerts whose threshold a forecast has reached
        self.held = 0  # likewise, of those that a forecast is too high to end
        # The speeds at which those happen, as of the last `set_speed` or `set_ice`
        self.raise_mm_s: Ints = ints(len(THRESHOLDS))
        self.clear_mm_s: Ints = ints(len(THRESHOLDS))
        self._speeds_owed = False

    def set_speed(self, speed_mm_s: int) -> bool:
        """Returns whether the forecast changed."""
        if self._speeds_owed:
            self._find_speeds(False)
        speed_mm_s = min(speed_mm_s, MOST_SPEED_MM_S)
        if speed_mm_s == self.state[SPEED_MM_S]:
            return False
        self.state[SPEED_MM_S] = speed_mm_s
        self._solve()
        self._apply_scale()
        return True

    def set_ice(self, preset: int) -> None:
        self.state[ICE] = preset
        for place in self.places:
            place.model.meet(self._ice[preset])
        self._solve()
        self.rescale()
        self._find_speeds(False)

    def remember(self, peak_n: int, speed_mm_s: int, panel: int) -> None:
        s = self.state
        s[HIT_N] = peak_n
        s[HIT_SPEED_MM_S] = speed_mm_s
        s[HIT_PANEL] = panel if panel < self._panels else 0

    def judge(self, peak_n: int, speed_mm_s: int, envelope_n: int, panel: int = 0) -> bool:
        """Remember a hit if it beat the envelope. Returns whether `rescale` is then due."""
        if speed_mm_s < self._judge_from_mm_s or peak_n <= envelope_n:
            return False
        place = self.places[panel]
        basis_n = place.model.published_n(speed_mm_s) if place.published else envelope_n
        if scale_to_cover(peak_n, basis_n) < self.state[SCALE]:
            return False
        self.remember(peak_n, speed_mm_s, panel)
        return True

    def relax(self) -> None:
        self.fade()
        self.rescale()

    def fade(self) -> None:
        """Let the remembered hit fade by 1 %. `rescale` is then due."""
        self.state[HIT_N] -= (self.state[HIT_N] + 99) // 100

    def rescale(self, envelope_n: int = 0) -> None:
        """`envelope_n`, if known, is the envelope of the remembered hit in the ice as set."""
        s = self.state
        s[SCALE] = UNSCALED
        if s[HIT_N]:
            place = self.places[s[HIT_PANEL]]
            basis_n = envelope_n or place.model.envelope_n(s[HIT_SPEED_MM_S])
            if s[HIT_N] > basis_n:
                if place.published:
                    basis_n = place.model.published_n(s[HIT_SPEED_MM_S])
                s[SCALE] = scale_to_cover(s[HIT_N], basis_n)

        raises = self.raise_mm_s
        clears = self.clear_mm_s
        for i in range(len(THRESHOLDS)):
            raises[i] = clears[i] = MOST_SPEED_MM_S
        self._find_speeds(True)
        # Advice aims where an alert ends, so that a helm who takes it ends the alert.
        # At low speeds that is within the GPS's noise of where the warning begins.
        quiet_mm_s = max(raises[_YIELD] - self._noise_mm_s, raises[_YIELD] >> 1)
        advised_mm_s = s[ADVISED_SPEED_MM_S] = min(min(clears[_YIELD], quiet_mm_s), self._top_mm_s)
        s[SQUARE_SPEED_MM_S] = min(min(clears[_SQUARE], clears[_NEAR]), advised_mm_s)
        self._apply_scale()

    def _find_speeds(self, for_advice: bool) -> None:
        """Those that advice needs, or the rest, which can wait: a lamp may be waiting on this."""
        self._speeds_owed = for_advice
        raises = self.raise_mm_s
        clears = self.clear_mm_s
        scale = self.state[SCALE]
        for place in self.places:
            model = place.model
            published = place.published
            for i, _, raise_n, clear_n in place.thresholds:
                if (i == _YIELD) == for_advice:
                    raises[i] = min(raises[i], model.safe_speed_mm_s(raise_n, scale, published))
                if (i != _ULTIMATE) == for_advice:
                    clears[i] = min(clears[i], model.safe_speed_mm_s(clear_n, scale, published))

    def _solve(self) -> None:
        for place in self.places:
            place.published_n = place.model.published_n(self.state[SPEED_MM_S])
            place.envelope_n = place.model.envelope_n(self.state[SPEED_MM_S])

    def _apply_scale(self) -> None:
        s = self.state
        over = held = index = 0
        worst = -1
        for place in self.places:
            force_n = scaled(place.published_n if place.published else place.envelope_n, s[SCALE])
            for _, alert, raise_n, clear_n in place.thresholds:
                if force_n >= raise_n:
                    over |= alert
                if force_n >= clear_n:
                    held |= alert
            if index == self._panels:
                s[SQUARE_N] = force_n
            elif place.glancing:
                share = div(of(force_n, UP), of(place.limits["yield_n"], UP), UP)
                if share > worst:
                    worst = share
                    s[PANEL] = index
                    s[PUBLISHED_N] = place.published_n
                    s[ENVELOPE_N] = place.envelope_n
                    s[FORECAST_N] = force_n
            index += 1
        self.over = over
        self.held = held

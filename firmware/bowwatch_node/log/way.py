"""Whether the boat is under way. The recorder, recovery and the host all judge it by this."""

from bowwatch_node.compat import Settings, const

_REST_MM_S = const(300)  # for a config from before that was a setting
_BEYOND_NOISE_MM_S = const(200)
_FIXES_TO_START = const(3)
_FIXES_TO_STOP = const(2)


class Way:
    """Neither GPS noise at the berth nor one wild zero at sea changes the answer."""

    def __init__(self, settings: Settings) -> None:
        self.rest_mm_s: int = settings["alerts"].get("rest_mm_s", _REST_MM_S)
        self.under_way = False
        self.against = 0  # fixes in a row that say otherwise

    def hear(self, speed_mm_s: int) -> bool:
        """Returns whether `under_way` changed."""
        moving = speed_mm_s >= self.rest_mm_s
        self.against = 0 if moving == self.under_way else self.against + 1
        plain = speed_mm_s >= self.rest_mm_s + _BEYOND_NOISE_MM_S
        if self.against < (1 if plain else _FIXES_TO_START if moving else _FIXES_TO_STOP):
            return False
        self.under_way = moving
        self.against = 0
        return True

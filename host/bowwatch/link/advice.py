"""The two advised speeds in a status, as a person may be shown them."""

import math
from typing import NamedTuple, Self

from bowwatch.link.events import Status
from bowwatch_node.kernels import fields as f


class Advice(NamedTuple):
    stop: bool  # the hull may be holed, so no speed is advised
    knows_square: bool  # a released node forecasts no square hit
    advised_m_s: float | None  # for glancing hits
    square_m_s: float | None  # for any hit
    band: int | None

    @classmethod
    def of(cls, status: Status, top_speed_m_s: float | None = None) -> Self:
        """Only a released node's advice can be above the top speed."""
        forecast = status.forecast
        stop = status.alerts["hull_ultimate"] in "VS"
        knows_square = len(forecast.values) > 1 + f.FORECAST_SQUARE_N
        advised_m_s = min(forecast["advised_speed_mm_s"] / 1000, top_speed_m_s or math.inf)
        return cls(
            stop,
            knows_square,
            None if stop else advised_m_s,
            forecast["square_speed_mm_s"] / 1000 if knows_square and not stop else None,
            forecast["band"] if knows_square and status.has_speed else None,
        )

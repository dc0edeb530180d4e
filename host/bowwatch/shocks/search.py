"""The node's shock kernel, fed from arrays."""

from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.layout import ZONES
from bowwatch_node.kernels.shock import ShockFinder
from bowwatch_node.motion_ring import RATE_HZ


@dataclass(frozen=True)
class Shock:
    """`force_n` is an estimate that errs high, or with `at_least` a lower bound."""

    time_s: float  # of its start
    length_s: float
    zone: str
    x_m: float
    y_m: float
    impulse_n_s: int
    force_n: int
    at_least: bool
    mass_kg: int | None  # the reduced mass that was met
    floe_kg: int  # the least mass of ice that explains it; 0 if that cannot be told
    speed_m_s: float | None
    found_s: float  # the time of the last sample that had been fed


class ShockSearch:
    """Times count from the first sample. Give `speed` to use it for every shock, or else `fix`."""

    def __init__(self, settings: dict[str, Any], speed: float | None = None) -> None:
        self._finder = ShockFinder(settings)
        if speed is not None:
            self._finder.steady_speed_mm_s = round(speed * 1e3)
        self._fed = 0

    def fix(self, speed: float) -> None:
        """A speed from the GPS, which arrives now."""
        self._finder.fix(round(speed * 1e3))

    def feed(self, counts: NDArray[np.uint16]) -> list[Shock]:
        """Take the next samples, one a row, and return the shocks that they complete."""
        samples = array("H", counts.tobytes())
        shocks: list[Shock] = []
        taken = 0
        while True:
            taken += self._finder.feed(samples, taken, len(counts) - taken)
            if not self._finder.found:
                self._fed += taken
                return shocks
            shocks.append(self._shock(self._fed + taken))

    def _shock(self, fed: int) -> Shock:
        row = self._finder.shock
        known = not row[f.SHOCK_FLAGS] & m.SHOCK_NO_SPEED
        return Shock(
            time_s=(fed - row[f.SHOCK_AGE_FRAMES]) / RATE_HZ,
            length_s=row[f.SHOCK_LENGTH_FRAMES] / RATE_HZ,
            zone=ZONES[row[f.SHOCK_ZONE]],
            x_m=row[f.SHOCK_X_MM] / 1e3,
            y_m=row[f.SHOCK_Y_MM] / 1e3,
            impulse_n_s=row[f.SHOCK_IMPULSE_N_S],
            force_n=row[f.SHOCK_FORCE_N],
            at_least=bool(row[f.SHOCK_FLAGS] & (m.SHOCK_CLIPPED | m.SHOCK_BROKEN)),
            mass_kg=row[f.SHOCK_MASS_KG] if known else None,
            floe_kg=row[f.SHOCK_FLOE_KG],
            speed_m_s=row[f.SHOCK_SPEED_MM_S] / 1e3 if known else None,
            found_s=fed / RATE_HZ,
        )

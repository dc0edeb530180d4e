"""The on-board forecast kernel, called with SI values."""

import math
from typing import NamedTuple

from pydantic import ValidationError

from bowwatch.config import Config, Ice, compile_ice, compile_settings
from bowwatch.config.compiler import round_up
from bowwatch.errors import InputError
from bowwatch_node.kernels.popov import MOST_SPEED_MM_S, UNSCALED, Popov


class Prediction(NamedTuple):
    published_n: int
    envelope_n: int
    safe_speed_m_s: float  # at which the forecast reaches yield
    advised_speed_m_s: float  # lower by the alerts' hysteresis
    basis: str
    alert: str | None


def ice_from_options(
    kind: str, thickness_m: float, floe_kg: float | None, crushing_mpa: float, flexural_kpa: float
) -> Ice:
    """Check command-line values as a preset would be checked, and name the option at fault."""
    try:
        return Ice.model_validate(
            {
                "kind": kind,
                "thickness": f"{thickness_m} m",
                "floe_mass": "immovable" if floe_kg in (None, math.inf) else f"{floe_kg} kg",
                "crushing_strength": "rigid" if crushing_mpa == math.inf else f"{crushing_mpa} MPa",
                "flexural_strength": f"{flexural_kpa} kPa",
            }
        )
    except ValidationError as error:
        problem = error.errors()[0]
        option = str(problem["loc"][0]).replace("_", "-")
        raise InputError(f"--{option}: {problem['msg'].removeprefix('Value error, ')}") from None


def predict(config: Config, ice: Ice, speed_m_s: float) -> Prediction:
    """Inputs are rounded up to the kernel's mm, kg and mm/s."""
    if not 0 <= speed_m_s <= MOST_SPEED_MM_S / 1000:
        raise InputError(f"--speed: must be from 0 to {MOST_SPEED_MM_S // 1000} m/s")
    settings = compile_settings(config)
    limits = settings["limits"]
    kernel = Popov(settings["boat"], compile_ice(ice))
    speed = round_up(speed_m_s * 1000)
    published_n, envelope_n = kernel.published_n(speed), kernel.envelope_n(speed)
    published = config.alerts.forecast == "published"
    force_n = published_n if published else envelope_n
    levels = (
        ("speed_ultimate", "ultimate_n"),
        ("speed_yield", "yield_n"),
        ("near_limit", "near_n"),
    )
    return Prediction(
        published_n,
        envelope_n,
        kernel.safe_speed_mm_s(limits["yield_n"], UNSCALED, published) / 1000,
        kernel.safe_speed_mm_s(limits["yield_clear_n"], UNSCALED, published) / 1000,
        config.alerts.forecast,
        next((alert for alert, key in levels if force_n >= limits[key]), None),
    )

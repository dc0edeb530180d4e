"""What a step, or a whole scenario, can ask of the config that it is played on."""

from collections.abc import Callable
from typing import Annotated

from pydantic import PlainValidator

from bowwatch.bench.forecasts import places, speed_for
from bowwatch.config import Config
from bowwatch.ice.popov import envelope_force


def _has_amber_band(config: Config) -> bool:
    """Whether a square hit reaches yield well before a panel's forecast nears its own."""
    ice, near = config.ice.presets[config.ice.default], 0.9 * config.alerts.near_limit
    glancing, square = places(config)
    speed = speed_for(square, ice, lambda limits: limits.yield_)
    return all(envelope_force(boat, ice, speed) < near * own.yield_ for boat, own, _ in glancing)


FEATURES: dict[str, Callable[[Config], object]] = {
    "square_hit": lambda config: config.alerts.square_hit,
    "missed_hit": lambda config: config.alerts.missed_hit,
    "spare_caution": lambda config: config.alerts.spare_caution,
    "speed_noise": lambda config: config.alerts.speed_noise,
    "amber_band": _has_amber_band,
    "motion": lambda config: config.motion,
    "two_panels": lambda config: config.panels[1:],
    "other_cells": lambda config: any(panel.other_cells for panel in config.panels),
}


def lacking(features: tuple[str, ...], config: Config) -> tuple[str, ...]:
    return tuple(feature for feature in features if not FEATURES[feature](config))


def _known(given: object) -> tuple[str, ...]:
    names = tuple(map(str, given if isinstance(given, list) else [given]))
    if not set(names) <= set(FEATURES):
        raise ValueError(f"must be one of {', '.join(FEATURES)}, or a list of them")
    return names


Features = Annotated[tuple[str, ...], PlainValidator(_known)]

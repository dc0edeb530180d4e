"""Compiles a checked config into the integers that the kernels take, rounding toward warning."""

import math
from typing import Any

from bowwatch.config.crabbing import square_limits
from bowwatch.config.geometry import require_contact_on_hull
from bowwatch.config.hull import effective_mass, normal_fraction
from bowwatch.config.model import AlertRules, Boat, Cell, Config, Detection, Ice, Limits
from bowwatch_node.kernels.layout import ZONES

Settings = dict[str, Any]

SILENCE_S = 30
FIX_TIMEOUT_S = 10
GAP_HOLD_S = 2
CHECKPOINT_S = 30
_FADE = 0.99  # of a remembered hit, at each step


def round_up(value: float) -> int:
    """The ceiling, except that 0.14 m is 140 mm although 0.14 * 1000 is a hair above."""
    return math.ceil(round(value, 6))


def round_down(value: float) -> int:
    return -round_up(-value)


def compile_boat(boat: Boat) -> Settings:
    return {
        "effective_mass_g": min(round_up(effective_mass(boat) * 1e3), 2**30 - 1),
        "normal_ppm": round_up(normal_fraction(boat) * 1e6),
        "stiffness_n_m": round_up(boat.stiffness),
        "bow_radius_mm": round_up(boat.bow_radius * 1e3),
        "absorbed_ppm": round_up((1 - boat.restitution**2) * 1e6),
    }


def compile_ice(ice: Ice, name: str = "") -> Settings:
    return {
        "name": name,
        "level": int(ice.kind == "level"),
        "thickness_mm": round_up(ice.thickness * 1e3),
        "floe_kg": 0 if math.isinf(ice.floe_mass) else round_up(ice.floe_mass),
        "crushing_pa": 0 if math.isinf(ice.crushing_strength) else round_up(ice.crushing_strength),
        "flexural_pa": round_up(ice.flexural_strength),
    }


def _shift(slopes: list[float]) -> int:
    """The most binary places with each gain under 2**14 and their sum under 2**15."""
    for shift in range(24, 0, -1):
        gains = [round(slope * 2**shift) for slope in slopes]
        if max(gains) < 2**14 and sum(gains) < 2**15:
            return shift
    return 0


def _compile_cell(name: str, cell: Cell, shift: int, detection: Detection) -> Settings:
    flip = 0 if cell.sign > 0 else 0xFFFF
    low, high = sorted((cell.clip_low ^ flip, cell.clip_high ^ flip))
    step = min(0xFFFF, max(1, round_down(detection.drift_rate / cell.slope)))
    return {
        "name": name,
        "flip": flip,
        "gain": round(cell.slope * 2**shift),
        "shift": shift,
        "zero": round(cell.zero_counts) ^ flip,
        "clip_low": low,
        "clip_high": high,
        "drift_band": min(0xFFFF, round_down(detection.drift_band / cell.slope)),
        "drift_step": step if detection.drift_rate else 0,
        "rezero_limit": min(0xFFFF, round_down(detection.rezero_limit / cell.slope)),
    }


def _compile_cells(config: Config) -> list[Settings]:
    compiled = []
    for panel in config.panels:
        shared = _shift([config.cells[name].slope for name in panel.normal_cells])
        for name in panel.cells:
            cell = config.cells[name]
            shift = shared if name in panel.normal_cells else _shift([cell.slope])
            compiled.append(_compile_cell(name, cell, shift, config.detector))
    return compiled


def _compile_panels(config: Config, common: Settings) -> list[Settings]:
    """A panel carries `boat` and `limits` only where they differ from the `common` ones."""
    compiled = []
    for panel in config.panels:
        own = _compile_contact(panel.boat, panel.limits, config.alerts)
        compiled.append(
            {
                "name": panel.name,
                "zone": ZONES.index(panel.zone),
                "x_mm": round(panel.boat.contact_x * 1e3),
                "y_mm": round(panel.boat.contact_y * 1e3),
                "first": panel.first,
                "normal": panel.normal,
                "end": panel.end,
            }
            | {key: table for key, table in own.items() if table != common[key]}
        )
    return compiled


def _compile_contact(boat: Boat, limits: Limits, rules: AlertRules) -> Settings:
    return {"boat": compile_boat(boat), "limits": _compile_limits(limits, rules)}


def _compile_limits(limits: Limits, rules: AlertRules) -> Settings:
    forces = {
        "near": limits.yield_ * rules.near_limit,
        "yield": limits.yield_,
        "ultimate": limits.ultimate,
    }
    compiled = {}
    for name, force in forces.items():
        compiled[f"{name}_n"] = round_down(force)
        compiled[f"{name}_clear_n"] = round_down(force * (1 - rules.hysteresis))
    return compiled


def compile_settings(config: Config, forecast: bool = True) -> Settings:
    """The node's settings: a JSON-ready tree of integers and names. Logs carry a copy.

    Raises InputError for a contact point outside the hull, unless no `forecast` will be made.
    """
    if forecast:
        require_contact_on_hull(config)
    rate_hz = round(config.sampling.rate)
    detection, rules, storage = config.detector, config.alerts, config.storage
    common = _compile_contact(config.boat, config.limits, rules)

    def frames(seconds: float) -> int:
        return max(1, round(seconds * rate_hz))

    return {
        "name": config.name,
        "rate_hz": rate_hz,
        **common,
        "stem": _compile_contact(config.stem_boat, square_limits(config).limits, rules),
        "hull": {
            "length_mm": round(config.boat.length * 1e3),
            "beam_mm": round(config.boat.beam * 1e3),
            "top_speed_mm_s": round_down(config.boat.top_speed * 1e3),
        },
        "panels": _compile_panels(config, common),
        "ice": [compile_ice(ice, name) for name, ice in config.ice.presets.items()],
        "default_ice": list(config.ice.presets).index(config.ice.default),
        "cells": _compile_cells(config),
        "detector": {
            "trigger_n": round_down(detection.trigger),
            "release_n": round_down(detection.release),
            "hold_frames": frames(detection.hold),
            "pre_frames": round(detection.pre_trigger * rate_hz),
            "longest_frames": frames(detection.longest_event),
            "window_frames": rate_hz,
            "stuck_s": round(detection.stuck_after),
            "off_zero_s": round(detection.off_zero_after),
            "suspect_frames": round_down(config.sampling.shortest_impact * rate_hz / 4),
            "steady_s": round(detection.steady_after),
            "most_pull_16ths": round_down(detection.most_pull * 16),
        },
        "alerts": {
            "published_basis": int(rules.forecast == "published"),
            "judge_from_mm_s": round_down(rules.judge_ice_from * 1e3),
            "speed_timeout_frames": frames(rules.no_speed_after),
            "fix_timeout_frames": frames(FIX_TIMEOUT_S),
            "silence_frames": frames(SILENCE_S),
            "near_hold_frames": frames(rules.near_limit_hold),
            "gap_hold_frames": frames(GAP_HOLD_S),
            "relax_frames": frames(rules.heavy_ice_half_life * math.log(_FADE) / math.log(0.5)),
            "checkpoint_frames": frames(CHECKPOINT_S),
            "square_hit": int(rules.square_hit),
            "missed_hit": int(rules.missed_hit),
            "spare_caution": int(rules.spare_caution),
            "speed_noise_mm_s": round(rules.speed_noise * 1e3),
            "rest_mm_s": round(rules.rest_speed * 1e3),
        },
        "gps": {"require_checksum": int(config.gps.require_checksum)},
        "storage": {
            "commit_ms": round(storage.commit_every * 1e3),
            "segment_bytes": round(storage.segment),
            "buffer_bytes": round(storage.buffer),
            "reserve_bytes": round(storage.reserve),
            "quota_bytes": round(storage.quota),
            "every_sample": int(storage.every_sample),
            "slight_waveforms": storage.slight_waveforms,
        },
    } | {name: table.compiled(config) for name, table in config.extensions().items()}

"""The hits that the station has heard of, as the page lists them and puts them on the hull."""

import math
from collections.abc import Callable
from typing import Any

from bowwatch import words
from bowwatch.link import NodeInfo
from bowwatch.logs import Record
from bowwatch.logs.voyage import Impact, degrees
from bowwatch.station.series import Series
from bowwatch_node.kernels import layout
from bowwatch_node.kernels import messages as m

Row = dict[str, Any]
When = Callable[[float], tuple[float, str]]  # a run's seconds as the station's, and as a label

_SHOWN = (  # of an impact
    *("event", "peak_n", "at_least", "level", "continued", "duration_s", "impulse_n_s"),
    *("speed_m_s", "lat_deg", "lon_deg", "ice", "envelope_n"),
)


class Hits:
    def __init__(self) -> None:
        # Apart, so that no number of light hits can push out a hard one
        self.series: dict[str, Series[Row]] = {
            "light": Series(1000),
            "hard": Series(500),
            "light_shocks": Series(300),
            "hard_shocks": Series(500),
        }
        self._latest: dict[str, tuple[float, str]] = {}

    def causes(self) -> dict[str, str]:
        """A sentence on the latest hit behind each hull alert."""
        return {name: text for name, (_, text) in self._latest.items()}

    def forget_causes(self) -> None:
        self._latest.clear()

    def take_limit(self, record: Record, node: NodeInfo, when: When) -> None:
        """A load that is still rising, whose impact is yet to come."""
        row = _on_panel(record, node) | _timed(when, record.sample / node.rate_hz)
        text = words.force(record["force_n"], bool(record["rails"]))
        self._blame(
            row | {"text": text, "level": record["level"]}, when(record.sample / node.rate_hz)[0]
        )

    def take_impact(self, record: Record, node: NodeInfo, when: When) -> Row:
        hit = Impact.of(record, node.rate_hz, node.ice_names)
        row: Row = {name: getattr(hit, name) for name in _SHOWN} | _on_panel(record, node)
        panel = layout.panels(node.settings)[record["panel"]]
        suspect = bool(record["flags"] & m.SUSPECT)
        at_least = bool(hit.clipped_cells & (1 << panel["end"]) - (1 << panel["normal"]))
        row |= _timed(when, hit.peak_time_s) | {
            "run": node.run,
            "at_least": at_least,
            "suspect": suspect,
            "text": words.force(hit.peak_n, at_least, suspect=suspect),
            "model": hit.envelope_n is not None and words.force(hit.envelope_n),
        }
        self._keep(row, "hard" if hit.level else "light")
        self._blame(row, when(record.sample / node.rate_hz)[0])
        return row

    def take_shock(self, record: Record, node: NodeInfo, when: When) -> None:
        """Where a panel felt the same hit, the panel's figure stands."""
        level = record["level"]
        if record["event"]:
            return
        at_least = bool(record["flags"] & (m.SHOCK_CLIPPED | m.SHOCK_BROKEN))
        fixed, speed_mm_s = record["quality"] > 0, record["speed_mm_s"]
        row = _timed(when, (record.sample - record["age_frames"]) / node.rate_hz) | {
            "estimated": True,
            "peak_n": record["force_n"],
            "at_least": at_least,
            "text": words.force(record["force_n"], at_least, estimated=True),
            "level": level,
            "where": words.zone(record["zone"]),
            "x_m": record["x_mm"] / 1000,
            "y_m": record["y_mm"] / 1000,
            "duration_s": record["length_frames"] / node.rate_hz,
            "impulse_n_s": record["impulse_n_s"],
            "floe_kg": max(0, record["floe_kg"]),
            "speed_m_s": speed_mm_s / 1000 if speed_mm_s >= 0 else None,
            "lat_deg": degrees(record["lat_deg"], record["lat_e7min"]) if fixed else None,
            "lon_deg": degrees(record["lon_deg"], record["lon_e7min"]) if fixed else None,
        }
        self._keep(row, "hard_shocks" if level else "light_shocks")
        self._blame(row, when(record.sample / node.rate_hz)[0])

    def _keep(self, row: Row, series: str) -> None:
        row["level_text"] = words.HIT_LEVELS[row["level"]]
        row["place"] = row["lat_deg"] is not None and words.place(row["lat_deg"], row["lon_deg"])
        self.series[series].add(row)

    def _blame(self, row: Row, told_s: float) -> None:
        causes = {"hull_yield": m.YIELD, "hull_ultimate": m.ULTIMATE}
        for name, least in ({"hull_shock": m.YIELD} if "estimated" in row else causes).items():
            if row["level"] >= least and told_s >= self._latest.get(name, (-math.inf,))[0]:
                self._latest[name] = (
                    told_s,
                    f"Latest: {row['text']} at {row['at']}, {row['where']}.",
                )


def _timed(when: When, run_s: float) -> Row:
    return dict(zip(("time_s", "at"), when(run_s), strict=True))


def _on_panel(record: Record, node: NodeInfo) -> Row:
    panel = layout.panels(node.settings)[record["panel"]]
    return {"panel": record["panel"], "where": words.panel(str(panel["name"]))}
